"""Which vines a trip can reach, and about how many trips they all take."""

import math

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray
from vineyard_planner.model.problem import TOLERANCE_S, Problem, Robot
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.solvers.shift.problem import ShiftProblem


def within_reach(shift: ShiftProblem) -> BoolArray:
    """[stop]: it has a reward, and some trip could service it if it did nothing else."""
    problem = shift.first
    reached = np.zeros(problem.graph.stops, dtype=bool)
    for robot in set(map(shift.robot_in, shift.slots(0, 2))):
        trip_s = _lone_trips_s(problem, robot) / robot.speed + problem.service_s
        reached |= trip_s <= robot.available_s + TOLERANCE_S
    return reached & (problem.reward > 0)


def fewest_trips(shift: ShiftProblem, wanted: BoolArray) -> int:
    """A low estimate of the trips that each robot needs for the stops `wanted`.

    Each row's work is divided by the time that the fleet has left for it once it has driven there.
    """
    problem, graph = shift.first, shift.first.graph
    driving_s = np.zeros(graph.rows)
    for row in np.unique(graph.row_of[wanted]):
        first, end = graph.offsets[row : row + 2]
        along_s = graph.along_s[first:end]
        # Dips from both ends leave out the longest stretch that holds no work.
        gap_s = np.diff(along_s[wanted[first:end]], prepend=0.0, append=along_s[-1]).max()
        dips_s = 2 * (along_s[-1] - gap_s + graph.turn_s * (gap_s < along_s[-1]))
        driving_s[row] = (
            graph.pass_s[row] if problem.forward_only else min(graph.pass_s[row], dips_s)
        )
    service_s = np.bincount(graph.row_of, problem.service_s * wanted, graph.rows)

    rate = np.zeros(graph.rows)  # Of each row's work, the share that one trip of each robot does.
    for robot, limit in zip(shift.later, shift.limits, strict=True):
        if limit == max(shift.limits):
            away_s = 2 * ShortestPaths(graph, robot.goal).time_s.min(axis=0) / robot.speed
            work_s = np.maximum(driving_s / robot.speed + service_s, TOLERANCE_S)
            rate += np.maximum(robot.available_s - away_s, 0.0) / work_s
    busy = (rate > 0) & (driving_s + service_s > 0)
    return max(1, math.ceil((1 / rate[busy]).sum() - 1e-9))


def _lone_trips_s(problem: Problem, robot: Robot) -> FloatArray:
    """[stop]: the least driving from the robot's start to its goal by way of that stop."""
    graph, rows = problem.graph, problem.graph.row_of
    out_s, back_s = (ShortestPaths(graph, end).time_s for end in (robot.start, robot.goal))
    crossing_s = np.where(graph.passable, graph.pass_s + (out_s + back_s[::-1]).min(axis=0), np.inf)
    depths = np.stack([graph.index_of, graph.lengths[rows] - graph.index_of])
    inward_s = np.abs(graph.along_s - graph.along_s[graph.end_stops[:, rows]])
    dips_s = (out_s + back_s)[:, rows] + 2 * (inward_s + graph.turn_s * (depths > 0))
    deepest = 0 if problem.forward_only else np.minimum(graph.reach, graph.lengths - 1)[:, rows]
    dips_s[depths > deepest] = np.inf
    return np.minimum(crossing_s[rows], dips_s.min(axis=0))
