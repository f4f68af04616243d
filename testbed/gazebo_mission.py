"""The mission that Gazebo is judged on. The tests and the benchmark both drive it."""

import csv
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vineyard_planner.model.files import save_plan
from vineyard_planner.model.graph import FAR, NEAR, RowEnd, Visit
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.route import Route
from vineyard_planner.model.timetable import holds, timetable
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers.planning import Mission, make_plan
from vineyard_planner.survey.mapping import map_from_lines

CONTESTED_ROW = 3
ANTENNA = "--antenna=-0.3,0.2"
_ROWS_M = [(0, 30), (1.5, 28), (-1, 32), (0.5, 29), (2, 23), (0, 31), (1, 26), (-1.5, 28)]
"""Where each trellis begins and ends."""
_SERVICE_S = 3.0


def block(seed: int) -> VineyardMap:
    """Eight uneven rows, 2.4 m apart, with synthetic moisture."""
    rng = np.random.default_rng(seed)
    lines = [np.array([[2.4 * row, y] for y in ends]) for row, ends in enumerate(_ROWS_M)]
    return map_from_lines(lines, rng.uniform(-2, (19, 33), (25, 2)), rng.uniform(12, 38, 25))


def solver_plan(seed: int, solver: str | None = None) -> Plan:
    vineyard_map = block(seed)
    robots = (Robot(220.0, vineyard_map.depot, vineyard_map.depot),) * 3
    return make_plan(vineyard_map, Mission(robots, _SERVICE_S), Options(solver, seed))


def contested_plan(seed: int) -> Plan:
    """Set routes, since the solvers avoid this: robot 1 comes head-on to robot 0's row."""
    plan = solver_plan(seed, "pgpr")
    problem, graph = plan.problem, plan.problem.graph

    def through(row: int, side: int) -> Visit:
        return graph.passing(RowEnd(row, side))

    itineraries = [
        (Visit(CONTESTED_ROW, NEAR, 14), through(0, NEAR), through(1, FAR), Visit(2, NEAR, 10)),
        (through(4, NEAR), through(CONTESTED_ROW, FAR), Visit(5, NEAR, 8)),
        (through(7, NEAR), Visit(5, FAR, 6), through(6, FAR)),
    ]
    to_do = set(np.flatnonzero(problem.reward)[::3].tolist())
    routes = []
    for visits in itineraries:
        ends = {int(graph.stops_of(visit)[-1]) for visit in visits if not graph.is_pass(visit)}
        passed = {stop for visit in visits for stop in graph.stops_of(visit).tolist()}
        routes.append(Route(visits, np.array(sorted(passed & to_do | ends))))
        to_do -= passed
    freed_s = holds(problem, problem.robots[0], routes[0])[0][2]
    wanted_s = holds(problem, problem.robots[1], routes[1])[1][1]
    routes[1] = replace(routes[1], waits_s=(0.0, freed_s - wanted_s, 0.0))

    # As tight as a solver leaves it: the route, and the planner's own reserve.
    robots = tuple(
        replace(robot, budget_s=timetable(problem, robot, route).end_s + robot.reserve_s + 1)
        for robot, route in zip(problem.robots, routes, strict=True)
    )
    return replace(
        plan,
        problem=replace(problem, robots=robots),
        routes=tuple(routes),
        route_reward=float(sum(problem.reward[route.serviced].sum() for route in routes)),
        upper_bound=float(problem.reward.sum()),
    )


def mud(plan: Plan) -> str:
    """A patch that robot 0 crosses twice before its last dip, once with one side going in first."""
    x, y = plan.map.layout.xy[12]
    return f"--patch={x:.2f},{y:.2f},7,0.35"


def drive(plan: Plan, folder: Path, seed: int, *flags: str) -> dict[str, Any]:
    """The outcome of `vineyard run --sim gazebo`, with its trace and the plan's own times."""
    save_plan(plan, folder / "mission.plan")
    words = ["run", "mission.plan", "--sim=gazebo", f"--seed={seed}", "--trace=trace.csv", "--json"]
    done = subprocess.run(
        [sys.executable, "-m", "vineyard_planner", *words, ANTENNA, *flags],
        cwd=folder,
        capture_output=True,
        text=True,
        check=False,
    )
    if not done.stdout:
        raise RuntimeError(done.stderr)
    with (folder / "trace.csv").open(newline="") as file:
        trace = list(csv.DictReader(file))
    planned_s = [table.end_s for table in plan.timetables]
    return json.loads(done.stdout) | {"trace": trace, "planned_s": planned_s}
