"""The stage graph: the decision points of a policy (stages), joined by stretches of driving (legs).

It opens with one long leg, the *head*, which is always driven. *Lines* follow: sequences of passes
and of dips whose depth can vary. Passes are never skipped within a line, so the stage tells what
has been serviced, and each leg has one known distribution of time.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import BoolArray, IntArray
from vineyard_planner.model.graph import RowEnd, Visit
from vineyard_planner.model.policy import HOME
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.solvers.stochastic.leg import ChanceConstrainedProblem, Leg, StopSequence
from vineyard_planner.solvers.stochastic.timed.line import Item, is_dip

DEEPER, BACK = 0, 1
"""The two choices of a stage inside a dip."""
NO_LINE = -1
"""That of a choice that gives up its line and heads home."""
_DIPS_IN_VIEW = 3


class LegChoice(NamedTuple):
    visits: tuple[Visit, ...]
    """What it begins: whole visits, or one dip at its greatest depth. Nothing inside a dip."""
    drive: StopSequence
    to: int
    line: int


@dataclass(eq=False)
class Stage:
    at: RowEnd
    depth: int
    """Into the row from `at`; 0 on the headland."""
    usual_s: float
    """About when a robot gets here."""
    line: int
    choices: list[LegChoice] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class StageGraph:
    ccp: ChanceConstrainedProblem
    stages: Sequence[Stage]
    """Every choice leads to a later one, or HOME. The first has the head as its only choice."""
    legs: Sequence[Sequence[Leg]]
    """[stage][choice]."""
    stops: IntArray
    """Those that the robot services if it comes to them."""

    @property
    def head(self) -> Leg:
        return self.legs[0][0]

    @cached_property
    def rest_s(self) -> list[list[float]]:
        """[stage][choice]: the least mean time in which the robot is then home."""
        rest_s: list[list[float]] = [[] for _ in self.stages]
        for number in reversed(range(len(self.stages))):
            for choice, leg in zip(self.stages[number].choices, self.legs[number], strict=True):
                after_s = 0.0 if choice.to == HOME else min(rest_s[choice.to])
                rest_s[number].append(leg.duration.mean_s + after_s)
        return rest_s


class StageGraphBuilder:
    """Builds a StageGraph line by line. `wanted` marks the stops to service, and may grow."""

    def __init__(
        self, ccp: ChanceConstrainedProblem, head: Sequence[Visit], wanted: BoolArray
    ) -> None:
        self._ccp, self._head, self.wanted = ccp, tuple(head), wanted
        self._ways: dict[frozenset[int], ShortestPaths] = {}
        self._lines = 0
        self.stages = [Stage(ccp.robot.start, 0, ccp.robot.ready_s, 0)]

    def end_with_head(self) -> None:
        self.stages[0].choices.append(self._to_goal(self.stages[0].at, self._head, 0))

    def after_head(self) -> int:
        """The stage at which the head ends."""
        start = self.stages[0]
        at = self._ccp.graph.exit_of(self._head[-1]) if self._head else start.at
        drive = self._ccp.drive(start.at, self._head, at)
        start.choices.append(LegChoice(self._head, drive, 1, 0))
        return self._add(Stage(at, 0, start.usual_s + self._mean_s(drive), 0))

    def add_line(
        self, fork: int, items: Sequence[Item], usual_s: float, spacing_s: float
    ) -> list[int]:
        """Lead `items` on from the stage `fork`. Returns the stage before each item, and the last.

        Inside a dip the robot looks at the clock about every `spacing_s` of its time.
        """
        graph, line, first = self._ccp.graph, self._lines, self._lines == 0
        self._lines += 1
        between, entered, at = [fork], [], self.stages[fork].at
        for visit, planned in items:
            usual_s += graph.between_s(at.side, at.row, visit.row)
            entered.append(len(self.stages))
            if is_dip(graph, visit):
                self._add_dip(Item(visit, planned), usual_s, spacing_s, line)
            at, driven = graph.exit_of(visit), visit._replace(depth=planned)
            usual_s += self._mean_s(self._ccp.drive(visit.entry, [driven], at))
            between.append(self._add(Stage(at, 0, usual_s, line)))

        for place, number in enumerate(between):
            stage = self.stages[number]
            ahead = [(item.visit, to) for item, to in zip(items, entered, strict=True)][place:]
            stage.choices += self._onward(stage.at, ahead, line)
            if (first or place) and not all(is_dip(graph, visit) for visit, _ in ahead):
                stage.choices += self._way_home(stage.at, items[:place], items[place:])
        return between

    def build(self) -> StageGraph:
        """A stop that takes time is given up if it is in doubt whether a leg would service it."""
        fresh, doubtful = self._fresh_stops()
        wanted = self.wanted.copy()
        wanted[doubtful[self._ccp.problem.service_s[doubtful] > 0]] = False
        legs = [
            [
                self._ccp.leg(choice.drive, first & wanted[choice.drive.stops])
                for choice, first in zip(stage.choices, firsts, strict=True)
            ]
            for stage, firsts in zip(self.stages, fresh, strict=True)
        ]
        stages = [Stage(s.at, s.depth, s.usual_s, s.line, list(s.choices)) for s in self.stages]
        return StageGraph(self._ccp, stages, legs, np.flatnonzero(wanted))

    def _add(self, stage: Stage) -> int:
        self.stages.append(stage)
        return len(self.stages) - 1

    def _mean_s(self, drive: StopSequence) -> float:
        service_s = self._ccp.problem.service_s[drive.stops[drive.first_at(self.wanted)]]
        return float(drive.edge_s.sum() + drive.turn_s.sum() + service_s.sum())

    def _add_dip(self, item: Item, entry_s: float, spacing_s: float, line: int) -> None:
        dip = item.visit
        drive = self._ccp.drive(dip.entry, [dip], dip.entry)
        inward = drive.part(0, dip.depth)
        gains = self.wanted[inward.stops]
        gains[0] = False
        service_s = self._ccp.problem.service_s[inward.stops] * gains
        spans = np.floor(np.cumsum(2 * inward.edge_s + service_s)[gains] / spacing_s)
        looks = np.flatnonzero(gains)[np.unique(spans, return_index=True)[1]]
        depths = sorted({*looks.tolist(), item.planned, dip.depth} - {0})

        reached_s = entry_s + np.cumsum(inward.edge_s + inward.turn_s + service_s)
        out = len(self.stages) + len(depths)
        for depth, deeper in zip(depths, (*depths[1:], None), strict=True):
            stage = Stage(dip.entry, depth, float(reached_s[depth]), line)
            if deeper:
                stage.choices.append(
                    LegChoice((), drive.part(depth, deeper), len(self.stages) + 1, line)
                )
            stage.choices.append(
                LegChoice((), drive.part(2 * dip.depth - depth, 2 * dip.depth), out, line)
            )
            self._add(stage)

    def _onward(self, at: RowEnd, ahead: list[tuple[Visit, int]], line: int) -> list[LegChoice]:
        """Into one of the next few dips, or past them all."""
        graph = self._ccp.graph
        choices: list[LegChoice] = []
        for visit, to in ahead:
            if not is_dip(graph, visit):
                drive = self._ccp.drive(at, [visit], graph.exit_of(visit))
                return [*choices, LegChoice((visit,), drive, to, line)]
            if len(choices) < _DIPS_IN_VIEW:
                drive = self._ccp.drive(at, [visit], visit.entry)
                first_look = abs(at.row - visit.row) + self.stages[to].depth
                choices.append(LegChoice((visit,), drive.part(0, first_look), to, line))
        return [*choices, self._to_goal(at, (), line)]

    def _way_home(self, at: RowEnd, past: Sequence[Item], ahead: Sequence[Item]) -> list[LegChoice]:
        """It keeps out of rows where stopping for vines would hold the robot up."""
        graph, goal = self._ccp.graph, self._ccp.robot.goal
        visits = [item.visit for item in past if is_dip(graph, item.visit)]
        costly = self.wanted & (self._ccp.problem.service_s > 0)
        dipped = frozenset(v.row for v in visits if costly[graph.stops_of(v)[1:]].any())
        undone = {v.row for v, _ in ahead if costly[graph.stops_of(v)[1:-1]].any()}
        for avoid in (dipped | undone, dipped):
            if avoid not in self._ways:
                self._ways[avoid] = ShortestPaths(graph, goal, avoid)
            if np.isfinite(self._ways[avoid].time_from(at)):
                return [self._to_goal(at, tuple(self._ways[avoid].passes_from(at)), NO_LINE)]
        return []

    def _to_goal(self, at: RowEnd, visits: tuple[Visit, ...], line: int) -> LegChoice:
        goal = self._ccp.robot.goal
        return LegChoice((*visits, Visit(*goal, 0)), self._ccp.drive(at, visits, goal), HOME, line)

    def _fresh_stops(self) -> tuple[list[list[BoolArray]], IntArray]:
        """Where each leg comes to a wanted stop that no run has come to before. Also the stops
        that a leg comes to after some runs have, and others have not."""
        fresh: list[list[BoolArray]] = []
        doubtful: set[int] = set()
        left = self.wanted.copy()
        # The stops that every run, and that some run, has come to since the head.
        known: dict[int, tuple[set[int], set[int]]] = {0: (set(), set())}
        for number, stage in enumerate(self.stages):
            every, some = known.pop(number)
            fresh.append([])
            for visits, drive, to, _ in stage.choices:
                first = drive.first_at(left)
                touches = bool(visits) and not visits[-1].depth
                if not touches and not self.stages[to].depth:
                    first[-1] = False  # Out of a row, a robot decides before it services the end.
                met = set(drive.stops[first].tolist())
                doubtful |= (met & some) - every
                if again := met & some:
                    first &= ~np.isin(drive.stops, list(again))
                fresh[-1].append(first)
                if number == 0:
                    left[list(met)], met = False, set()
                if to in known:
                    known[to] = (known[to][0] & (every | met), known[to][1] | some | met)
                elif to != HOME:
                    known[to] = (every | met, some | met)
        return fresh, np.array(sorted(doubtful), dtype=np.int64)
