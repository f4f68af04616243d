"""The exact solver's parts. docs/internals/exact-solver.md explains how they fit together."""
