"""Whole missions in simulated fields that differ from their maps, judged on the true ground."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count, islice, product

import numpy as np
import shapely

from benchmarks.harness import Bench
from testbed.field_missions import (
    GPS_LOGS,
    OUTSIDE_DATA,
    SHAPES,
    FieldMission,
    FieldResult,
    drive_in,
    finish,
)
from testbed.obstacle_trials import KINDS, ObstacleTrial, obstacle_trials
from vineyard_planner import api
from vineyard_planner.drive.pilot import Pilot, PilotOutput, freeze_garbage_collection
from vineyard_planner.drive.readings import Reading
from vineyard_planner.sim.events.workers import in_order, usable_cores
from vineyard_planner.sim.field.conditions import FIELDS

_FIRST_SEED = 1000
"""Above those of the tests."""
_RECORDED = ["recorded"] if GPS_LOGS else []
_LEFT_OUT = ("realistic", "dead-spots", "no-rtk", "sliding-turns")
_ALONE = [name for name in FIELDS if name not in _LEFT_OUT] + _RECORDED
_SPACINGS_M = (1.8, 2.4, 3.5)
_BUDGET_S = 240.0
_LONG = (("straight", (900.0, 2.0)), ("one-sided", (580.0, 0.0)))
"""Shapes of long rows, each with a budget and a service time."""
_DISTANCE_M, _MOST_MIXTURES = 50_000.0, 500
_SUSPECT_S = 0.02
_TRIALS = {"stake": 80, "leg": 80, "headland": 40}
_BLIND = (
    *("bare", "slope", "gps-float", "gps-outages", "dead-spots", "rows-without-fix"),
    *("late-fixes", "gps-bias", "no-rtk", "map-error", *_RECORDED),
)
HEADER = [
    *("missions", "km", "met every limit", "all home in budget", "least reward", "contacts"),
    *("wrong aisles", "off the middle, m: worst", "mean", "worst halt, m"),
]

Run = tuple[FieldMission, FieldResult]
Step = tuple[float, float]
"""The time of a pilot's step, and the lesser of its timings."""


class TimedPilot(Pilot):
    """Keeps the CPU time of each step, with the readings that came before it."""

    steps_s: list[float]
    _sensing_s = 0.0

    def sense(self, reading: Reading) -> None:
        began_s = time.thread_time()
        super().sense(reading)
        self._sensing_s += time.thread_time() - began_s

    def step(self, now_s: float) -> PilotOutput:
        began_s = time.thread_time()
        output = super().step(now_s)
        self.steps_s.append(time.thread_time() - began_s + self._sensing_s)
        self._sensing_s = 0.0
        return output


def run(bench: Bench) -> None:
    steps_s: list[Step] = []
    _with_scanners(bench, steps_s)
    _without_scanners(bench, steps_s)
    _steps(bench, steps_s)
    _obstacles(bench)
    _shift(bench)
    _beyond_the_radio(bench)


def _steps(bench: Bench, steps_s: list[Step]) -> None:
    first_ms, lesser_ms = 1000 * np.array(steps_s).T
    cells = [len(steps_s), *np.percentile(first_ms, [50, 99.9, 100]).tolist(), max(lesser_ms)]
    header = ["steps", "median, ms", "99.9%, ms", "longest, ms", "longest in both timings, ms"]
    bench.table("steps", header, [cells])


