"""The field as a robot meets it: geometry, ground, lanes, parking and travel times."""
