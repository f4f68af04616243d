"""A policy: what one robot does next, given the time that has gone."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray, require_amounts
from vineyard_planner.model.errors import require
from vineyard_planner.model.graph import AisleGraph, Visit
from vineyard_planner.model.problem import Problem, Robot

HOME = -1
"""The state after the last step."""


class Step(NamedTuple):
    visit: Visit
    """Entered from the headland that the robot is on. A dip goes at most this deep."""
    turn_back_s: FloatArray | None
    """For a dip: ready to leave the stop k edges deep, the robot goes deeper only if the elapsed
    time is at most turn_back_s[k]. At k = 0 it has the row but has not turned in."""
    state: int
    """What to decide from once the visit is over."""
    reason: str
    """Why this is a shortcut; empty when the step follows the route."""


class Rule(NamedTuple):
    """In a state, the first rule whose time has not gone by gives the step."""

    until_s: float
    step: Step


@dataclass(frozen=True, eq=False)
class Policy:
    """A machine whose every step leads to a later state, so every run comes to an end."""

    stops: IntArray
    """The stops that this robot services if it comes to them. No other robot has them."""
    starts: IntArray
    """The states in which a run may begin."""
    chances: FloatArray
    """Of each of `starts`."""
    first_rule: IntArray
    """For each state, the number of its first rule; and then the count of all rules."""
    until_s: FloatArray
    """[rule]: rising within a state, to infinity."""
    steps: IntArray
    """[rule]: row, side, depth, next state, index into `reasons`, and where its times begin in
    `turn_back_s`, or -1."""
    turn_back_s: FloatArray
    reasons: tuple[str, ...]

    def __post_init__(self) -> None:
        lists = (self.stops, self.starts, self.first_rule, self.until_s, self.turn_back_s)
        require(all(part.ndim == 1 for part in lists), "a policy's lists must be flat")
        counts, rules = np.diff(self.first_rule), len(self.until_s)
        require(
            len(counts) and counts.min() > 0 and self.first_rule[[0, -1]].tolist() == [0, rules],
            "each state of a policy needs a rule",
        )
        require_amounts("a policy's chances", self.chances, self.starts.shape)
        require(abs(self.chances.sum() - 1) < 1e-9, "a policy's chances must add up to 1")
        require(_within(self.starts, len(counts)), "a policy starts in a state that it lacks")

        state, last = np.repeat(np.arange(len(counts)), counts), self.first_rule[1:] - 1
        rising = np.append(self.until_s[:-1] < self.until_s[1:], False)
        rising[last] = self.until_s[last] == np.inf
        require(rising.all(), "the times of a state's rules must rise to infinity")

        require(self.steps.shape == (rules, 6), "a policy needs one step a rule")
        _, _, depth, following, reason, begin = self.steps.T
        onward = (following == HOME) | ((following > state) & (following < len(counts)))
        require(onward.all(), "each step of a policy must lead to a later state")
        require(_within(reason, len(self.reasons)), "a policy's step has an unknown reason")
        require(
            ((begin < 0) | (begin <= len(self.turn_back_s) - depth)).all()
            and not np.isnan(self.turn_back_s).any(),
            "a policy's dip needs a time to turn back at each depth",
        )

    @classmethod
    def from_rules(
        cls,
        stops: IntArray,
        states: Sequence[Sequence[Rule]],
        starts: Mapping[int, float] | None = None,
    ) -> Policy:
        """From each state's rules, and the chance of starting in each; by default in state 0."""
        starts = starts or {0: 1.0}
        rules = [rule for state in states for rule in state]
        reasons = sorted({step.reason for _, step in rules})
        turn_back_s: list[float] = []
        begins = {id(None): -1}
        steps = []
        for _, (visit, times_s, state, reason) in rules:
            if times_s is not None and id(times_s) not in begins:
                begins[id(times_s)] = len(turn_back_s)
                turn_back_s.extend(times_s)
            steps.append((*visit, state, reasons.index(reason), begins[id(times_s)]))
        return cls(
            stops,
            np.array(list(starts), dtype=np.int64),
            np.array(list(starts.values()), dtype=float),
            np.cumsum([0, *map(len, states)]),
            np.array([until_s for until_s, _ in rules], dtype=float),
            np.array(steps, dtype=np.int64),
            np.array(turn_back_s, dtype=float),
            tuple(reasons),
        )

    @property
    def rows(self) -> IntArray:
        """Those that the robot may go into."""
        return np.unique(self.steps[self.steps[:, 2] > 0, 0])

    def first_state(self, rng: np.random.Generator) -> int:
        """Where a run begins. A mixture of policies is drawn here, once for the whole run."""
        if len(self.starts) == 1:
            return int(self.starts[0])
        return int(rng.choice(self.starts, p=self.chances))

    def decide(self, state: int, elapsed_s: float) -> Step:
        """Asked at the start and after each visit. The last step is a visit of depth 0 to the
        goal, with a negative state."""
        until_s, steps = self._states[state]
        return steps[bisect_left(until_s, elapsed_s)]

    def steps_from(self, state: int) -> Sequence[Step]:
        """All that `decide` can answer in a state, from the earliest time to the latest."""
        return self._states[state][1]

    @cached_property
    def _states(self) -> list[tuple[list[float], list[Step]]]:
        steps = [
            Step(
                Visit(row, side, depth),
                None if begin < 0 else self.turn_back_s[begin : begin + depth],
                state,
                self.reasons[reason],
            )
            for row, side, depth, state, reason, begin in self.steps.tolist()
        ]
        spans = pairwise(self.first_rule.tolist())
        return [(self.until_s[first:end].tolist(), steps[first:end]) for first, end in spans]


def policy_fault(problem: Problem, policies: Sequence[Policy]) -> str | None:
    """What is wrong with the robots' policies, whatever times their runs take; None if nothing."""
    for number, (robot, policy) in enumerate(zip(problem.robots, policies, strict=False)):
        if fault := _fault(problem.graph, robot, policy):
            return f"the policy of robot {number} {fault}"
    stops = [stop for policy in policies for stop in policy.stops.tolist()]
    return "the policies service a stop twice" if len(set(stops)) < len(stops) else None


def _fault(graph: AisleGraph, robot: Robot, policy: Policy) -> str | None:
    if not _within(policy.stops, graph.stops):
        return "services a stop that is not on the map"
    sides = dict.fromkeys(policy.starts.tolist(), robot.start.side)
    for state in range(len(policy.first_rule) - 1):
        for visit, turn_back_s, following, _ in policy.steps_from(state) if state in sides else ():
            if not graph.has_end(visit.entry) or visit.side != sides[state]:
                return f"has no headland that leads to {visit.entry}"
            if not 0 <= visit.depth <= graph.reach[visit.side, visit.row]:
                return f"drives where row {visit.row} is closed"
            if turn_back_s is not None and graph.is_pass(visit):
                return f"turns back while it crosses row {visit.row}"
            if following == HOME and visit != (*robot.goal, 0):
                return "does not end at its goal"
            side = graph.exit_of(visit).side
            if sides.setdefault(following, side) != side:
                return "comes to one state on both headlands"
    return None


def _within(numbers: IntArray, count: int) -> bool:
    return bool(((numbers >= 0) & (numbers < count)).all())
