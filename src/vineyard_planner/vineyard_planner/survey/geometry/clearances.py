"""The room that a Husky is given."""

from vineyard_planner.model.site.husky import HUSKIES

AISLE_M = max(husky.width_m for husky in HUSKIES.values()) / 2 + 0.2
"""From an aisle's centre line to a trellis, a pond or the boundary."""
TURNING_M = max(husky.radius_m for husky in HUSKIES.values()) + 0.4
"""From a headland path to a trellis, a pond or the boundary: a robot may turn anywhere on it."""
PASSING_M = 0.75
"""From a headland path to an aisle, where another robot may be."""
HEADLAND_WIDTH_M = 4.5
"""The free ground beyond a row end, unless the user or a boundary says otherwise."""
LANE_M = 0.85
"""From a headland path to the trellises, where it leads along an aisle."""
REACH_M = 2.0
"""From a vine to its stop, however wide the aisle."""