def _with_scanners(bench: Bench, steps_s: list[Step]) -> None:
    seeds, long_seeds = count(_FIRST_SEED), count(3 * _FIRST_SEED)
    budget_s = 80.0 if bench.quick else _BUDGET_S

    def mission(field: str, robots: int, shape: str = "", spacing_m: float = 0.0) -> FieldMission:
        seed = next(seeds)
        shape, spacing_m = shape or SHAPES[seed % 4], spacing_m or _SPACINGS_M[seed % 3]
        service_s = 3.0 if seed % 5 == 0 else 0.0
        rows, length_m = (6, 20.0) if bench.quick else (8 if robots == 1 else 14, 40.0)
        return FieldMission(
            field, shape, spacing_m, robots, seed, rows, length_m, budget_s, service_s
        )

    fleets = (1,) if bench.quick else (1, 1, 3)
    blocks = {
        f"{shape}, {spacing_m} m": [mission("realistic", n, shape, spacing_m) for n in set(fleets)]
        for shape, spacing_m in _some(bench, list(product(SHAPES, _SPACINGS_M)))
    }
    for spacing_m in () if bench.quick else _SPACINGS_M:
        blocks[f"250 m long, {spacing_m} m"] = [
            FieldMission("realistic", shape, spacing_m, 1, next(long_seeds), 4, 250.0, *times_s)
            for shape, times_s in _LONG
        ]
    together = _drive_groups(blocks, steps_s)
    bench.table("together", ["rows", *HEADER], [[n, *figures(r)] for n, r in together.items()])

    fields = {name: [mission(name, robots) for robots in fleets] for name in _some(bench, _ALONE)}
    alone = _drive_groups(fields, steps_s)
    bench.table("alone", ["field", *HEADER], [[f"`{n}`", *figures(r)] for n, r in alone.items()])

    rng, mixtures = np.random.default_rng(_FIRST_SEED), []
    for _ in range(_MOST_MIXTURES):
        names = [name for name in _ALONE[1:] if rng.random() < 0.6] or ["bare"]
        mixtures.append(mission("+".join(names), int(rng.choice(fleets))))
    runs = [run for group in (*alone.values(), *together.values()) for run in group]
    first_mixed = len(runs)
    for mixed in _drive_all(mixtures, steps_s):
        runs.append(mixed)
        if bench.quick or _metres(runs) >= _DISTANCE_M:
            break
    totals = {
        "random mixtures": runs[first_mixed:],
        "all, one robot": [run for run in runs if run[0].robots == 1],
        "all, three robots": [run for run in runs if run[0].robots == 3],
        "all": runs,
    }
    bench.table("totals", ["", *HEADER], [[n, *figures(r)] for n, r in totals.items() if r])
    bench.write("shortfalls", shortfalls(runs))


def _without_scanners(bench: Bench, steps_s: list[Step]) -> None:
    seeds, blind = count(2 * _FIRST_SEED), FieldMission(budget=_BUDGET_S, scanner=False)
    fields = {
        name: [
            replace(blind, field=name, shape=SHAPES[seed % 4], spacing=spacing_m, seed=seed)
            for spacing_m, seed in zip(_some(bench, _SPACINGS_M), seeds, strict=False)
        ]
        for name in _some(bench, _BLIND)
    }
    cells = {name: figures(runs) for name, runs in _drive_groups(fields, steps_s).items()}
    rows = [[f"`{name}`", *own[:2], *own[3:-1]] for name, own in cells.items()]
    bench.table("blind", ["field", *HEADER[:2], *HEADER[3:-1]], rows)


def _beyond_the_radio(bench: Bench) -> None:
    rows = []
    for robots in _some(bench, (1, 3, 6)):
        length_m, budget_s = (70.0, 190.0) if bench.quick else (250.0, 640.0)
        mission = FieldMission(robots=robots, rows=2 + 3 * robots, length=length_m, budget=budget_s)
        result = finish(drive_in(mission.plan(), None, _FIRST_SEED, radio_range_m=60.0))
        print(f"radio, {robots} robots: {result}", flush=True)
        cells = figures([(mission, result)])
        rows.append([robots, cells[1], *cells[3:7]])
    bench.table("radio", ["robots", "km", HEADER[3], "reward", "contacts", "rows shared"], rows)


def _obstacles(bench: Bench) -> None:
    rows = []
    for kind, wanted in _some(bench, list(_TRIALS.items())):
        trials = list(_trials(kind, 2 if bench.quick else wanted))
        rows.append(
            [
                KINDS[kind],
                len(trials),
                sum(not trial.gap_m for trial in trials),
                sum(trial.stopped for trial in trials),
                sum(trial.went_on for trial in trials),
                f"{min(trial.gap_m for trial in trials):.2f}",
            ]
        )
    header = ["the thing", "trials", "touched", "stopped", "went on", "least gap, m"]
    bench.table("obstacles", header, rows)


def _trials(kind: str, wanted: int) -> Iterator[ObstacleTrial]:
    for seed in range(_FIRST_SEED, _FIRST_SEED + wanted):
        trials = obstacle_trials(kind, seed, min(wanted, 10))
        yield from trials
        wanted -= len(trials)
        if not wanted:
            return


