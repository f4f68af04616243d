"""What history, images and suggested places do for the map's error, and how honest its doubt is."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely

from benchmarks.harness import Bench
from benchmarks.learning import mean_and_interval
from benchmarks.moisture_scale import run_scale
from testbed.soil import DATUM, MEAN, Soil, write_image
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.drift import Drift
from vineyard_planner.model.vineyard_map import INTERVAL_90
from vineyard_planner.survey.drift.history import EarlierSurvey, history_drift
from vineyard_planner.survey.drift.imagery import image_drift
from vineyard_planner.survey.interpolation.places import average_by_place
from vineyard_planner.survey.mapping import map_from_lines
from vineyard_planner.survey.probing.suggest import suggest_probes
from vineyard_planner.survey.probing.value import most_valuable
from vineyard_planner.survey.readers.samples import read_samples
from vineyard_planner.survey.rewards import Survey, with_readings
from vineyard_planner.survey.sample_options import SampleOptions

KONA = Path(__file__).resolve().parents[2] / "shared" / "data" / "kona"
Points = tuple[FloatArray, FloatArray]


def run(bench: Bench) -> None:
    if KONA.is_dir():  # Otherwise the page keeps its tables of the real surveys.
        run_real(bench)
        run_one_survey(bench)
    run_synthetic(bench)
    run_suggestions(bench)
    run_scale(bench)


def run_real(bench: Bench) -> None:
    surveys = _kona()
    field_xy = np.concatenate([xy for xy, _ in surveys.values()])
    history, intervals, misled, suggested = [], [], [], []
    for day, (xy, values) in list(surveys.items())[-1 if bench.quick else 0 :]:
        others = [EarlierSurvey(name, *points) for name, points in surveys.items() if name != day]
        drift = history_drift(others, field_xy)
        cases = [(30, "linear", []), (30, "kriging", []), (30, "kriging", [drift])]
        cases += [(120, "linear", []), (120, "kriging", []), (120, "kriging", [drift])]
        orders = _orders(bench, xy)
        scores = np.array([[_held_out(xy, values, x, *case) for case in cases] for x in orders])
        errors, held = scores[..., 0], scores[..., 1].mean(axis=0)
        history.append([day, *(f"{x:.2f}" for x in errors.mean(axis=0)[[0, 1, 2, 4, 5]])])
        history[-1].append(mean_and_interval(errors[:, 2] - errors[:, 4], "+.2f"))
        intervals.append([day, *(f"{x:.1%}" for x in held)])

        centre = field_xy.mean(axis=0)
        turned = [x._replace(xy=(x.xy - centre) @ [[0, -1], [1, 0]] + centre) for x in others]
        wrong = [
            history_drift(x, field_xy)
            for x in (turned, [x._replace(values=-x.values) for x in others])
        ]
        misled.append([day])
        for bad in wrong:
            worse = [_held_out(xy, values, x, 30, "kriging", [bad])[0] for x in orders]
            misled[-1].append(f"{np.mean(worse) / errors[:, 1].mean() - 1:+.1%}")
        losses = np.array([_real_suggestion(xy, values, order) for order in orders])
        suggested.append([day, *_suggestion_cells(losses)])
    header = ["Survey", "30, linear", "30", "30 with history", "120", "120 with history"]
    bench.table("history", [*header, "30 with history less 120"], history)
    bench.table("intervals", [*header[:4], "120, linear", *header[4:]], intervals)
    bench.table("misled", ["Survey", "History turned by 90°", "History reversed"], misled)
    bench.table("suggested-real", ["Survey", *_SUGGESTION_HEADER], suggested)


def run_one_survey(bench: Bench) -> None:
    lines = []
    for (before, points), (day, (xy, values)) in pairwise(_kona().items()):
        drift = history_drift([EarlierSurvey(before, *points)], xy)
        cases = (30, "kriging", [drift]), (120, "kriging", [])
        errors = np.array(
            [[_held_out(xy, values, x, *case)[0] for case in cases] for x in _orders(bench, xy)]
        )
        lines.append([day, before, *(f"{x:.2f}" for x in errors.mean(axis=0))])
        lines[-1].append(mean_and_interval(errors[:, 0] - errors[:, 1], "+.2f"))
    bench.table("one-survey", ["Survey", "History", "30 with history", "120", "Difference"], lines)


def _orders(bench: Bench, xy: FloatArray) -> list[np.ndarray]:
    draws = range(2 if bench.quick else 60)
    return [np.random.default_rng([7, draw]).permutation(len(xy)) for draw in draws]


def run_synthetic(bench: Bench) -> None:
    counts = (30,) if bench.quick else (12, 30, 120)
    scores: dict[str, list[list[tuple[float, float]]]] = {}
    for seed in range(2 if bench.quick else 40):
        soil = Soil(1000 + seed, zoned=bool(seed % 2))
        held_xy = soil.places(400, draw=3)
        held = held_xy, soil.probe(held_xy, draw=3), soil.moisture(held_xy)
        samples = [(xy, soil.probe(xy)) for xy in map(soil.places, counts)]
        for name, drifts in _additions(soil, bench.scratch):
            found = [_score(Survey(*x, "kriging", drifts), *held) for x in samples]
            scores.setdefault(name, []).append(found)
    plain = np.array(scores["Nothing"])[..., 0]
    lines = []
    for name, found in scores.items():
        errors, held_share = np.moveaxis(found, 2, 0)
        changes = errors.mean(axis=0) / plain.mean(axis=0) - 1
        cells = [f"{x:.2f} ({y:+.1%})" for x, y in zip(errors.mean(axis=0), changes, strict=True)]
        shares = " / ".join(f"{x:.0%}" for x in held_share.mean(axis=0))
        lines.append([name, *cells, f"{(errors / plain).max() - 1:+.0%}", shares])
    header = ["Given besides", *(f"{x} samples" for x in counts), "Worst field", "In the interval"]
    bench.table("synthetic", header, lines)


def run_suggestions(bench: Bench) -> None:
    lines = []
    for first, count in ((20, 10),) if bench.quick else ((12, 10), (30, 10), (30, 30)):
        losses = []
        for seed in range(2 if bench.quick else 40):
            soil = Soil(2000 + seed, zoned=bool(seed % 2))
            xy = soil.places(first)
            before = map_from_lines(soil.lines(), xy, soil.probe(xy), interpolation="kriging")
            vines, vine_xy = np.flatnonzero(before.is_vine), before.layout.vine_xy
            rng = np.random.default_rng(seed)
            choices = [suggest_probes(before, count).stops]
            choices += [rng.choice(vines, count, replace=False) for _ in range(3)]
            maps = [with_readings(before, vine_xy[x], soil.probe(vine_xy[x], 4)) for x in choices]
            true = soil.moisture(vine_xy[vines])
            loss = [_loss(x.moisture.estimate_percent[vines], true, MEAN) for x in (before, *maps)]
            losses.append([loss[0], np.mean(loss[2:], axis=0), loss[1]])
        lines.append([f"{first} + {count}", *_suggestion_cells(np.array(losses))])
    bench.table("suggested", ["Samples", *_SUGGESTION_HEADER], lines)


_SUGGESTION_HEADER = [
    "Before",
    "Random",
    "Suggested",
    "Gain, points",
    "Error, random",
    "Error, suggested",
]


def _suggestion_cells(losses: FloatArray) -> list[str]:
    """`losses` is [draw, (before, random, suggested), (wrong way, error)]."""
    wrong, error = losses.mean(axis=0).T
    gain = mean_and_interval(100 * (losses[:, 1, 0] - losses[:, 2, 0]), "+.1f")
    return [*(f"{x:.1%}" for x in wrong), gain, *(f"{x:.2f}" for x in error[1:])]


def _real_suggestion(xy: FloatArray, values: FloatArray, order: np.ndarray) -> list[FloatArray]:
    """A reading can be had only where the survey took one. The judged samples are never offered."""
    first, offered, judged = np.split(order, [30, 30 + (len(order) - 30) // 2])
    target = float(np.median(values))
    field = shapely.convex_hull(shapely.multipoints(xy))
    grid = np.stack(np.meshgrid(*np.linspace(xy.min(axis=0), xy.max(axis=0), 25).T), axis=-1)
    vine_xy = grid[shapely.contains_xy(field, grid[..., 0], grid[..., 1])]
    model = Survey(xy[first], values[first], "kriging").method
    chosen = most_valuable(model, xy[offered], vine_xy, model.predict(vine_xy)[0] - target, 0, 20)

    def loss(added: np.ndarray) -> FloatArray:
        known = np.append(first, added)
        estimate = Survey(xy[known], values[known], "kriging").predict(xy[judged])[0]
        return _loss(estimate, values[judged], target)

    at_random = np.mean([loss(offered[at : at + 20]) for at in range(0, 100, 20)], axis=0)
    return [loss(offered[:0]), at_random, loss(offered[chosen])]


def _loss(estimate: FloatArray, true: FloatArray, target: float) -> FloatArray:
    """The share of the true error at vines that would be turned the wrong way, and the RMSE."""
    off, wrong = np.abs(true - target), (estimate > target) != (true > target)
    return np.array([off @ wrong / off.sum(), np.sqrt(np.mean((estimate - true) ** 2))])


def _additions(soil: Soil, scratch: Path) -> Iterator[tuple[str, list[Drift]]]:
    corners = np.array([[0.0, 0.0], [soil.side_m, soil.side_m]])
    vine_xy = soil.places(2000, draw=5)

    def history(*kinds: str) -> Drift:
        surveys = [EarlierSurvey(str(at), *soil.earlier(at, kind=x)) for at, x in enumerate(kinds)]
        return history_drift(surveys, corners)

    def image(number: int, correlation: float, east_m: float = soil.side_m) -> Drift:
        path = write_image(
            scratch / "image.tif",
            soil.image(number, correlation),
            (0, 0),
            (east_m, soil.side_m),
            0.5,
        )
        return image_drift(path, DATUM, vine_xy, None, [])

    true, good, useless = history("true", "true", "true"), image(0, 0.7), image(1, 0)
    yield "Nothing", []
    yield "Three earlier surveys", [true]
    yield "An image", [good]
    yield "An image of half the field", [image(0, 0.7, soil.side_m / 2)]
    yield "Both", [true, good]
    yield "Three surveys, and a reversed one", [history("true", "true", "true", "reversed")]
    yield "Three surveys, and a useless image", [true, useless]
    yield "Three useless surveys", [history("useless", "useless", "useless")]
    yield "Three reversed surveys", [history("reversed", "reversed", "reversed")]
    yield "A useless image", [useless]


def _held_out(
    xy: FloatArray,
    values: FloatArray,
    order: np.ndarray,
    count: int,
    method: str,
    drifts: list[Drift],
) -> tuple[float, float]:
    known, held = order[:count], order[120:]
    return _score(
        Survey(xy[known], values[known], method, drifts), xy[held], values[held], values[held]
    )


def _score(
    survey: Survey, xy: FloatArray, read: FloatArray, true: FloatArray
) -> tuple[float, float]:
    """The root mean square error, and the share of the readings within the 90% interval."""
    estimate, variance = survey.predict(xy)
    within = np.abs(estimate - read) <= INTERVAL_90 * np.sqrt(variance)
    return float(np.sqrt(np.mean((estimate - true) ** 2))), float(within.mean())


def _kona() -> dict[str, Points]:
    files = {
        x.stem.split("_")[1] + " July": read_samples(x, SampleOptions())
        for x in sorted(KONA.glob("*.csv"))
    }
    datum = Datum(*next(iter(files.values())).lon_lat[0, ::-1])
    return {
        day: average_by_place(datum.to_xy(*samples.lon_lat.T[::-1]), samples.percent)
        for day, samples in files.items()
    }
