"""What each row is worth to a team when a second has a price, for a range of prices."""

from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.solvers.single.greedy import service_price
from vineyard_planner.solvers.single.ladder.moves import Use
from vineyard_planner.solvers.single.ladder.pricing import PricedRows
from vineyard_planner.solvers.single.ladder.row_arrays import Rows, padded_rows

_PRICE_SHARES = np.concatenate([[1e-9, 2e-9], np.geomspace(0.15, 2.5, 16), [1e6]])
"""Of a likely price. At the first, all is worth having; the last forbids an overrun."""
_DIPS = [Use.NONE, Use.NEAR_DIP, Use.FAR_DIP, Use.BOTH_DIPS]


class RowValues(NamedTuple):
    """Reward less the price of the time taken. Times are those of a robot of mean speed."""

    prices: FloatArray
    """Rising."""
    passes: FloatArray
    """[price, row]: minus infinity where no robot can cross."""
    dips: FloatArray
    """[price, row]: of the best dips, or of none."""
    side_dips: FloatArray
    """[side, price, row]: likewise, from one headland."""
    home_side: int
    """The headland where most robots start."""
    range_s: FloatArray
    """[robot]: its time."""
    headland_at_s: FloatArray
    """[side, row]: the time from row 0."""
    rows: Rows
    likely_price: float

    @property
    def within_reach(self) -> float:
        """All the reward that any robot can get to, less a trace."""
        return float(np.maximum(self.passes[0], self.dips[0]).sum())

    def times_s(self, values: FloatArray, price: int) -> FloatArray:
        """[row]: the time that lies behind `values`, which is their slope in the price."""
        with np.errstate(invalid="ignore"):
            return (values[price] - values[price + 1]) / np.diff(self.prices)[price]

    def trip_s(self, robot: Robot, first: IntArray, last: IntArray) -> FloatArray:
        """About how long the robot is on the headlands if it works in rows `first` to `last`."""
        at_s, other_s = self.headland_at_s[[robot.start.side, 1 - robot.start.side]]
        low, high = sorted((at_s[robot.start.row], at_s[robot.goal.row]))
        home_s = 2 * (np.maximum(at_s[last], high) - np.minimum(at_s[first], low)) - (high - low)
        # Between its passes it drives about half of that span on the other headland instead.
        return home_s + (other_s[last] - other_s[first] - at_s[last] + at_s[first]) / 2


def row_values(problem: Problem) -> RowValues:
    robots = problem.robots
    speed = float(np.mean([robot.speed for robot in robots]))
    graph = problem.graph.at_speed(speed)
    range_s = np.array([robot.available_s * robot.speed / speed for robot in robots])

    ends = {end for robot in robots for end in (robot.start, robot.goal)}
    away_s = np.min([ShortestPaths(graph, end).time_s for end in ends], axis=0)
    can_pass = graph.passable & (away_s.sum(axis=0) + graph.pass_s <= range_s.max())
    amounts = [problem.service_s, problem.reward]
    rows = padded_rows(
        graph,
        np.arange(graph.rows),
        amounts,
        range_s.max() - 2 * away_s,
        can_pass,
        problem.forward_only,
    )

    mean_ratio = problem.reward.sum() / (graph.pass_s.sum() + problem.service_s.sum() or 1.0)
    likely = max(service_price(problem, problem.reward, 0.9 * range_s.sum()), 0.3 * mean_ratio)
    prices = likely * _PRICE_SHARES
    values = np.array([PricedRows(rows, np.array([-price, 1.0])).values for price in prices])
    passes, dips = values[:, :, Use.PASS], values[:, :, _DIPS].max(axis=2)
    side_dips = np.maximum([values[:, :, Use.NEAR_DIP], values[:, :, Use.FAR_DIP]], 0.0)
    home_side = round(float(np.mean([robot.start.side for robot in robots])))
    return RowValues(
        prices, passes, dips, side_dips, home_side, range_s, graph.headland_at_s, rows, likely
    )


def robots_by_row(problem: Problem) -> list[int]:
    """The robots in the order of the rows that suit them: their own, or far ones if they can."""

    def key(number: int) -> tuple[int, float]:
        robot = problem.robots[number]
        twice_row = robot.start.row + robot.goal.row
        outward = 1 if twice_row < problem.graph.rows else -1
        return twice_row, outward * robot.available_s * robot.speed

    return sorted(range(len(problem.robots)), key=key)
