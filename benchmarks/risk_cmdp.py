"""The experiments of the dissertation's sections 6.4, 7.4, 8.3 and 9.3. Part of `risk`."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from benchmarks.harness import Bench, timed
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.progress import quiet
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers.general.instance import Instance
from vineyard_planner.solvers.general.s_algorithm import SSettings, s_algorithm
from vineyard_planner.solvers.planning import Mission, pose
from vineyard_planner.solvers.stochastic.leg import ChanceConstrainedProblem
from vineyard_planner.solvers.stochastic.markov import linear  # noqa: F401 - untimed import
from vineyard_planner.solvers.stochastic.markov.aisles import AisleTerrain
from vineyard_planner.solvers.stochastic.markov.general import GeneralTerrain
from vineyard_planner.solvers.stochastic.markov.method import solve_cmdp
from vineyard_planner.solvers.stochastic.markov.settings import CmdpSettings
from vineyard_planner.solvers.stochastic.markov.tree import PathSource

_PATHS = SSettings(trials=40)
_RUNS = 20_000
_FIGURES = ["Predicted reward", "Simulated reward", "Predicted risk", "Simulated (range)", "CPU s"]


class _Trial(NamedTuple):
    """Rewards are shares of the initial path's."""

    reward: float
    seen_reward: float
    risk: float
    seen_risk: float
    cpu_s: float


def experiments(bench: Bench, field: FloatArray) -> None:
    seeds = range(1 if bench.quick else 10)
    _shortcuts(bench, seeds)
    _adaptivity(bench, seeds)
    _compounds(bench, field)
    _lagrangian(bench, seeds[:1])


@cache
def _square(seed: int, length: int) -> tuple[Instance, list[int]]:
    """Points in the unit square, with a budget that just fits a path of `length` vertices."""
    rng = np.random.default_rng([seed, length])
    points, budget = rng.random((2 * length, 2)), 0.7 * length**0.5
    cost, reward = np.linalg.norm(points[:, None] - points, axis=2), rng.random(len(points))
    path: list[int] = []
    while len(path) < length:
        budget = max(budget * 1.04, cost[0, 1])
        path = s_algorithm(Instance(cost, reward, 0, 1, budget), rng, _PATHS)
    path = [*path[: length - 1], 1]
    return Instance(cost, reward, 0, 1, float(cost[path[:-1], path[1:]].sum())), path


def _trial(
    terrain: PathSource, path: Sequence, whole: float, risk: float, **settings: Any
) -> _Trial:
    rng, chosen = np.random.default_rng(0), CmdpSettings(**{"spacing": "uniform", **settings})
    made = timed(solve_cmdp, terrain, risk, chosen, rng, path=path)
    reward, late = made.result.simulate(_RUNS, rng)
    return _Trial(made.result.reward / whole, reward / whole, made.result.risk, late, made.cpu_s)


def _on_squares(
    seeds: range, length: int, alpha: float | None, risk: float, **settings: Any
) -> list[_Trial]:
    """With no `alpha`, each edge draws its own."""
    trials = []
    for seed in seeds:
        (instance, path), rng = _square(seed, length), np.random.default_rng(seed)
        drawn = np.triu(rng.random(instance.cost.shape), 1)
        terrain = GeneralTerrain(instance, 1 - alpha if alpha else drawn + drawn.T, rng, _PATHS)
        trials.append(_trial(terrain, path[1:-1], instance.path_reward(path), risk, **settings))
    return trials


def _figures(trials: Sequence[_Trial]) -> list[object]:
    mean, late = _Trial(*np.mean(trials, axis=0).tolist()), [trial.seen_risk for trial in trials]
    seen = f"{mean.seen_risk:.3f}" + f" ({min(late):.3f} to {max(late):.3f})" * (len(late) > 1)
    return [f"{mean.reward:.1%}", f"{mean.seen_reward:.1%}", f"{mean.risk:.3f}", seen, mean.cpu_s]


