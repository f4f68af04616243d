"""Moisture between the samples."""
