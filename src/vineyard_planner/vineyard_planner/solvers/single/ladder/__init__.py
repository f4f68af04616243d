"""The exact solver's parts. docs/exact-solver.md explains how they fit together."""