def _shortcuts(bench: Bench, seeds: range) -> None:
    cases: list[tuple[int, float | None, float, int, float]] = [
        *((30, alpha, 0.05, 30, np.inf) for alpha in (0.75, 0.5, None)),
        *((30, None, risk, 30, np.inf) for risk in (0.01, 0.1)),
        *((30, None, 0.05, intervals, np.inf) for intervals in (5, 10, 60)),
        *((30, None, 0.05, 30, kept) for kept in (3, 5, 10)),
        *((length, None, 0.05, 30, np.inf) for length in (10, 50)),
    ]
    rows = []
    for length, alpha, risk, intervals, kept in cases:
        trials = _on_squares(seeds, length, alpha, risk, intervals=intervals, shortcuts=kept)
        rows.append((length, alpha or "random", intervals, kept, *_figures(trials)))
    bench.table("shortcuts", ["Vertices", "α", "Intervals", "k_s", *_FIGURES], rows)


def _adaptivity(bench: Bench, seeds: range) -> None:
    counts = (5, 10) if bench.quick else (3, 5, 10, 20, 30)
    with bench.plot("spacing", "Reward and failure rate by spacing of intervals", 2) as axes:
        for spacing in ("uniform", "adaptive", "combined"):
            trials = [
                _on_squares(seeds, 30, None, 0.05, intervals=n, spacing=spacing) for n in counts
            ]
            reward, seen_reward, _, late, _ = np.mean(trials, axis=1).T
            (line,) = axes[0].plot(counts, seen_reward, "o-", label=spacing)
            axes[0].plot(counts, reward, ":", color=line.get_color())
            axes[1].plot(counts, late, "o-")
        axes[0].set(xlabel="intervals", ylabel="share of the path's reward")
        axes[0].legend(title="simulated (dotted: predicted)")
        axes[1].axhline(0.05, color="black", linestyle=":")
        axes[1].set(xlabel="intervals", ylabel="failure rate (dotted: predicted)")

    cases = [(15, 10, "uniform", np.inf, branches) for branches in (0, 5, np.inf)]
    cases += [(50, 15, spacing, 10, k_b) for spacing in ("uniform", "combined") for k_b in (0, 10)]
    rows = []
    for length, *case in cases:
        settings = dict(zip(("intervals", "spacing", "shortcuts", "branches"), case, strict=True))
        rows.append((length, *case, *_figures(_on_squares(seeds, length, None, 0.05, **settings))))
    bench.table("trees", ["Vertices", "Intervals", "Spacing", "k_s", "k_b", *_FIGURES], rows)


def _compounds(bench: Bench, field: FloatArray) -> None:
    grid, rows = VineyardMap.from_grid(field), []
    plain = [(4, size, intervals, 0) for size in (1, 4, 16) for intervals in (10, 30, 100)]
    trees = [(5, size, 40, branches) for size in (4, 16) for branches in (0, 5)]
    for part, size, intervals, branches in plain[:1] if bench.quick else plain + trees:
        robot = Robot(field.size // part, grid.depot, grid.depot)
        problem = pose(grid, Mission((robot,)), False).problem
        terrain = AisleTerrain(ChanceConstrainedProblem(problem, robot, Delays(0.25), 0.05))
        path = terrain.path_after((), 0.0, quiet) or ()
        settings = {"compound": size, "intervals": intervals, "branches": branches}
        trial = _trial(terrain, path, problem.reward[terrain.wanted].sum(), 0.05, **settings)
        rows.append((int(robot.budget_s), *settings.values(), *_figures([trial])))
    bench.table("compounds", ["Budget", "Compound", "Intervals", "k_b", *_FIGURES], rows)


def _lagrangian(bench: Bench, seeds: range) -> None:
    rows = []
    for length, branches in ((20, 0),) if bench.quick else ((50, 0), (100, 0), (200, 0), (20, 5)):
        for method in ("illinois", "bisection", "lp")[: 2 if length > 100 else 3]:
            settings = {"method": method, "intervals": 10, "branches": branches}
            trials = _on_squares(seeds, length, 0.5, 0.05, epsilon=0.1, theta=1e-4, **settings)
            reward = f"{np.mean([trial.reward for trial in trials]):.3%}"
            rows.append((length, branches, method, reward, *_figures(trials)[1:]))
    bench.table("lagrangian", ["Vertices", "k_b", "Method", *_FIGURES], rows)
