"""Plan and drive irrigation missions for a fleet of robots in a vineyard."""
