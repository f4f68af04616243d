"""From a map and a mission to a checked plan. The command line and the planner node share it."""

import math
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Literal

import numpy as np

from vineyard_planner.model.arrays import IntArray, no_stops
from vineyard_planner.model.checker import check_plan
from vineyard_planner.model.errors import require, require_not_negative
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Plan, Solution
from vineyard_planner.model.problem import TOLERANCE_S, Problem, Robot
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.model.shift import Shift
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.model.site.travel_times import HALT_S
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers import registry
from vineyard_planner.solvers.biobjective.sampling import sampling
from vineyard_planner.solvers.bounds import upper_bound
from vineyard_planner.solvers.free_stops import with_free_stops
from vineyard_planner.solvers.headland_allowance import allow_for_traffic
from vineyard_planner.solvers.radio_needs import radio_notes
from vineyard_planner.solvers.shift.problem import ShiftProblem

MAX_ROBOTS = 500
MAX_TRIPS = 500
"""Of all the robots together."""


@dataclass(frozen=True, eq=False)
class Mission:
    robots: tuple[Robot, ...]
    service_s: float = 0.0
    """The time to adjust one emitter."""
    probe_s: float | None = None
    """The time to take one soil sample; None for the default."""
    probe_spacing_m: float | None = None
    """The least distance between sampling stops; None for the default."""
    done: IntArray = field(default_factory=no_stops)
    """Stops that have been serviced already."""
    closed_rows: tuple[int, ...] = ()
    forward_only: bool = False
    """Plan no dips, for robots that are blind in reverse."""
    trips: int | Literal["all"] | None = None
    """For a shift: how many each robot makes, each within its budget. "all" is as many as it
    takes to adjust every vine that needs it."""
    recharge_s: float | None = None
    """For a shift: the time from parking until a robot can leave again."""
    trip_limits: tuple[int, ...] = ()
    """[robot]: the most trips that it makes, where some make fewer than `trips`."""
    later_budgets_s: tuple[float, ...] = ()
    """[robot]: the budget of each trip after the first, where that is not its `budget_s`."""

    def __post_init__(self) -> None:
        require(1 <= len(self.robots) <= MAX_ROBOTS, f"a plan takes 1 to {MAX_ROBOTS} robots")
        require_not_negative("--service-time", self.service_s)
        require_not_negative("--probe-time", self.probe_s or 0.0)
        require_not_negative("--probe-spacing", self.probe_spacing_m or 0.0)
        if self.trips is None:
            require(self.recharge_s is None, "--recharge-time needs --trips N or --trips all.")
            require(not (self.trip_limits or self.later_budgets_s), "later trips need --trips.")
        else:
            self._require_a_sound_shift()

    @property
    def most_trips(self) -> int:
        """That any one robot may make."""
        return MAX_TRIPS // len(self.robots) if self.trips == "all" else self.trips or 1

    def _require_a_sound_shift(self) -> None:
        require(
            self.trips == "all" or (isinstance(self.trips, Integral) and int(self.trips) >= 1),
            f"--trips must be 1 or more, or all, not {self.trips}.",
        )
        require(
            self.most_trips * len(self.robots) <= MAX_TRIPS,
            f"a shift takes at most {MAX_TRIPS} trips of all its robots together. Lower --trips.",
        )
        require(
            self.recharge_s is not None or self.trips == 1,
            "--trips needs --recharge-time: how long a charge or a change of battery takes.",
        )
        require_not_negative("--recharge-time", self.recharge_s or 0.0)
        for given in (self.trip_limits, self.later_budgets_s):
            require(len(given) in (0, len(self.robots)), "give later trips for every robot or none")
        require(max(self.trip_limits, default=1) >= 1, "no robot has a trip left")
        for robot, limit in zip(self.robots, self.trip_limits, strict=False):
            require(limit > 0 or robot.start == robot.goal, "a robot with no trip must be home")


def make_plan(
    vineyard_map: VineyardMap, mission: Mission, options: Options, progress: Progress = quiet
) -> Plan:
    task = pose(vineyard_map, mission, options.two_rewards)
    if mission.trips is not None:
        return _plan_shift(task, options, progress)
    options = replace(options, solver=registry.choose(task.problem, options))
    return task.plan(options, registry.solve(task.problem, options, progress))


