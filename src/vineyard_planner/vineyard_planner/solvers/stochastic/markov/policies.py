"""Deterministic policies of a CMDP, one-sweep value iteration (Alg. 9.18) and mixtures (9.17)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.solvers.stochastic.markov.model import Cmdp

SLACK = 1e-7
"""By which rounding may lift a risk over its bound."""


class Pure(NamedTuple):
    choices: IntArray
    """[vertex, interval]: the index of an action."""
    reward: float
    risk: float


class Mixture(NamedTuple):
    """One of the policies is drawn for the whole run, which makes reward and risk linear."""

    policies: tuple[Pure, ...]
    weights: tuple[float, ...]

    @property
    def reward(self) -> float:
        return float(np.dot(self.weights, [policy.reward for policy in self.policies]))

    @property
    def risk(self) -> float:
        return float(np.dot(self.weights, [policy.risk for policy in self.policies]))


def value_iteration(cmdp: Cmdp, reward_weight: float, risk_weight: float) -> Pure:
    """The best policy for the reward of eq. 9.3, with its own reward and risk."""
    weights = np.array([reward_weight, -risk_weight])
    return _sweep(cmdp, lambda _, values: (values @ weights).argmax(axis=0))


def evaluate(cmdp: Cmdp, choices: IntArray) -> Pure:
    return _sweep(cmdp, lambda vertex, _: choices[vertex])


def mixed(bold: Pure, safe: Pure, risk: float) -> Mixture:
    """The mixture that just keeps to `risk`. The σ of eq. 9.6 is the weight of the safe one."""
    if bold.risk <= max(risk, safe.risk):
        return Mixture((max(bold, safe, key=lambda policy: policy.reward),), (1.0,))
    weight = (bold.risk - risk) / (bold.risk - safe.risk)
    if weight >= 1 or bold.reward <= safe.reward:
        return Mixture((safe,), (1.0,))
    return Mixture((safe, bold), (weight, 1 - weight))


def safest(cmdp: Cmdp) -> Pure:
    return value_iteration(cmdp, 0.0, 1.0)


def occupancy(cmdp: Cmdp, policy: Pure) -> FloatArray:
    """[vertex, interval]: the chance of ever being in each state."""
    chances = np.zeros((len(cmdp.edges), cmdp.intervals))
    chances[0, 0] = 1.0
    every = np.arange(cmdp.intervals)
    for vertex, (actions, chosen) in enumerate(zip(cmdp.actions, policy.choices, strict=True)):
        flows = chances[vertex, :, None] * actions.transitions[chosen, every]
        np.add.at(chances, actions.to[chosen], flows)
    return chances[:-1]


def _sweep(cmdp: Cmdp, choose: Callable[[int, FloatArray], IntArray]) -> Pure:
    """Actions lead only to later vertices, so one pass from the goal settles every value."""
    values = np.zeros((len(cmdp.edges), cmdp.intervals, 2))
    choices = np.zeros((len(cmdp.actions), cmdp.intervals), dtype=np.int64)
    every = np.arange(cmdp.intervals)
    for vertex in reversed(range(len(cmdp.actions))):
        actions = cmdp.actions[vertex]
        after = actions.transitions @ values[actions.to]
        after[..., 0] += actions.reward
        after[..., 1] += actions.failure
        choices[vertex] = choose(vertex, after)
        values[vertex] = after[choices[vertex], every]
    return Pure(choices, float(values[0, 0, 0]), float(values[0, 0, 1]))
