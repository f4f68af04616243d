"""Drives a policy edge by edge under sampled delays. It shares no code with the solvers."""

from collections import defaultdict
from types import SimpleNamespace

import numpy as np


class _Runs:
    def __init__(self, problem, robot, policy, delays, count, rng):
        self.problem, self.robot, self.delays, self.rng = problem, robot, delays, rng
        self.now = np.full(count, float(robot.ready_s))
        self.reward = np.zeros(count)
        self.rows = defaultdict(lambda: rng.standard_exponential(count))
        self.left = {stop: np.ones(count, dtype=bool) for stop in policy.stops.tolist()}

    def stop(self, row, side, depth):
        offsets = self.problem.graph.offsets
        return int(offsets[row + 1] - 1 - depth if side else offsets[row] + depth)

    def serve(self, runs, stop):
        if stop in self.left:
            runs = runs[self.left[stop][runs]]
            self.left[stop][runs] = False
            self.now[runs] += self.problem.service_s[stop]
            in_time = self.now[runs] <= self.robot.budget_s + 1e-6
            self.reward[runs] += self.problem.reward[stop] * in_time

    def edge(self, runs, mean_s, row=None):
        share, row_share = self.delays.share, self.delays.row_share
        factor = 1 - share + share * self.rng.standard_exponential(len(runs))
        if row is not None and row_share:
            factor += row_share * (self.rows[row][runs] - 1)
        self.now[runs] += mean_s * factor / self.robot.speed

    def headland(self, runs, side, row, to_row):
        self.serve(runs, self.stop(row, side, 0))
        while row != to_row:
            following = row + (1 if to_row > row else -1)
            self.edge(runs, self.problem.graph.headland_s[side, min(row, following)])
            row = following
            self.serve(runs, self.stop(row, side, 0))

    def visit(self, runs, visit, turn_back_s):
        graph, (row, side, depth) = self.problem.graph, visit
        stops = [self.stop(row, side, k) for k in range(depth + 1)]
        edges_s = [graph.edge_s[max(stops[k : k + 2])] for k in range(depth)]
        crosses = depth == graph.lengths[row]
        reached = np.zeros(len(self.now), dtype=int)
        going = runs
        for k in range(depth):
            if turn_back_s is not None:
                going = going[self.now[going] <= turn_back_s[k]]
            self.now[going] += (k == 0) * graph.turn_s / self.robot.speed
            self.edge(going, edges_s[k], row)
            reached[going] = k + 1
            if not (crosses and k + 1 == depth):
                self.serve(going, stops[k + 1])
        for k in range(0 if crosses else depth):
            self.edge(runs[reached[runs] > k], edges_s[k], row)
        self.now[reached > 0] += graph.turn_s / self.robot.speed
        return row, 1 - side if crosses else side


def drive(problem, robot, policy, delays, count, seed=0):
    """Each run's time home and reward, and whether it took a step with a reason."""
    rng = np.random.default_rng([seed, 77])
    world = _Runs(problem, robot, policy, delays, count, rng)
    shortcut = np.zeros(count, dtype=bool)
    waiting = defaultdict(list)
    for run in range(count):
        waiting[policy.first_state(rng), tuple(robot.start)].append(run)
    while waiting:
        state, (row, side) = key = min(waiting)
        takers = defaultdict(list)
        runs = waiting.pop(key)
        for run, now_s in zip(runs, world.now[runs].tolist(), strict=True):
            takers[id(policy.decide(state, now_s))].append(run)
        for step in policy.steps_from(state):
            runs = np.array(takers[id(step)], dtype=int)
            if len(runs):
                assert step.visit.side == side
                shortcut[runs] |= bool(step.reason)
                world.headland(runs, side, row, step.visit.row)
                end = world.visit(runs, step.visit, step.turn_back_s)
                if step.state >= 0:
                    waiting[step.state, end] += runs.tolist()
                else:
                    assert end == robot.goal
    late = float(np.mean(world.now > robot.deadline_s + 1e-6))
    return SimpleNamespace(home_s=world.now, reward=world.reward, late=late, shortcut=shortcut)


def sampling_error(risk, count):
    """Four standard errors, and one run."""
    return 4 * np.sqrt(risk * (1 - risk) / count) + 1 / count
