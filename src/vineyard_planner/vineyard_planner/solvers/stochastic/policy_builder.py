"""Builds a policy from rules between states that have any names, in any order."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from graphlib import TopologicalSorter
from typing import Any

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.graph import Visit
from vineyard_planner.model.policy import HOME, Policy, Rule, Step

HEADING_HOME = "running late: heading home"


class PolicyBuilder:
    def __init__(self) -> None:
        self._rules: dict[Hashable, list[tuple[float, Step, Hashable]]] = defaultdict(list)

    def add(
        self,
        state: Hashable,
        until_s: float,
        visits: Sequence[Visit],
        to: Hashable,
        reason: str = "",
        turn_back_s: FloatArray | None = None,
    ) -> None:
        """A state's rules come in order of time. `visits` are driven with no choice in between."""
        for number, visit in enumerate(visits):
            rest = tuple(visits[number + 1 :])
            following = (rest, to) if rest else to
            written = following in self._rules
            self._rules[state].append((until_s, Step(visit, turn_back_s, 0, reason), following))
            if written:
                return
            state, until_s, reason = following, math.inf, ""

    def policy(self, stops: IntArray, starts: Mapping[Any, float]) -> Policy:
        """States that no run can reach are left out."""
        onward: dict[Hashable, list[Hashable]] = {}
        waiting = list(starts)
        while waiting:
            if (state := waiting.pop()) not in onward:
                onward[state] = [to for *_, to in self._rules[state] if to != HOME]
                waiting += onward[state]
        order = list(TopologicalSorter(onward).static_order())[::-1]
        numbers = {HOME: HOME, **{state: number for number, state in enumerate(order)}}
        states = [
            [Rule(until_s, step._replace(state=numbers[to])) for until_s, step, to in rules]
            for rules in map(self._rules.__getitem__, order)
        ]
        return Policy.from_rules(stops, states, {numbers[s]: p for s, p in starts.items()})
