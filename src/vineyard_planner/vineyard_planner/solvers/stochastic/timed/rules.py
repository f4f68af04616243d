"""A timed course written out as a policy, and the route that it drives at mean times."""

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
from vineyard_planner.solvers.stochastic.rulebook import HEADING_HOME, Rulebook
from vineyard_planner.solvers.stochastic.timed.stage_graph import DEEPER, NO_LINE, StageGraph
from vineyard_planner.solvers.stochastic.timed.thresholds import RARE, Thresholds

_SLOW_PACE = 1.5
"""Far behind in the head, a robot goes on while it could still get home this much slower."""


class _Passage(NamedTuple):
    time_s: float
    choice: int


def mean_route(timing: Thresholds) -> Route:
    course, graph, robot = timing.course, timing.course.outing.graph, timing.course.outing.robot
    visits: list[Visit] = []
    for number, passage in _mean_run(timing).items():
        stage = course.stages[number]
        if stage.depth:
            visits[-1] = visits[-1]._replace(depth=stage.depth)
        visits += stage.choices[passage.choice].visits
    passed = walk(graph, robot.start, visits[:-1], robot.goal).stops
    return Route(tuple(visits[:-1]), np.intersect1d(course.stops, passed))


def as_policy(timing: Thresholds) -> Policy:
    course, book = timing.course, Rulebook()
    _write_head(course, book)
    usual = _mean_run(timing)
    dips = {
        number: _dip(timing, number)
        for number, (before, stage) in enumerate(pairwise(course.stages), 1)
        if stage.depth and not before.depth
    }
    for number, stage in enumerate(course.stages):
        if number and not stage.depth:
            for until_s, index, reason in _spans(timing, number, usual.get(number)):
                visits, _, to, _ = stage.choices[index]
                turn_back_s, to = dips.get(to, (None, to))
                book.add(number, until_s, visits, to, reason, turn_back_s)
    return book.policy(course.stops, {0 if course.stages[0].choices[0].visits else 1: 1.0})


def _mean_run(timing: Thresholds) -> dict[int, _Passage]:
    course, passages = timing.course, {}
    number, now_s = 0, course.outing.robot.ready_s
    while number >= 0:
        choice = int(timing.choice(number, np.array(now_s)))
        passages[number] = _Passage(now_s, choice)
        now_s += course.legs[number][choice].duration.mean_s
        number = course.stages[number].choices[choice].to
    return passages


def _write_head(course: StageGraph, book: Rulebook) -> None:
    """The head is given up only at times so late that the risk sets them aside as failures."""
    outing, robot, head = course.outing, course.outing.robot, course.stages[0].choices[0]
    if not head.visits:
        return
    ways, duration = ShortestPaths(outing.graph, robot.goal), course.head.duration
    end = outing.graph.exit_of(head.visits[-1])
    path = walk(outing.graph, robot.start, head.visits, end)
    route = Route((*head.visits, *ways.passes_from(end)), course.stops)
    times = timetable(outing.problem, robot, route)
    ends_s = times.depart_s[np.append(0, path.exits)]
    # No part of the head overruns its mean by more than the whole may. Waits count in full.
    chance = RARE * outing.risk / (2 * len(head.visits) * len(outing.problem.robots))
    margin_s = duration.most_s(chance) - (times.arrive_s[path.exits[-1]] - robot.ready_s)

    at = robot.start
    for number, visit in enumerate(head.visits):
        state, last = ("head", number) if number else 0, number + 1 == len(head.visits)
        home = [*ways.passes_from(at), Visit(*robot.goal, 0)]
        at = outing.graph.exit_of(visit)
        need_s = ends_s[number + 1] - ends_s[number] + ways.time_from(at)
        until_s = max(robot.deadline_s - _SLOW_PACE * need_s, ends_s[number] + margin_s + 1e-6)
        if home == list(head.visits[number:]):
            until_s = math.inf
        book.add(state, until_s, [visit], head.to if last else ("head", number + 1))
        if until_s < math.inf:
            book.add(state, math.inf, home, -1, HEADING_HOME)


def _dip(timing: Thresholds, number: int) -> tuple[FloatArray, int]:
    """From a dip's first stage: its times to turn back, and the stage where it comes out."""
    stages, times_s = timing.course.stages, {}
    while len(stages[number].choices) == 2:
        cells = int((timing.choices[number] == DEEPER).sum())
        edges_s = (-math.inf, *timing.edges_s[cells : cells + 1], math.inf)
        times_s[stages[number].depth] = edges_s[(cells > 0) + (cells == len(timing.edges_s) - 1)]
        number += 1
    turn_back_s = np.full(stages[number].depth, math.inf)
    turn_back_s[list(times_s)] = list(times_s.values())
    return turn_back_s, number + 1


def _spans(
    timing: Thresholds, number: int, usual: _Passage | None
) -> Iterator[tuple[float, int, str]]:
    """Each span's end, its choice, and why that is a shortcut."""
    stage, chosen = timing.course.stages[number], timing.choices[number]
    usual_s, first = usual or (stage.usual_s, 0)
    line = stage.choices[first].line if usual else stage.line
    # Dips come and go with every second, so only those that a plainly late robot skips are told.
    late_s = usual_s + timing.deviation_s if usual else math.inf
    begin_s = -math.inf
    for last in (*np.flatnonzero(np.diff(chosen)), len(chosen) - 1):
        index = int(chosen[last])
        until_s = float(timing.edges_s[last + 1]) if last + 1 < len(chosen) else math.inf
        reason, other = "", stage.choices[index].line
        if other != line and until_s > usual_s:
            reason = HEADING_HOME if other == NO_LINE else "running late: taking a shorter route"
        elif index > first and until_s > late_s:
            reason = "running late: skipping a dip"
            if begin_s < late_s:
                yield late_s, index, ""
        yield until_s, index, reason
        begin_s = until_s
