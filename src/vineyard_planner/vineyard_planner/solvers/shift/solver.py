"""From a shift's problem to the parts of its plan."""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import BoolArray, no_stops
from vineyard_planner.model.graph import Visit
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Forecast, Solution
from vineyard_planner.model.policy import HOME, Policy, Rule, Step
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.progress import Progress, part_of
from vineyard_planner.model.route import Route
from vineyard_planner.model.shift import Shift
from vineyard_planner.solvers import registry
from vineyard_planner.solvers.bounds import upper_bound
from vineyard_planner.solvers.shift.departures import schedule_departures
from vineyard_planner.solvers.shift.ordering import richest_first
from vineyard_planner.solvers.shift.problem import Roster, ShiftProblem, SolvedTrip
from vineyard_planner.solvers.shift.search import TripSearch


class SolvedShift(NamedTuple):
    problem: Problem
    """With a robot for each trip."""
    solution: Solution
    shift: Shift
    solver: str


def solve_shift(shift: ShiftProblem, options: Options, progress: Progress) -> SolvedShift:
    name = registry.choose(shift.first, options)
    if options.solver is None:
        name = registry.choose(shift.at_once(shift.slots(0, 2)), options)
    elif name == registry.choose(shift.first, replace(options, solver=None)):
        options = replace(options, solver=None)  # The default for more robots may be another.

    search = TripSearch(shift, options)
    roster = richest_first(shift, search.best(part_of(progress, 0.0, 0.95)))
    progress(0.95, "setting the departures")
    count = shift.trip_count(roster)
    slots = range(count * shift.robots)
    roster = {slot: roster.get(slot) or _parked(shift.robot_in(slot), options) for slot in slots}
    departures = schedule_departures(shift, roster)
    timing = Shift(
        shift.robots,
        shift.recharge_s,
        tuple(departures[slot].at_s for slot in slots),
        shift.until_done,
    )

    asked = count if shift.until_done else max(shift.limits)
    joint = search.joint.get(asked, Solution(()))
    solution = Solution(
        tuple(departures[slot].route for slot in slots),
        None,
        tuple(trip.policy for trip in roster.values() if trip.policy),
        tuple(trip.forecast for trip in roster.values() if trip.forecast),
        (*_work_notes(shift, roster, search.wanted), *_risk_notes(shift, roster, timing)),
    )
    bound = joint.upper_bound
    if bound is None or shift.until_done:
        usable = shift.slots(0, asked)
        routes = [roster[slot].route if slot in roster else Route() for slot in usable]
        bound = _bound(shift.at_once(usable), routes, options)
    if options.risk is None:
        bound = min(bound, float(shift.first.reward[search.wanted].sum()))
    # A forecast is a sample's mean, so on a tiny map it may pass a bound that is tight.
    bound = max(bound, sum(forecast.reward for forecast in solution.forecasts))
    return SolvedShift(shift.at_once(slots), replace(solution, upper_bound=bound), timing, name)


def _parked(robot: Robot, options: Options) -> SolvedTrip:
    if options.risk is None:
        return SolvedTrip(Route())
    stay = Rule(np.inf, Step(Visit(*robot.goal, 0), None, HOME, ""))
    return SolvedTrip(Route(), Policy.from_rules(no_stops(), [[stay]]), Forecast(0.0, 0.0))


def _bound(problem: Problem, routes: list[Route], options: Options) -> float:
    """Both bounds ignore row exclusion, so they hold whenever the trips are driven."""
    if options.risk is None:
        return upper_bound(problem, routes)
    from vineyard_planner.solvers.stochastic.upper_bound import mean_reward_bound

    return mean_reward_bound(problem, options.risk, options.delays)


def _work_notes(shift: ShiftProblem, roster: Roster, wanted: BoolArray) -> list[str]:
    left = shift.first.reward > 0
    for trip in roster.values():
        left[trip.route.serviced] = False
    count, most = shift.trip_count(roster), max(shift.limits)
    notes: list[str] = []
    if all(trip.route.is_empty for trip in roster.values()):
        return notes
    if not shift.until_done:
        return (
            [f"only {count} of the {most} trips {'is' if count == 1 else 'are'} of any use."]
            if count < most
            else []
        )
    if beyond := int((left & ~wanted).sum()):
        notes.append(
            f"no trip can reach {beyond:,} of the vines that need adjusting: they are too far for "
            "the budget, or in rows that cannot be driven."
        )
    if missed := int((left & wanted).sum()):
        why = f"a robot makes at most {most} trips" if count == most else "no trip was found"
        notes.append(f"{missed:,} vines within reach are left out: {why}. Raise the budget.")
    return notes


def _risk_notes(shift: ShiftProblem, roster: Roster, timing: Shift) -> list[str]:
    """A policy allows only for the robots that it was solved with, all leaving at once."""
    starts_s, shared = timing.departures_s, set()
    rows = {slot: set(trip.policy.rows.tolist()) for slot, trip in roster.items() if trip.policy}
    for one, other in combinations(sorted(rows, key=starts_s.__getitem__), 2):
        overlap = 0 < starts_s[other] < starts_s[one] + shift.robot_in(one).budget_s
        if overlap and (one - other) % shift.robots:
            shared |= rows[one] & rows[other]
    if not shared:
        return []
    return [
        f"trips that are out together share {len(shared)} of the rows. They are planned apart, but "
        "the stated risk does not count a wait for a robot that is late in one."
    ]
