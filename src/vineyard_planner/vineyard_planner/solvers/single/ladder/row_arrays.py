"""The rows that one robot can reach, laid out as padded arrays for the sweeps.

Times here are the graph's, so the robot's speed scales its budget and its service times.
An *amount* is a vector: time, reward and, under a floor, the second reward.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray, no_stops
from vineyard_planner.model.errors import require
from vineyard_planner.model.graph import FAR, NEAR, AisleGraph, RowEnd
from vineyard_planner.model.problem import TOLERANCE_S, Problem, Robot
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.solvers.single.ladder.moves import Transitions, ladder_moves

TIME, REWARD, SECOND = range(3)
MOST_CELLS = 500_000
"""Rows times tallies. Past this, the sweeps keep no tally, to save memory."""


@dataclass(frozen=True, eq=False)
class Rows:
    """What each row offers. A time is infinite where the robot cannot or may not go."""

    stops: FloatArray
    """[amount, row, place]: what servicing a stop takes and gives; 0 past the row's end."""
    near_s: FloatArray
    """[row, place]: the dip from the near end as far as that place."""
    far_s: FloatArray
    pass_s: FloatArray

    @cached_property
    def has_service(self) -> bool:
        return bool(self.stops[TIME].any())

    @cached_property
    def vine_s(self) -> float:
        """What one more serviced stop usually adds to a dip; 0 if service is free."""
        with np.errstate(invalid="ignore"):
            steps_s = (np.diff(self.near_s) + self.stops[TIME, :, 1:])[self.stops[TIME, :, 1:] > 0]
        steps_s = steps_s[np.isfinite(steps_s)]
        return float(np.median(steps_s)) if len(steps_s) else 0.0

    @cached_property
    def reward_sums(self) -> tuple[FloatArray, FloatArray]:
        return running_sums(self.stops[REWARD:])

    def only(self, rows: IntArray) -> Rows:
        return Rows(self.stops[:, rows], self.near_s[rows], self.far_s[rows], self.pass_s[rows])


class Quota(NamedTuple):
    """In `row` and those after it, a route makes at most so many passes, or else more."""

    row: int
    passes: int
    at_most: bool


