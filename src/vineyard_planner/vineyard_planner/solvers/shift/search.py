"""Chooses the trips of a shift: all at once, one after another, or as many as the work takes."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from vineyard_planner.model.errors import InputError
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, part_of, quiet
from vineyard_planner.solvers import registry
from vineyard_planner.solvers.bounds import upper_bound
from vineyard_planner.solvers.free_stops import with_free_stops
from vineyard_planner.solvers.shift.problem import Roster, ShiftProblem, roster_of, stops_taken
from vineyard_planner.solvers.shift.workload import fewest_trips, within_reach
from vineyard_planner.solvers.stochastic.refusal import TooRiskyError
from vineyard_planner.solvers.team.joint import QUICK, plan_team

_MOST_TRIES = 4
"""At different numbers of trips, in the search for the fewest."""
_BOUNDED_TRIPS = 3
"""With more trips to come than this, a bound on them is too loose to be worth its time."""
_MANY_STOPS = 100_000
_LEAD = 0.01


class TripSearch:
    def __init__(self, shift: ShiftProblem, options: Options) -> None:
        self.wanted = within_reach(shift)
        self._most = max(shift.limits)
        self._fewest = min(fewest_trips(shift, self.wanted), self._most)
        if options.time_limit_s is not None and self._most > 1:  # It is for all the solves.
            solves = self._fewest + (3 if self._fewest < self._most else 1)
            options = replace(options, time_limit_s=options.time_limit_s / solves)
        self._shift, self._options = shift, options
        self._has_floor = options.two_rewards and options.weight is None
        self._for_teams = options.solver is None or registry.SOLVERS[options.solver].teams
        self.joint: dict[int, Solution] = {}
        """The solutions for all trips at once, by the number of trips."""

    def best(self, progress: Progress) -> Roster:
        shift, options, rosters = self._shift, self._options, []
        if not self._for_teams and not self._has_floor:
            return self._in_turn({}, 0, options, progress)
        plain = options.risk is None and not options.two_rewards
        if shift.until_done or (plain and self._fewest < self._most):
            rosters.append(self._until_done(part_of(progress, 0.0, 0.3)))
        if not shift.until_done and not (rosters and self._is_complete(rosters[0])):
            rosters.append(self._at_once(self._most, part_of(progress, 0.3, 0.5)))
        if self._most > 1 and not self._has_floor:
            rival = max(rosters, key=self._merit) if plain else None
            if rival is None or not self._far_ahead(rival, part_of(progress, 0.5, 0.6)):
                rosters.append(self._in_turn({}, 0, options, part_of(progress, 0.6, 1.0), rival))
        return max(rosters, key=self._merit)

    def _at_once(self, trips: int, progress: Progress) -> Roster:
        """Each trip is given to a robot of its own, as if all drove together."""
        slots = self._shift.slots(0, trips)
        if trips not in self.joint:
            self.joint[trips] = _solve(self._shift.at_once(slots), self._options, progress)
        return roster_of(slots, self.joint[trips])

    def _in_turn(
        self,
        roster: Roster,
        begin: int,
        options: Options,
        progress: Progress,
        rival: Roster | None = None,
    ) -> Roster:
        """Adds trips from number `begin` on, each planned for what the earlier ones leave.

        It gives up once it is sure to do no better than `rival`.
        """
        shift, roster = self._shift, dict(roster)
        for number in range(begin, self._most):
            slots = shift.slots(number, number + 1)
            problem = shift.at_once(slots, stops_taken(roster))
            samples = options.two_rewards and not shift.until_done
            if number and not (problem.reward[self.wanted].any() or samples):
                break
            if rival is not None and self._cannot_beat(rival, roster, number):
                break
            done = number - begin
            try:
                solution = _solve(
                    problem, options, part_of(progress, done / (done + 3), (done + 1) / (done + 4))
                )
            except TooRiskyError:
                if not number:
                    raise
                break
            trips = self._without_spare_stops(roster_of(slots, solution))
            if number and not any(len(trip.route.serviced) for trip in trips.values()):
                break
            roster.update(trips)
        return roster

    def _until_done(self, progress: Progress) -> Roster:
        """Bisects on the number of trips that are planned at once. What they leave takes more."""
        irrigating = self._options
        if irrigating.two_rewards:
            irrigating = replace(
                irrigating, solver=None, weight=None, min_second=None, min_reward=None
            )
        rosters: list[Roster] = []
        trips = self._fewest
        while len(rosters) < _MOST_TRIES:
            begin, end = (1 - 0.5**tries for tries in (len(rosters), len(rosters) + 1))
            share = part_of(progress, begin, end)
            try:
                roster = self._without_spare_stops(self._at_once(trips, part_of(share, 0.0, 0.7)))
            except InputError as error:
                # A floor on the samples may need more trips than the vines do.
                hopeless = isinstance(error, TooRiskyError) or trips >= min(
                    self._most, 8 * self._fewest
                )
                if hopeless or not self._has_floor:
                    raise
                trips = min(self._most, trips + 1 + trips // 4)
                continue
            rosters.append(self._in_turn(roster, trips, irrigating, part_of(share, 0.7, 1.0)))
            needed = self._shift.trip_count(max(rosters, key=self._merit))
            if needed <= trips + 1:
                break
            trips = (trips + needed) // 2
        return max(rosters, key=self._merit)

    def _without_spare_stops(self, roster: Roster) -> Roster:
        """A policy keeps vines for a run that is early, and no other trip may have those. Where
        every vine must be on some route, it is made again for the vines of its route alone."""
        if not self._shift.until_done:
            return roster
        roster, graph = dict(roster), self._shift.first.graph
        alone = Options(
            seed=self._options.seed, risk=self._options.risk, delays=self._options.delays
        )
        for slot, trip in roster.items():
            while trip.policy is not None and len(trip.stops) > len(trip.route.serviced):
                others = np.setdiff1d(np.arange(graph.stops), trip.route.serviced)
                closed = np.setdiff1d(np.arange(graph.rows), trip.policy.rows).tolist()
                own = replace(self._shift.at_once([slot], others), graph=graph.closing(closed))
                if own.second is not None:
                    own = replace(own, reward=own.reward + 1e-9 * (own.second > 0), second=None)
                held = len(trip.stops)
                with suppress(TooRiskyError):
                    roster[slot] = trip = roster_of([slot], _solve(own, alone))[slot]
                if len(trip.stops) >= held:
                    break
        return roster

    def _far_ahead(self, rival: Roster, progress: Progress) -> bool:
        """Whether quick plans in turn fall so far short of `rival` that full ones are not tried.

        Only where those are slow and seldom win: for a team on a large map, with no service time.
        """
        shift, problem = self._shift, self._shift.first
        large = problem.graph.stops > _MANY_STOPS and shift.robots > 1
        if not large or problem.service_s.any() or self._options.solver or shift.until_done:
            return False
        quick: Roster = {}
        for number in range(self._most):
            slots = shift.slots(number, number + 1)
            rest = shift.at_once(slots, stops_taken(quick))
            if not rest.reward[self.wanted].any():
                return False
            share = part_of(progress, number / self._most, (number + 1) / self._most)
            routes = plan_team(rest, self._options.seed, share, QUICK, self._options.time_limit_s)
            quick.update(roster_of(slots, with_free_stops(rest, Solution(routes))))
        return self._merit(quick)[0] < self._merit(rival)[0] * (1 - _LEAD)

    def _cannot_beat(self, rival: Roster, roster: Roster, number: int) -> bool:
        """Whether `roster` must lose, whatever its trips from `number` on collect."""
        shift, reward = self._shift, self._shift.first.reward
        end = shift.trip_count(rival) if self._is_complete(rival) else self._most
        if not 0 < number >= end - _BOUNDED_TRIPS:
            return False
        if number >= end:
            return True
        taken = stops_taken(roster)
        rest = upper_bound(shift.at_once(shift.slots(number, end), taken))
        return bool(reward[taken].sum() + rest < reward[stops_taken(rival)].sum() * (1 - 1e-9))

    def _is_complete(self, roster: Roster) -> bool:
        return not np.delete(self.wanted, stops_taken(roster)).any()

    def _merit(self, roster: Roster) -> tuple[float, int, float]:
        """The most reward, then the fewest trips, then the most reward in the early ones."""
        problem, weight, trips = self._shift.first, self._options.weight, roster.values()
        serviced = np.unique(np.concatenate([trip.route.serviced for trip in trips]))
        reward = problem.reward[serviced].sum()
        if self._options.risk is not None and not self._shift.until_done:
            reward = sum(trip.forecast.reward for trip in trips if trip.forecast)
        share = reward / (problem.reward.sum() or 1.0)
        if weight is not None and problem.second is not None and not self._shift.until_done:
            sampled = problem.second[serviced].sum() / (problem.second.sum() or 1.0)
            share = weight * share + (1 - weight) * sampled
        rewards = np.sort([problem.reward[trip.route.serviced].sum() for trip in trips])[::-1]
        lateness = rewards @ (np.arange(len(rewards)) // self._shift.robots)
        return round(share, 12), -self._shift.trip_count(roster), -lateness


def _solve(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    return with_free_stops(problem, registry.solve(problem, options, progress))
