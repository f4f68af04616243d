"""Orienteering on any graph."""