def _shift(bench: Bench) -> None:
    rows_file = OUTSIDE_DATA / "vineyards" / "jojos_vineyard.geojson"
    if bench.quick or not rows_file.exists():
        return
    corners = shapely.get_coordinates(shapely.from_geojson(rows_file.read_text()))[::7]
    moisture = np.random.default_rng(_FIRST_SEED).uniform(12, 38, len(corners))
    lines = (f"{lat},{lon},{wet:.1f}" for (lon, lat), wet in zip(corners, moisture, strict=True))
    samples = bench.scratch / "synthetic.csv"
    samples.write_text("\n".join(["latitude,longitude,moisture", *lines]))
    block = api.make_map(samples=samples, rows=rows_file, target=25.0, vine_spacing_m=1.8).map
    fleet = (api.Robot(300.0, block.depot, block.depot),) * 3
    plan = api.make_plan(block, api.Mission(fleet, trips=3, recharge_s=45.0), api.Options())
    rows = []
    for swap in (False, True):
        drive = drive_in(plan, FIELDS["realistic"], _FIRST_SEED + swap, swap=swap)
        result = finish(drive)
        print(f"shift, swap={swap}: {result}", flush=True)
        trips = sum(map(len, drive.attendant.trips))
        twice = len(drive.adjusted) - len(set(drive.adjusted))
        cells = figures([(FieldMission(), result)])
        rows.append(["swapped" if swap else "charged", trips, cells[1], *cells[3:-1], twice])
    header = ["batteries", "trips", "km", "every trip in budget", "reward", *HEADER[5:-1]]
    bench.table("shift", [*header, "adjusted twice"], rows)


def _drive_groups(
    groups: dict[str, list[FieldMission]], steps_s: list[Step]
) -> dict[str, list[Run]]:
    runs = _drive_all([mission for group in groups.values() for mission in group], steps_s)
    return {name: list(islice(runs, len(group))) for name, group in groups.items()}


def _drive_all(missions: Sequence[FieldMission], steps_s: list[Step]) -> Iterator[Run]:
    """On every core. The times of the pilots' steps are added to `steps_s`."""
    driven = in_order(partial(_drive_timed, missions), len(missions), usable_cores())
    for mission, (result, own_s) in zip(missions, driven, strict=True):
        if result.faults:
            print(f"{mission}: {result}", flush=True)
        steps_s += own_s
        yield mission, result


def _drive_timed(missions: Sequence[FieldMission], number: int) -> tuple[FieldResult, list[Step]]:
    """A mission repeats, so a second timing tells a slow step from a pause of the machine."""
    result, first_s = _drive_once(missions[number])
    second_s = _drive_once(missions[number])[1] if max(first_s) > _SUSPECT_S else first_s
    return result, [(first, min(first, s)) for first, s in zip(first_s, second_s, strict=True)]


def _drive_once(mission: FieldMission) -> tuple[FieldResult, list[float]]:
    drive, TimedPilot.steps_s = mission.drive(), []
    convoy = drive.convoy
    convoy.pilots = [TimedPilot(convoy.plan, n, rig) for n, rig in enumerate(convoy.world.rigs)]
    freeze_garbage_collection()
    return finish(drive), TimedPilot.steps_s


def _some(bench: Bench, cases: Sequence) -> Sequence:
    return cases[:1] if bench.quick else cases


def _metres(runs: Sequence[Run]) -> float:
    return sum(result.verdict.driven_m for _, result in runs)


def shortfalls(runs: Sequence[Run]) -> str:
    short = [f"- `{mission}`: {'; '.join(r.faults)}" for mission, r in runs if r.faults]
    return "\n".join(short) or "Every mission met every limit."


def figures(runs: Sequence[Run]) -> list[object]:
    results = [result for _, result in runs]
    verdicts = [result.verdict for result in results]
    halts_m = [result.verdict.halt_error_m for mission, result in runs if mission.service]
    return [
        len(runs),
        f"{_metres(runs) / 1000:.1f}",
        sum(not result.faults for result in results),
        sum(result.home_in_budget for result in results),
        f"{min(result.share for result in results):.1%}",
        sum(len(verdict.contacts) for verdict in verdicts),
        sum(len(verdict.wrong_aisles + verdict.shared_rows) for verdict in verdicts),
        f"{max(verdict.cross_track_m for verdict in verdicts):.2f}",
        f"{max(verdict.mean_cross_track_m for verdict in verdicts):.3f}",
        f"{max(halts_m):.2f}" if halts_m else "",
    ]
