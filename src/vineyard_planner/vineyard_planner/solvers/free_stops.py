"""Stops that cost a route nothing."""

from dataclasses import replace

import numpy as np

from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.timetable import walk


def with_free_stops(problem: Problem, solution: Solution) -> Solution:
    """Let the routes service whatever they pass that is worth something and takes no time."""
    if solution.policies:
        return solution
    worth = problem.reward if problem.second is None else problem.reward + problem.second
    free = (worth > 0) & (problem.service_s == 0)
    for route in solution.routes:
        free[route.serviced] = False
    routes = []
    for robot, route in zip(problem.robots, solution.routes, strict=True):
        passed = walk(problem.graph, robot.start, route.visits, robot.goal).stops
        routes.append(replace(route, serviced=np.union1d(route.serviced, passed[free[passed]])))
        free[passed] = False
    return replace(solution, routes=tuple(routes))
