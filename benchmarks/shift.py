"""Shifts: against as many robots at once and against one trip after another, and their speed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.harness import Bench, timed_command
from testbed.fields import block_map
from testbed.synthetic import reward_grid
from vineyard_planner.model.files import load_plan, save_map
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers.planning import Mission, make_plan

_RECHARGE_S = 3600.0


def run(bench: Bench) -> None:
    _commands(bench)
    _small_maps(bench, 1 if bench.quick else 4)


def _cases(count: int) -> Iterator[tuple[str, VineyardMap, Mission, int]]:
    """Seeded maps and fleets, with about enough time for half of the work."""
    for seed in range(2 * count):
        rng = np.random.default_rng([seed, 15])
        rows, robots, trips = (int(rng.integers(*span)) for span in ((8, 20), (1, 4), (2, 4)))
        if seed % 2:
            vineyard = block_map(rng.uniform(40, 80, rows), seed=seed)
        else:
            vineyard = VineyardMap.from_grid(reward_grid(rows, 40, seed))
        service_s = float(rng.choice([0, 5]))
        work_s = vineyard.graph.pass_s.sum() + service_s * vineyard.vines
        budget_s = 60 + rng.uniform(0.3, 0.8) * work_s / (robots * trips)
        fleet = tuple(
            Robot(budget_s * rng.choice([1, 1, 1.3]), vineyard.depot, vineyard.depot)
            for _ in range(robots)
        )
        loops = budget_s > 60 + 3 * vineyard.graph.pass_s.max()
        mission = Mission(fleet, service_s, forward_only=bool(loops) and seed % 4 >= 2)
        yield "surveyed" if seed % 2 else "grid", vineyard, mission, trips


def _one_after_another(vineyard: VineyardMap, mission: Mission, trips: int) -> float:
    reward = 0.0
    for _ in range(trips):
        plan = make_plan(vineyard, mission, Options())
        reward += plan.reward
        done = np.concatenate([mission.done, *(route.serviced for route in plan.routes)])
        mission = replace(mission, done=done)
    return reward


def _standby_s(plan: Plan) -> float:
    return max(trip.standby_s for trip in plan.trips)


def _small_maps(bench: Bench, count: int) -> None:
    found: dict[str, list[tuple[float, float, float]]] = {}
    for kind, vineyard, mission, trips in _cases(count):
        shift = replace(mission, trips=trips, recharge_s=_RECHARGE_S)
        plan = make_plan(vineyard, shift, Options())
        at_once = make_plan(vineyard, replace(mission, robots=mission.robots * trips), Options())
        rivals = (at_once.reward, _one_after_another(vineyard, mission, trips))
        first, second = (plan.reward / reward for reward in rivals)
        found.setdefault(kind, []).append((first, second, _standby_s(plan)))
    rows = []
    for kind, figures in found.items():
        at_once_shares, in_turn_shares, standby_s = np.array(figures).T
        shares = (f"{s.min():.2%}, {s.mean():.2%}" for s in (at_once_shares, in_turn_shares))
        rows.append((kind, len(figures), *shares, int((standby_s > 0).sum()), standby_s.max()))
    header = (
        "Maps",
        "Cases",
        "Of R × N at once: least, mean",
        "Of one after another: least, mean",
        "With a standby",
        "Longest standby s",
    )
    bench.table("small", header, rows)


def _commands(bench: Bench) -> None:
    grid = max(bench.grids().values(), key=np.size)
    path, saved = bench.scratch / "field.map", bench.scratch / "field.plan"
    save_map(VineyardMap.from_grid(grid), path)
    cases = [(4, "6", 3600, 0), (4, "6", 3600, 8), (4, "6", 10_800, 8)]
    rows = []
    for robots, trips, budget_s, service_s in [(1, "2", 300, 0)] if bench.quick else cases:
        mission = ("--robots", robots, "--budget", budget_s, "--service-time", service_s)
        shift = ("--trips", trips, "--recharge-time", _RECHARGE_S)
        done = timed_command("plan", path, *mission, *shift, "-o", saved)
        figures = done.result
        rows.append(
            (
                f"{robots} × {trips}",
                budget_s,
                service_s,
                figures["trips"],
                f"{figures['reward'] / figures['total_reward']:.2%}",
                f"{figures['gap']:.1%}",
                _standby_s(load_plan(saved)),
                done.cpu_s,
                done.peak_mb,
            )
        )
    header = ("Robots × trips", "Budget s", "Service s", "Trips", "Reward", "Gap")
    bench.table("commands", (*header, "Longest standby s", "CPU s", "Peak MB"), rows)