@dataclass(frozen=True, eq=False)
class Task:
    """A mission posed as a solver's problem."""

    map: VineyardMap
    mission: Mission
    problem: Problem
    probe_sites: IntArray
    notes: tuple[str, ...]

    def plan(self, options: Options, solution: Solution, shift: Shift | None = None) -> Plan:
        problem = self.problem
        solution = with_free_stops(problem, solution)
        robots = shift.robots if shift else len(problem.robots)
        plan = Plan(
            self.map,
            problem,
            options,
            solution.routes,
            solution.collected(problem.reward),
            upper_bound(problem, solution.routes)
            if solution.upper_bound is None
            else solution.upper_bound,
            solution.policies,
            solution.forecasts,
            self.probe_sites,
            (*self.notes, *solution.notes, *_idle_notes(problem, solution, robots)),
            self.mission.service_s,
            self.mission.probe_s,
            self.mission.probe_spacing_m,
            shift,
        )
        check_plan(plan)
        return replace(plan, notes=(*plan.notes, *radio_notes(plan)))


def pose(vineyard_map: VineyardMap, mission: Mission, two_rewards: bool) -> Task:
    require(
        two_rewards or (mission.probe_s is None and mission.probe_spacing_m is None),
        "--probe-time and --probe-spacing need --weight, --min-second or --min-reward.",
    )
    graph, robots, notes = allow_for_traffic(vineyard_map, mission.robots)
    if vineyard_map.layout is not None and 0 < mission.service_s < HALT_S:
        notes += (
            f"a Husky takes {HALT_S:g} s to halt and set off again, more than the service time, so "
            "it will fall behind this plan. Give 0 to adjust on the move, or a longer time.",
        )
    left = ~np.isin(np.arange(graph.stops), mission.done)
    reward = vineyard_map.reward * left
    service_s = mission.service_s * (reward > 0)
    second = None if vineyard_map.second is None else vineyard_map.second * left
    sites = no_stops()
    if second is not None and vineyard_map.moisture is None:
        # On a grid, as in the dissertation, one service collects both rewards.
        service_s = mission.service_s * (reward + second > 0)
    if second is not None and two_rewards:
        second, probe_s = sampling(vineyard_map, second, mission.probe_s, mission.probe_spacing_m)
        service_s, sites = service_s + probe_s * (second > 0), np.flatnonzero(second)
    elif vineyard_map.moisture is not None:
        second = None  # No sample is taken, so none of the variance is collected.

    graph = graph.closing(mission.closed_rows)
    problem = Problem(graph, reward, service_s.astype(float), robots, second, mission.forward_only)
    _require_goals_in_reach(problem)
    return Task(vineyard_map, mission, problem, sites, notes)


def _plan_shift(task: Task, options: Options, progress: Progress) -> Plan:
    from vineyard_planner.solvers.shift.solver import solve_shift  # SciPy is slow to import.

    mission = task.mission
    budgets_s = mission.later_budgets_s or [robot.budget_s for robot in mission.robots]
    later = tuple(
        replace(robot, budget_s=budget_s, start=robot.goal, ready_s=0.0)
        for robot, budget_s in zip(mission.robots, budgets_s, strict=True)
    )
    limits = mission.trip_limits or (MAX_TRIPS,) * len(later)
    shift = ShiftProblem(
        task.problem,
        allow_for_traffic(task.map, later).robots,
        tuple(min(limit, mission.most_trips) for limit in limits),
        mission.recharge_s or 0.0,
        until_done=mission.trips == "all",
    )
    solved = solve_shift(shift, options, progress)
    task, options = replace(task, problem=solved.problem), replace(options, solver=solved.solver)
    return task.plan(options, solved.solution, solved.shift)


def _require_goals_in_reach(problem: Problem) -> None:
    for number, robot in enumerate(problem.robots):
        if robot.start != robot.goal:
            least_s = ShortestPaths(problem.graph, robot.goal).time_from(robot.start) / robot.speed
            require(math.isfinite(least_s), f"no open row leads robot {number} to its goal")
            require(
                least_s <= robot.available_s + TOLERANCE_S,
                f"robot {number} needs {least_s:.1f} s to reach its goal and has "
                f"{robot.available_s:.1f} s. Raise the budget.",
            )


def _idle_notes(problem: Problem, solution: Solution, robots: int) -> list[str]:
    busy = {index % robots for index, route in enumerate(solution.routes) if route.visits}
    idle = [str(number) for number in range(robots) if number not in busy]
    if busy:
        return [f"there is no work for robot {', '.join(idle)}."] if idle else []
    if any(robot.start != robot.goal for robot in problem.robots):
        return []
    if not problem.reward.any():
        return ["the plan is empty: no vine needs adjusting."]
    if solution.why_empty:
        return [f"the plan is empty: {solution.why_empty}"]
    if problem.forward_only:
        return [
            "the plan is empty: with --forward-only a robot must drive up one row and down "
            "another, and the budget is too small for that, or no such rows are open."
        ]
    return ["the plan is empty: the budget is too small to leave the depot for a vine and return."]
