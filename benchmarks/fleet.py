"""The fleet's safety under faults, the coordinator's speed, and the event simulator's."""

import time
from collections import Counter
from functools import partial

import numpy as np

from benchmarks.harness import Bench, timed_command
from testbed.fleet_missions import faulty_run
from testbed.fleet_sabotage import SABOTAGE
from testbed.synthetic import reward_grid
from vineyard_planner.fleet.messages import RobotState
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
from vineyard_planner.sim.events.workers import in_order, usable_cores
from vineyard_planner.solvers import planning


def run(bench: Bench) -> None:
    grants(bench)
    simulator(bench)
    sabotage(bench)
    proof(bench)


def proof(bench: Bench) -> None:
    missions = 10 if bench.quick else 10_000
    struck: Counter[str] = Counter()
    found: Counter[str] = Counter()
    task = partial(faulty_run, software=Software())
    for seed, (outcome, tally) in enumerate(in_order(task, missions, usable_cores())):
        struck += tally
        if (seed + 1) % 250 == 0:
            print(f"{seed + 1:,} missions, {found.total()} violations", flush=True)
        for violation in outcome.violations:
            print(f"seed {seed}: {violation}", flush=True)
            found[violation.partition(":")[0]] += 1
    bench.table("violations", ["missions", *KINDS], [[missions, *(found[kind] for kind in KINDS)]])
    bench.table("faults", ["fault", "times"], sorted(struck.items()))


def sabotage(bench: Bench) -> None:
    rows = []
    for fault, (software, kind) in list(SABOTAGE.items())[: 1 if bench.quick else None]:
        runs = (faulty_run(seed, software)[0] for seed in range(1000))
        caught = (any(text.startswith(kind) for text in run.violations) for run in runs)
        rows.append([fault, kind, next((n for n, hit in enumerate(caught, 1) if hit), "never")])
    bench.table("sabotage", ["what is broken", "the monitor finds", "in mission"], rows)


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
