"""Upper bounds on the reward of any plan."""

from vineyard_planner.model.problem import Problem


def upper_bound(problem: Problem) -> float:
    return float(problem.reward.sum())
