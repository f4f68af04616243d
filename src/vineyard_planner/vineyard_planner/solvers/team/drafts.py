"""A draft for each robot of a team, on one time map."""

from vineyard_planner.model.problem import Problem
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.model.time_map import TimeMap
from vineyard_planner.solvers.single.greedy_draft import Draft


def start_drafts(problem: Problem) -> list[Draft]:
    """The robots with the least time to spare book their ways home first."""
    robots, time_map = problem.robots, TimeMap()
    ways = {goal: ShortestPaths(problem.graph, goal) for goal in {robot.goal for robot in robots}}
    spare_s = [r.available_s - ways[r.goal].time_from(r.start) / r.speed for r in robots]
    drafts = [
        Draft(problem, robots[number], time_map, number, ways[robots[number].goal])
        for number in sorted(range(len(robots)), key=spare_s.__getitem__)
    ]
    return sorted(drafts, key=lambda draft: draft.number)
