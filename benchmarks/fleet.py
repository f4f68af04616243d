"""The fleet's safety under faults, its work beyond radio range, and how quick its parts are.

Set VINEYARD_MISSIONS for another number of faulty missions.
"""

import os
import time
from collections import Counter
from functools import partial

import numpy as np

from benchmarks.harness import Bench, timed, timed_command
from testbed.fields import block_map
from testbed.fleet_missions import crowded_run, faulty_run
from testbed.fleet_sabotage import SABOTAGE, TOO_NARROW
from testbed.synthetic import reward_grid
from vineyard_planner.fleet.messages import RobotState
from vineyard_planner.fleet.shares import row_use_of
from vineyard_planner.fleet.store import FileStore, Store
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.files import save_plan
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.sim.events.faulty_mission import Software
from vineyard_planner.sim.events.mission import MissionSimulation
from vineyard_planner.sim.events.monitor import KINDS
from vineyard_planner.sim.events.simulate import simulate
from vineyard_planner.sim.events.workers import in_order, usable_cores
from vineyard_planner.solvers import planning


def run(bench: Bench) -> None:
    grants(bench)
    simulator(bench)
    halts(bench)
    radio(bench)
    sabotage(bench)
    proof(bench)


def proof(bench: Bench) -> None:
    missions = 7 if bench.quick else int(os.environ.get("VINEYARD_MISSIONS", 100_000))
    struck: Counter[str] = Counter()
    found: Counter[str] = Counter()
    task = partial(faulty_run, software=Software())
    for seed, (outcome, tally) in enumerate(in_order(task, missions, usable_cores())):
        struck += tally
        if (seed + 1) % 1000 == 0:
            print(f"{seed + 1:,} missions, {found.total()} violations", flush=True)
        for violation in outcome.violations:
            print(f"seed {seed}: {violation}", flush=True)
            found[violation.partition(":")[0]] += 1
    bench.table("violations", ["missions", *KINDS], [[missions, *(found[kind] for kind in KINDS)]])
    bench.table("faults", ["fault", "times"], sorted(struck.items()))


def sabotage(bench: Bench) -> None:
    rows = []
    faults = [fault for fault in SABOTAGE if fault not in TOO_NARROW]
    for fault in faults[: 1 if bench.quick else None]:
        software, kind = SABOTAGE[fault]
        runs = (crowded_run(seed, software) for seed in range(1000))
        caught = (any(text.startswith(kind) for text in run.violations) for run in runs)
        rows.append([fault, kind, next((n for n, hit in enumerate(caught, 1) if hit), "never")])
    bench.table("sabotage", ["what is broken", "the monitor finds", "in mission"], rows)


def radio(bench: Bench) -> None:
    rows = []
    for robots in (1,) if bench.quick else range(1, 7):
        for risk in (None, 0.05):
            cases = [_out_of_range(seed, robots, risk) for seed in range(1 if bench.quick else 2)]
            shares, shared, late, late_in_range, runs = np.array(cases).T
            lates = [
                f"{count.sum():.0f} of {robots * runs.sum():.0f}" for count in (late, late_in_range)
            ]
            kept = [f"{share:.2%}" for share in (shares.mean(), shares.min())]
            rows.append([robots, risk or "none", int(shared.sum()), *kept, *lates])
            print(rows[-1], flush=True)
    header = [
        "robots",
        "risk",
        "shared rows",
        "reward, mean",
        "least",
        "late",
        "with full coverage",
    ]
    bench.table("radio", header, rows)


