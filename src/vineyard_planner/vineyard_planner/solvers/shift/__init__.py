"""Planning several trips for each robot. docs/internals/shift-solver.md explains the method."""
