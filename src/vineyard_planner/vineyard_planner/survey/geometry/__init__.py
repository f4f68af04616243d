"""From trellis lines or a boundary, in metres, to aisles and headlands."""
