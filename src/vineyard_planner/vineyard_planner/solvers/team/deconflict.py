"""From routes that may clash to a sound team plan."""

from collections.abc import Sequence

from vineyard_planner.model.problem import Problem
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.team.schedule import Schedule


def deconflict(problem: Problem, routes: Sequence[Route]) -> tuple[Route, ...]:
    """The routes with waits, less what then overruns or what an earlier robot services.

    A tour may be driven backwards, if that spares it a wait.
    """
    schedule = Schedule(problem)
    for number, route in enumerate(routes):
        schedule.put(number, schedule.fitted(number, route))
    return tuple(schedule.routes)
