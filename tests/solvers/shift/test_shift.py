"""Shifts, held against the plans that a person could make with one trip at a time."""

from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest

from testbed.fields import block_map
from testbed.synthetic import reward_grid
from tests.support import random_graph
from vineyard_planner.model.checker import check_plan
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.errors import CancelledError, InputError
from vineyard_planner.model.files import plan_from_bytes, plan_to_bytes
from vineyard_planner.model.graph import FAR, NEAR, RowEnd
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers.planning import Mission, make_plan

GRID = VineyardMap.from_grid(reward_grid(6, 10, 0))
GREEDY = Options("pgpr")
"""Quick, for the tests that are of the shift and not of how good each trip is."""
RISK = Options(risk=0.05, delays=Delays(0.25))


def fleet(vineyard, *budgets_s):
    return tuple(Robot(budget_s, vineyard.depot, vineyard.depot) for budget_s in budgets_s)


def serviced(plan):
    return np.concatenate([route.serviced for route in plan.routes])


def assert_sound(plan):
    """From the timetables alone, apart from the route checker."""
    graph, holds = plan.problem.graph, []
    for robot in range(len(plan.fleet)):
        trips = plan.trips_of(robot)
        assert [trip.number for trip in trips] == list(range(len(trips)))
        for trip in trips:
            table, limits = plan.timetables[trip.route], plan.problem.robots[trip.route]
            assert trip.depart_s <= table.arrive_s[0]
            assert table.end_s <= trip.depart_s + max(limits.budget_s, limits.ready_s) + 1e-6
            holds += table.row_holds(graph)
        for before, after in pairwise(trips):
            assert after.depart_s >= before.home_s + plan.recharge_s - 1e-6
    for one, other in combinations(holds, 2):
        assert one[0] != other[0] or min(one[2], other[2]) <= max(one[1], other[1]) + 1e-6
    assert len(set(serviced(plan).tolist())) == len(serviced(plan))
    assert plan.reward <= plan.upper_bound + 1e-6


def assert_richest_first(plan):
    for robot in range(len(plan.fleet)):
        routes = [plan.routes[trip.route] for trip in plan.trips_of(robot)]
        rewards = [plan.problem.reward[route.serviced].sum() for route in routes]
        assert rewards == sorted(rewards, reverse=True)


def one_after_another(vineyard, mission, trips):
    reward = 0.0
    for _ in range(trips):
        plan = make_plan(vineyard, mission, Options())
        reward += plan.reward
        mission = replace(mission, done=np.append(mission.done, serviced(plan)))
    return reward


