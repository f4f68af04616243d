"""Tsiligirides' S-algorithm (dissertation 3.1.3): the best of many random greedy paths."""

from dataclasses import dataclass

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.errors import require, require_not_negative, require_positive
from vineyard_planner.model.problem import TOLERANCE_S
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.solvers.general.instance import Instance

_CELLS_A_BATCH = 200_000
_TINY = 1e-9


@dataclass(frozen=True)
class SSettings:
    trials: int = 3000
    power: float = 4.0
    """p in eq. 3.7."""
    nearness: float = 0.001
    """α in eq. 3.7: the weight of the budget left times the reward near a vertex."""

    def __post_init__(self) -> None:
        require(self.trials >= 1, f"trials must be at least 1, not {self.trials}")
        require_positive("power", self.power)
        require_not_negative("nearness", self.nearness)


def s_algorithm(
    instance: Instance,
    rng: np.random.Generator,
    settings: SSettings = SSettings(),
    progress: Progress = quiet,
) -> list[int]:
    candidates = instance.candidates()
    best = [instance.start, instance.goal]
    if not len(candidates):
        return best
    nearness = settings.nearness * _nearness(instance)[candidates]
    batch = max(1, _CELLS_A_BATCH // len(candidates))
    for done in range(0, settings.trials, batch):
        progress(done / settings.trials, "drawing paths")
        trials = min(batch, settings.trials - done)
        path = _best_of(instance, candidates, nearness, settings.power, trials, rng)
        best = max(best, path, key=instance.path_reward)
    return best


def _nearness(instance: Instance) -> FloatArray:
    apart = np.where(instance.cost > 0, instance.cost, np.inf)
    return instance.reward @ (1 / apart)


def _best_of(
    instance: Instance,
    candidates: IntArray,
    nearness: FloatArray,
    power: float,
    trials: int,
    rng: np.random.Generator,
) -> list[int]:
    """Grow `trials` paths side by side, a vertex a step, until none can grow."""
    cost_to = instance.cost[:, candidates]
    home = instance.cost[candidates, instance.goal]
    reward = instance.reward[candidates]
    at = np.full(trials, instance.start)
    left = np.full(trials, instance.budget + TOLERANCE_S)
    taken = np.zeros((trials, len(candidates)), dtype=bool)
    steps = []
    while True:
        step = cost_to[at]
        spare = left[:, None] - step - home
        appeal = (reward + spare * nearness) / np.maximum(step, _TINY)  # Eq. 3.7.
        appeal[taken | (spare < 0)] = 0.0
        most = appeal.max(axis=1)
        growing = np.flatnonzero(most > 0)
        if not len(growing):
            break
        chance = np.cumsum((appeal[growing] / most[growing, None]) ** power, axis=1)  # Eq. 3.8.
        drawn = (chance > rng.random((len(growing), 1)) * chance[:, -1:]).argmax(axis=1)
        taken[growing, drawn] = True
        left[growing] -= step[growing, drawn]
        at[growing] = candidates[drawn]
        steps.append(at.copy())
    winner = int((taken @ reward).argmax())
    between = [int(step[winner]) for step in steps[: taken[winner].sum()]]
    return [instance.start, *between, instance.goal]
