"""Where to probe next, and in what order."""
