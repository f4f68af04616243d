"""What sampling and replanning gain, on hidden fields with a sparse first survey."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.stats import t as student_t

from benchmarks.harness import Bench
from testbed.soil import Soil
from vineyard_planner.model.arrays import FloatArray, no_stops
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers.planning import Mission, make_plan
from vineyard_planner.survey.mapping import map_from_lines
from vineyard_planner.survey.rewards import with_readings

TARGET = 25.0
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
        name: np.array([drive(*field, 3600 * hours, *strategy) for field in fields])
        for name, strategy in STRATEGIES.items()
    }
    results["True field known"] = np.array(
        [drive(knowing(*field), field[1], 3600 * hours, None, 1) for field in fields]
    )
    for name, result in results.items():
        samples, map_error, corrected = result.mean(axis=0)
        change = gain_cell(result[:, 2], results["Irrigate only"][:, 2])
        yield [f"{hours} h", name, f"{samples:.0f}", f"{map_error:.2f}", f"{corrected:.1%}", change]


def gain_cell(shares: FloatArray, plain: FloatArray) -> str:
    gain = 100 * (shares - plain)
    return mean_and_interval(gain, "+.1f") if gain.any() else ""


def mean_and_interval(values: FloatArray, style: str) -> str:
    """With its 95% confidence interval. `style` is a format that starts with a plus sign."""
    doubt = student_t.ppf(0.975, len(values) - 1) * values.std(ddof=1) / np.sqrt(len(values))
    return f"{values.mean():{style}} ± {doubt:{style[1:]}}"


def _field(seed: int) -> tuple[VineyardMap, FloatArray]:
    """The map from the first survey, and the true moisture at each stop."""
    soil = Soil(seed)
    xy = soil.places(SURVEY)
    surveyed = map_from_lines(
        soil.lines(), xy, soil.moisture(xy), target=TARGET, interpolation="kriging"
    )
    return surveyed, soil.moisture(surveyed.layout.vine_xy)


def knowing(surveyed: VineyardMap, true: FloatArray) -> VineyardMap:
    moisture = replace(surveyed.moisture, estimate_percent=true)
    reward = np.abs(TARGET - true) * surveyed.is_vine
    return replace(surveyed, reward=reward, too_wet=true > TARGET, moisture=moisture)


def drive(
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
