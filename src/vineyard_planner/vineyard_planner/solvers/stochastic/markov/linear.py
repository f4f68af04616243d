"""The CMDP's linear programme over occupation measures (eq. 6.3 to 6.6), on HiGHS."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_matrix

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import require
from vineyard_planner.model.progress import Progress
from vineyard_planner.solvers.stochastic.markov.model import Cmdp
from vineyard_planner.solvers.stochastic.markov.policies import (
    SLACK,
    Mixture,
    evaluate,
    mixed,
    safest,
)
from vineyard_planner.solvers.stochastic.refusal import too_risky

_SMALLEST = 1e-9
"""HiGHS drops coefficients below this."""


def solve_linear(cmdp: Cmdp, risk: float, progress: Progress) -> Mixture:
    progress(0.0, "solving the linear programme")
    if (least := safest(cmdp).risk) > risk + SLACK:
        raise too_risky(risk, least)
    flows = _flows(cmdp)
    result = linprog(
        -np.concatenate([actions.reward.ravel() for actions in cmdp.actions]),
        A_ub=np.concatenate([actions.failure.ravel() for actions in cmdp.actions])[None],
        b_ub=[max(risk, least + _SMALLEST)],
        A_eq=flows,
        b_eq=np.arange(flows.shape[0]) == 0,
        method="highs-ipm",
    )
    require(result.success, f"HiGHS gave up: {result.message} Use --set method=illinois.")
    return _mixture(cmdp, result.x, risk)


def _flows(cmdp: Cmdp) -> csc_matrix:
    """[state, state and action]: what leaves each state, less what enters it."""
    count, parts, first = cmdp.intervals, [], 0
    for vertex, actions in enumerate(cmdp.actions):
        pairs = np.arange(actions.reward.size)
        parts.append((np.ones(len(pairs)), vertex * count + pairs % count, first + pairs))
        live = (actions.transitions > _SMALLEST) & (actions.to < len(cmdp.actions))[:, None, None]
        action, left, entered = np.nonzero(live)
        states = actions.to[action] * count + entered
        parts.append((-actions.transitions[live], states, first + action * count + left))
        first += len(pairs)
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return csc_matrix((values, (rows, columns)), shape=(len(cmdp.actions) * count, first))


def _mixture(cmdp: Cmdp, measures: FloatArray, risk: float) -> Mixture:
    """A basic solution randomises in one state at most, and no run is in a state twice. So it is
    a mixture of two policies that differ only there. In a state never reached, both head home."""
    choices = np.zeros((len(cmdp.actions), cmdp.intervals), dtype=np.int64)
    others, shares = choices.copy(), np.zeros(choices.shape)
    ends = np.cumsum([actions.reward.size for actions in cmdp.actions])
    every = np.arange(cmdp.intervals)
    for vertex, part in enumerate(np.split(measures, ends[:-1])):
        own = np.maximum(part.reshape(-1, cmdp.intervals), 0.0)
        choices[vertex] = np.where(own.any(axis=0), own.argmax(axis=0), len(own) - 1)
        own[choices[vertex], every] = 0.0
        others[vertex], shares[vertex] = own.argmax(axis=0), own.max(axis=0)
    second = np.where((shares == shares.max()) & (shares > 0), others, choices)
    safe, bold = sorted((evaluate(cmdp, choices), evaluate(cmdp, second)), key=lambda p: p.risk)
    return mixed(bold, safe, risk)
