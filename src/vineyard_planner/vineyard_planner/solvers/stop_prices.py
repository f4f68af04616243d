"""A team's upper bound by Lagrangian decomposition. See docs/internals/bounds.md.

Only one rule ties the robots together: a stop is serviced once. Relax it with a multiplier for each
stop, its *stop price*. For any prices from 0 up to the stops' rewards,

    the team's reward ≤ the sum of the prices + what each robot can collect alone, net of them.

The exact solver bounds each robot alone, so each pays its own trip out and makes whole passes.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.solvers.single.exact import QuickBound, quick_bound
from vineyard_planner.solvers.single.ladder.moves import Use
from vineyard_planner.solvers.single.ladder.pricing import PricedRows
from vineyard_planner.solvers.single.ladder.row_arrays import REWARD, TIME, Rows, padded_rows
from vineyard_planner.solvers.work_counter import WorkCounter

_MOST_KINDS = 6
"""Of robot. Each needs a search of its own."""
ALIKE = 0.05
"""While prices are sought, robots whose times differ by this share count as one kind."""
_MOST_BUDGETS = 3
_TABLE = np.geomspace(0.5, 4.0, 37)
"""The prices of a second, as multiples of the likely one, at which stop prices are tabled."""
_LEVELS, _TILTS = np.geomspace(0.7, 1.6, 56), np.array([1.0, 0.85, 1.15, 0.7, 1.3, 0.5, 0.25, 0.0])
_LEAST_WORK, _PRICING_WORK = 100.0, 20.0
_WIDTH = 512
_MOST_ROUTES = 6
_MOST_FAILURES = 2
_LEVEL = 0.4
_WORTH_A_TRY = 1.5e-3


class Decomposition(NamedTuple):
    bound: float
    net: Problem
    """The problem with each stop's price taken off its reward."""
    prices: float
    """Their sum."""
    alone: dict[Robot, float]
    """For each kind of robot, a bound on its net reward."""


def decompose(
    problem: Problem,
    likely_price: float,
    good_enough: float,
    serviced: Sequence[IntArray],
    work: WorkCounter,
) -> Decomposition | None:
    """None if the robots are of too many kinds. `serviced` has the stops of some good routes.

    It is a cutting-plane method: the routes met so far tell which prices to try next.
    """
    kinds = kinds_of(problem.robots, ALIKE)
    if len(kinds) > _MOST_KINDS:
        return None
    family, counts = _PriceFamily(problem, likely_price), [len(each) for each in kinds.values()]
    kind_of = {number: kind for kind, each in enumerate(kinds.values()) for number in each}
    routes = [(kind_of[number], stops) for number, stops in enumerate(serviced)][:_MOST_ROUTES]
    most = np.zeros((len(kinds), len(family.totals)))
    best, member, failures = None, family.first, 0
    while True:
        prices = family.stop_prices(member)
        net = replace(problem, reward=np.maximum(problem.reward - prices, 0.0))
        before, room = work.done, max(work.allowed - work.done, _LEAST_WORK) / len(kinds)
        alone = [bound_alone(net, robot, work, room) for robot in kinds]
        bound = float(prices.sum() + np.dot(counts, [each.bound for each in alone]))
        if best is None or bound < best.bound:
            best = Decomposition(
                bound,
                net,
                float(prices.sum()),
                {robot: each.bound for robot, each in zip(kinds, alone, strict=True)},
            )
        else:
            failures += 1
        no_room = 2 * work.done - before > work.allowed
        if best.bound <= good_enough or failures == _MOST_FAILURES or no_room:
            break
        for kind, stops in (*routes, *enumerate(each.serviced for each in alone)):
            np.maximum(most[kind], family.net_reward(stops), out=most[kind])
        routes, family.totals[member] = [], np.inf
        work.add(_PRICING_WORK)
        least = family.totals + np.dot(counts, most)
        member = family.nearest_low(least, member, best.bound)
        if least[member] > best.bound * (1 - _WORTH_A_TRY):
            break
    return best


def bound_alone(problem: Problem, robot: Robot, work: WorkCounter, room: float) -> QuickBound:
    """By about `room` units of work, which are charged to `work`."""
    found = quick_bound(problem, robot, most_work=room, progress=work.charging(0), width=_WIDTH)
    work.add(found.work)
    return found


def kinds_of(robots: Sequence[Robot], alike: float) -> dict[Robot, list[int]]:
    """Robots that each stand for some of the team: each can drive any route that those can.

    None has more than the share `alike` more time than one that it stands for.
    """
    kinds: dict[Robot, list[int]] = {}
    latest: dict[tuple, Robot] = {}
    for number in sorted(range(len(robots)), key=lambda number: -robots[number].available_s):
        robot = robots[number]
        key = robot.start, robot.goal, robot.speed
        if key not in latest or robot.available_s * (1 + alike) < latest[key].budget_s:
            latest[key] = replace(robot, budget_s=robot.available_s, ready_s=0.0, reserve_s=0.0)
        kinds.setdefault(latest[key], []).append(number)
    return kinds


