"""Maneuvers in rows, along headlands and into bays."""
