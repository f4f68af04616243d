"""Fleets: the experiments of 4.4, and the team solver's reward and speed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks.harness import Bench, Timed, timed, timed_command
from testbed.synthetic import reward_grid
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.files import save_map
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers.planning import Mission, make_plan

_GREEDY = ("sectioning", "sgpr", "pgpr")
_Case = tuple[int, int]
"""Robots, and the budget of each."""


def run(bench: Bench) -> None:
    grids = bench.grids()
    largest = max(grids.values(), key=np.size)
    _fields(bench, grids)
    _commands(bench, largest)
    if bench.quick:
        _compare(bench, "small", reward_grid(4, 6, 0), [(2, 12)], [(1, 24)], ("gls",))
        return
    by_budget = [(6, budget) for budget in (20, 35, 50, 65, 80, 100)]
    by_robots = [(robots, 300 // robots) for robots in (1, 2, 3, 4)]
    _compare(bench, "small", reward_grid(12, 25, 0), by_budget, by_robots, ("gls",))
    by_budget = [(50, budget) for budget in (800, 1500, 2200, 3000)]
    by_robots = [(robots, 60_000 // robots) for robots in (2, 10, 30)]
    _compare(bench, "large", largest, by_budget, by_robots)


def _plan(grid: FloatArray, case: _Case, solver: str, service_s: float = 0.0) -> Timed:
    vineyard_map = VineyardMap.from_grid(grid)
    robots = (Robot(case[1], vineyard_map.depot, vineyard_map.depot),) * case[0]
    return timed(make_plan, vineyard_map, Mission(robots, service_s), Options(solver))


def _shared_rows(plan: Plan) -> int:
    used = [list({visit.row for visit in route.visits if visit.depth}) for route in plan.routes]
    return int((np.bincount(np.concatenate(used).astype(int)) > 1).sum())


def _fields(bench: Bench, grids: dict[str, FloatArray]) -> None:
    rows: list[Sequence[object]] = []
    every_gain = []
    for case in [(3, 400)] if bench.quick else [(4, 6400), (10, 3000)]:
        label, gains = "{} × {:,}".format(*case), []
        for name, grid in grids.items():
            series, parallel = (_plan(grid, case, solver).result for solver in ("sgpr", "pgpr"))
            greedy = max(series, parallel, key=lambda plan: plan.reward)
            done = _plan(grid, case, "team")
            plan = done.result
            gains.append(plan.reward / greedy.reward - 1)
            rewards = (series.reward, parallel.reward, plan.reward)
            shared = f"{_shared_rows(greedy)}, {_shared_rows(plan)}"
            rows.append(
                (label, name, *rewards, f"{gains[-1]:.2%}", f"{plan.gap:.1%}", shared, done.cpu_s)
            )
        rows.append((label, "**mean**", "", "", "", f"**{np.mean(gains):.2%}**", "", "", ""))
        every_gain += gains
    rows.append(("all", "**mean**", "", "", "", f"**{np.mean(every_gain):.2%}**", "", "", ""))
    header = ("Fleet", "Map", "sgpr", "pgpr", "team", "Gain", "Gap", "Shared rows", "CPU s")
    bench.table("fields", header, rows)


def _commands(bench: Bench, grid: FloatArray) -> None:
    path, plan = bench.scratch / "field.map", bench.scratch / "field.plan"
    save_map(VineyardMap.from_grid(grid), path)
    cases = [(1, 60_000, 0, "gpr"), (50, 3000, 0, "pgpr"), (50, 3000, 0, "team")]
    cases += [(4, 6400, 5, "pgpr"), (4, 6400, 5, "team")]
    rows = []
    for robots, budget, service_s, solver in [(3, 400, 0, "pgpr")] if bench.quick else cases:
        mission = ("--robots", robots, "--budget", budget, "--service-time", service_s)
        done = timed_command("plan", path, *mission, "--solver", solver, "-o", plan)
        share = done.result["reward"] / done.result["total_reward"]
        fleet = f"{robots} × {budget:,}"
        rows.append((solver, fleet, service_s, f"{share:.2%}", done.cpu_s, done.peak_mb))
    bench.table("commands", ("Solver", "Fleet", "Service s", "Reward", "CPU s", "Peak MB"), rows)


def _compare(
    bench: Bench,
    block: str,
    grid: FloatArray,
    by_budget: list[_Case],
    by_robots: list[_Case],
    general: Sequence[str] = (),
) -> None:
    """Reward and unused budget as the budget grows, and reward as one budget is split."""
    solvers, cases = (*general, *_GREEDY, "team"), by_budget + by_robots
    reward, unused = np.zeros((2, len(solvers), len(cases)))
    for column, case in enumerate(cases):
        for line, solver in enumerate(solvers):
            plan = _plan(grid, case, solver).result
            reward[line, column] = plan.reward / grid.sum()
            unused[line, column] = 1 - np.mean([t.end_s for t in plan.timetables]) / case[1]

    split = len(by_budget)
    budgets, robots = [case[1] for case in by_budget], [case[0] for case in by_robots]
    each, whole = f"budget of each of {by_budget[0][0]} robots", np.prod(by_robots[0])
    caption = "Fleets on {}×{}".format(*grid.shape)
    with bench.plot(f"{block}-plot", caption, panels=3) as panels:
        _lines(panels[0], solvers, budgets, reward[:, :split], each, "share of all reward")
        _lines(panels[1], solvers, budgets, unused[:, :split], each, "share of budget unused")
        label = f"robots sharing a budget of {whole:,}"
        _lines(panels[2], solvers, robots, reward[:, split:], label, "share of all reward")
        panels[0].legend()
    rows = [
        ("{} × {:,}".format(*case), *(f"{share:.1%}" for share in shares))
        for case, shares in zip(cases, reward.T, strict=True)
    ]
    bench.table(block, ("Fleet", *solvers), rows)


def _lines(
    panel: Any, names: Sequence[str], x: list[int], ys: FloatArray, xlabel: str, ylabel: str
) -> None:
    for name, y in zip(names, ys, strict=True):
        panel.plot(x, y, marker=".", label=name)
    panel.set(xlabel=xlabel, ylabel=ylabel)
