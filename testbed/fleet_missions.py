"""Seeded missions for the fleet's proof. The tests run the first of the benchmark's.

Solvers keep robots apart, which would leave the protocol little to do. So most of the routes are
drawn at random, and robots often wait for the same row. The rest are solvers' plans and shifts.
"""

import math
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from unittest.mock import patch

import numpy as np

from vineyard_planner.fleet.radio_range import metres_from_depot
from vineyard_planner.model.checker import check_plan
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.graph import AisleGraph, RowEnd, Visit
from vineyard_planner.model.handover import Handover
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Plan, Solution
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.route import Route
from vineyard_planner.model.time_map import Booking, TimeMap
from vineyard_planner.model.timetable import holds, timetable, walk
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.sim.events.faulty_mission import FaultyMission, FleetSetup, Software
from vineyard_planner.sim.events.mission import Run
from vineyard_planner.sim.events.trial import run_with_faults
from vineyard_planner.solvers import replanning
from vineyard_planner.solvers.planning import Mission, make_plan

_SOLVED = {7: 0, 8: 1, 9: 2, 17: 0, 18: 1}
"""Which of every 20 missions drive a solver's plan, and of which kind."""
_SEEDS_A_PLAN = 500
"""Solving takes longer than a mission, so each solver's plan meets many sets of faults."""


def faulty_run(seed: int, software: Software) -> tuple[Run, Counter[str]]:
    return run_with_faults(faulty_mission(seed, software))


def crowded_run(seed: int, software: Software) -> Run:
    """For finding a broken safeguard soon: full coverage, and no reservations in every other one,
    since those would cover for a broken ticket."""
    rng = np.random.default_rng(seed)
    plan, setup = crowded_plan(rng, 10), FleetSetup(max_unheard_s=math.inf if seed % 2 else 0.0)
    return run_with_faults(FaultyMission(plan, Delays(0.3, 0.1), rng, software, setup))[0]


