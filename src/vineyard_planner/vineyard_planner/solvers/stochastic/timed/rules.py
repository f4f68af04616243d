"""Converts a stage graph and its time thresholds to a `Policy`, and to its route at mean times."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.graph import Visit
from vineyard_planner.model.policy import Policy
from vineyard_planner.model.route import Route
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.model.timetable import timetable, walk
from vineyard_planner.solvers.stochastic.policy_builder import HEADING_HOME, PolicyBuilder
from vineyard_planner.solvers.stochastic.timed.stage_graph import DEEPER, NO_LINE, StageGraph
from vineyard_planner.solvers.stochastic.timed.thresholds import RARE, Thresholds

_SLOW_PACE = 1.5
"""Far behind in the head, a robot goes on while it could still get home this much slower."""


class _Passage(NamedTuple):
    time_s: float
    choice: int


def mean_route(thresholds: Thresholds) -> Route:
    stage_graph, graph, robot = (
        thresholds.stage_graph,
        thresholds.stage_graph.ccp.graph,
        thresholds.stage_graph.ccp.robot,
    )
    visits: list[Visit] = []
    for number, passage in _mean_run(thresholds).items():
        stage = stage_graph.stages[number]
        if stage.depth:
            visits[-1] = visits[-1]._replace(depth=stage.depth)
        visits += stage.choices[passage.choice].visits
    passed = walk(graph, robot.start, visits[:-1], robot.goal).stops
    return Route(tuple(visits[:-1]), np.intersect1d(stage_graph.stops, passed))


def as_policy(thresholds: Thresholds) -> Policy:
    stage_graph, table = thresholds.stage_graph, PolicyBuilder()
    _write_head(stage_graph, table)
    usual = _mean_run(thresholds)
    dips = {
        number: _dip(thresholds, number)
        for number, (before, stage) in enumerate(pairwise(stage_graph.stages), 1)
        if stage.depth and not before.depth
    }
    for number, stage in enumerate(stage_graph.stages):
        if number and not stage.depth:
            for until_s, index, reason in _spans(thresholds, number, usual.get(number)):
                visits, _, to, _ = stage.choices[index]
                turn_back_s, to = dips.get(to, (None, to))
                table.add(number, until_s, visits, to, reason, turn_back_s)
    return table.policy(
        stage_graph.stops, {0 if stage_graph.stages[0].choices[0].visits else 1: 1.0}
    )


def _mean_run(thresholds: Thresholds) -> dict[int, _Passage]:
    stage_graph, passages = thresholds.stage_graph, {}
    number, now_s = 0, stage_graph.ccp.robot.ready_s
    while number >= 0:
        choice = int(thresholds.choice(number, np.array(now_s)))
        passages[number] = _Passage(now_s, choice)
        now_s += stage_graph.legs[number][choice].duration.mean_s
        number = stage_graph.stages[number].choices[choice].to
    return passages


def _write_head(stage_graph: StageGraph, table: PolicyBuilder) -> None:
    """The head is given up only at times so late that the risk sets them aside as failures."""
    ccp, robot, head = stage_graph.ccp, stage_graph.ccp.robot, stage_graph.stages[0].choices[0]
    if not head.visits:
        return
    ways, duration = ShortestPaths(ccp.graph, robot.goal), stage_graph.head.duration
    end = ccp.graph.exit_of(head.visits[-1])
    path = walk(ccp.graph, robot.start, head.visits, end)
    route = Route((*head.visits, *ways.passes_from(end)), stage_graph.stops)
    times = timetable(ccp.problem, robot, route)
    ends_s = times.depart_s[np.append(0, path.exits)]
    # No part of the head overruns its mean by more than the whole may. Waits count in full.
    chance = RARE * ccp.risk / (2 * len(head.visits) * len(ccp.problem.robots))
    margin_s = duration.most_s(chance) - (times.arrive_s[path.exits[-1]] - robot.ready_s)

    at = robot.start
    for number, visit in enumerate(head.visits):
        state, last = ("head", number) if number else 0, number + 1 == len(head.visits)
        home = [*ways.passes_from(at), Visit(*robot.goal, 0)]
        at = ccp.graph.exit_of(visit)
        need_s = ends_s[number + 1] - ends_s[number] + ways.time_from(at)
        until_s = max(robot.deadline_s - _SLOW_PACE * need_s, ends_s[number] + margin_s + 1e-6)
        if home == list(head.visits[number:]):
            until_s = math.inf
        table.add(state, until_s, [visit], head.to if last else ("head", number + 1))
        if until_s < math.inf:
            table.add(state, math.inf, home, -1, HEADING_HOME)


def _dip(thresholds: Thresholds, number: int) -> tuple[FloatArray, int]:
    """From a dip's first stage: its times to turn back, and the stage where it comes out."""
    stages, times_s = thresholds.stage_graph.stages, {}
    while len(stages[number].choices) == 2:
        cells = int((thresholds.choices[number] == DEEPER).sum())
        edges_s = (-math.inf, *thresholds.edges_s[cells : cells + 1], math.inf)
        times_s[stages[number].depth] = edges_s[
            (cells > 0) + (cells == len(thresholds.edges_s) - 1)
        ]
        number += 1
    turn_back_s = np.full(stages[number].depth, math.inf)
    turn_back_s[list(times_s)] = list(times_s.values())
    return turn_back_s, number + 1


def _spans(
    thresholds: Thresholds, number: int, usual: _Passage | None
) -> Iterator[tuple[float, int, str]]:
    """Each span's end, its choice, and why that is a shortcut."""
    stage, chosen = thresholds.stage_graph.stages[number], thresholds.choices[number]
    usual_s, first = usual or (stage.usual_s, 0)
    line = stage.choices[first].line if usual else stage.line
    # Dips come and go with every second, so only those that a plainly late robot skips are told.
    late_s = usual_s + thresholds.deviation_s if usual else math.inf
    begin_s = -math.inf
    for last in (*np.flatnonzero(np.diff(chosen)), len(chosen) - 1):
        index = int(chosen[last])
        until_s = float(thresholds.edges_s[last + 1]) if last + 1 < len(chosen) else math.inf
        reason, other = "", stage.choices[index].line
        if other != line and until_s > usual_s:
            reason = HEADING_HOME if other == NO_LINE else "running late: taking a shorter route"
        elif index > first and until_s > late_s:
            reason = "running late: skipping a dip"
            if begin_s < late_s:
                yield late_s, index, ""
        yield until_s, index, reason
        begin_s = until_s