def _out_of_range(seed: int, robots: int, risk: float | None) -> tuple[float, ...]:
    rng = np.random.default_rng([seed, robots])
    block = block_map([250] * int(rng.integers(2 * robots + 2, 41)), seed=seed, samples=60)
    fleet = (Robot(rng.uniform(900, 3600), block.depot, block.depot),) * robots
    mission = planning.Mission(fleet, (0.0, 2.0, 6.0)[(seed + robots) % 3])
    plan = planning.make_plan(block, mission, Options(risk=risk, delays=Delays(0.25 * bool(risk))))
    users = Counter(row for robot in range(robots) for row in row_use_of(plan, robot).visits_s)
    runs = 3 if risk else 1
    limited, covered = simulate(plan, runs, radio_range_m=60), simulate(plan, runs)
    late = (runs * sum(summary.robot_failure_rates) for summary in (limited, covered))
    return limited.mean_reward / plan.reward, sum(n > 1 for n in users.values()), *late, runs


def grants(bench: Bench) -> None:
    shape, robots, budget_s = ((24, 50), 10, 300) if bench.quick else ((240, 500), 100, 3000)
    plan = _plan(shape, robots, budget_s, Options("pgpr", delays=Delays(0.25, 0.1)))
    on_disk = FileStore(bench.scratch / "coordinator")
    rows = []
    for name, store in (("in memory", Store()), ("on disk, with fsync", on_disk)):
        mission = _TimedMission(plan, plan.options.delays, np.random.default_rng(0), store)
        mission.grants_s = []
        mission.run()
        wall_ms, cpu_ms = (1000 * np.percentile(mission.grants_s, [50, 99], axis=0)).T.tolist()
        rows.append([name, len(mission.grants_s), *wall_ms, cpu_ms[1]])
    on_disk.close()
    header = ["journal", "grants", "median, ms", "99th percentile, ms", "its CPU time, ms"]
    bench.table("grants", header, rows)


def simulator(bench: Bench) -> None:
    rows, path = [], bench.scratch / "simulated.plan"
    cases = [((16, 24), 200, 0.7, 5000, True), ((274, 216), 14_700, 0.25, 2000, False)]
    for shape, budget_s, share, runs, traced in (
        [(*cases[0][:3], 50, True)] if bench.quick else cases
    ):
        save_plan(_plan(shape, 1, budget_s, Options(risk=0.05, delays=Delays(share))), path)
        trace = ["--trace", bench.scratch / "trace.csv"] if traced else []
        done = timed_command("simulate", path, "--runs", runs, *trace)
        size = "{}×{}".format(*shape)
        rows.append([size, budget_s, runs, "yes" if traced else "no", done.wall_s, done.cpu_s])
    bench.table("simulator", ["map", "budget", "runs", "trace", "wall, s", "CPU, s"], rows)


def halts(bench: Bench) -> None:
    block = block_map([250] * (6 if bench.quick else 60), seed=1, samples=80)
    fleet = (Robot(1200 if bench.quick else 10_800, block.depot, block.depot),) * (
        1 if bench.quick else 3
    )
    options = Options(risk=0.05, delays=Delays(0.25))
    plan = planning.make_plan(block, planning.Mission(fleet, 8.0), options)
    simulate(plan, 1)
    rows = []
    for range_m, runs in ((None, 100), (60.0, 3)):
        cpu_s = timed(simulate, plan, runs, radio_range_m=range_m).cpu_s
        rows.append(["none" if range_m is None else f"{range_m:g} m", runs, cpu_s / runs])
    bench.table("halts", ["radio range", "runs", "CPU for each, s"], rows)


class _TimedMission(MissionSimulation):
    """Times each call of the coordinator in which a row is granted."""

    grants_s: list[tuple[float, float]]

    def coordinate(self, state: RobotState | None) -> None:
        wall, cpu = time.perf_counter(), time.thread_time()
        answers = self.coordinator.handle(state, self.queue.now_s)
        if any(answer.granted for answer in answers):
            self.grants_s.append((time.perf_counter() - wall, time.thread_time() - cpu))
        self.deliver(answers)


def _plan(shape: tuple[int, int], robots: int, budget_s: float, options: Options) -> Plan:
    vineyard_map = VineyardMap.from_grid(reward_grid(*shape, seed=0))
    fleet = (Robot(budget_s, vineyard_map.depot, vineyard_map.depot),) * robots
    return planning.make_plan(vineyard_map, planning.Mission(fleet), options)
