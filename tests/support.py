"""What tests of several packages share."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from vineyard_planner.model.graph import AisleGraph, RowEnd
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.solvers.planning import Mission, make_plan

ROOT = Path(__file__).resolve().parents[1]


def outside_data(name):
    """A public file that may not be shipped with the project. The test skips without it."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"needs the outside data file {name}")
    return path


def grid_problem(reward, budget_s, robots=1, service_s=0.0):
    reward = np.asarray(reward, dtype=float)
    depot = RowEnd(0, 0)
    return Problem(
        AisleGraph.grid(*reward.shape),
        reward.ravel(),
        np.full(reward.size, float(service_s)),
        (Robot(budget_s, depot, depot),) * robots,
    )


def random_graph(rng, rows, stops, integer=True):
    """Up to `rows` uneven rows of up to `stops` stops. Some are split or closed."""

    def times(size):
        return rng.integers(1, 4, size).astype(float) if integer else rng.uniform(0.3, 3, size)

    count = int(rng.integers(1, rows + 1))
    edges = [times(int(rng.integers(1, stops))) for _ in range(count)]
    graph = AisleGraph.from_rows(edges, times((2, count - 1)), times(1)[0] * rng.integers(2))
    reach = graph.reach.copy()
    for row in np.flatnonzero(rng.random(count) < 0.15):
        reach[0, row] = rng.integers(graph.lengths[row])
        reach[1, row] = rng.integers(graph.lengths[row] - reach[0, row])
    return replace(graph, reach=reach)


def random_problem(seed, rows=4, stops=5, robots=1, integer=True, service=False):
    """A problem in the model's full shape, in which each robot alone can reach its goal."""
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, rows, stops, integer)
    reward = rng.integers(0, 10, graph.stops) * (rng.random(graph.stops) < 0.8)
    service_s = rng.integers(0, 4, graph.stops) * (1.0 if integer else 0.7) * service
    whole_s = 1.3 * (graph.pass_s.sum() + graph.headland_s.sum() + service_s.sum())

    def robot():
        start, goal = (RowEnd(int(rng.integers(graph.rows)), int(rng.integers(2))) for _ in "ab")
        if rng.random() < 0.5 or np.isinf(ShortestPaths(graph, goal).time_from(start)):
            goal = start
        if robots > 1:  # On one headland, no robot has to wait for a row to get to its goal.
            goal = RowEnd(goal.row, start.side)
        speed = 1.0 if integer else rng.uniform(0.7, 1.5)
        least_s = ShortestPaths(graph, goal).time_from(start)
        if robots > 1:
            least_s = graph.between_s(start.side, start.row, goal.row)
        ready_s, reserve_s = (float(rng.integers(3)) for _ in "ab")
        budget_s = ready_s + reserve_s + (least_s + rng.random() * whole_s / robots) / speed
        return Robot(
            np.ceil(budget_s) if integer else budget_s, start, goal, speed, ready_s, reserve_s
        )

    return Problem(graph, reward.astype(float), service_s, tuple(robot() for _ in range(robots)))


def plan_for(vineyard_map, budget_s, robots=1, service_s=0.0, **options):
    fleet = (Robot(budget_s, vineyard_map.depot, vineyard_map.depot),) * robots
    return make_plan(vineyard_map, Mission(fleet, service_s), Options(**options))
