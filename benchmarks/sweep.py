"""The hunt for slow plans: one robot on thousands of seeded, full-size maps that are full of ties.

It takes about 20 minutes. Each result is kept as it comes, so a run that is stopped resumes.

    python -m benchmarks.sweep [--maps N] [--results FILE] [--publish-only]
"""

import argparse
import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.harness import Bench, timed
from testbed.hard_grids import KINDS, hard_grid
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers.planning import Mission, make_plan

_ROOT = Path(__file__).resolve().parents[1]
_RESULTS = _ROOT / "out" / "sweep.csv"
_MAPS = 2002
_FULL_SIZE, _QUICK_SIZE = (240, 502), (30, 62)
_ROUNDING = 1e-12
"""A proven plan's reward and bound are summed in different orders."""
_BUDGETS = (1500, 110_000)
"""On a full-size map, from less than two laps to nearly every row."""


class SweepResult(NamedTuple):
    seed: int
    kind: str
    budget_s: int
    service_s: int
    cpu_s: float
    gap: float


def run(bench: Bench) -> None:
    if bench.quick:
        _publish(bench, _sweep(bench.scratch / "sweep.csv", 2 * len(KINDS), _QUICK_SIZE))
    else:
        _publish(bench, _sweep(_RESULTS, _MAPS, _FULL_SIZE))


def _sweep(path: Path, maps: int, shape: tuple[int, int]) -> list[SweepResult]:
    path.parent.mkdir(exist_ok=True)
    path.touch()
    with path.open("r+", newline="") as file:
        results = [
            SweepResult(int(seed), kind, int(budget), int(service), float(cpu), float(gap))
            for seed, kind, budget, service, cpu, gap in csv.reader(file)
        ]
        for seed in range(len(results), maps):
            results.append(_plan(seed, shape))
            csv.writer(file).writerow(results[-1])
            file.flush()
    return results


def _plan(seed: int, shape: tuple[int, int]) -> SweepResult:
    """The kinds take turns, and every other round has a service time."""
    turn, kind = seed // len(KINDS), list(KINDS)[seed % len(KINDS)]
    rng = np.random.default_rng([seed, 19])
    budget_s = int(np.exp(rng.uniform(*np.log(_BUDGETS))) * np.prod(shape) / np.prod(_FULL_SIZE))
    service_s = turn % 2 * int(rng.integers(1, 11))
    field = VineyardMap.from_grid(hard_grid(kind, shape, 1000 + seed))
    mission = Mission((Robot(budget_s, field.depot, field.depot),), service_s)
    done = timed(make_plan, field, mission, Options())
    return SweepResult(seed, kind, budget_s, service_s, round(done.cpu_s, 3), done.result.gap)


def _publish(bench: Bench, results: list[SweepResult]) -> None:
    groups = {kind: [each for each in results if each.kind == kind] for kind in KINDS}
    groups["no service time"] = [each for each in results if not each.service_s]
    groups["a service time"] = [each for each in results if each.service_s]
    groups["**all**"] = results
    rows = [
        (
            name,
            len(group),
            *np.percentile([each.cpu_s for each in group], [50, 99, 100]).tolist(),
            sum(each.gap > _ROUNDING for each in group),
            f"{max(each.gap for each in group):.3%}",
        )
        for name, group in groups.items()
    ]
    header = ("Maps", "Count", "Median, s", "99th, s", "Worst, s", "Not proven", "Widest gap")
    bench.table("times", header, rows)
    slowest = sorted(results, key=lambda each: -each.cpu_s)[:5]
    rows = [(*each[:-1], f"{each.gap:.3%}") for each in slowest]
    bench.table("slowest", ("Case", "Kind", "Budget", "Service", "CPU, s", "Gap"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sweep", description=__doc__)
    parser.add_argument("--maps", type=int, default=_MAPS)
    parser.add_argument("--results", type=Path, default=_RESULTS, help="delete it to start afresh")
    parser.add_argument("--publish-only", action="store_true", help="of the maps that are done")
    args = parser.parse_args()
    bench = Bench("sweep", _ROOT / "docs" / "benchmarks", args.results.parent)
    _publish(bench, _sweep(args.results, 0 if args.publish_only else args.maps, _FULL_SIZE))
    bench.write_method()


if __name__ == "__main__":
    main()
