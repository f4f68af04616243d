from dataclasses import replace

import numpy as np
import pytest

from testbed.random_orders import field
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.site.parking import parking_places
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers.headland_allowance import allow_for_traffic

MAP = field("square")


def fleet(count):
    return (Robot(600.0, MAP.depot, MAP.depot),) * count


def test_a_grid_map_is_left_alone():
    grid = VineyardMap.from_grid(np.ones((3, 4)))
    assert allow_for_traffic(grid, fleet(5)) == (grid.graph, fleet(5), ())


def test_a_robot_alone_parks_at_the_depot_and_loses_nothing_to_lanes():
    graph, (robot,), notes = allow_for_traffic(MAP, fleet(1))
    assert parking_places(MAP, fleet(1))[0] == pytest.approx((1.2, -1.5, np.pi / 2))
    assert graph.turn_s == MAP.graph.turn_s and robot.available_s > 580 and not notes


def test_a_larger_fleet_is_allowed_more():
    small, large = (allow_for_traffic(MAP, fleet(count)) for count in (2, 6))
    assert MAP.graph.turn_s < small.graph.turn_s < large.graph.turn_s
    assert large.robots[0].available_s < small.robots[0].available_s
    assert large.robots[0].ready_s < large.robots[-1].ready_s
    assert not large.notes


def test_a_replan_keeps_its_starting_times_and_is_not_charged_twice():
    once = allow_for_traffic(MAP, fleet(3)).robots
    again = tuple(replace(robot, ready_s=200.0) for robot in once)
    assert allow_for_traffic(MAP, again).robots == again


def test_a_narrow_headland_is_reported_for_a_fleet_only():
    narrow = field("square", headland_width_m=3.0)
    near, far = allow_for_traffic(narrow, fleet(3)).notes
    assert "near headland is too narrow at 10 of 10 rows: 3.0 m" in near and "far" in far
    assert not allow_for_traffic(narrow, fleet(1)).notes


def test_a_fleet_that_cannot_park_is_planned_with_a_note_and_not_driven():
    (note,) = allow_for_traffic(MAP, fleet(40)).notes
    assert "cannot be driven" in note and "of the 40 robots" in note
    with pytest.raises(InputError, match="Plan for fewer robots"):
        parking_places(MAP, fleet(40))
