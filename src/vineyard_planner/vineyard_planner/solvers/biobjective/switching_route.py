"""One GPR route that changes which reward it is after."""

import math

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress
from vineyard_planner.model.timetable import walk
from vineyard_planner.solvers.free_stops import with_free_stops
from vineyard_planner.solvers.single.greedy import choose, go_home, service_price, take
from vineyard_planner.solvers.single.greedy_draft import Draft
from vineyard_planner.solvers.single.greedy_rewards import RemainingReward

_PRICE_SHARE = 0.6
"""Of the estimated price of service time: the middle one of those that GPR tries."""


class SwitchingRoute:
    """Both rewards are collected at every serviced stop, whichever the route is after."""

    def __init__(self, problem: Problem, progress: Progress) -> None:
        self._problem, self._progress = problem, progress
        self.draft = Draft(problem, problem.robots[0])

    def pursue(
        self, reward: FloatArray, within_s: float = math.inf, enough: float = math.inf
    ) -> None:
        """Take greedy steps while it could be home `within_s`, or until it has `enough`."""
        draft, robot = self.draft, self.draft.robot
        # Stops too poor for their service time are left until nothing better fits.
        for price in sorted({self._price(reward, within_s), 0.0}, reverse=True):
            remaining = RemainingReward(self._problem, self.left(reward), price)
            collected = float(reward.sum() - self.left(reward).sum())
            while collected < enough and (choice := choose(draft, remaining, within_s)):
                take(draft, remaining, choice.step)
                collected += float(reward[choice.step.leg.serviced].sum())
                self._progress(draft.now_s / (robot.deadline_s or 1), "choosing rows")

    def left(self, reward: FloatArray) -> FloatArray:
        """Without the stops that are serviced, or were passed and take no time."""
        problem, draft = self._problem, self.draft
        visits = [leg.visit for leg in draft.legs]
        passed = walk(problem.graph, draft.robot.start, visits, draft.at).stops
        left = reward.copy()
        left[np.append(draft.serviced, passed[problem.service_s[passed] == 0])] = 0.0
        return left

    def finish(self, reward: FloatArray) -> Solution:
        route = go_home(self.draft, RemainingReward(self._problem, self.left(reward)))
        return with_free_stops(self._problem, Solution((route,)))

    def _price(self, reward: FloatArray, within_s: float) -> float:
        if not self._problem.service_s.any():
            return 0.0
        robot = self.draft.robot
        time_s = min(within_s, robot.available_s) - (self.draft.now_s - robot.ready_s)
        return _PRICE_SHARE * service_price(self._problem, self.left(reward), time_s)