def by_budget(found: Decomposition, work: WorkCounter) -> float:
    """The bound again with the same prices, but with more kinds of robot.

    Robots that park further out have a few seconds less, which counts on a short budget.
    """
    robots, bound = found.net.robots, found.prices
    for leader, numbers in kinds_of(robots, ALIKE).items():
        members, alike = [robots[number] for number in numbers], 3e-3
        while len(kinds := kinds_of(members, alike)) > max(1, _MOST_BUDGETS // len(found.alone)):
            alike *= 1.3
        most = found.alone[leader]
        for robot, each in kinds.items():
            if robot != leader:  # They come with ever less time.
                most = min(most, bound_alone(found.net, robot, work, work.allowed / 2).bound)
            bound += len(each) * most
    return bound


class _PriceFamily:
    """Stop prices that leave no use of a row worth more than its time, at some price of a second.

    That price rises with the trip out, since a robot has less time left to work there. The family's
    members differ in its level, and in how steeply it rises.
    """

    def __init__(self, problem: Problem, likely_price: float) -> None:
        speed = max(robot.speed for robot in problem.robots)
        self._reward, graph = problem.reward, problem.graph.at_speed(speed)
        range_s = np.array([robot.available_s * robot.speed / speed for robot in problem.robots])
        ends = {end for robot in problem.robots for end in (robot.start, robot.goal)}
        away_s = np.min([ShortestPaths(graph, end).time_s for end in ends], axis=0)
        spare_s = range_s.max() - 2 * away_s
        can_pass = graph.passable & (away_s.sum(axis=0) + graph.pass_s <= range_s.max())
        self._graph = graph
        self._rows = padded_rows(
            graph,
            np.arange(graph.rows),
            [problem.service_s, problem.reward],
            spare_s,
            can_pass,
            problem.forward_only,
        )
        working = np.maximum(spare_s.max(axis=0) / max(range_s.max(), 1e-9), 0.02)
        self._table = likely_price * _TABLE
        self._time_prices = likely_price * (
            _LEVELS[:, None, None] / working ** _TILTS[:, None]
        ).reshape(-1, graph.rows)
        """[member, row]"""
        worths = [PricedRows(self._rows, np.array([-price, 1.0])).values for price in self._table]
        surplus = np.array(worths)[..., : Use.TWO_PASSES].max(axis=2)
        self.totals: FloatArray = self._by_member(surplus, np.arange(graph.rows))
        """[member]: about the sum of its stop prices."""
        plain = slice(0, None, len(_TILTS))
        bounds = self.totals[plain] + likely_price * _LEVELS * range_s.sum()
        self.first = min(int(bounds.argmin()) + 1, len(_LEVELS) - 1) * len(_TILTS)

    def stop_prices(self, member: int) -> FloatArray:
        prices = _surplus_by_stop(self._rows, self._time_prices[member, :, None])
        return prices[self._graph.row_of, self._graph.index_of]

    def net_reward(self, stops: IntArray) -> FloatArray:
        """[member]: about what the stops are worth, less their prices."""
        numbers, row = np.unique(self._graph.row_of[stops], return_inverse=True)
        rows = self._rows.only(np.tile(numbers, len(self._table)))
        taken = np.zeros((len(numbers), rows.near_s.shape[1]))
        taken[row, self._graph.index_of[stops]] = 1.0
        prices = _surplus_by_stop(rows, np.repeat(self._table, len(numbers))[:, None])
        paid = (prices.reshape(len(self._table), *taken.shape) * taken).sum(axis=2)
        return self._reward[stops].sum() - self._by_member(paid, numbers)

    def nearest_low(self, least: FloatArray, last: int, best: float) -> int:
        """The member nearest the `last` among those that promise most of the possible gain. The
        routes met so far say little about distant prices."""
        wanted = least.min() + _LEVEL * max(best - least.min(), 0.0)
        apart = abs(np.log(self._time_prices / self._time_prices[last])).mean(axis=1)
        return int(np.where(least <= wanted, apart, np.inf).argmin())

    def _by_member(self, table: FloatArray, rows: IntArray) -> FloatArray:
        """From [tabled price, row], the sum over the rows at each member's prices."""
        total = np.zeros(len(self._time_prices))
        for row, column in zip(rows.tolist(), table.T, strict=True):
            total += np.interp(self._time_prices[:, row], self._table, column)
        return total


def _surplus_by_stop(rows: Rows, price: FloatArray) -> FloatArray:
    """[row, place]: what to take off each stop, so that no use of its row gains at `price`."""
    gain = np.maximum(rows.stops[REWARD] - price * rows.stops[TIME], 0.0)
    left = gain.copy()
    for order, dip_s in ((np.s_[:, :], rows.near_s), (np.s_[:, ::-1], rows.far_s)):
        worth = np.maximum(left[order].cumsum(axis=1) - price * dip_s[order], 0.0)
        rise = np.diff(np.maximum.accumulate(worth, axis=1), axis=1, prepend=0.0)
        left[order] -= np.minimum(left[order], rise)
    whole = left.sum(axis=1, keepdims=True)
    return gain - left * np.minimum(price * rows.pass_s[:, None] / np.maximum(whole, 1e-300), 1.0)
