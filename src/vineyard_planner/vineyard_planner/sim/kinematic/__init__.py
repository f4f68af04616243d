"""A Husky without physics: its limits, its sensors and its faults."""
