"""A true vineyard that differs from its map, and the imperfect sensors that observe it."""
