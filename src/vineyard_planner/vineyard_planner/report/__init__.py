"""Exports, plots and the HTML report."""
