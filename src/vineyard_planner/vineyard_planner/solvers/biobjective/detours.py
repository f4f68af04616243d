"""The knapsack of Alg. 5.8: which dips to add to a route, or deepen, for the second reward.

The listing solves a 0-1 knapsack again and again, merging the detours that overlap. Here the
detours from one row end form a group of which one is chosen, so a single knapsack does the same.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray, no_stops
from vineyard_planner.model.graph import FAR, NEAR, SIDES, AisleGraph, RowEnd, Visit
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.route import Route
from vineyard_planner.model.timetable import timetable

_CELLS = 1000
"""The spare time is counted in at most this many steps, with every cost rounded up."""


class _Group(NamedTuple):
    """The wanted stops beyond one row end, nearest first. A detour takes the first so many."""

    end: RowEnd
    stops: IntArray
    cost_s: FloatArray


def with_detours(problem: Problem, route: Route, wanted: FloatArray) -> Route:
    graph, robot = problem.graph, problem.robots[0]
    # Each stretch of headland leads to a visit, and the last one to the goal.
    visits = [*route.visits, Visit(*robot.goal, 0)]
    starts = [robot.start, *map(graph.exit_of, route.visits)]
    away_s = _away_from_stretches_s(graph, starts, visits)
    groups = _groups(problem, route.visits, 2 * away_s.min(axis=0), wanted)
    spare_s = robot.deadline_s - timetable(problem, robot, route).end_s

    added: list[list[Visit]] = [[] for _ in visits]
    serviced = [route.serviced]
    for group, count in zip(groups, _knapsack(groups, wanted, spare_s), strict=True):
        if not count:
            continue
        serviced.append(group.stops[:count])
        dip = Visit(*group.end, int(abs(group.stops[count - 1] - graph.end_stop(group.end))))
        same = [n for n, visit in enumerate(route.visits) if _enters(graph, visit, group.end)]
        if not same:
            added[int(away_s[:, dip.side, dip.row].argmin())].append(dip)
        elif dip.depth > visits[deepest := max(same, key=lambda n: visits[n].depth)].depth:
            visits[deepest] = dip

    merged = []
    for start, dips, visit in zip(starts, added, visits, strict=True):
        merged += [*sorted(dips, reverse=visit.row < start.row), visit]
    return Route(tuple(merged[:-1]), np.concatenate([no_stops(), *serviced]))


def _enters(graph: AisleGraph, visit: Visit, end: RowEnd) -> bool:
    return visit.entry == end or (visit.row == end.row and graph.is_pass(visit))


def _away_from_stretches_s(
    graph: AisleGraph, starts: Sequence[RowEnd], visits: Sequence[Visit]
) -> FloatArray:
    """[stretch, side, row]: how far along the headland each row end is from each stretch."""
    away_s = np.full((len(visits), 2, graph.rows), np.inf)
    for stretch, (start, visit) in enumerate(zip(starts, visits, strict=True)):
        at_s = graph.headland_at_s[start.side]
        low_s, high_s = sorted(at_s[[start.row, visit.row]])
        away_s[stretch, start.side] = np.abs(at_s - at_s.clip(low_s, high_s))
    return away_s


def _groups(
    problem: Problem, visits: Sequence[Visit], headland_s: FloatArray, wanted: FloatArray
) -> list[_Group]:
    """Each wanted stop goes with the row end from which it is cheapest to insert (line 6)."""
    graph = problem.graph
    paid_s = np.zeros((2, graph.rows))
    for visit in visits:
        if graph.is_pass(visit):
            paid_s[:, visit.row] = np.inf
        paid_s[visit.side, visit.row] = max(paid_s[visit.side, visit.row], graph.visit_s(visit))

    stops = np.flatnonzero(wanted)
    rows = graph.row_of[stops]
    ends = graph.end_stops[:, rows]
    depth = np.abs(stops - ends)
    dip_s = 2 * (np.abs(graph.along_s[stops] - graph.along_s[ends]) + graph.turn_s) * (depth > 0)
    drive_s = (headland_s[:, rows] + (dip_s - paid_s[:, rows]).clip(0)) / problem.robots[0].speed
    drive_s[depth > np.minimum(graph.reach, graph.lengths - 1)[:, rows]] = np.inf
    sides = np.where(drive_s[NEAR] <= drive_s[FAR], NEAR, FAR)

    groups = []
    for side in SIDES:
        mine = np.flatnonzero((sides == side) & np.isfinite(drive_s[side]))
        mine = mine if side == NEAR else mine[::-1]
        for part in np.split(mine, np.flatnonzero(np.diff(rows[mine])) + 1) if len(mine) else ():
            cost_s = drive_s[side, part] + problem.service_s[stops[part]].cumsum()
            groups.append(_Group(RowEnd(int(rows[part[0]]), side), stops[part], cost_s))
    return groups


def _knapsack(groups: Sequence[_Group], wanted: FloatArray, spare_s: float) -> list[int]:
    """How many stops to take of each group, for the most reward within `spare_s`."""
    cell_s = max(spare_s, 1e-9) / _CELLS
    if spare_s <= _CELLS and all((group.cost_s % 1 == 0).all() for group in groups):
        cell_s = 1.0
    room = math.floor(max(spare_s, 0.0) / cell_s + 1e-9)
    best, choices = np.zeros(room + 1), []
    for group in groups:
        cells = np.append(0, np.ceil(group.cost_s / cell_s).clip(max=room + 1)).astype(np.int64)
        gains = np.append(0.0, wanted[group.stops].cumsum())
        counts = np.flatnonzero((cells <= room) & (np.diff(cells, append=room + 2) > 0))
        # Line c of this view is `best` as it would be with c cells spent.
        padded = np.append(np.full(room, -np.inf), best)
        spent = np.lib.stride_tricks.sliding_window_view(padded, room + 1)[::-1]
        table = spent[cells[counts]] + gains[counts, None]
        choices.append((counts[table.argmax(axis=0)], cells))
        best = table.max(axis=0)

    taken = []
    for counts, cells in reversed(choices):
        taken.append(int(counts[room]))
        room -= cells[taken[-1]]
    return taken[::-1]
