"""One robot: the experiments of 3.4.2, and the exact solver's speed and gaps."""

from dataclasses import replace

import numpy as np

from benchmarks.harness import Bench, timed, timed_command, timed_python
from testbed.synthetic import reward_grid, sampling_grid
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.files import save_map
from vineyard_planner.model.graph import NEAR, AisleGraph, RowEnd
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers.planning import Mission, make_plan

_GREEDY = ("greedy-row", "gpr")


def run(bench: Bench) -> None:
    grids = bench.grids()
    largest = max(grids.values(), key=np.size)
    _small_graphs(bench)
    _fields(bench, grids, largest)
    _commands(bench, largest)
    _awkward_rewards(bench, largest.shape)
    _real_times(bench, largest)
    _floors(bench, min(grids.values(), key=np.size))


def _plan(
    vineyard_map: VineyardMap, budget_s: float, service_s: float = 0.0, **options
) -> tuple[Plan, float]:
    """The checked plan, and the CPU time that it took."""
    robot = Robot(budget_s, vineyard_map.depot, vineyard_map.depot)
    done = timed(make_plan, vineyard_map, Mission((robot,), service_s), Options(**options))
    return done.result, done.cpu_s


def _budgets(grid: FloatArray, *budgets: int) -> list[int]:
    """Budgets that suit a field of 240×502, scaled down only for a quick run's small one."""
    return [budget if grid.size > 20_000 else budget // 40 for budget in budgets]


def _small_graphs(bench: Bench) -> None:
    cases = [
        ((8, 12), (10, 30, 50, 80, 110), ("s-algorithm", "ip"), 3000),
        ((60, 60), (400, 1200, 2400, 3600), ("s-algorithm",), 10),
    ]
    if bench.quick:
        cases = [((4, 6), (10, 20), ("s-algorithm", "ip"), 20)] * 2
    rows = []
    with bench.plot("small", "Reward against budget on small graphs", panels=2) as panels:
        for panel, (shape, budgets, general, trials) in zip(panels, cases, strict=True):
            vineyard_map, size = (
                VineyardMap.from_grid(reward_grid(*shape, 0)),
                "{}×{}".format(*shape),
            )
            best = None
            for solver in ("exact", *_GREEDY, *general):
                settings = {"trials": str(trials)} if solver == "s-algorithm" else {}
                runs = [_plan(vineyard_map, b, solver=solver, settings=settings) for b in budgets]
                reward = np.array([plan.reward for plan, _ in runs])
                best = reward if best is None else best
                style = "o" if solver == "ip" else "-"
                panel.plot(budgets, reward / vineyard_map.total_reward, style, label=solver)
                rows.append(
                    [size, solver, *_shares(reward / best), max(cpu_s for _, cpu_s in runs)]
                )
            panel.set(title=size, xlabel="budget", ylabel="share of all reward")
            panel.legend()
    bench.table("small-table", ["graph", "solver", "mean of optimum", "worst", "slowest, s"], rows)


def _fields(bench: Bench, grids: dict[str, FloatArray], largest: FloatArray) -> None:
    budgets = _budgets(largest, 1500, 3000, 6400, 15_000)
    maps = [VineyardMap.from_grid(grid) for grid in grids.values()]
    runs = {
        solver: [_plan(each, budget, solver=solver) for each in maps for budget in budgets]
        for solver in ("exact", *_GREEDY)
    }
    best = np.array([plan.reward for plan, _ in runs["exact"]])
    rows = [
        [
            solver,
            *_shares(np.array([plan.reward for plan, _ in done]) / best),
            f"{(np.array([plan.upper_bound for plan, _ in done]) / best).max() - 1:.2%}",
            max(cpu_s for _, cpu_s in done),
        ]
        for solver, done in runs.items()
    ]
    header = ["solver", "mean of optimum", "worst", "bound above optimum, at most", "slowest, s"]
    bench.table("fields", header, rows)

    vineyard_map = VineyardMap.from_grid(largest)
    budgets = _budgets(largest, 2400, 6400, 15_000, 30_000, 60_000, 90_000, 110_000)
    with bench.plot("full", "Reward, gap and unused budget on the largest field", 3) as panels:
        for solver in runs:
            plans = [_plan(vineyard_map, budget, solver=solver)[0] for budget in budgets]
            figures = (
                [plan.reward / vineyard_map.total_reward for plan in plans],
                [100 * plan.gap for plan in plans],
                [b - plan.timetables[0].end_s for b, plan in zip(budgets, plans, strict=True)],
            )
            for panel, values in zip(panels, figures, strict=True):
                panel.plot(budgets, values, ".-", label=solver)
        for panel, label in zip(
            panels, ("share of all reward", "gap, %", "unused budget"), strict=True
        ):
            panel.set(xlabel="budget", ylabel=label)
        panels[0].legend()


def _commands(bench: Bench, grid: FloatArray) -> None:
    """Whole commands, in a new process each, from reading the map to saving the checked plan."""
    path, plan = bench.scratch / "field.map", bench.scratch / "field.plan"
    tenfold = reward_grid(*(round(side * 10**0.5) for side in grid.shape), 0)
    budgets = _budgets(grid, 6400, 30_000, 60_000, 110_000)
    rows = []
    for field, scale in ((grid, 1), (tenfold, 10)):
        save_map(VineyardMap.from_grid(field), path)
        size = "{}×{}".format(*field.shape)
        cases = [("exact", budget * scale) for budget in budgets]
        cases += [("gpr", budgets[2])] * (scale == 1)
        for solver, budget in cases:
            done = timed_command("plan", path, "--budget", budget, "--solver", solver, "-o", plan)
            rows.append([size, solver, budget, done.result["reward"], done.cpu_s, done.peak_mb])
    bench.table("commands", ["map", "solver", "budget", "reward", "CPU, s", "peak MB"], rows)

    np.savetxt(csv := bench.scratch / "field.csv", grid, delimiter=",")
    plain = timed_python("-m", "testbed.plain_table", csv, budgets[1])
    *_, reward, cpu_s, _ = rows[1]
    if not np.isclose(float(plain.result), reward, rtol=1e-9):
        raise RuntimeError(f"the plain table finds {plain.result}, and the solver {reward}")
    bench.write(
        "baseline",
        f"At budget {budgets[1]:,} the plain table finds the same optimum in {plain.cpu_s:.1f} s. "
        f"The whole command is {plain.cpu_s / cpu_s:.1f} times as fast.",
    )


def _awkward_rewards(bench: Bench, shape: tuple[int, ...]) -> None:
    rng = np.random.default_rng(0)
    kinds = {
        "all equal": np.ones(shape),
        "equal to within 1%": 1 + 0.01 * rng.random(shape),
        "uniform noise": rng.random(shape),
        "0 or 1": rng.integers(0, 2, shape).astype(float),
        "1 at one vine in 100": (rng.random(shape) < 0.01).astype(float),
        "identical rows, rich in the middle": np.sin(np.linspace(0, np.pi, shape[1]))
        * np.ones(shape),
    }
    budgets = _budgets(kinds["all equal"], 1900, 6400, 30_000, 90_900)
    rows = []
    for name, grid in kinds.items():
        grid[:, [0, -1]] = 0.0
        runs = [_plan(VineyardMap.from_grid(grid), budget) for budget in budgets]
        rows.append([name, *(cpu_s for _, cpu_s in runs), f"{max(p.gap for p, _ in runs):.2%}"])
    bench.table("awkward", ["rewards", *(f"{b:,}, s" for b in budgets), "gap"], rows)


def _real_times(bench: Bench, grid: FloatArray) -> None:
    vineyard_map = _uneven_block(grid)
    rows = []
    for service_s in (0.0, 7.5):
        for budget_s in _budgets(grid, 600, 1800, 3600, 10_800, 86_400):
            plan, cpu_s = _plan(vineyard_map, budget_s, service_s)
            greedy, _ = _plan(vineyard_map, budget_s, service_s, solver="gpr")
            share = greedy.reward / plan.reward if plan.reward else 1.0
            rows.append(
                [service_s, budget_s, plan.reward, f"{plan.gap:.3%}", f"{share:.1%}", cpu_s]
            )
    bench.table(
        "real", ["service, s", "budget, s", "reward", "gap", "GPR collects", "CPU, s"], rows
    )


def _uneven_block(grid: FloatArray) -> VineyardMap:
    """The grid's rewards on rows of 60 to 100% of its length, at an A200's times."""
    rng, rows = np.random.default_rng(0), len(grid)
    lengths = np.linspace(0.6, 1, rows) * (grid.shape[1] - 1)
    edges_s = [rng.uniform(1.8, 1.95, int(length)) for length in lengths]
    graph = AisleGraph.from_rows(edges_s, rng.uniform(3.4, 3.8, (2, rows - 1)), turn_s=4.3)
    is_vine = ~np.isin(np.arange(graph.stops), graph.end_stops)
    reward = grid[graph.row_of, graph.index_of] * is_vine
    return VineyardMap(graph, RowEnd(rows // 3, NEAR), reward, np.zeros_like(is_vine), is_vine)


def _floors(bench: Bench, grid: FloatArray) -> None:
    rows = []
    cases = [(reward_grid(60, 60, 0), 900, 0.01), (grid, 6400, 0.002)]
    for field, budget_s, share in [(reward_grid(12, 12, 0), 60, 0.1)] if bench.quick else cases:
        second = sampling_grid(*field.shape, 0, share)
        vineyard_map = VineyardMap.from_grid(field, second)
        most = _plan(replace(vineyard_map, reward=vineyard_map.second), budget_s)[0].reward
        for part in (0.5, 0.8, 0.95, 1.0):
            floor = part * most / second.sum()
            plan, cpu_s = _plan(vineyard_map, budget_s, min_second=floor)
            size = "{}×{}".format(*field.shape)
            rows.append([size, budget_s, f"{part:.0%}", plan.reward, f"{plan.gap:.2%}", cpu_s])
    header = ["map", "budget", "floor, of the most in reach", "reward", "gap", "CPU, s"]
    bench.table("floors", header, rows)


def _shares(shares: FloatArray) -> list[str]:
    return [f"{shares.mean():.1%}", f"{shares.min():.1%}"]
