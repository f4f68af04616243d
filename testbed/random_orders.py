"""Pilots under random orders, with no executor: lists of visits, and a plain lock on each row."""

from dataclasses import replace

import numpy as np

from testbed.fields import block_map
from vineyard_planner.model.graph import RowEnd, Visit
from vineyard_planner.model.options import Options
from vineyard_planner.model.orders import (
    AtRowEnd,
    AtStop,
    Blocked,
    Park,
    Parked,
    ToRowEnd,
    ToStop,
    WaitClear,
)
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.route import Route
from vineyard_planner.sim.kinematic.convoy import Convoy
from vineyard_planner.sim.kinematic.world import World

FIELDS = {
    "square": {"lengths_m": [18] * 10},
    "slanted": {"lengths_m": [18] * 10, "starts_m": [2.4 * row for row in range(10)]},
    "stepped": {
        "lengths_m": [26, 26, 26, 16, 16, 16, 16, 24, 24, 24],
        "starts_m": [0, 0, 0, 6, 6, 6, 6, 1, 1, 1],
    },
    "curved": {
        "lengths_m": [20] * 10,
        "starts_m": [0.3 * (row - 4.5) ** 2 for row in range(10)],
    },
    "ragged": {
        "lengths_m": [20, 17, 22, 19, 16, 21, 18, 23, 17, 20],
        "starts_m": [0, 1.5, -1, 0.5, 2, 0, 1, -1.5, 0.5, 0],
    },
    "three rows": {"lengths_m": [18, 22, 16]},
}


def field(name, depot=None, **options):
    vineyard_map = block_map(**FIELDS[name] | options)
    return vineyard_map if depot is None else replace(vineyard_map, depot=RowEnd(*depot))


def idle_plan(vineyard_map, robots=1, speed=1.0):
    depot, graph = vineyard_map.depot, vineyard_map.graph
    fleet = (Robot(1e4, depot, depot, speed),) * robots
    problem = Problem(graph, vineyard_map.reward, np.zeros(graph.stops), fleet)
    return Plan(vineyard_map, problem, Options(), (Route(),) * robots, 0.0, 0.0)


def convoy_on(vineyard_map, robots=1, conditions=None, radio=None, seed=0, speed=1.0):
    plan = idle_plan(vineyard_map, robots, speed)
    return Convoy(plan, World(plan, conditions, seed), radio, seed)


def random_visits(vineyard_map, rng, count):
    """Passes and dips in any rows, ending on the depot's headland."""
    graph, side, visits = vineyard_map.graph, vineyard_map.depot.side, []
    while len(visits) < count or side != vineyard_map.depot.side:
        row = int(rng.integers(graph.rows))
        depth = int(graph.lengths[row])
        if len(visits) < count and rng.random() < 0.5:
            depth = int(rng.integers(1, depth))
        visits.append(Visit(row, side, depth))
        side = graph.exit_of(visits[-1]).side
    return visits


class RandomOrders:
    def __init__(self, convoy, visits):
        self.convoy = convoy
        self.holders = {}
        self.blocked = []
        self.parked_s = {}
        self.trail = []
        self._scripts = [self._script(number, mine) for number, mine in enumerate(visits)]
        for script in self._scripts:
            next(script)

    def run(self, limit_s, until=lambda: False):
        """Whether every living robot is parked by `limit_s`."""
        convoy = self.convoy
        while convoy.world.now_s < limit_s and not until():
            self.steps = convoy.step()
            self.trail.append(convoy.world.poses)
            for number, step in self.steps.items():
                self.blocked += [(number, r.reason) for r in step.reports if isinstance(r, Blocked)]
                self._scripts[number].send(step.reports)
            if all(number in self.parked_s for number in self.steps):
                return True
        return False

    def _script(self, number, visits):
        graph = self.convoy.plan.map.graph
        for visit in visits:
            while self.holders.setdefault(visit.row, number) != number:
                self.convoy.pilots[number].order(WaitClear(visit.entry))
                yield
            yield from self._obey(number, ToRowEnd(visit.entry), AtRowEnd(visit.entry))
            out = AtRowEnd(graph.exit_of(visit))
            if graph.is_pass(visit):
                yield from self._obey(number, ToStop(visit.entry, visit.depth), out)
            else:
                deepest = (visit.entry, visit.depth)
                yield from self._obey(number, ToStop(*deepest), AtStop(*deepest))
                yield from self._obey(number, ToStop(visit.entry, 0), out)
            del self.holders[visit.row]
        yield from self._obey(number, Park(), Parked())
        self.parked_s[number] = self.convoy.world.now_s
        while True:
            yield

    def _obey(self, number, order, report):
        while True:
            self.convoy.pilots[number].order(order)
            if report in ((yield) or ()):
                return
