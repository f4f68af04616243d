"""Fixed routes for a fleet that shares rows, with the waiting counted in each robot's risk.

Rows go first come, first served, so another robot's visit holds a robot up at most once, and for
no longer than that visit lasts. Each visit that could be in the way is counted in full. A fixed
route is only ever made later by more waiting, so that errs to the safe side.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.errors import InputError
from vineyard_planner.model.progress import Progress, part_of
from vineyard_planner.model.route import Route
from vineyard_planner.model.timetable import holds
from vineyard_planner.solvers.stochastic.duration import Duration
from vineyard_planner.solvers.stochastic.leg import ChanceConstrainedProblem, Leg
from vineyard_planner.solvers.stochastic.refusal import too_risky
from vineyard_planner.solvers.stochastic.timed.alone import PolicyResult, fixed_outcome
from vineyard_planner.solvers.stochastic.timed.fixed import (
    quickest_route,
    risk_of,
)
from vineyard_planner.solvers.stochastic.timed.thresholds import RARE
from vineyard_planner.solvers.team.deconflict import deconflict
from vineyard_planner.solvers.team.joint import QUICK, plan_team
from vineyard_planner.solvers.team.sharing_cost import sharing_cost_for

_MOST_ROUNDS = 12
_FRESH_PLANS = 2
_NARROWINGS = 3


class _Use(NamedTuple):
    """One visit to a row, timed as if its robot never waited."""

    robot: int
    enter_s: float
    leave_s: float
    hold: Leg


def with_margins(ccps: Sequence[ChanceConstrainedProblem], routes: Sequence[Route]) -> float:
    """About what the routes would collect if each were cut to leave room for its own delays."""
    total = 0.0
    for ccp, route in zip(ccps, routes, strict=True):
        duration = ccp.whole(route).duration
        room_s = ccp.robot.available_s - duration.margin_s(ccp.risk)
        kept = float(np.clip(room_s / (duration.mean_s or 1.0), 0, 1))
        total += kept * ccp.problem.reward[route.serviced].sum()
    return total


def shared_outcomes(
    ccps: Sequence[ChanceConstrainedProblem],
    routes: Sequence[Route],
    seed: int,
    rng: np.random.Generator,
    progress: Progress,
) -> list[PolicyResult]:
    """Cut the routes until each keeps to the risk. At the last, all drive straight home."""
    problem = ccps[0].problem
    cost = sharing_cost_for(problem, under_risk=True)
    straight = [quickest_route(ccp) for ccp in ccps]
    least_s = [ccp.whole(route).duration.mean_s for ccp, route in zip(ccps, straight, strict=True)]
    times_s = np.array([robot.available_s for robot in problem.robots])
    for round_ in range(_MOST_ROUNDS + 1):
        share = part_of(progress, round_ / (_MOST_ROUNDS + 1), (round_ + 1) / (_MOST_ROUNDS + 1))
        legs = _with_waiting(ccps, routes)
        risks = [risk_of(ccp, leg.duration) for ccp, leg in zip(ccps, legs, strict=True)]
        if max(risks) <= ccps[0].risk:
            parts = zip(map(_in_its_rows, ccps, routes), routes, legs, strict=True)
            return [fixed_outcome(*part, rng, share)._replace(route=part[1]) for part in parts]
        for number, (ccp, route, leg) in enumerate(zip(ccps, routes, legs, strict=True)):
            over_s = leg.duration.mean_s + leg.duration.margin_s(ccp.risk * (1 - RARE))
            over_s -= ccp.robot.available_s
            if risks[number] > ccp.risk:
                own_s = ccp.whole(route).duration.mean_s
                # A shorter route waits less too, so a long wait is not taken off all at once.
                cut_s = min(max(over_s, 1e-3) * (1 + round_ / 8), own_s * (0.15 + round_ / 20))
                times_s[number] = max(min(times_s[number], own_s) - cut_s, least_s[number])
        robots = [
            replace(robot, reserve_s=robot.reserve_s + max(0.0, robot.available_s - time_s))
            for robot, time_s in zip(problem.robots, times_s, strict=True)
        ]
        shorter = replace(problem, robots=tuple(robots))
        try:
            if round_ + 1 >= _MOST_ROUNDS:
                routes = deconflict(problem, straight)
            elif round_ < _FRESH_PLANS:
                routes = plan_team(shorter, seed, share, QUICK, sharing_cost=cost)
            else:
                routes = deconflict(shorter, routes)
        except InputError:  # So little time is left that they cannot all take turns.
            routes = deconflict(problem, straight)
    raise too_risky(ccps[0].risk, max(risks))


def _in_its_rows(ccp: ChanceConstrainedProblem, route: Route) -> ChanceConstrainedProblem:
    """So that a robot which gives up its route goes home by none of the others' rows."""
    graph, entered = ccp.problem.graph, {visit.row for visit in route.visits if visit.depth}
    graph = graph.closing(set(range(graph.rows)) - entered)
    return replace(ccp, problem=replace(ccp.problem, graph=graph))


