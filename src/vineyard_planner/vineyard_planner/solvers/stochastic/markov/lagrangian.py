"""The Lagrangian method (Alg. 9.16): a search for λ, by bisection or Illinois false position."""

from vineyard_planner.model.progress import Progress
from vineyard_planner.solvers.stochastic.markov.model import Cmdp
from vineyard_planner.solvers.stochastic.markov.policies import (
    SLACK,
    Mixture,
    mixed,
    safest,
    value_iteration,
)
from vineyard_planner.solvers.stochastic.markov.settings import CmdpSettings
from vineyard_planner.solvers.stochastic.refusal import too_risky

_MOST_STEPS = 200


def solve_lagrangian(
    cmdp: Cmdp, risk: float, settings: CmdpSettings, progress: Progress
) -> Mixture:
    bold, safe = value_iteration(cmdp, 1.0, 0.0), safest(cmdp)
    if safe.risk > risk + SLACK:
        raise too_risky(risk, safe.risk)
    risk = max(risk, safe.risk)
    # Rewards count as shares of the most, so that θ means the same in any unit.
    unit = bold.reward or 1.0
    low, high, moved = 0.0, 1.0, ""
    over, under = bold.risk - risk, safe.risk - risk
    for step in range(_MOST_STEPS):
        close = bold.reward - safe.reward <= settings.epsilon or high - low <= settings.theta
        if close or bold.risk <= risk:
            break
        progress(step / (step + 10), "searching for the multiplier")
        multiplier = (low + high) / 2
        if settings.method == "illinois" and under < 0:
            multiplier = (low * under - high * over) / (under - over)
        policy = value_iteration(cmdp, (1 - multiplier) / unit, multiplier)
        # Illinois: an end that stays put twice running has its residual halved.
        if policy.risk > risk:
            under /= 2 if moved == "low" else 1
            bold, low, over, moved = policy, multiplier, policy.risk - risk, "low"
        else:
            over /= 2 if moved == "high" else 1
            safe, high, under, moved = policy, multiplier, policy.risk - risk, "high"
    return mixed(bold, safe, risk)
