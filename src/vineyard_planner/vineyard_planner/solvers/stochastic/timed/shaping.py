"""Builds a stage graph from a route: a fixed head, then an adjustable tail with branches."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vineyard_planner.model.arrays import BoolArray, IntArray
from vineyard_planner.model.graph import RowEnd, Visit
from vineyard_planner.model.progress import Progress, part_of
from vineyard_planner.model.route import Route
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.model.timetable import holds
from vineyard_planner.solvers.single.exact import best_route
from vineyard_planner.solvers.stochastic.leg import ChanceConstrainedProblem
from vineyard_planner.solvers.stochastic.timed.line import Item, dips_last, is_dip, with_spare_depth
from vineyard_planner.solvers.stochastic.timed.stage_graph import StageGraph, StageGraphBuilder

_TAIL_DEVIATIONS = 5.0
_SPARE_DEVIATIONS = 3.0
_LOOKS = 80
"""About how often, at most, a robot looks at the clock inside the dips of one line."""
_FORKS = 3
_BRANCH_LATENESS = (1.2, -0.6, 2.4, 0.3, -1.6)
"""In deviations of the whole run, the most useful first."""


class Shaper:
    """`deviation_s` is that of the route's whole time: the scale of all adjusting."""

    def __init__(self, ccp: ChanceConstrainedProblem, route: Route, deviation_s: float) -> None:
        self._ccp, self._deviation_s = ccp, deviation_s
        graph, robot = ccp.graph, ccp.robot
        visits = dips_last(graph, robot.start, route.visits, robot.goal)
        split = self._tail_begins(Route(tuple(visits), route.serviced))
        self._head = visits[:split]
        self._builder = StageGraphBuilder(ccp, self._head, ccp.serviced_by(route))
        self._price = _service_price(ccp, route.serviced)
        # On the route itself, the exact solver has settled which stops are worth their time.
        self._settled = self._passed(robot.start, visits, robot.goal)

        fork = self._builder.after_head()
        begin_s = self._builder.stages[fork].usual_s
        self._trunk, self._between = self._add_line(fork, self._head, visits[split:], begin_s)

    def build(self) -> StageGraph:
        return self._builder.build()

    def branch(self, count: int, tolerance: float, progress: Progress) -> None:
        """Before the last few passes, offer the best routes for a robot that is late or early."""
        graph = self._ccp.graph
        passes = [n for n, item in enumerate(self._trunk) if not is_dip(graph, item.visit)]
        places = [0, *(number + 1 for number in passes)][: len(passes)][::-1][:_FORKS]
        tries = [(place, late) for late in _BRANCH_LATENESS for place in places][:count]
        known = {place: {self._passes([v for v, _ in self._trunk[place:]])} for place in places}
        for tried, (place, late) in enumerate(tries):
            fork = self._between[place]
            past = [*self._head, *(item.visit for item in self._trunk[:place])]
            begin_s = self._builder.stages[fork].usual_s + late * self._deviation_s
            share = part_of(progress, tried / len(tries), (tried + 1) / len(tries))
            route = self._best_after(past, begin_s, tolerance, share)
            if route is not None and self._passes(route.visits) not in known[place]:
                known[place].add(self._passes(route.visits))
                at, goal = self._builder.stages[fork].at, self._ccp.robot.goal
                self._builder.wanted[route.serviced] = True
                self._settled |= self._passed(at, route.visits, goal)
                self._add_line(fork, past, dips_last(graph, at, route.visits, goal), begin_s)

    def _tail_begins(self, route: Route) -> int:
        """The tail can make up for any likely delay: by its dips, or by leaving out two passes."""
        spans = holds(self._ccp.problem, self._ccp.robot, route)
        visit_s = np.zeros(len(route.visits))
        visit_s[[v.depth > 0 for v in route.visits]] = [leave - enter for _, enter, leave in spans]
        dip_s = visit_s * [is_dip(self._ccp.graph, visit) for visit in route.visits]
        delay_s = _TAIL_DEVIATIONS * self._deviation_s
        by_dips = np.searchsorted(np.cumsum(dip_s[::-1]), delay_s)
        by_passes = np.searchsorted(np.cumsum(visit_s[::-1]), delay_s + 2 * visit_s.max(initial=0))
        return max(0, len(visit_s) - 1 - int(min(by_dips, by_passes)))

    def _add_line(
        self, fork: int, past: Sequence[Visit], visits: Sequence[Visit], begin_s: float
    ) -> tuple[list[Item], list[int]]:
        ccp, builder = self._ccp, self._builder
        problem, robot, at = ccp.problem, ccp.robot, builder.stages[fork].at
        drive = ccp.drive(at, visits, robot.goal)
        mean_s = ccp.leg(drive, drive.first_at(builder.wanted)).duration.mean_s
        spare_s = max(0.0, robot.deadline_s - begin_s - mean_s)
        spare_s += _SPARE_DEVIATIONS * self._deviation_s

        useful = problem.reward > self._price * problem.service_s
        allowed = builder.wanted | (useful & ~self._settled)
        taken = self._passed(robot.start, [*past, *visits], robot.goal)
        items = with_spare_depth(ccp, at, visits, problem.reward * allowed, taken, spare_s)
        dips = [item.visit for item in items if is_dip(ccp.graph, item.visit)]
        for dip in dips:
            stops = ccp.graph.stops_of(dip)[1:]
            builder.wanted[stops] = allowed[stops]
        dips_s = sum(
            ccp.graph.visit_s(dip) + problem.service_s[ccp.graph.stops_of(dip)].sum()
            for dip in dips
        )
        spacing_s = max(dips_s / _LOOKS, self._deviation_s / 30)
        return items, builder.add_line(fork, items, begin_s, spacing_s)

    def _best_after(
        self, past: Sequence[Visit], now_s: float, tolerance: float, progress: Progress
    ) -> Route | None:
        ccp, problem, graph = self._ccp, self._ccp.problem, self._ccp.graph
        at = graph.exit_of(past[-1]) if past else ccp.robot.start
        left = ~self._passed(ccp.robot.start, past, at) & (self._builder.wanted | ~self._settled)
        # How far a dip went is not known, so nor is the time that its row would now take.
        dips = [visit for visit in past[len(self._head) :] if is_dip(graph, visit)]
        closed = [dip.row for dip in dips if problem.service_s[graph.stops_of(dip)].any()]
        rest = replace(problem, graph=problem.graph.closing(closed), reward=problem.reward * left)
        time_s = ccp.robot.deadline_s - now_s - self._deviation_s / 2
        robot = replace(ccp.robot, start=at, ready_s=0.0, reserve_s=0.0)
        if ShortestPaths(rest.graph, robot.goal).time_from(at) / robot.speed > time_s:
            return None
        return best_route(rest, replace(robot, budget_s=time_s), progress, tolerance).route

    def _passes(self, visits: Sequence[Visit]) -> frozenset[Visit]:
        return frozenset(visit for visit in visits if not is_dip(self._ccp.graph, visit))

    def _passed(self, start: RowEnd, visits: Sequence[Visit], end: RowEnd) -> BoolArray:
        passed = np.zeros(self._ccp.graph.stops, dtype=bool)
        passed[self._ccp.drive(start, visits, end).stops] = True
        return passed


def _service_price(ccp: ChanceConstrainedProblem, serviced: IntArray) -> float:
    """About the least reward a second of service for which the route stops."""
    costly = serviced[ccp.problem.service_s[serviced] > 0]
    rates = ccp.problem.reward[costly] / ccp.problem.service_s[costly]
    return 0.8 * float(np.quantile(rates, 0.1)) if len(rates) else 0.0
