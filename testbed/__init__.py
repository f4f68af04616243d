"""Synthetic fields, scenarios and reference methods that the tests and the benchmarks share."""
