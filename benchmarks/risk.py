"""Policies under random travel times: the default solver, then the CMDP experiments."""

from dataclasses import replace

import numpy as np

from benchmarks import risk_cmdp
from benchmarks.harness import Bench, timed, timed_command
from testbed.synthetic import reward_grid
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.files import load_plan, save_map
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.progress import quiet
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.sim.events.simulate import simulate
from vineyard_planner.solvers.planning import Mission, make_plan
from vineyard_planner.solvers.stochastic.leg import ChanceConstrainedProblem
from vineyard_planner.solvers.stochastic.timed.fixed import Routes, safest_best

_SMALL = (16, 24)


def run(bench: Bench) -> None:
    field = list(bench.grids().values())[-1]
    _against_a_margin(bench, field)
    _under_the_wrong_model(bench)
    _fleets(bench)
    _speed(bench, field)
    risk_cmdp.experiments(bench, field)


def _plan(grid: FloatArray, budget_s: float, options: Options, robots: int = 1) -> Plan:
    field = VineyardMap.from_grid(grid)
    return make_plan(field, Mission((Robot(budget_s, field.depot, field.depot),) * robots), options)


def _margin(plan: Plan, delays: Delays) -> tuple[float, float]:
    """The reward of the best fixed route with the plan's risk, and its risk under `delays`."""
    robot = plan.problem.robots[0]
    ccp = ChanceConstrainedProblem(
        plan.problem, robot, plan.options.delays, plan.options.risk or 0.0
    )
    route = safest_best(ccp, Routes(ccp), 8, quiet)
    duration = replace(ccp, delays=delays).whole(route).duration
    return plan.problem.reward[route.serviced].sum(), duration.chance_over(robot.available_s)


def _against_a_margin(bench: Bench, field: FloatArray) -> None:
    small, field_s = reward_grid(*_SMALL, 7), round(field.size * 14_700 / (274 * 216))
    cases = [(small, 150, Delays(0.7), risk, 5000) for risk in (0.01, 0.05, 0.1)]
    cases += [(small, 150, Delays(0.2, 0.3), 0.05, 5000)]
    cases += [(field, field_s, Delays(0.25, row_share), 0.05, 600) for row_share in (0.0, 0.25)]
    rows = []
    for grid, budget_s, delays, risk, runs in cases[:1] if bench.quick else cases:
        plan = _plan(grid, budget_s, Options(risk=risk, delays=delays))
        optimum = _plan(grid, budget_s, Options()).reward
        seen = simulate(plan, 100 if bench.quick else runs)
        rewards = (_margin(plan, delays)[0], plan.reward, seen.mean_reward)
        rows.append(
            (
                "{}×{}".format(*grid.shape),
                budget_s,
                f"{delays.share:g}, {delays.row_share:g}",
                risk,
                plan.predicted_risk,
                "{:.3f} ({:.3f} to {:.3f})".format(seen.failure_rate, *seen.failure_interval),
                seen.runs,
                *(f"{reward / optimum:.2%}" for reward in rewards),
            )
        )
    header = ["Map", "Budget", "Edge, row share", "Risk", "Predicted", "Simulated", "Runs"]
    bench.table("margin", [*header, "Fixed margin", "Policy, predicted", "Policy, simulated"], rows)


def _under_the_wrong_model(bench: Bench) -> None:
    real, rows = Delays(0.2, 0.3), []
    for name, assumed in (("independent edges", Delays(0.5)), ("the row share", real)):
        plan = _plan(reward_grid(*_SMALL, 7), 150, Options(risk=0.05, delays=assumed))
        seen = simulate(plan, 50 if bench.quick else 2500, delays=real)
        rows.append((name, _margin(plan, real)[1], seen.failure_rate))
    bench.table("wrong-model", ["Planned for", "Fixed margin is late", "Policy is late"], rows)


def _fleets(bench: Bench) -> None:
    rows = []
    for shape, robots, budget_s in ((_SMALL, 3, 100), ((40, 60), 4, 400))[
        : 1 if bench.quick else 2
    ]:
        grid = reward_grid(*shape, 7)
        made = timed(_plan, grid, budget_s, Options(risk=0.05, delays=Delays(0.5)), robots)
        plan, certain = made.result, _plan(grid, budget_s, Options(), robots).reward
        seen = simulate(plan, 20 if bench.quick else 1000)
        figures = (plan.predicted_risk, seen.failure_rate, f"{seen.mean_reward / certain:.1%}")
        rows.append(("{}×{}".format(*shape), f"{robots} × {budget_s}", *figures, made.cpu_s))
    header = ["Map", "Robots × budget", "Predicted", "Simulated, worst robot"]
    bench.table("fleets", [*header, "Of the plan without delays", "CPU s"], rows)


def _speed(bench: Bench, field: FloatArray) -> None:
    map_file, plan_file = bench.scratch / "risk.map", bench.scratch / "risk.plan"
    save_map(VineyardMap.from_grid(field), map_file)
    rows = []
    for budget_s in (600,) if bench.quick else (3000, 14_700, 40_000):
        made = timed_command(
            "plan", map_file, "--budget", budget_s, "--risk", 0.05, "-o", plan_file
        )
        (policy,) = load_plan(plan_file).policies
        asked = np.random.default_rng(0).integers(len(policy.first_rule) - 1, size=100_000).tolist()
        decided = timed(list, map(policy.decide, asked, [0.9 * budget_s] * len(asked)))
        figures = (made.cpu_s, made.peak_mb, len(policy.until_s), 1e6 * decided.cpu_s / len(asked))
        rows.append(("{}×{}".format(*field.shape), budget_s, *figures))
    bench.table("speed", ["Map", "Budget", "CPU s", "Peak MB", "Rules", "µs a decision"], rows)
