"""What each addition to a sparse survey gains in the field: history, an image, suggested places."""

import numpy as np

from benchmarks.harness import Bench
from benchmarks.learning import SURVEY, drive, gain_cell, knowing
from testbed.soil import DATUM, Soil, write_image
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.drift import Drift
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.survey.drift.history import EarlierSurvey, history_drift
from vineyard_planner.survey.drift.imagery import image_drift
from vineyard_planner.survey.mapping import map_from_lines
from vineyard_planner.survey.probing.suggest import suggest_probes
from vineyard_planner.survey.rewards import Survey, reward_map, with_readings

MORE = 18


def run_additions(bench: Bench) -> None:
    budget_s = 720 if bench.quick else 3600
    results: dict[str, list[tuple[int, float, float]]] = {}
    for seed in range(2 if bench.quick else 16):
        maps, true = _maps(Soil(seed), bench)
        for name, made in maps.items():
            results.setdefault(name, []).append(drive(made, true, budget_s, None, 1))
    plain = np.array(next(iter(results.values())))[:, 2]
    lines = []
    for name, result in results.items():
        _, map_error, corrected = np.transpose(result)
        lines.append([name, f"{map_error.mean():.2f}", f"{corrected.mean():.1%}"])
        lines[-1].append(gain_cell(corrected, plain))
    bench.table("additions", ["Map", "Map error", "True error corrected", "Gain, points"], lines)


def _maps(soil: Soil, bench: Bench) -> tuple[dict[str, VineyardMap], FloatArray]:
    xy = soil.places(SURVEY)
    plain = map_from_lines(soil.lines(), xy, soil.moisture(xy), interpolation="kriging")
    vine_xy, target = plain.layout.vine_xy, plain.moisture.target_percent
    true = soil.moisture(vine_xy)
    history = history_drift([EarlierSurvey(str(x), *soil.earlier(x)) for x in range(3)], vine_xy)
    file = write_image(bench.scratch / "image.tif", soil.image(), (0, 0), (soil.side_m,) * 2, 0.5)
    image = image_drift(file, DATUM, vine_xy, None, [])

    def given(*drifts: Drift, tolerance: float = 0.0) -> VineyardMap:
        survey = Survey(xy, soil.moisture(xy), "kriging", drifts)
        return reward_map(plain, survey, target, tolerance=tolerance)

    def probed(before: VineyardMap, stops: np.ndarray) -> VineyardMap:
        return with_readings(before, vine_xy[stops], true[stops])

    both = given(history, image)
    maps = {f"{SURVEY} samples": plain, "with both": both}
    if bench.quick:
        return maps, true
    drawn = np.random.default_rng(soil.seed).choice(np.flatnonzero(plain.is_vine), MORE, False)
    return {
        f"{SURVEY} samples": plain,
        "with three earlier surveys": given(history),
        "with an image": given(image),
        "with both": both,
        "with both, and a tolerance of 2": given(history, image, tolerance=2),
        f"with {MORE} more at random": probed(plain, drawn),
        f"with {MORE} more where suggested": probed(plain, suggest_probes(plain, MORE).stops),
        f"with both, and {MORE} more where suggested": probed(
            both, suggest_probes(both, MORE).stops
        ),
        "True field known": knowing(plain, true),
    }, true