def faulty_mission(seed: int, software: Software) -> FaultyMission:
    rng, kind = np.random.default_rng(seed), _SOLVED.get(seed % 20)
    if kind is None:
        plan = crowded_plan(rng, int(rng.integers(2, 21 if seed % 50 == 0 else 7)))
    else:
        plan = solved_plan(seed // _SEEDS_A_PLAN, kind)
    delays = Delays(rng.uniform(0, 0.5), rng.uniform(0, 0.2))
    range_m = rng.uniform(0.1, 1) * metres_from_depot(plan.map).max()
    setup = FleetSetup(
        radio_range_m=range_m if rng.random() < 0.5 else None,
        max_unheard_s=float(rng.choice([math.inf, 60.0, 0.0], p=[0.8, 0.1, 0.1])),
        wait_for_send_off=rng.random() < 0.2,
    )
    return FaultyMission(plan, delays, rng, software._replace(replan=replan), setup)


def replan(plan: Plan, handover: Handover) -> Plan:
    """With the quickest solver that may plan it, and a trivial bound: the fleet never reads that,
    and a tight one takes most of the time."""
    options = Options() if plan.problem.forward_only else Options("pgpr")
    with (
        patch("vineyard_planner.solvers.planning.upper_bound", _all_reward),
        patch("vineyard_planner.solvers.shift.solver.upper_bound", _all_reward),
        patch("vineyard_planner.solvers.shift.search.upper_bound", _all_reward),
    ):
        return replanning.replan(replace(plan, options=options), handover)


def _all_reward(problem: Problem, *_: object) -> float:
    return float(problem.reward.sum())


@lru_cache(maxsize=8)
def solved_plan(seed: int, kind: int) -> Plan:
    """Kind 0 is a default plan, forward only or not, 1 one under a risk, and 2 a shift."""
    rng = np.random.default_rng([seed, kind])
    robots = 1 + (seed + kind + 1) % 4
    vineyard_map = _small_map(rng, 2 * robots + 2, longest=12)
    depot, options = vineyard_map.depot, Options()
    fleet = (Robot(rng.uniform(60, 100 if kind > 1 else 240), depot, depot),) * robots
    mission = Mission(fleet, float(rng.choice([0, 2])), forward_only=kind == 0 and seed % 2 == 1)
    if kind == 1:
        options = replace(options, risk=0.1, delays=Delays(0.3))
    elif kind > 1:
        options = Options("pgpr")
        mission = replace(mission, trips=2 + seed % 2, recharge_s=rng.uniform(0, 30))
    return make_plan(vineyard_map, mission, options)


def crowded_plan(rng: np.random.Generator, robots: int, spare: float = 0.8) -> Plan:
    """On about as many short, uneven rows as robots. A budget has up to `spare` too much."""
    vineyard_map, service_s = _small_map(rng, robots), float(rng.choice([0, 2]))
    depot, reward = vineyard_map.depot, vineyard_map.reward
    unhurried = tuple(Robot(1e6, depot, depot, rng.uniform(0.9, 1.5)) for _ in range(robots))
    problem = Problem(vineyard_map.graph, reward, service_s * (reward > 0), unhurried)
    time_map, left, routes, fleet = TimeMap(), reward > 0, [], []
    for number, robot in enumerate(unhurried):
        visits = _random_visits(rng, problem.graph, depot)
        passed = np.unique(walk(problem.graph, depot, visits, depot).stops)
        mine = passed[left[passed] & (rng.random(len(passed)) < 0.7)]
        left[mine] = False
        routes.append(_booked(problem, number, Route(visits, mine), time_map))
        needed_s = timetable(problem, robot, routes[-1]).end_s
        fleet.append(replace(robot, budget_s=needed_s * (1 + spare * rng.random())))
    collected = Solution(tuple(routes)).collected(reward)
    problem, options = replace(problem, robots=tuple(fleet)), Options(solver="pgpr")
    plan = Plan(vineyard_map, problem, options, tuple(routes), collected, reward.sum())
    check_plan(plan)
    return replace(plan, service_s=service_s, probe_sites=np.flatnonzero(reward)[::4])


def _small_map(rng: np.random.Generator, robots: int, longest: int = 6) -> VineyardMap:
    rows = int(rng.integers(robots // 2 + 2, robots + 4))
    edges_s = [rng.uniform(1.5, 4, rng.integers(3, longest + 1)) for _ in range(rows)]
    headland_s, turn_s = rng.uniform(0.5, 2, (2, rows - 1)), float(rng.choice([0, 2]))
    graph = AisleGraph.from_rows(edges_s, headland_s, turn_s)
    is_vine = np.ones(graph.stops, dtype=bool)
    is_vine[graph.end_stops] = rng.random() < 0.2
    depot = RowEnd(int(rng.integers(rows)), int(rng.integers(2)))
    reward = rng.uniform(1, 9, graph.stops) * is_vine
    return VineyardMap(graph, depot, reward, np.zeros_like(is_vine), is_vine)


def _random_visits(rng: np.random.Generator, graph: AisleGraph, depot: RowEnd) -> tuple[Visit, ...]:
    visits, side, wanted = [], depot.side, rng.integers(1, 4)
    while len(visits) < wanted or side != depot.side:
        visit = graph.passing(RowEnd(int(rng.integers(graph.rows)), side))
        if len(visits) < wanted and rng.random() < 0.4:
            visit = visit._replace(depth=int(rng.integers(1, visit.depth)))
        visits.append(visit)
        side = graph.exit_of(visit).side
    return tuple(visits)


def _booked(problem: Problem, number: int, route: Route, time_map: TimeMap) -> Route:
    """With the waits that the robots before it make necessary."""
    waits_s = []
    for visit, enter_s, leave_s in holds(problem, problem.robots[number], route):
        ready_s = enter_s + sum(waits_s)
        free_s = time_map.earliest_entry_s(visit.row, ready_s, leave_s - enter_s - 1e-9)
        time_map.book(visit.row, Booking(free_s, free_s + leave_s - enter_s, number))
        waits_s.append(free_s - ready_s)
    return replace(route, waits_s=tuple(waits_s))
