"""The CMDP methods' view of an aisle graph (8.2): each pass or dip is a compound vertex."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.graph import SIDES, RowEnd, Visit
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import TOLERANCE_S
from vineyard_planner.model.progress import Progress
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.solvers.single import gpr
from vineyard_planner.solvers.stochastic.leg import ChanceConstrainedProblem, Leg
from vineyard_planner.solvers.stochastic.markov.tree import FIXED, MEAN, Moves, Tree


class AisleTerrain:
    """Paths come from GPR. A shortcut to the other headland crosses the row that is quickest."""

    def __init__(self, ccp: ChanceConstrainedProblem) -> None:
        self.ccp = ccp
        self.budget = ccp.robot.available_s + TOLERANCE_S
        self.wanted = np.zeros(ccp.graph.stops, dtype=bool)
        """The stops that any path so far services."""
        self._crossed: dict[tuple[int, int], Visit] = {}

    def path_after(
        self, past: Sequence[Visit], spent: float, progress: Progress
    ) -> Sequence[Visit] | None:
        ccp, problem = self.ccp, self.ccp.problem
        at = ccp.graph.exit_of(past[-1]) if past else ccp.robot.start
        left_s = max(0.0, ccp.robot.available_s - spent)
        if ShortestPaths(ccp.graph, ccp.robot.goal).time_from(at) > left_s + TOLERANCE_S:
            return None
        reward = problem.reward.copy()
        if past:
            reward[ccp.drive(ccp.robot.start, past, at).stops] = 0.0
        robot = replace(ccp.robot, start=at, budget_s=left_s, ready_s=0.0, reserve_s=0.0)
        rest = replace(problem, reward=reward, robots=(robot,))
        (route,) = gpr.solve(rest, Options(), progress).routes
        passed = ccp.drive(at, route.visits, robot.goal).stops
        self.wanted[route.serviced] = True
        self.wanted[passed[(reward[passed] > 0) & (problem.service_s[passed] == 0)]] = True
        return route.visits

    def moves(self, tree: Tree[Visit]) -> Moves:
        """A shortcut earns nothing on its way, yet is charged for every stop that it passes."""
        ccp, graph, robot = self.ccp, self.ccp.graph, self.ccp.robot
        groups = [(Visit(*robot.start, 0),), *tree.places[1:-1], (Visit(*robot.goal, 0),)]
        entries = [group[0].entry for group in groups]
        exits = [graph.exit_of(group[-1]) for group in groups]
        cost = self._shortcuts(exits, entries)
        reward = np.zeros(cost.shape[:2])

        leaves = set(range(tree.goal)) - set(tree.parents[1:-1].tolist())
        steps = [*enumerate(tree.parents[:-1].tolist()), *((tree.goal, leaf) for leaf in leaves)]
        done = {0: np.empty(0, dtype=np.int64)}
        following = {}
        for vertex, parent in steps[1:]:
            inner = self._leg(entries[vertex], groups[vertex], done[parent])
            if vertex != tree.goal:
                cost[:, vertex] += _moments(inner)
                reward[:, vertex] = ccp.problem.reward[inner.serviced].sum()
            following[parent, vertex] = self._leg(exits[parent], groups[vertex], done[parent])
            done[vertex] = np.append(done[parent], following[parent, vertex].serviced)
        for move, leg in following.items():
            cost[move], reward[move] = _moments(leg), ccp.problem.reward[leg.serviced].sum()
        return Moves(cost, reward, 0.0)

    def visits(self, tree: Tree[Visit], vertex: int, to: int) -> list[Visit]:
        """Those of a move of the tree last given to `moves`."""
        crossing = [self._crossed[vertex, to]] if (vertex, to) in self._crossed else []
        return [*crossing, *(tree.places[to] or [Visit(*self.ccp.robot.goal, 0)])]

    def _leg(self, start: RowEnd, visits: Sequence[Visit], done: IntArray) -> Leg:
        drive = self.ccp.drive(start, visits, self.ccp.graph.exit_of(visits[-1]))
        return self.ccp.leg(drive, drive.first_at(self.wanted) & ~np.isin(drive.stops, done))

    def _shortcuts(self, exits: Sequence[RowEnd], entries: Sequence[RowEnd]) -> FloatArray:
        """[from, to, moment]: from each exit to each entry."""
        graph, along, passes = self.ccp.graph, self._headlands(), self._passes()
        rows, sides = np.array(entries).T
        onward = np.abs(along[sides] - along[sides, rows][:, None])
        cost = np.empty((len(exits), len(entries), 3))
        self._crossed = {}
        for vertex, (row, side) in enumerate(exits):
            cost[vertex] = onward[:, row]
            others = np.flatnonzero(sides != side)
            through = np.abs(along[side] - along[side, row]) + passes + onward[others]
            best = (through[..., FIXED] + through[..., MEAN]).argmin(axis=1)
            cost[vertex, others] = through[np.arange(len(others)), best]
            for to, crossed in zip(others.tolist(), best.tolist(), strict=True):
                if to > vertex:
                    self._crossed[vertex, to] = graph.passing(RowEnd(crossed, side))
        return cost

    def _headlands(self) -> FloatArray:
        """[side, row, moment]: from row 0."""
        graph = self.ccp.graph
        service_s = (self.ccp.problem.service_s * self.wanted)[graph.end_stops]
        # A link is charged for the dearer of its two ends, as it may be driven either way.
        links = self._edges(graph.headland_s)
        links[..., FIXED] += np.maximum(service_s[:, 1:], service_s[:, :-1])
        return np.concatenate([np.zeros((len(SIDES), 1, 3)), links.cumsum(axis=1)], axis=1)

    def _passes(self) -> FloatArray:
        """[row, moment]."""
        graph = self.ccp.graph
        stops = self._edges(graph.edge_s)
        stops[:, FIXED] += self.ccp.problem.service_s * self.wanted
        passes = np.add.reduceat(stops, graph.offsets[:-1])
        shared_s = self.ccp.delays.row_share * (graph.pass_s - 2 * graph.turn_s)
        passes += np.stack([2 * graph.turn_s - shared_s, shared_s, shared_s**2], axis=-1)
        passes[~graph.passable] = np.inf
        return passes

    def _edges(self, mean_s: FloatArray) -> FloatArray:
        random_s = self.ccp.delays.share * mean_s
        return np.stack([mean_s - random_s, random_s, random_s**2], axis=-1)


def _moments(leg: Leg) -> FloatArray:
    duration = leg.duration
    return np.array([duration.fixed_s, duration.scales_s.sum(), duration.deviation_s**2])
