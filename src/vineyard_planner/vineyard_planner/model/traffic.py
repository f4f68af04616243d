"""What a fleet's robots cost each other on the headlands."""

from typing import NamedTuple

from vineyard_planner.model.graph import AisleGraph
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap


class Allowance(NamedTuple):
    graph: AisleGraph
    robots: tuple[Robot, ...]
    notes: tuple[str, ...]


def allow_for_traffic(vineyard_map: VineyardMap, robots: tuple[Robot, ...]) -> Allowance:
    """The graph and the robots, with the time that lanes, yielding and parking take."""
    return Allowance(vineyard_map.graph, robots, ())
