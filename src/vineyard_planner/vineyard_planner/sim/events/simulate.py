"""Many runs of a plan, and what they show."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from vineyard_planner.model.delays import Delays
from vineyard_planner.model.errors import require, require_positive
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.model.timetable import Timetable
from vineyard_planner.sim.events.faulty_mission import FaultyMission, FleetSetup, Software
from vineyard_planner.sim.events.mission import MissionSimulation, Replanner, Run
from vineyard_planner.sim.events.trial import run_with_faults
from vineyard_planner.sim.events.workers import in_order

MAX_RUNS = 10_000_000
_Z = 1.959964
"""The intervals are at 95%."""

Interval = tuple[float, float]


@dataclass(frozen=True)
class Summary:
    runs: int
    mean_reward: float
    """Of what was collected within the budget."""
    reward_interval: Interval | None
    """None for a single run."""
    failure_rate: float
    """How often the robot that was late most often was late, to compare with a plan's risk."""
    failure_interval: Interval
    robot_failure_rates: tuple[float, ...]
    """Each over the runs that the robot survived. In a shift, of its worst trip."""
    mission_failure_rate: float
    """How often any robot was late."""
    mean_shortcuts: float
    faults: dict[str, int]
    """How many of each kind struck."""
    violations: tuple[tuple[int, str], ...]
    """Each breach of safety, with its run."""


def simulate(
    plan: Plan,
    runs: int,
    seed: int = 0,
    *,
    delays: Delays | None = None,
    faults: bool = False,
    on_run: Callable[[Sequence[Timetable | None], int], None] | None = None,
    workers: int = 1,
    progress: Progress = quiet,
    radio_range_m: float | None = None,
    replan: Replanner | None = None,
) -> Summary:
    """Drive `plan` with the real executor and coordinator, by default under its own delays.

    `on_run` is given each run's timetables and number. A run depends only on that and the seed,
    so not on how many `workers`, which are processes, share the work. Beyond `radio_range_m` from
    the depot a robot hears nobody. With `replan`, what a trip of a shift leaves goes to later ones.
    """
    require(1 <= runs <= MAX_RUNS, f"--runs must be from 1 to {MAX_RUNS:,}, not {runs}")
    require(seed >= 0, f"--seed must be 0 or more, not {seed}")
    if radio_range_m is not None:
        require_positive("--radio-range", radio_range_m)
    delays, traced = delays or plan.options.delays, on_run is not None
    experiment = _Experiment(plan, seed, delays, faults, traced, radio_range_m, replan)
    struck: Counter[str] = Counter()

    def watched(results: Iterable[tuple[Run, Counter[str]]]) -> Iterator[Run]:
        for number, (run, tally) in enumerate(results):
            progress(number / runs, "simulating")
            struck.update(tally)
            if on_run is not None:
                on_run(run.timetables, number)
            yield run

    with closing(in_order(experiment, runs, workers)) as results:
        return _summary(watched(results), len(plan.fleet), struck)


@dataclass(frozen=True)
class _Experiment:
    plan: Plan
    seed: int
    delays: Delays
    faults: bool
    traced: bool
    radio_range_m: float | None
    replan: Replanner | None

    def __call__(self, number: int) -> tuple[Run, Counter[str]]:
        rng = np.random.default_rng([self.seed, number])
        if self.faults:
            software, setup = Software(replan=self.replan), FleetSetup(self.radio_range_m)
            faulty = FaultyMission(self.plan, self.delays, rng, software, setup)
            return run_with_faults(faulty, self.traced)
        mission = MissionSimulation(
            self.plan, self.delays, rng, radio_range_m=self.radio_range_m, replan=self.replan
        )
        return mission.run(self.traced), Counter()


def _wilson_interval(count: int, trials: int) -> Interval:
    """Unlike the normal one, it is still right when the count is at or near 0."""
    from scipy.stats import binomtest  # It takes longer to import than a small plan to simulate.

    if not trials:
        return 0.0, 1.0
    low, high = binomtest(count, trials).proportion_ci(method="wilson")
    return float(low), float(high)


def _summary(runs: Iterable[Run], robots: int, struck: Counter[str]) -> Summary:
    rewards, violations = [], []
    late: list[Counter[int]] = [Counter() for _ in range(robots)]
    survived = [0] * robots
    failed = shortcuts = 0
    for number, run in enumerate(runs):
        rewards.append(run.reward)
        violations += [(number, violation) for violation in run.violations]
        shortcuts += run.shortcuts
        failed += any(run.late)
        for robot, trips in enumerate(run.late_trips):
            late[robot].update(trip for trip, was_late in enumerate(trips or ()) if was_late)
            survived[robot] += trips is not None

    count, mean = len(rewards), math.fsum(rewards) / len(rewards)
    error = _Z * float(np.std(rewards, ddof=1)) / math.sqrt(count) if count > 1 else None
    times = [max(by_trip.values(), default=0) for by_trip in late]
    rates = tuple(
        failures / max(trials, 1) for failures, trials in zip(times, survived, strict=True)
    )
    worst = rates.index(max(rates))
    return Summary(
        count,
        mean,
        None if error is None else (mean - error, mean + error),
        rates[worst],
        _wilson_interval(times[worst], survived[worst]),
        rates,
        failed / count,
        shortcuts / count,
        dict(sorted(struck.items())),
        tuple(violations),
    )
