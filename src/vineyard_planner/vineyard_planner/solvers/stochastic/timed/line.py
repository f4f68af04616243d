"""Prepares a route for shortcuts: its dips are made as late as they can be, and may go deeper."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray
from vineyard_planner.model.graph import AisleGraph, RowEnd, Visit
from vineyard_planner.solvers.stochastic.leg import ChanceConstrainedProblem

_MOST_SPARE_DIPS = 12
_LAST_CHANCES = 2
"""So many of the last open mouths get a spare dip, since what comes last adjusts best."""


class Item(NamedTuple):
    visit: Visit
    """At its greatest depth."""
    planned: int
    """The depth that the route gave it."""


class _Growth(NamedTuple):
    """What a dip gains and costs with each further stop."""

    visit: Visit
    gain: FloatArray
    time_s: FloatArray

    def depth_at(self, price: float) -> int:
        return int(np.argmax(self.gain - price * self.time_s))


def is_dip(graph: AisleGraph, visit: Visit) -> bool:
    return visit.depth > 0 and not graph.is_pass(visit)


def backwards(graph: AisleGraph, visits: Sequence[Visit]) -> list[Visit]:
    return [Visit(*graph.exit_of(visit), visit.depth) for visit in reversed(visits)]


def dips_last(
    graph: AisleGraph, start: RowEnd, visits: Sequence[Visit], goal: RowEnd
) -> list[Visit]:
    """The same route, with each dip made when its mouth is passed for the last time."""
    places = _last_passed(graph, start, visits, goal)
    order = [
        places[visit.entry] if is_dip(graph, visit) else (number, graph.rows)
        for number, visit in enumerate(visits)
    ]
    return [visit for _, visit in sorted(zip(order, visits, strict=True))]


def with_spare_depth(
    ccp: ChanceConstrainedProblem,
    start: RowEnd,
    visits: Sequence[Visit],
    worth: FloatArray,
    taken: BoolArray,
    spare_s: float,
) -> list[Item]:
    """The visits, with deeper and further dips on their way that take about `spare_s` in all.

    `worth` is the reward of each stop that may be added. No dip grows into a `taken` stop.
    """
    if ccp.problem.forward_only:
        return [Item(visit, visit.depth) for visit in visits]
    graph = ccp.graph
    places = _last_passed(graph, start, visits, ccp.robot.goal)
    planned = {visit.entry: visit.depth for visit in visits if is_dip(graph, visit)}
    growths = [
        growth
        for entry in sorted(places, key=places.__getitem__)
        if (growth := _growth(ccp, Visit(*entry, planned.get(entry, 0)), worth, taken, spare_s))
    ]
    depths = _deepened(growths, spare_s)

    items = {}
    for number, visit in enumerate(visits):
        if not is_dip(graph, visit):
            items[number, graph.rows] = Item(visit, visit.depth)
    for entry in sorted({*planned, *depths}):
        depth = depths.get(entry) or planned[entry]
        facing = RowEnd(entry.row, 1 - entry.side)
        # Two dips into one row never meet, so each vine belongs to one of them.
        depth = min(depth, graph.lengths[entry.row] - 1 - depths.get(facing, 0))
        depths[entry] = depth = max(int(depth), planned.get(entry, 0))
        if depth:
            items[places[entry]] = Item(Visit(*entry, depth), planned.get(entry, 0))
    return [items[place] for place in sorted(items)]


def _last_passed(
    graph: AisleGraph, start: RowEnd, visits: Sequence[Visit], goal: RowEnd
) -> dict[RowEnd, tuple[int, int]]:
    """For each row end on the way: before which visit, and after how many rows of headland."""
    places, at = {}, start
    for number, visit in enumerate((*visits, Visit(*goal, 0))):
        step = 1 if visit.row >= at.row else -1
        for passed, row in enumerate(range(at.row, visit.row + step, step)):
            places[RowEnd(row, at.side)] = (number, passed)
        at = graph.exit_of(visit)
    return places


def _growth(
    ccp: ChanceConstrainedProblem,
    dip: Visit,
    worth: FloatArray,
    taken: BoolArray,
    spare_s: float,
) -> _Growth | None:
    graph = ccp.graph
    limit = min(graph.reach[dip.side, dip.row], graph.lengths[dip.row] - 1)
    stops = graph.stops_of(dip._replace(depth=int(limit)))[dip.depth :]
    if len(stops) < 2 or taken[stops[1]]:
        return None
    gain = np.append(0.0, worth[stops[1:]])
    time_s = 2 * np.abs(graph.along_s[stops] - graph.along_s[stops[0]])
    time_s += np.cumsum(ccp.problem.service_s[stops] * (gain > 0))
    time_s[1:] += 0.0 if dip.depth else 2 * graph.turn_s
    open_ = np.logical_and.accumulate(np.append(True, ~taken[stops[1:]]))
    count = min(int(open_.sum()), int(np.searchsorted(time_s, spare_s)) + 1)
    return _Growth(dip, np.cumsum(gain[:count]), time_s[:count]) if gain[:count].any() else None


def _deepened(growths: list[_Growth], spare_s: float) -> dict[RowEnd, int]:
    """The depths at the highest price of time at which the dips together grow by `spare_s`."""
    if not growths:
        return {}
    rates = [float((g.gain[1:] / np.maximum(g.time_s[1:], 1e-9)).max()) for g in growths]
    best = [growths[number] for number in np.argsort(rates)[::-1]]
    chosen = [g for g in best if g.visit.depth]
    chosen += [g for g in best if not g.visit.depth][:_MOST_SPARE_DIPS]
    for price in max(rates) * 0.85 ** np.arange(40):
        more = {g.visit: g.depth_at(price) for g in chosen}
        if sum(g.time_s[more[g.visit]] for g in chosen) >= spare_s:
            break
    for g in growths[-_LAST_CHANCES:]:
        within = int(np.searchsorted(g.time_s, spare_s / 3)) + 1
        more[g.visit] = max(more.get(g.visit, 0), int(np.argmax(g.gain[:within])))
    return {dip.entry: dip.depth + stops for dip, stops in more.items() if stops}
