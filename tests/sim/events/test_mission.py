from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from testbed.fleet_missions import crowded_plan
from tests.fleet.plans import by_hand, random_plan, solved
from tests.support import random_problem
from vineyard_planner.fleet.commands import Job
from vineyard_planner.fleet.executor import Executor
from vineyard_planner.fleet.robot.pace import Pace
from vineyard_planner.model.delays import Delays
from vineyard_planner.sim.events.mission import MissionSimulation
from vineyard_planner.sim.events.trail import Trail


def run(plan, delays=None, seed=0):
    return MissionSimulation(plan, delays or Delays(), np.random.default_rng(seed)).run(traced=True)


def assert_same(tables, others):
    for table, other in zip(tables, others, strict=True):
        np.testing.assert_array_equal(table.stops, other.stops)
        np.testing.assert_array_equal(table.serviced, other.serviced)
        np.testing.assert_allclose(table.arrive_s, other.arrive_s, atol=1e-6)
        np.testing.assert_allclose(table.depart_s, other.depart_s, atol=1e-6)


def assert_as_planned(plan):
    driven = run(plan)
    assert_same(driven.timetables, plan.timetables)
    assert driven.reward == pytest.approx(plan.reward)
    assert not driven.shortcuts
    assert not any(driven.late)


@pytest.mark.parametrize(
    ("solver", "robots"),
    [("exact", 1), ("gpr", 1), ("greedy-row", 1), ("pgpr", 3), ("sgpr", 4), ("sectioning", 3)],
)
def test_with_no_delays_a_run_is_the_plan(solver, robots):
    for seed in range(20):
        assert_as_planned(random_plan(seed, solver, robots))


def test_so_it_is_when_the_robots_queue_for_rows_with_no_time_to_spare():
    for seed in range(40):
        assert_as_planned(crowded_plan(np.random.default_rng(seed), 6, spare=0))


@pytest.mark.parametrize(
    ("visits", "waits"),
    [([], ()), ([(2, 0, 3)], [(7,)]), ([(3, 0, 0), (3, 0, 2), (0, 0, 0)], [(2, 3, 0)])],
)
def test_so_it_is_with_an_empty_route_or_an_idle_wait(visits, waits):
    assert_as_planned(by_hand(visits, waits=waits))


def test_reporting_every_stop_would_change_nothing(monkeypatch):
    delays = Delays(0.6, 0.2)
    problems = [random_problem(seed, 6, 30, integer=False) for seed in range(12)]
    plans = [solved(problem, "exact", delays=delays) for problem in problems]
    plans += [solved(p, "policy", delays=delays, risk=0.3) for p in problems[:6] if _is_a_tour(p)]
    monkeypatch.setattr("vineyard_planner.fleet.robot.pace.Pace.observe", lambda *_: None)
    by_visit = [run(plan, delays, seed) for plan in plans for seed in range(5)]
    monkeypatch.setattr(Executor, "first_decision", lambda *_: 0)
    by_stop = [run(plan, delays, seed) for plan in plans for seed in range(5)]
    assert sum(driven.shortcuts for driven in by_stop) > 10
    for one, other in zip(by_visit, by_stop, strict=True):
        assert_same(one.timetables, other.timetables)


@pytest.mark.parametrize("slower", [1.0, 1.4])
def test_batching_the_halts_changes_nothing(slower, monkeypatch):
    """Each edge's delay is a function of the edge, so that it does not depend on the batches."""

    def draw_edges(delays, rng, mean_s, row_draw=1.0):
        noise = -np.log((mean_s * 1e4 + row_draw * 7) % 1 + 1e-9)
        return mean_s * (0.4 + 0.6 * noise) * slower

    delays = Delays(0.6)
    problems = [random_problem(seed, 6, 40, integer=False, service=True) for seed in range(12)]
    plans = [solved(problem, "exact", delays=delays) for problem in problems]
    plans += [solved(p, "policy", delays=delays, risk=0.3) for p in problems[:8] if _is_a_tour(p)]
    monkeypatch.setattr(Delays, "draw_edges", draw_edges)
    batches, stood = [], Trail.stood
    monkeypatch.setattr(Trail, "stood", lambda *call: batches.append(call) or stood(*call))
    batched = [run(plan, delays, seed) for plan in plans for seed in range(3)]
    assert len(batches) > 50
    monkeypatch.setattr(Pace, "is_calm", False)
    one_by_one = [run(plan, delays, seed) for plan in plans for seed in range(3)]
    assert sum(driven.shortcuts for driven in one_by_one) > 10
    for one, other in zip(batched, one_by_one, strict=True):
        assert_same(one.timetables, other.timetables)
        assert (one.shortcuts, one.reward) == (other.shortcuts, other.reward)


def _is_a_tour(problem):
    return problem.robots[0].start == problem.robots[0].goal


def test_under_delays_no_row_is_shared_and_only_what_is_in_time_counts():
    late = 0
    for seed in range(30):
        plan = crowded_plan(np.random.default_rng(seed), 6, spare=0.1)
        problem, driven = plan.problem, run(plan, Delays(0.7, 0.3), seed)
        holds = sorted(hold for t in driven.timetables for hold in t.row_holds(problem.graph))
        for (row, _, leave_s), (next_row, enter_s, _) in pairwise(holds):
            assert row != next_row or leave_s <= enter_s
        reward = 0.0
        for robot, table, was_late in zip(
            problem.robots, driven.timetables, driven.late, strict=True
        ):
            assert table.stops[-1] == problem.graph.end_stop(robot.goal)
            assert was_late == (table.end_s > robot.budget_s)
            in_time = table.arrive_s + problem.service_s[table.stops] <= robot.budget_s
            reward += problem.reward[table.stops[table.serviced & in_time]].sum()
            late += was_late
        assert driven.reward == pytest.approx(reward)
    assert late


def test_a_site_is_probed_and_its_emitter_adjusted_only_if_it_needs_it(monkeypatch):
    plan = replace(by_hand([(1, 0, 3)], service_s=2), probe_sites=np.array([13, 14]))
    monkeypatch.setattr(Pace, "is_calm", False)
    plan.problem.reward[14] = 0
    jobs, obey = [], MissionSimulation._obey
    monkeypatch.setattr(
        MissionSimulation, "_obey", lambda *call: jobs.append(call[2]) or obey(*call)
    )
    run(plan)
    done = [(job.adjust, job.probe) for job in jobs if isinstance(job, Job)]
    assert done == [((12,), ()), ((13,), (13,)), ((), (14,))]
