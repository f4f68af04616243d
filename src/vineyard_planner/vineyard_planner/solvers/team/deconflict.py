"""From routes that may clash to a sound team plan."""

from collections.abc import Sequence

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.graph import Visit
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.single.greedy_draft import Draft, Step
from vineyard_planner.solvers.team.drafts import start_drafts


def deconflict(problem: Problem, routes: Sequence[Route]) -> tuple[Route, ...]:
    left = np.ones(problem.graph.stops)
    sound = []
    for draft, route in zip(start_drafts(problem), routes, strict=True):
        wanted = np.zeros_like(left)
        wanted[route.serviced] = (left * np.maximum(problem.reward, 1e-9))[route.serviced]
        for visit in route.visits:
            if visit.side == draft.at.side and (step := _deepest(draft, visit, wanted)):
                draft.take(step)
                wanted[step.leg.serviced] = 0.0
        sound.append(draft.finish(wanted))
        left[sound[-1].serviced] = 0.0
    return tuple(sound)


def _deepest(draft: Draft, visit: Visit, wanted: FloatArray) -> Step | None:
    if step := draft.consider(visit, wanted):
        return step
    low, high = 0, visit.depth
    while high - low > 1:
        middle = (low + high) // 2
        if shorter := draft.consider(visit._replace(depth=middle), wanted):
            low, step = middle, shorter
        else:
            high = middle
    return step
