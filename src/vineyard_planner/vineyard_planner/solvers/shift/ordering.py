"""Deals the trips out so that the richest come first, since rain may end the day."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from vineyard_planner.model.problem import Robot
from vineyard_planner.model.route import Route
from vineyard_planner.model.timetable import timetable
from vineyard_planner.solvers.shift.problem import Roster, ShiftProblem


def richest_first(shift: ShiftProblem, roster: Roster) -> Roster:
    """Each robot's trips in falling order of reward. A trip also moves to an earlier slot of
    another robot, if that one can drive it. A first trip unlike the later ones stays first."""
    slots = [slot for slot in roster if shift.robot_in(slot) == shift.later[slot % shift.robots]]
    slots.sort()
    if not slots:
        return roster
    trips, robots = [roster[slot] for slot in slots], [shift.robot_in(slot) for slot in slots]
    rewards = np.array([shift.first.reward[trip.route.serviced].sum() for trip in trips])

    cost = np.outer(rewards, np.array(slots) // shift.robots)
    for index, (trip, planned_for) in enumerate(zip(trips, robots, strict=True)):
        able = {planned_for}
        if trip.policy is None:  # A policy's times hold only for the budget that it was made for.
            able.update(r for r in set(robots) if _can_drive(shift, r, planned_for, trip.route))
        cost[index, [robot not in able for robot in robots]] = np.inf
    dealt = linear_sum_assignment(cost.T)[1].tolist()

    ordered = dict(roster)
    for robot in range(shift.robots):
        own = [place for place, slot in enumerate(slots) if slot % shift.robots == robot]
        best = sorted((dealt[p] for p in own), key=lambda i: (trips[i].route.is_empty, -rewards[i]))
        ordered.update((slots[place], trips[index]) for place, index in zip(own, best, strict=True))
    return ordered


def _can_drive(shift: ShiftProblem, robot: Robot, planned_for: Robot, route: Route) -> bool:
    if (robot.goal, robot.speed) != (planned_for.goal, planned_for.speed):
        return False
    if robot.available_s >= planned_for.available_s:
        return True
    return timetable(shift.first, robot, route).end_s <= robot.deadline_s