def _with_waiting(ccps: Sequence[ChanceConstrainedProblem], routes: Sequence[Route]) -> list[Leg]:
    """Each robot's whole route, with the visits that it might wait for."""
    alone = [ccp.whole(route) for ccp, route in zip(ccps, routes, strict=True)]
    uses = _uses(ccps, routes)
    chance = RARE * ccps[0].risk / (4 * len(ccps) * max(1, sum(len(r.visits) for r in routes)))
    early_s = [leg.duration.mean_s - leg.duration.least_s(chance) for leg in alone]
    late_s = [np.inf] * len(alone)
    # Each round's bounds on lateness hold, so they rule out meetings for the next.
    for _ in range(_NARROWINGS):
        waits: list[list[Leg]] = [[] for _ in alone]
        for row_uses in uses.values():
            spans = [(u.enter_s - early_s[u.robot], u.leave_s + late_s[u.robot]) for u in row_uses]
            for use, (begin_s, end_s) in zip(row_uses, spans, strict=True):
                met = {
                    other.robot
                    for other, (from_s, to_s) in zip(row_uses, spans, strict=True)
                    if from_s <= end_s and begin_s <= to_s
                }
                for robot in met - {use.robot}:
                    waits[robot].append(use.hold)
        legs = [_joined(leg, others) for leg, others in zip(alone, waits, strict=True)]
        late_s = [
            leg.duration.most_s(chance) - own.duration.mean_s
            for leg, own in zip(legs, alone, strict=True)
        ]
    return legs


def _uses(
    ccps: Sequence[ChanceConstrainedProblem], routes: Sequence[Route]
) -> dict[int, list[_Use]]:
    uses = defaultdict(list)
    for number, (ccp, route) in enumerate(zip(ccps, routes, strict=True)):
        serviced = ccp.serviced_by(route)
        lead_s = 2 * ccp.graph.turn_s  # A robot asks for its row so long before the mouth.
        for visit, enter_s, leave_s in holds(
            ccp.problem, ccp.robot, Route(route.visits, route.serviced)
        ):
            drive = ccp.drive(visit.entry, [visit], ccp.graph.exit_of(visit))
            leg = ccp.leg(drive, drive.first_at(serviced))
            hold = replace(leg, own=Duration(leg.own.fixed_s + lead_s, leg.own.scales_s))
            uses[visit.row].append(_Use(number, enter_s - lead_s, leave_s, hold))
    return uses


def _joined(leg: Leg, waits: Sequence[Leg]) -> Leg:
    """A row's slowdown is the same for every robot in it."""
    parts = (leg, *waits)
    own = Duration(
        sum(part.own.fixed_s for part in parts), np.concatenate([p.own.scales_s for p in parts])
    )
    rows = np.concatenate([part.rows for part in parts])
    shared_s = np.bincount(rows, np.concatenate([part.shared_s for part in parts])).astype(float)
    return replace(leg, own=own, rows=np.flatnonzero(shared_s), shared_s=shared_s[shared_s > 0])
