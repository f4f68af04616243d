from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest

from tests.support import grid_problem
from vineyard_planner.model.checker import check_plan, check_routes, check_timetables
from vineyard_planner.model.errors import CheckError
from vineyard_planner.model.graph import FAR, NEAR, Visit
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Forecast, Plan
from vineyard_planner.model.policy import HOME, Policy, Rule, Step
from vineyard_planner.model.route import Route
from vineyard_planner.model.shift import Shift
from vineyard_planner.model.timetable import Timetable, timetable
from vineyard_planner.model.vineyard_map import VineyardMap

GRID = np.arange(15.0).reshape(3, 5)
LOOP = Route((Visit(0, NEAR, 4), Visit(1, FAR, 4)), np.array([1, 2, 7]))  # Takes 10 s.


def dip(row, depth, wait_s=0.0, serviced=()):
    return Route((Visit(row, NEAR, depth),), np.array(serviced, dtype=int), (wait_s,))


def by_hand(stops, arrive_s, depart_s=None):
    times = np.array(arrive_s, dtype=float), np.array(depart_s or arrive_s, dtype=float)
    return Timetable(np.array(stops), *times, np.zeros(len(stops), dtype=bool))


def test_a_sound_route_gives_its_reward():
    assert check_routes(grid_problem(GRID, 10), [LOOP]) == 1 + 2 + 7


@pytest.mark.parametrize("change", [{"budget_s": 9.99}, {"reserve_s": 0.5}, {"ready_s": 0.5}])
def test_a_route_over_budget_is_refused(change):
    problem = grid_problem(GRID, 10)
    with pytest.raises(CheckError, match="after its limit"):
        check_routes(replace(problem, robots=(replace(problem.robots[0], **change),)), [LOOP])


def test_service_counts_against_the_budget():
    assert check_routes(grid_problem(GRID, 16, service_s=2), [LOOP]) == 10
    with pytest.raises(CheckError, match="home at 16 s"):
        check_routes(grid_problem(GRID, 15, service_s=2), [LOOP])


@pytest.mark.parametrize("wait_s", [0, 1, 3.9])
def test_two_robots_in_one_row_are_refused(wait_s):
    with pytest.raises(CheckError, match="share row 1"):
        check_routes(grid_problem(GRID, 20, robots=2), [dip(1, 2), dip(1, 1, wait_s)])


def test_a_robot_may_enter_as_another_leaves():
    routes = [dip(1, 2, serviced=[7]), dip(1, 1, 4, serviced=[6])]
    assert check_routes(grid_problem(GRID, 20, robots=2), routes) == 13


@pytest.mark.parametrize(
    ("routes", "fault"),
    [
        ([dip(1, 1, serviced=[6]), dip(1, 1, 4, serviced=[6])], "serviced twice"),
        ([dip(1, 1, serviced=[7]), Route()], "never reaches"),
        ([Route((Visit(0, NEAR, 4),)), Route()], "no headland leads"),
        ([dip(1, 5), Route()], "no stop 5 edges deep"),
        ([dip(3, 1), Route()], "no headland leads"),
    ],
)
def test_an_unsound_route_is_refused(routes, fault):
    with pytest.raises(CheckError, match=fault):
        check_routes(grid_problem(GRID, 20, robots=2), routes)


def test_a_closed_row_is_refused():
    problem = grid_problem(GRID, 20)
    with pytest.raises(CheckError, match="row 1 is closed"):
        check_routes(replace(problem, graph=problem.graph.closing([1])), [dip(1, 1)])


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        (by_hand([0, 1, 6, 5, 0], [0, 1, 2, 3, 4]), "no edge joins"),
        (by_hand([0, 1, 2, 3, 4, 5, 0], [0, 1, 2, 3, 4, 5, 6]), "no edge joins"),
        (by_hand([0, 1, 0], [0, 0.5, 1.5]), "not the edge's"),
        (by_hand([0, 1, 0], [0, 1, 4], [0, 3, 4]), "waits inside a row"),
        (by_hand([0, 5], [0, 1]), "start to its goal"),
    ],
)
def test_an_unsound_timetable_is_refused(table, fault):
    with pytest.raises(CheckError, match=fault):
        check_timetables(grid_problem(GRID, 20), [table])


def test_a_timetable_that_skips_its_service_is_refused():
    hasty = grid_problem(GRID, 20)
    with pytest.raises(CheckError, match="before its service is done"):
        check_timetables(
            grid_problem(GRID, 20, service_s=1), [timetable(hasty, hasty.robots[0], LOOP)]
        )


@pytest.mark.parametrize(("reward", "bound", "fault"), [(11, 20, "claimed"), (10, 9, "bound")])
def test_a_plan_with_false_figures_is_refused(reward, bound, fault):
    plan = Plan(
        VineyardMap.from_grid(GRID), grid_problem(GRID, 10), Options(), (LOOP,), reward, bound
    )
    with pytest.raises(CheckError, match=fault):
        check_plan(plan)


def test_a_forward_only_plan_may_pass_rows_but_not_dip():
    problem = replace(grid_problem(GRID, 20), forward_only=True)
    up_and_back = Route((Visit(1, NEAR, 4), Visit(1, FAR, 4), Visit(2, NEAR, 0)), np.array([7]))
    assert check_routes(problem, [up_and_back]) == 7
    with pytest.raises(CheckError, match="reverses out of row 1"):
        check_routes(problem, [dip(1, 3)])


def test_a_forward_only_policy_may_not_dip_even_when_its_route_does_not():
    home = Rule(np.inf, Step(Visit(0, NEAR, 0), None, HOME, ""))
    early = Rule(1.0, Step(Visit(1, NEAR, 2), None, 1, ""))
    policy = Policy.from_rules(np.array([6]), [[early, home], [home]])
    problem, forecasts = grid_problem(GRID, 20), (Forecast(0, 0),)
    plan = Plan(
        VineyardMap.from_grid(GRID), problem, Options(), (Route(),), 0, 9, (policy,), forecasts
    )
    check_plan(plan)
    with pytest.raises(CheckError, match="policy of robot 0 reverses"):
        check_plan(replace(plan, problem=replace(problem, forward_only=True)))


@pytest.mark.parametrize(
    ("routes", "departures_s", "fault"),
    [
        ([dip(1, 2), Route(), dip(2, 1), dip(1, 1)], (0, 0, 8, 4), None),
        ([dip(1, 2), Route(), dip(2, 1), dip(1, 1)], (0, 0, 7.9, 4), "before it has recharged"),
        ([dip(1, 2), Route(), dip(2, 1), dip(1, 1)], (0, 0, 8, 3), "robots 0 and 1 share row 1"),
        ([dip(1, 2), dip(1, 2), Route(), Route()], (0, 4, 0, 0), None),
        ([Route(), Route(), Route(), dip(2, 3)], (0, 0, 0, 50), "1, on trip 1, is home at 10 s"),
        ([dip(1, 1, 0, [6]), Route(), dip(1, 1, 0, [6]), Route()], (0, 0, 9, 0), "serviced twice"),
        ([*[Route()] * 5, dip(1, 1)], (0, 0, 9, 9, 20, 20), "follows an empty trip"),
    ],
)
def test_a_shift_is_checked_on_its_own_clock(routes, departures_s, fault):
    problem, shift = grid_problem(GRID, 9, robots=len(routes)), Shift(2, 2.0, departures_s)
    with pytest.raises(CheckError, match=fault) if fault else nullcontext():
        assert check_routes(problem, routes, shift) == 0
