"""Readers of the files that growers have: samples, rows, boundaries and grids."""
