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
from vineyard_planner.solvers.radio_needs import farthest_meeting, radio_needed_m
from vineyard_planner.solvers.team.deconflict import deconflict


@pytest.fixture(scope="module")
def block():
    return block_map([120] * 9)


def looping(block, *pairs):
    """Each robot goes up the first row of its pair and down the second."""
    robots = (Robot(2000, block.depot, block.depot),) * len(pairs)
    depth = int(block.graph.lengths[0])
    routes = tuple(Route((Visit(up, NEAR, depth), Visit(down, FAR, depth))) for up, down in pairs)
    task = pose(block, Mission(robots), False)
    return task.plan(Options(), Solution(deconflict(task.problem, routes)))


@pytest.mark.parametrize("pairs", [[(0, 1), (2, 3)], [(0, 8), (4, 5)]])
def test_robots_that_turn_side_by_side_far_away_need_radio_or_scanners(block, pairs):
    plan = looping(block, *pairs)
    meeting = farthest_meeting(plan)
    assert (meeting.end.side, meeting.robots) == (FAR, (0, 1))
    assert meeting.distance_m == pytest.approx(123, abs=2)
    assert "far headland" in plan.notes[-1] and "scanners, or radio" in plan.notes[-1]


def test_robots_that_keep_apart_on_the_far_headland_still_need_one_or_the_other(block):
    plan = looping(block, (0, 1), (7, 8))
    assert farthest_meeting(plan).distance_m < 10
    assert radio_needed_m(plan) == pytest.approx(125, abs=2)
    assert "scanners, or radio" in plan.notes[-1] and "may meet" not in plan.notes[-1]


def test_a_block_that_is_all_near_the_depot_gets_no_notice():
    plan = looping(block_map([30] * 4), (0, 1), (2, 3))
    assert 30 < radio_needed_m(plan) < 40 and not plan.notes


def test_a_row_that_two_robots_enter_needs_the_radio_even_with_scanners(block):
    assert "enters 1 of the rows, from row 1 on" in looping(block, (0, 1), (1, 2)).notes[-1]


def test_a_robot_alone_needs_neither(block):
    plan = looping(block, (0, 1))
    assert farthest_meeting(plan) is None and not plan.notes


def test_policies_that_cross_neighbouring_rows_meet_on_the_far_headland():
    plan = plan_for(block_map([55] * 4), 230, robots=2, risk=0.1, delays=Delays(0.25))
    crosses = [np.isin(plan.map.graph.end_stops[FAR], t.stops).any() for t in plan.timetables]
    assert all(crosses) and farthest_meeting(plan).end.side == FAR