def uneven_map(rng):
    graph = random_graph(rng, 5, 8, integer=False)
    reward = rng.integers(0, 10, graph.stops) * 1.0
    flags = np.zeros(graph.stops, dtype=bool)
    return VineyardMap(graph, RowEnd(0, NEAR), reward, flags, ~flags)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_shift_matches_both_as_many_robots_and_one_trip_after_another(seed):
    rng = np.random.default_rng(seed)
    vineyard, trips = uneven_map(rng), 2 + seed % 2
    robots = fleet(vineyard, *rng.uniform(15, 45, 1 + seed % 3 // 2))
    robots = (*robots[:-1], replace(robots[-1], speed=1.3))
    mission = Mission(robots, seed % 2 * 1.5, done=np.array([1]), forward_only=seed == 1)
    plan = make_plan(vineyard, replace(mission, trips=trips, recharge_s=seed), Options())
    assert_sound(plan)
    assert_richest_first(plan)
    at_once = make_plan(vineyard, replace(mission, robots=robots * trips), Options())
    assert plan.reward >= at_once.reward - 1e-9
    assert plan.reward >= one_after_another(vineyard, mission, trips) - 1e-9
    assert 1 not in serviced(plan)


def test_on_a_surveyed_map_a_trip_allows_for_parking_before_it_recharges():
    vineyard = block_map()
    plan = make_plan(
        vineyard, Mission(fleet(vineyard, 150, 150), 4, trips=2, recharge_s=300), GREEDY
    )
    assert_sound(plan)
    first, second = plan.trips_of(1)
    reserve_s = plan.problem.robots[first.route].reserve_s
    assert second.depart_s - second.standby_s == pytest.approx(first.home_s + reserve_s + 300)
    assert len(plan.fleet) == len(plan.home_s) == 2 and plan.home_s[1] == second.home_s

    loaded = plan_from_bytes(plan_to_bytes(plan), "plan")
    assert loaded.trips == plan.trips and loaded.shift == plan.shift
    later = loaded.for_trip(1)
    assert later is loaded.for_trip(1) and later.shift is None and len(later.routes) == 2
    assert later.timetables[1].end_s == pytest.approx(second.home_s - second.depart_s)
    assert later.reward + loaded.for_trip(0).reward == pytest.approx(plan.reward)


def test_a_robot_does_not_wait_for_the_others_to_come_home():
    plan = make_plan(GRID, Mission(fleet(GRID, 14, 60), 5, trips=2, recharge_s=5), GREEDY)
    assert plan.trips_of(0)[1].depart_s < plan.trips_of(1)[0].home_s


def test_robots_take_turns_in_a_single_row():
    vineyard = VineyardMap.from_grid([[0, *[1.0] * 8, 0]])
    mission = Mission(fleet(vineyard, 26, 26), 10, trips="all", recharge_s=0)
    plan = make_plan(vineyard, mission, GREEDY)
    assert_sound(plan)
    assert plan.reward == 8


@pytest.mark.parametrize("seed", range(4))
def test_all_trips_adjust_exactly_the_vines_that_a_trip_can_reach(seed):
    rng = np.random.default_rng([seed, 1])
    vineyard = uneven_map(rng)
    robots = fleet(vineyard, *rng.uniform(20, 40, 1 + seed % 2))
    mission = Mission(robots, 4.0, forward_only=seed % 3 == 2)
    plan = make_plan(
        vineyard, replace(mission, trips="all", recharge_s=9), GREEDY if seed % 2 else Options()
    )
    assert_sound(plan)
    assert_richest_first(plan)
    longest = max(robots, key=lambda robot: robot.budget_s)
    rest = replace(mission, robots=(longest,), done=serviced(plan))
    assert make_plan(vineyard, rest, Options()).reward == 0
    assert plan.gap == pytest.approx(0, abs=1e-9)
    if 0 < plan.reward < vineyard.total_reward:
        assert any("no trip can reach" in note for note in plan.notes)


def test_all_trips_are_as_few_as_the_work_allows():
    """Each trip has time for exactly one loop of two rows."""
    vineyard = VineyardMap.from_grid(np.pad(np.ones((8, 19)), ((0, 0), (1, 1))))
    plan = make_plan(
        vineyard, Mission(fleet(vineyard, 54, 54), trips="all", recharge_s=1), Options()
    )
    assert (plan.trip_count, plan.reward) == (2, vineyard.total_reward)


def test_trips_that_would_add_nothing_are_not_planned():
    plan = make_plan(GRID, Mission(fleet(GRID, 200), trips=9, recharge_s=60), Options())
    assert (plan.trip_count, plan.reward) == (1, pytest.approx(GRID.total_reward))
    assert plan.notes == ("only 1 of the 9 trips is of any use.",)


def test_each_trip_keeps_to_the_risk():
    plan = make_plan(GRID, Mission(fleet(GRID, 30), 1, trips=2, recharge_s=5), RISK)
    assert_sound(plan)
    assert len(plan.forecasts) == 2 and 0 < plan.predicted_risk <= 0.05
    assert plan.reward > 1.5 * plan.trips[1].reward > 0


def test_under_risk_all_trips_put_every_vine_on_a_route():
    vineyard = VineyardMap.from_grid(reward_grid(3, 7, 1))
    plan = make_plan(vineyard, Mission(fleet(vineyard, 28), 2, trips="all", recharge_s=5), RISK)
    assert plan.route_reward == pytest.approx(vineyard.total_reward)
    assert plan.trip_count > 1 and plan.predicted_risk <= 0.05


@pytest.mark.parametrize("trips", [3, "all"])
def test_a_floor_is_for_the_whole_shift(trips):
    first, second = np.zeros((2, 4, 6))
    first[0, 1:5], second[1:, 1] = 1, 1
    vineyard = VineyardMap.from_grid(first, second)
    mission = Mission(fleet(vineyard, 17), 2)
    with pytest.raises(InputError, match="out of reach"):
        make_plan(vineyard, mission, Options(min_second=1.0))
    plan = make_plan(vineyard, replace(mission, trips=trips, recharge_s=5), Options(min_second=1.0))
    assert (plan.second_reward, plan.reward) == (3, 4)


def test_a_weight_trades_the_rewards_over_the_whole_shift():
    vineyard = VineyardMap.from_grid(*np.random.default_rng(0).integers(0, 9, (2, 3, 6)) ** 3)
    mission = Mission(fleet(vineyard, 12), 1, trips=2, recharge_s=5)
    samples, irrigates = (make_plan(vineyard, mission, Options(weight=w)) for w in (0.05, 0.95))
    assert samples.second_reward > irrigates.second_reward and samples.reward < irrigates.reward


def test_a_solver_for_one_robot_plans_one_trip_after_another():
    plan = make_plan(GRID, Mission(fleet(GRID, 24), trips=2, recharge_s=5), Options("gpr"))
    assert plan.options.solver == "gpr" and plan.trip_count == 2
    assert plan.reward > make_plan(GRID, Mission(fleet(GRID, 24)), Options("gpr")).reward


def test_a_replan_gives_a_dead_robots_work_to_later_trips():
    home = GRID.depot
    under_way, charging = Robot(30, RowEnd(2, FAR), home, ready_s=12), Robot(0, home, home)
    mission = Mission(
        (under_way, charging, charging),
        1,
        trips="all",
        recharge_s=5,
        trip_limits=(99, 99, 0),
        later_budgets_s=(40, 40, 40),
    )
    plan = make_plan(GRID, mission, GREEDY)
    assert_sound(plan)
    assert plan.reward == pytest.approx(GRID.total_reward)
    assert plan.departures_s[:3] == (0, 0, 0)
    assert [trip.reward > 0 for trip in plan.trips_of(1)[:2]] == [False, True]
    assert [trip.reward for trip in plan.trips_of(2)] == [0]


def test_a_plan_without_a_shift_is_a_shift_of_one_trip():
    plan = make_plan(GRID, Mission(fleet(GRID, 24, 24)), Options())
    assert plan.trip_count == 1 and plan.for_trip(0) is plan
    assert [trip[:4] for trip in plan.trips] == [(0, 0, 0, 0), (1, 0, 1, 0)]
    one = make_plan(GRID, Mission(fleet(GRID, 24, 24), trips=1), Options())
    check_plan(one)
    assert one.reward == plan.reward and one.departures_s == (0, 0)


def test_progress_never_falls_and_can_cancel():
    told, mission = [], Mission(fleet(GRID, 30), 1, trips=3, recharge_s=5)
    make_plan(GRID, mission, Options(), lambda fraction, step: told.append(fraction))
    assert told == sorted(told) and 0 <= told[0] < told[-1] <= 1

    def cancel(fraction, step):
        raise CancelledError

    with pytest.raises(CancelledError):
        make_plan(GRID, mission, Options(), cancel)
