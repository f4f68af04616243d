"""What sampling and replanning gain, on hidden fields with a sparse first survey."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.stats import t as student_t

from benchmarks.harness import Bench
from testbed.synthetic import smooth_field
from vineyard_planner.model.arrays import FloatArray, no_stops
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers.planning import Mission, make_plan
from vineyard_planner.survey.mapping import map_from_lines
from vineyard_planner.survey.rewards import with_readings

TARGET = 25.0
SIDE_M = 120
SURVEY = 12
BUDGETS_H = (1, 2)
STRATEGIES = {
    "Irrigate only": (None, 1),
    "Sample, weight 0.8": (0.8, 1),
    "Sample and replan, weight 0.8": (0.8, 4),
    "Sample and replan, weight 0.5": (0.5, 4),
}
"""The weight, and the number of plans that a mission is driven in."""


def run_learning(bench: Bench) -> None:
    fields = [_field(seed) for seed in range(2 if bench.quick else 16)]
    budgets_h = (0.2,) if bench.quick else BUDGETS_H
    header = ["Budget", "Mission", "Samples", "Map error", "True error corrected", "Gain, points"]
    bench.table("learning", header, [line for h in budgets_h for line in _compare(fields, h)])


def _compare(fields: list[tuple[VineyardMap, FloatArray]], hours: float) -> Iterator[list[str]]:
    results = {
        name: np.array([_mission(*field, 3600 * hours, *strategy) for field in fields])
        for name, strategy in STRATEGIES.items()
    }
    results["True field known"] = np.array(
        [_mission(_knowing(*field), field[1], 3600 * hours, None, 1) for field in fields]
    )
    for name, result in results.items():
        samples, map_error, corrected = result.mean(axis=0)
        gain = 100 * (result[:, 2] - results["Irrigate only"][:, 2])
        doubt = student_t.ppf(0.975, len(gain) - 1) * gain.std(ddof=1) / np.sqrt(len(gain))
        change = f"{gain.mean():+.1f} ± {doubt:.1f}" if gain.any() else ""
        yield [f"{hours} h", name, f"{samples:.0f}", f"{map_error:.2f}", f"{corrected:.1%}", change]


def _field(seed: int) -> tuple[VineyardMap, FloatArray]:
    """The map from the first survey, and the true moisture at each stop."""
    hidden = TARGET + 5 * smooth_field(SIDE_M, SIDE_M, seed, patch=0.08)

    def moisture(xy: FloatArray) -> FloatArray:
        return map_coordinates(hidden, xy.T, order=1, mode="nearest")

    lines = [np.array([[x, 0.0], [x, SIDE_M]]) for x in np.arange(0, SIDE_M, 3.0)]
    xy = np.random.default_rng([seed, 1]).uniform(0, SIDE_M, (SURVEY, 2))
    surveyed = map_from_lines(lines, xy, moisture(xy), target=TARGET, interpolation="kriging")
    return surveyed, moisture(surveyed.layout.vine_xy)


def _knowing(surveyed: VineyardMap, true: FloatArray) -> VineyardMap:
    moisture = replace(surveyed.moisture, estimate_percent=true)
    reward = np.abs(TARGET - true) * surveyed.is_vine
    return replace(surveyed, reward=reward, too_wet=true > TARGET, moisture=moisture)


def _mission(
    vineyard: VineyardMap, true: FloatArray, budget_s: float, weight: float | None, plans: int
) -> tuple[int, float, float]:
    """The samples taken, the map's error afterwards, and the share of the true error corrected.

    An emitter turned the wrong way counts against it.
    """
    graph, excess = vineyard.graph, (true - TARGET) * vineyard.is_vine
    robot = Robot(budget_s, vineyard.depot, vineyard.depot)
    done, corrected = no_stops(), 0.0
    for number in range(1, plans + 1):
        # What the last of several plans might sample comes too late to be of use.
        options = Options(weight=None if number == plans > 1 else weight)
        plan = make_plan(vineyard, Mission((robot,), service_s=2.0, done=done), options)
        (table,) = plan.timetables
        due = np.isin(table.stops, graph.end_stops) & (table.depart_s >= budget_s * number / plans)
        last = int(due.argmax()) if due.any() else len(due) - 1
        stops = table.stops[: last + 1][table.serviced[: last + 1]]

        corrected += excess[stops] @ np.where(vineyard.too_wet[stops], 1, -1)
        done = np.append(done, stops)
        if len(probed := np.intersect1d(stops, plan.probe_sites)):
            vineyard = with_readings(vineyard, vineyard.layout.vine_xy[probed], true[probed])
        at = table.stops[last]
        start = RowEnd(int(graph.row_of[at]), int(graph.index_of[at] > 0))
        robot = replace(robot, start=start, ready_s=float(table.depart_s[last]))

    error = (vineyard.moisture.estimate_percent - true)[vineyard.is_vine]
    samples = len(vineyard.moisture.sample_percent) - SURVEY
    return samples, float(np.sqrt(np.mean(error**2))), corrected / np.abs(excess).sum()
