"""Missions in Gazebo 11 over many seeds, and how long its worlds take to load."""

from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.field import HEADER, figures, shortfalls
from benchmarks.harness import Bench, timed
from testbed.field_missions import SHAPES, FieldMission
from testbed.gazebo_mission import contested_plan, drive, mud, solver_plan
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.sim.gazebo.husky_model import fleet_of
from vineyard_planner.sim.gazebo.install import prepare
from vineyard_planner.sim.gazebo.server import Server
from vineyard_planner.sim.gazebo.world_file import Scene, gazebo11_world

_SEEDS = range(11, 16)
"""None of them is among the tests'."""
_FIELD_SEEDS = range(1001, 1021)
_DRIVE_S = 10.0


def run(bench: Bench) -> None:
    prepare()
    _missions(bench)
    true_fields(bench)
    _sizes(bench)


def true_fields(bench: Bench) -> None:
    runs = []
    for seed in _FIELD_SEEDS[:1] if bench.quick else _FIELD_SEEDS:
        robots, rows = (3, 8) if seed % 5 == 0 else (1, 5)
        spacing_m = (1.8, 2.4, 3.5)[seed % 3]
        mission = FieldMission("realistic", SHAPES[seed % 4], spacing_m, robots, seed, rows, 20.0)
        mission = replace(mission, budget=120.0, service=3.0 if seed % 5 == 1 else 0.0)
        runs.append((mission, mission.run(gazebo=True)))
        print(*runs[-1], sep=": ", flush=True)
    fleets = {"one": 1, "three": 3}
    groups = {name: [run for run in runs if run[0].robots == n] for name, n in fleets.items()}
    bench.table("fields", ["robots", *HEADER], [[n, *figures(r)] for n, r in groups.items() if r])
    bench.write("shortfalls", shortfalls(runs))


def _missions(bench: Bench) -> None:
    runs: dict[str, list[dict[str, Any]]] = {"contested": [], "contested, mud": [], "solver's": []}
    for seed in _SEEDS[:1] if bench.quick else _SEEDS:
        plan = contested_plan(seed)
        runs["contested"].append(drive(plan, bench.scratch, seed))
        runs["contested, mud"].append(drive(plan, bench.scratch, seed, mud(plan)))
        runs["solver's"].append(drive(solver_plan(seed), bench.scratch, seed))
    header = [
        *("plan", "runs", "contacts", "rows shared", "all home in budget", "with a shortcut"),
        *("worst cross-track, m", "in reverse, m", "least gap, m", "driven / planned time"),
        "least share of reward",
    ]
    bench.table("missions", header, [_summary(name, outcomes) for name, outcomes in runs.items()])


def _summary(name: str, outcomes: list[dict[str, Any]]) -> list[object]:
    ratios = [max(s or np.inf for s in o["home_s"]) / max(o["planned_s"]) for o in outcomes]
    return [
        name,
        len(outcomes),
        sum(len(o["contacts"]) for o in outcomes),
        sum(len(o["shared_rows"]) for o in outcomes),
        sum(o["all_home"] for o in outcomes),
        sum(bool(o["shortcuts"]) for o in outcomes),
        max(o["cross_track_m"] for o in outcomes),
        max(o["reverse_cross_track_m"] for o in outcomes),
        min(o["least_gap_m"] or np.inf for o in outcomes),
        f"{min(ratios):.3f} to {max(ratios):.3f}",
        f"{min(o['reward'] / o['planned_reward'] for o in outcomes):.0%}",
    ]


def _sizes(bench: Bench) -> None:
    rows = []
    for shape in [(10, 22)] if bench.quick else [(10, 22), (240, 502), (2400, 502)]:
        grid = VineyardMap.from_grid(np.ones(shape))
        scene = Scene(grid, fleet_of(grid, [Robot(0.0, grid.depot, grid.depot)] * 3))
        loading = timed(Server, scene)
        with closing(loading.result) as server:
            driving = timed(server.step, [(3.0, 3.0)] * 3, _DRIVE_S)
        kilobytes = len(gazebo11_world(scene)) // 1000
        rows.append([shape[0], grid.vines, kilobytes, loading.wall_s, _DRIVE_S / driving.wall_s])
    bench.table("sizes", ["rows", "vines", "world, kB", "loading, s", "times real time"], rows)
