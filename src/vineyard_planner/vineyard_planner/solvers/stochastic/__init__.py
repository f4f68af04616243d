"""Shortcut policies for random travel times."""
