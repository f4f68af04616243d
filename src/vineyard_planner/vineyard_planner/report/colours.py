"""One colour a robot, the same in every picture and export."""

# Bright and far apart, so that they stand out on the maps' muted scales and on aerial photographs.
_ROBOTS = (
    "#1f5fff",
    "#111111",
    "#c026d3",
    "#00a3a3",
    "#e6194b",
    "#2ca02c",
    "#ff7a00",
    "#6b21a8",
    "#8c564b",
    "#ff69b4",
)


def robot_colour(robot: int) -> str:
    return _ROBOTS[robot % len(_ROBOTS)]
