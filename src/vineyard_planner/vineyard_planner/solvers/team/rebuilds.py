"""Ruin-and-recreate moves, which plan some robots afresh. Only an improvement is kept."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from vineyard_planner.model.arrays import BoolArray, IntArray
from vineyard_planner.model.problem import Problem
from vineyard_planner.solvers.team.bands import even_bands, priced_bands
from vineyard_planner.solvers.team.passes import NOBODY, shared_passes
from vineyard_planner.solvers.team.precision import FINE
from vineyard_planner.solvers.team.replanner import Replanner
from vineyard_planner.solvers.team.row_values import RowValues, row_values
from vineyard_planner.solvers.team.sharing_cost import SMALL_FLEET
from vineyard_planner.solvers.team.shortlist import shortlist
from vineyard_planner.solvers.work_counter import WorkCounter

_NOISE = 0.5
_OVERTIME = 1.2
"""Avoiding shared rows comes late, and may go on to this share of the work."""


class Rebuilds:
    def __init__(self, replanner: Replanner, values: RowValues, work: WorkCounter) -> None:
        self._replanner, self._values, self._work = replanner, values, work
        self._schedule = replanner.schedule
        self._every_row = np.ones(self._schedule.problem.graph.rows, dtype=bool)

    def in_bands(self, group: Sequence[int], owner: IntArray) -> None:
        """Each robot works its own band, and then looks round for what the others have left."""
        with self._trial(group):
            for number in self._in_time(group):
                self._replanner.replan(number, owner == number)
            self.polish(group)

    def round_passes(self, group: Sequence[int], owner: IntArray) -> None:
        """Each robot adds to its passes what it can, while those of later robots are kept."""
        free = owner == NOBODY
        with self._trial(group):
            for number in self._in_time(group):
                own = owner == number
                rows = self._shortlist(number, own, free)
                self._replanner.replan(number, rows)
                free |= own

    def at_random(self, group: Sequence[int], rng: np.random.Generator) -> None:
        """By one of the ways above, or else in turn on rewards that are made noisy."""
        way = rng.integers(4 if self._every_row.size < 40 else 2)
        if way >= 2:
            return self._with_noise(group, rng, by_row=way == 2)
        part, numbers = self._part_for(group), np.array([*group, NOBODY])
        if not part.reward.any():
            return None
        self._work.add(4 + 6e-4 * part.graph.stops)
        values = row_values(part)
        if way == 0:
            owner = priced_bands(part, values)[0] if rng.integers(2) else even_bands(part, values)
            return self.in_bands(group, numbers[owner])
        owners = shared_passes(part, values, self._work.charging(0.5 * len(group)))
        return self.round_passes(group, numbers[owners[rng.integers(len(owners))]])

    def polish(self, group: Sequence[int], widely: bool = False) -> None:
        for number in self._in_time(group):
            if self._work.share < 1 and self._schedule.unserviced.any():
                rows = self._every_row if widely else self._promising(number, self._every_row)
                self._replanner.replan(number, rows)

    def finish(self, group: Sequence[int]) -> None:
        """Solve each route closely, in the rows that it has, if that was not done before."""
        for number in self._in_time(group if self._replanner.precision != FINE else ()):
            if self._schedule.unserviced.any():
                self._replanner.replan(number, self._schedule.uses[number] > 0, finely=True)

    def avoid_shared_rows(self, group: Sequence[int]) -> None:
        """Let each robot that shares a row try doing without it."""
        for number in self._in_time(group):
            theirs = self._schedule.used_by_others(number)
            in_time = self._work.share < _OVERTIME or len(group) <= SMALL_FLEET
            if in_time and self._schedule.uses[number, theirs].any():
                self._replanner.replan(number, self._promising(number, ~theirs))

    def _with_noise(self, group: Sequence[int], rng: np.random.Generator, by_row: bool) -> None:
        graph = self._schedule.problem.graph
        with self._trial(group):
            for number in self._in_time(group):
                noise = rng.normal(0, _NOISE, graph.stops)
                bias = np.exp(2 * noise[graph.row_of] if by_row else noise)
                rows = rng.random(graph.rows) < rng.uniform(0.4, 1.4)
                self._replanner.replan(number, rows, bias)
            self.polish(group[::-1])

    def _promising(self, number: int, allowed: BoolArray) -> BoolArray:
        own = (self._schedule.uses[number] > 0) & allowed
        return self._shortlist(number, own, allowed)

    def _shortlist(self, number: int, own: BoolArray, allowed: BoolArray) -> BoolArray:
        each = self._replanner.precision.shortlisted
        return shortlist(self._schedule, self._values, number, own, allowed, each)

    def _part_for(self, group: Sequence[int]) -> Problem:
        problem = self._schedule.problem
        reward = problem.reward * np.isin(self._schedule.serviced_by, [-1, *group])
        return replace(problem, reward=reward, robots=tuple(problem.robots[n] for n in group))

    def _in_time(self, group: Sequence[int]) -> Iterator[int]:
        return (number for number in group if not self._work.out_of_time)

    @contextmanager
    def _trial(self, group: Sequence[int]) -> Iterator[None]:
        schedule = self._schedule
        routes, score = list(schedule.routes), self._replanner.score
        for number in group:
            schedule.clear(number)
        self._work.add(len(group))
        yield
        if self._replanner.score <= score:
            schedule.put_all(routes)
