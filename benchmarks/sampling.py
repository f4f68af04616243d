"""Irrigating and sampling in one trip: the experiments of section 5.3, and a map that learns."""

from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from benchmarks.additions import run_additions
from benchmarks.harness import Bench, Timed, timed, timed_command
from benchmarks.learning import run_learning
from testbed.synthetic import reward_grid, sampling_grid
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.files import save_map
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers.planning import Mission, make_plan

WEIGHTED = ("hh", "hk", "wa", "weighted")
FLOORS = ("hh-floor", "bisect-hh", "bisect-hk", "bisect-wa", "floor")
_FLOOR_CASES = ((1, None, 24), (1, 0.05, 6), (4, None, 3))
"""Robots, the risk, and how many maps."""


def run(bench: Bench) -> None:
    size, share = ((12, 16), 0.1) if bench.quick else ((275, 216), 0.002)
    maps = [
        VineyardMap.from_grid(reward_grid(*size, seed), sampling_grid(*size, seed, share))
        for seed in range(1 if bench.quick else 2)
    ]
    budgets = [round(part * size[0] * size[1]) for part in (0.05, 0.15, 0.3, 0.5)]
    _weights(bench, maps, budgets)
    _floors(bench, maps[0], budgets[1:])
    _floor_speed(bench)
    run_learning(bench)
    run_additions(bench)


def _shares(
    vineyard_map: VineyardMap, budget_s: float, options: Options, robots: int = 1
) -> tuple[float, float]:
    """A missed floor scores nothing, as in the dissertation."""
    mission = Mission((Robot(budget_s, vineyard_map.depot, vineyard_map.depot),) * robots)
    with suppress(InputError):
        plan = make_plan(vineyard_map, mission, options)
        return (
            plan.reward / vineyard_map.total_reward,
            plan.second_reward / vineyard_map.second.sum(),
        )
    return 0.0, 0.0


def _weights(bench: Bench, maps: list[VineyardMap], budgets: list[int]) -> None:
    weights, lines = (0.5, 0.9), []
    with bench.plot("weights-plot", "Both rewards against the budget", panels=3) as axes:
        for weight, name in product(weights, WEIGHTED):
            options = Options(name, weight=weight)
            runs = [[timed(_shares, one, budget, options) for one in maps] for budget in budgets]
            shares = np.array([[run.result for run in line] for line in runs]).mean(axis=1)
            blend = shares @ [weight, 1 - weight]
            slowest_s = max(run.cpu_s for line in runs for run in line)
            lines.append([weight, f"`{name}`", *(f"{value:.3f}" for value in blend), slowest_s])
            for panel, values in (
                zip(axes, (*shares.T, blend), strict=True) if weight == 0.9 else ()
            ):
                panel.plot(budgets, values, "o-", label=name)
        for panel, title in zip(axes, ("Irrigation", "Sampling", "Weighted sum"), strict=True):
            panel.set(title=f"{title}, weight 0.9", xlabel="budget", ylabel="share of all")
        axes[0].legend()
    bench.table("weights", ["Weight", "Solver", *budgets, "Slowest, CPU s"], lines)


def _floors(bench: Bench, vineyard_map: VineyardMap, budgets: list[int]) -> None:
    lines = []
    for (floor, gained), name in product((("min_second", 0), ("min_reward", 1)), FLOORS):
        options = replace(Options(name), **{floor: 0.5})
        runs = [timed(_shares, vineyard_map, budget, options) for budget in budgets]
        shares = [f"{run.result[gained]:.3f}" if any(run.result) else "missed" for run in runs]
        flag = f"`--{floor.replace('_', '-')} 0.5`"
        lines.append([flag, f"`{name}`", *shares, max(run.cpu_s for run in runs)])
    bench.table("floors", ["Floor", "Solver", *budgets, "Slowest, CPU s"], lines)


def _floor_speed(bench: Bench) -> None:
    """Each floor lies between what irrigating alone and sampling alone collect."""
    lines = []
    sizes = [((20, 20), 100)] if bench.quick else [((60, 60), 500), ((274, 216), 6400)]
    for (size, budget), (robots, risk, seeds) in product(sizes, _FLOOR_CASES):
        runs = [_floor(bench, size, budget, robots, risk, n) for n in range(bench.quick or seeds)]
        gaps, times_s = [run.result["gap"] for run in runs], [run.cpu_s for run in runs]
        figures = (f"{np.mean(gaps):.2%}", f"{max(gaps):.2%}", np.mean(times_s), max(times_s))
        lines.append(["{}×{}".format(*size), f"{robots} × {budget:,}", risk or "", len(runs)])
        lines[-1] += [*figures, max(run.peak_mb for run in runs)]
    header = ["Map", "Fleet", "Risk", "Maps", "Mean gap", "Worst", "Mean CPU s", "Slowest", "MB"]
    bench.table("floor-speed", header, lines)


def _floor(
    bench: Bench, size: tuple[int, int], budget: int, robots: int, risk: float | None, seed: int
) -> Timed:
    second = reward_grid(*size, 100 + seed) if seed % 2 else sampling_grid(*size, seed, 0.02)
    vineyard_map = VineyardMap.from_grid(reward_grid(*size, seed), second)
    save_map(vineyard_map, bench.scratch / "map")
    most, least = (_shares(vineyard_map, budget, Options(weight=w), robots)[1] for w in (0, 1))
    floor = least + (0.5, 0.2, 0.8)[seed % 3] * (most - least)
    words = ["--budget", budget, "--robots", robots, "--min-second", floor]
    words += ["--risk", risk] if risk else []
    return timed_command("plan", bench.scratch / "map", *words, "-o", bench.scratch / "plan")
