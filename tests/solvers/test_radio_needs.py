import numpy as np
import pytest

from testbed.fields import block_map
from tests.support import plan_for
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.graph import FAR, NEAR, Visit
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.planning import Mission, pose
from vineyard_planner.solvers.radio_needs import farthest_meeting


@pytest.fixture(scope="module")
def block():
    return block_map([120] * 9)


def looping(block, *pairs):
    """Each robot goes up the first row of its pair and down the second."""
    robots = (Robot(2000, block.depot, block.depot),) * len(pairs)
    depth = int(block.graph.lengths[0])
    routes = tuple(Route((Visit(up, NEAR, depth), Visit(down, FAR, depth))) for up, down in pairs)
    return pose(block, Mission(robots), False).plan(Options(), Solution(routes))


@pytest.mark.parametrize("pairs", [[(0, 1), (2, 3)], [(0, 8), (4, 5)]])
def test_robots_that_turn_side_by_side_far_away_need_radio_or_scanners(block, pairs):
    plan = looping(block, *pairs)
    meeting = farthest_meeting(plan)
    assert (meeting.end.side, meeting.robots) == (FAR, (0, 1))
    assert meeting.distance_m == pytest.approx(123, abs=2)
    assert "far headland" in plan.notes[-1] and "scanners, or radio" in plan.notes[-1]


def test_robots_that_keep_apart_on_the_far_headland_meet_only_by_the_depot(block):
    plan = looping(block, (0, 1), (7, 8))
    assert farthest_meeting(plan).distance_m < 10 and not plan.notes


def test_a_robot_alone_needs_neither(block):
    plan = looping(block, (0, 1))
    assert farthest_meeting(plan) is None and not plan.notes


def test_policies_that_cross_neighbouring_rows_meet_on_the_far_headland():
    plan = plan_for(block_map([55] * 4), 230, robots=2, risk=0.1, delays=Delays(0.25))
    crosses = [np.isin(plan.map.graph.end_stops[FAR], t.stops).any() for t in plan.timetables]
    assert all(crosses) and farthest_meeting(plan).end.side == FAR
