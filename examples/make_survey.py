"""Writes the synthetic survey in this folder. No such vineyard exists.

Run it from anywhere: python examples/make_survey.py
"""

import json
from pathlib import Path

import numpy as np

from vineyard_planner.model.datum import Datum

DATUM = Datum(36.95, -120.08)
ROWS = 10
ROW_SPACING_M = 2.4
HEADING = np.radians(20)
# From (across the rows, along them) to (east, north).
FRAME = np.array([[np.cos(HEADING), -np.sin(HEADING)], [np.sin(HEADING), np.cos(HEADING)]])


def rows_geojson(rng: np.random.Generator) -> str:
    starts_m = np.linspace(0, 2, ROWS) + rng.uniform(-0.2, 0.2, ROWS)
    ends_m = 26 + 14 * np.sin(np.linspace(0, 1.9, ROWS)) + rng.uniform(-0.4, 0.4, ROWS)
    features = []
    for row, span_m in enumerate(zip(starts_m, ends_m, strict=True)):
        line = np.column_stack([[row * ROW_SPACING_M] * 2, span_m])
        latitude, longitude = DATUM.to_lat_lon(line @ FRAME)
        points = np.column_stack([longitude, latitude]).round(8).tolist()
        feature = {
            "type": "Feature",
            "properties": {"name": f"Synthetic row {row}"},
            "geometry": {"type": "LineString", "coordinates": points},
        }
        features.append(json.dumps(feature))
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def samples_csv(rng: np.random.Generator) -> str:
    """A dry patch and a wet one, probed on a rough grid."""
    grid = np.meshgrid(np.linspace(0, (ROWS - 1) * ROW_SPACING_M, 5), np.linspace(1, 38, 7))
    places = np.stack(grid, axis=-1).reshape(-1, 2) + rng.uniform(-1, 1, (35, 2))

    def patch(centre: tuple[float, float], radius_m: float) -> np.ndarray:
        return np.exp(-((places - centre) ** 2).sum(axis=1) / radius_m**2)

    percent = 25 - 11 * patch((5, 20), 9) + 9 * patch((18, 8), 8) + 6 * patch((17, 34), 6)
    percent += rng.normal(0, 0.4, len(places))
    readings = zip(*DATUM.to_lat_lon(places @ FRAME), percent, strict=True)
    lines = [f"{lat:.7f},{lon:.7f},{moisture:.1f}\n" for lat, lon, moisture in readings]
    return "latitude,longitude,moisture\n" + "".join(lines)


if __name__ == "__main__":
    seeded = np.random.default_rng(2021)
    Path(__file__).with_name("rows.geojson").write_text(rows_geojson(seeded))
    Path(__file__).with_name("samples.csv").write_text(samples_csv(seeded))
