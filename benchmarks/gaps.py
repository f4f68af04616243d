"""The gaps of teams and policies on surveyed maps, and the cases that are hardest to plan quickly.

python -m benchmarks.gaps [--rows FILE] [TABLE...]
"""

import argparse
import re
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from benchmarks.harness import Bench, Timed, timed
from testbed.fields import straight_rows
from testbed.hard_grids import hard_grid
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers.planning import Mission, make_plan
from vineyard_planner.survey.mapping import make_map, map_from_lines

_RISK = Options(risk=0.05, delays=Delays(0.25))
_FLEETS = ((2, 900, 0), (3, 900, 6), (6, 900, 6), (3, 3600, 6), (4, 3600, 0), (2, 10_800, 6))
"""Robots, budget and service time."""


def run(bench: Bench, rows: Path | None = None, tables: list[str] | None = None) -> None:
    blocks = {"tapering, 70 rows": _block(np.linspace(90, 200, 70), 3)}
    if bench.quick:
        blocks = {"small": _block(np.linspace(20, 30, 6), 3)}
    if rows:
        blocks["real rows"] = _real_block(rows, bench.scratch)
    for name, table in {"zones": _zones, "large": _large, "risk": _risk, "teams": _teams}.items():
        if not tables or name in tables:
            table(bench, blocks)


def _plan(
    field: VineyardMap, robots: int, budget_s: float, service_s: float, options: Options
) -> Timed:
    mission = Mission((Robot(budget_s, field.depot, field.depot),) * robots, service_s)
    return timed(make_plan, field, mission, options)


def _survey(points: FloatArray, seed: int) -> tuple[FloatArray, FloatArray]:
    """Places within the points' box, and their moisture."""
    rng = np.random.default_rng(seed)
    shares = rng.random((80, 2))
    waves = np.sin(shares @ rng.normal(0, 5, (2, 3)) + rng.uniform(0, 6, 3)).sum(axis=1)
    places = points.min(axis=0) + shares * np.ptp(points, axis=0)
    return places, 25 + 3 * waves + rng.normal(0, 0.7, len(shares))


def _block(lengths_m: FloatArray, seed: int) -> VineyardMap:
    lines = straight_rows(lengths_m)
    return map_from_lines(lines, *_survey(np.concatenate(lines), seed))


def _real_block(rows: Path, scratch: Path) -> VineyardMap:
    places, moisture = _survey(shapely.get_coordinates(shapely.from_geojson(rows.read_text())), 2)
    samples, header = scratch / "synthetic.csv", "longitude,latitude,moisture"
    np.savetxt(samples, np.c_[places, moisture], delimiter=",", header=header, comments="")
    return make_map(samples=samples, rows=rows, target=25.0, vine_spacing_m=1.8).map


def _zones(bench: Bench, blocks: dict[str, VineyardMap]) -> None:
    shape, budget_s = ((30, 62), 450) if bench.quick else ((240, 502), 30_000)

    def plan(kind: str, seed: int, options: Options) -> Timed:
        return _plan(VineyardMap.from_grid(hard_grid(kind, shape, seed)), 1, budget_s, 0, options)

    smooth_s = float(np.median([plan("smooth", seed, Options()).cpu_s for seed in (1, 2, 3)]))
    rows: list[tuple] = [("smooth", "", smooth_s, 1.0, "")]
    for seed, options in ((1, Options()), (2, Options()), (3, Options()), (1, _RISK)):
        done = plan("zones and a far patch", seed, options)
        figures = done.cpu_s, done.cpu_s / smooth_s, f"{done.result.gap:.2%}"
        rows.append((f"zones, seed {seed}", options.risk or "", *figures))
    bench.table("zones", ("Map", "Risk", "CPU s", "Times the smooth map's", "Gap"), rows)


def _teams(bench: Bench, blocks: dict[str, VineyardMap]) -> None:
    rows, gaps = [], []
    for name, field in blocks.items():
        for robots, budget_s, service_s in ((2, 200, 6),) if bench.quick else _FLEETS:
            done = _plan(field, robots, budget_s, service_s, Options())
            gaps.append(done.result.gap)
            rows.append((name, robots, budget_s, service_s, f"{gaps[-1]:.2%}", done.cpu_s))
    rows.append(("**mean**", "", "", "", f"**{np.mean(gaps):.2%}**", ""))
    bench.table("teams", ("Block", "Robots", "Budget s", "Service s", "Gap", "CPU s"), rows)


def _risk(bench: Bench, blocks: dict[str, VineyardMap]) -> None:
    name, field = list(blocks.items())[-1]
    robots, budgets_s, rows = *((1, [150]) if bench.quick else (3, [900, 3600])), []
    for budget_s in budgets_s:
        fixed, risky = (_plan(field, robots, budget_s, 6, o).result for o in (Options(), _RISK))
        late = re.search(r"(\S+) points of the gap", " ".join(risky.notes))
        shares = fixed.gap, 1 - risky.reward / fixed.reward, risky.gap
        rows.append((name, budget_s, *map("{:.1%}".format, shares), late[1] if late else "under 2"))
    header = ("Block", "Budget s", "Gap, no risk", "The risk costs", "Gap", "Late runs, points")
    bench.table("risk", header, rows)


def _large(bench: Bench, blocks: dict[str, VineyardMap]) -> None:
    if bench.quick:
        return
    field, rng = _block(np.full(200, 320.0), 5), np.random.default_rng(0)
    second = field.is_vine * rng.random(field.graph.stops) * (rng.random(field.graph.stops) < 0.01)
    field, rows = replace(field, second=second), []
    for robots, floor in ((4, None), (12, None), (4, 0.4)):
        done = _plan(field, robots, 10_800, 8, Options(min_second=floor))
        rows.append((robots, floor or "", done.result.reward, f"{done.result.gap:.1%}", done.cpu_s))
    bench.table("large", ("Robots", "Floor", "Reward", "Gap", "CPU s"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gaps", description=__doc__)
    parser.add_argument("tables", nargs="*", help="of zones, risk, teams, large; default: all")
    parser.add_argument("--rows", type=Path, help="a GeoJSON file with a line for each trellis")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench("gaps", Path(__file__).resolve().parents[1] / "docs/benchmarks", Path(folder))
        run(bench, args.rows, args.tables)
        bench.write_method()


if __name__ == "__main__":
    main()