@dataclass(frozen=True, eq=False)
class RowArrays:
    graph: AisleGraph
    robot: Robot
    numbers: IntArray
    """Each row's number in the graph."""
    rows: Rows
    limits: FloatArray
    """[amount]: the budget, 0 and the floor."""
    out_of: Transitions
    into: Transitions
    most_tally: int
    total: float
    """All the reward within reach."""
    likely_price: FloatArray
    """[amount]: the price at which all of each amount is worth about as much as the reward."""
    grain_s: int
    """Any two routes' times differ by a multiple of this; 0 unless times are whole numbers."""
    ruled_out: IntArray = field(default_factory=no_stops)
    """Tallies that no part of a route may have."""
    lap: int = 1
    """What one lap adds to the tally."""
    quotas: tuple[Quota, ...] = ()

    @property
    def has_floor(self) -> bool:
        return len(self.limits) > SECOND

    @cached_property
    def barred(self) -> dict[int, BoolArray]:
        """By row, [state, tally to come]: where the quotas let no route be before that row."""
        barred: dict[int, BoolArray] = {}
        for row, passes, at_most in self.quotas:
            across = (self.into.near_links[row - 1] == 1).any(axis=0)
            to_come = self.passes_to_come(np.arange(self.most_tally + 1), across[:, None])
            barred[row] = ((to_come <= passes) != at_most) | barred.get(row, False)
        return barred

    def passes_to_come(self, tally: IntArray, across: BoolArray) -> IntArray:
        """From the tally to come. A route that is `across` has made half of one of those laps."""
        return 2 * (tally // self.lap) - across

    @property
    def least_price(self) -> float:
        """Of a second: too little to outweigh a reward, but enough to prefer the quicker route."""
        return float(1e-9 * (self.total or 1.0) / max(self.limits[TIME], 1.0))

    def without_tally(self) -> RowArrays:
        """The arrays with a tally of 0 for every route: a looser bound from smaller tables."""
        out_of, into = (moves._replace(tally=0 * moves.tally) for moves in (self.out_of, self.into))
        return replace(self, out_of=out_of, into=into, most_tally=0)


def reachable_rows(problem: Problem, robot: Robot, floor: float | None = None) -> RowArrays:
    graph = problem.graph
    to_goal_s = ShortestPaths(graph, robot.goal).time_s
    from_start_s = (
        to_goal_s if robot.start == robot.goal else ShortestPaths(graph, robot.start).time_s
    )
    least_s = to_goal_s[robot.start.side, robot.start.row]
    budget_s = (robot.available_s + TOLERANCE_S / 2) * robot.speed
    require(
        least_s <= budget_s + TOLERANCE_S / 2 * robot.speed,
        f"the robot cannot reach its goal in {robot.available_s:.1f} s. Raise the budget.",
    )
    amounts = [problem.service_s * robot.speed, problem.reward]
    if floor is not None:
        assert problem.second is not None
        amounts.append(problem.second)
        if unit := common_unit(problem.second):
            floor = max(floor, unit * (math.ceil(floor / unit - 1e-6) - 1e-6))
    grain_s = _grain_s(graph, amounts[TIME])
    budget_s = _usable_s(graph, amounts[TIME], least_s, max(budget_s, least_s + 1e-9), grain_s)

    spare_s = budget_s - from_start_s - to_goal_s
    can_pass = graph.passable & ((from_start_s + to_goal_s[::-1]).min(0) + graph.pass_s <= budget_s)
    wanted = sum(amount[graph.end_stops] for amount in amounts[REWARD:]) + graph.reach > 0
    needed = np.flatnonzero(((spare_s >= 0) & wanted).any(axis=0))
    numbers = np.union1d(needed, [robot.start.row, robot.goal.row])
    rows = padded_rows(
        graph, numbers, amounts, spare_s[:, numbers], can_pass[numbers], problem.forward_only
    )

    start, goal = (
        RowEnd(int(np.searchsorted(numbers, end.row)), end.side)
        for end in (robot.start, robot.goal)
    )
    at_s = graph.headland_at_s[:, numbers]
    moves = ladder_moves(np.diff(at_s, append=at_s[:, -1:]), start, goal, problem.forward_only)
    limits = np.array([budget_s, 0.0, floor or 0.0][: len(amounts)])
    laps, total = _most_laps(rows.pass_s, budget_s), float(rows.stops[REWARD].sum())
    arrays = RowArrays(
        graph,
        robot,
        numbers,
        rows,
        limits,
        *moves,
        laps,
        total,
        _likely_price(rows, budget_s),
        grain_s,
    )
    return arrays if laps * len(numbers) <= MOST_CELLS else arrays.without_tally()


def padded_rows(
    graph: AisleGraph,
    numbers: IntArray,
    amounts: list[FloatArray],
    spare_s: FloatArray,
    can_pass: BoolArray,
    forward_only: bool,
) -> Rows:
    """The rows `numbers`, with dips of at most `spare_s` [side, row].

    Forward only, every dip has a depth of 0: it just touches the row end.
    """
    last = graph.lengths[numbers, None]
    place = np.arange(last.max() + 1)
    stop = graph.offsets[numbers, None] + np.minimum(place, last)
    along_s = graph.along_s[stop]
    dips_s = []
    for side, depth, in_s in (
        (NEAR, place, along_s),
        (FAR, last - place, along_s[:, -1:] - along_s),
    ):
        dip_s = 2 * (in_s + graph.turn_s * (depth > 0))
        deepest = np.minimum(graph.reach[side, numbers, None], 0 if forward_only else last - 1)
        allowed = (depth >= 0) & (depth <= deepest) & (dip_s <= spare_s[side, :, None])
        dips_s.append(np.where(allowed, dip_s, np.inf))
    near_s, far_s = dips_s
    reached = (np.isfinite(np.minimum(near_s, far_s)) | can_pass[:, None]) & (place <= last)
    stops = np.stack([amount[stop] * reached for amount in amounts])
    return Rows(stops, near_s, far_s, np.where(can_pass, graph.pass_s[numbers], np.inf))


def running_sums(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Along each row: the sum up to each place, and the sum from it on."""
    so_far = np.cumsum(values, axis=-1)
    return so_far, so_far[..., -1:] - so_far + values


def within_limits(over: FloatArray) -> BoolArray:
    """`over` is [amount, ...]: amounts less the limits."""
    return (over[TIME] <= 1e-8) & (over[SECOND:] >= 0).all(axis=0)


def whole_times(graph: AisleGraph, service_s: FloatArray) -> bool:
    """Whether every route takes a whole number of seconds."""
    times = (graph.edge_s, graph.headland_s, np.array(2 * graph.turn_s), service_s)
    return all((part == np.rint(part)).all() and (part < 2**40).all() for part in times)


def common_unit(reward: FloatArray) -> float:
    """What every reward is a multiple of, or 0."""
    positive = reward[reward > 0]
    for unit in (positive.min(), 1.0, 0.1, 0.01) if len(positive) else ():
        multiples = positive / unit
        if multiples.max() < 1e6 and np.allclose(multiples, np.rint(multiples), 1e-13, 0.0):
            return float(unit)
    return 0.0


def _grain_s(graph: AisleGraph, service_s: FloatArray) -> int:
    """Two routes differ by edges driven twice, by loops and by service. On a grid, all are even."""
    if not whole_times(graph, service_s):
        return 0
    loops_s = np.diff((graph.pass_s + graph.headland_at_s.sum(axis=0))[graph.passable])
    twice_s = (graph.edge_s, graph.headland_s.ravel(), np.array([graph.turn_s]))
    steps_s = np.concatenate([2 * np.concatenate(twice_s), loops_s, service_s])
    return max(1, int(np.gcd.reduce(steps_s.astype(np.int64))))


def _usable_s(
    graph: AisleGraph, service_s: FloatArray, least_s: float, budget_s: float, grain_s: int
) -> float:
    """The budget, less what no route can use, which the priced bounds would count as reward."""
    budget_s = min(
        budget_s, 2 * (2 * graph.pass_s.sum() + graph.headland_s.sum()) + service_s.sum()
    )
    if not grain_s:
        return budget_s + 1e-9
    return least_s + grain_s * math.floor((budget_s - least_s) / grain_s)


def _likely_price(rows: Rows, budget_s: float) -> FloatArray:
    totals = rows.stops.sum(axis=(1, 2))
    totals[TIME] += rows.pass_s[np.isfinite(rows.pass_s)].sum() + budget_s
    totals[totals == 0] = 1.0
    totals[TIME] *= -1
    return totals[REWARD] / totals


def _most_laps(pass_s: FloatArray, budget_s: float) -> int:
    passes = np.searchsorted(np.cumsum(np.repeat(np.sort(pass_s), 2)), budget_s + 1e-6, "right")
    # A start or a goal on the near headland flips its parity, and so may add a lap.
    return min(int(passes), int(passes) // 2 + 2, len(pass_s))
