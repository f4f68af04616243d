"""Path following: from a track and a pose to wheel commands."""
