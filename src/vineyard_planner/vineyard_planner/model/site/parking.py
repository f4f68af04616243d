"""Where each robot stands before and after its mission."""

from collections.abc import Sequence

from vineyard_planner.model.errors import InputError
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.ground import Ground, ground_of
from vineyard_planner.model.site.lanes import FLEET_WIDTH_M, lanes_of
from vineyard_planner.model.vineyard_map import VineyardMap

_SMALL_FLEET = 8
"""Up to this size a fleet leaves every other bay free, and so gets away sooner."""


class NoParkingError(InputError):
    """The headland has fewer places than the fleet has robots."""


def starting_places(vineyard_map: VineyardMap, robots: Sequence[Robot]) -> tuple[Pose, ...]:
    return _places(ground_of(vineyard_map), [robot.start for robot in robots])


def parking_places(vineyard_map: VineyardMap, robots: Sequence[Robot]) -> tuple[Pose, ...]:
    return _places(ground_of(vineyard_map), [robot.goal for robot in robots])


def _places(ground: Ground, ends: list[RowEnd]) -> tuple[Pose, ...]:
    """A robot alone stands at its row end. In a fleet, each in turn takes the nearest free bay.

    Where there are no bays, robots park in the passing lane, leaving every other place free.
    """
    if len(ends) == 1:
        return (Pose.at(ground.end(ends[0]), ground.inward(ends[0])),)
    free = {side: list(lanes_of(ground, side).bays) for side in {end.side for end in ends}}
    for side, bays in free.items():
        wanted = sum(end.side == side for end in ends)
        if not bays:
            bays += lanes_of(ground, side).passing_lane[::2]
        elif wanted <= min(_SMALL_FLEET, len(bays) // 2):
            bays[:] = bays[1::2]
        elif wanted <= len(bays) - 2:
            bays[:] = bays[1:-1]  # The outermost are boxed in by their neighbours.
        if len(bays) < wanted:
            raise NoParkingError(
                f"the headland has parking for {len(bays)} of the {wanted} robots. They need "
                f"{FLEET_WIDTH_M:g} m of free ground beyond the row ends, and about "
                "2 m along it each. Plan for fewer robots, or map a wider "
                "headland."
            )
    places = []
    for end in ends:
        point = ground.end(end)
        places.append(min(free[end.side], key=lambda bay: abs(bay.point - point)))
        free[end.side].remove(places[-1])
    return tuple(places)
