"""What a message's header holds: a frame's name and a stamp."""

from typing import Any

MAP_FRAME = "map"
"""Metres east and true north of the map's datum."""
BASE_FRAME = "base_link"


def seconds(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec / 1e9
