"""`vineyard map`: time and memory from the usual size up to the limits, and the map's error."""

import json
from pathlib import Path

import numpy as np
import shapely
from scipy.ndimage import map_coordinates

from benchmarks.harness import Bench, timed_command
from testbed.synthetic import reward_grid, smooth_field
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.graph import Visit
from vineyard_planner.survey.field import Field
from vineyard_planner.survey.geometry.clearances import HEADLAND_WIDTH_M
from vineyard_planner.survey.mapping import map_from_lines
from vineyard_planner.survey.readings import write_readings
from vineyard_planner.survey.rewards import leave_one_out_error
from vineyard_planner.survey.siting import make_site

_DATUM = Datum(37, -120)
_ROW_M, _VINE_M = 2.4, 1.8
_USUAL, _TENFOLD, _LIMIT = (240, 500), (760, 1580), (1000, 1995)
_CASES = (
    ("grid", _USUAL, 0, ""),
    ("grid", _TENFOLD, 0, ""),
    ("rows", _USUAL, 500, "linear"),
    ("boundary", _USUAL, 500, "linear"),
    ("boundary", _TENFOLD, 5_000, "linear"),
    ("boundary", _LIMIT, 5_000, "linear"),
    ("round, with ponds", _USUAL, 500, "linear"),
    ("round, with ponds", _TENFOLD, 5_000, "linear"),
    ("boundary", _USUAL, 100_000, "linear"),
    ("boundary", _USUAL, 1_000_000, "linear"),
    ("boundary", _USUAL, 500, "kriging"),
    ("boundary", _USUAL, 5_000, "kriging"),
    ("boundary", _TENFOLD, 500, "kriging"),
    ("boundary", _TENFOLD, 5_000, "kriging"),
    ("boundary", _USUAL, 1_000_000, "kriging"),
)
_LARGE, _SMALL = (1200, 700), (300, 200)
_OUTLINES = (
    *((_LARGE, notches, 0) for notches in (0, 4, 40)),
    *((_SMALL, 0, vertices) for vertices in (0, 2_000, 20_000, 200_000)),
)
_QUICK_OUTLINES = (((120, 40), 2, 2_000),)


def run(bench: Bench) -> None:
    _draw_layouts(bench)
    cases = dict.fromkeys((kind, (20, 40), 50, how) for kind, _, _, how in _CASES)
    bench.table(
        "speed",
        ("Field", "Interpolation", "Vines", "Samples", "CPU, s", "Wall, s", "Peak, MB"),
        [_speed(bench.scratch, *case) for case in (cases if bench.quick else _CASES)],
    )
    bench.table(
        "outlines",
        ("Field", "Notches", "Vertices", "Vines", "Unreachable", "CPU, s", "Peak, MB"),
        [
            _outline(bench.scratch, *case)
            for case in (_QUICK_OUTLINES if bench.quick else _OUTLINES)
        ],
    )
    seeds = range(1 if bench.quick else 10)
    bench.table(
        "error",
        ("Samples", "Linear", "its leave-one-out", "Kriging", "its leave-one-out"),
        [
            (count, *np.mean([_errors(count, seed) for seed in seeds], axis=0).tolist())
            for count in ((30,) if bench.quick else (15, 72, 300, 2000))
        ],
    )


def _draw_layouts(bench: Bench) -> None:
    notched = shapely.Polygon([(0, 0), (75, 22), (75, 95), (52, 95), (48, 60), (30, 95), (0, 85)])
    angles = np.linspace(np.arange(50, 70, 2), np.arange(140, 110, -3), 30).T
    contours = [
        (45 + 2.5 * row) * np.column_stack([np.cos(arc), np.sin(arc)])
        for row, arc in enumerate(np.radians(angles))
    ]
    pond = shapely.Point(20, 42).buffer(7)
    lobed = shapely.box(0, 0, 110, 50) - shapely.union_all(shapely.box([30, 76], 18, [34, 80], 50))
    fields = {
        "A boundary with a notch and a pond": (Field(_DATUM, boundary=notched - pond), _ROW_M, 0),
        "Rows cut in three": (Field(_DATUM, boundary=lobed), _ROW_M, 90),
        "Curved rows with gaps": (
            Field(_DATUM, [*contours[:4], contours[4][:10], contours[4][14:], *contours[5:]]),
        ),
    }
    caption = "Trellises in green, aisles in grey, the near headland in red and the far in blue"
    with bench.plot("layouts", caption, panels=3) as axes:
        for panel, (title, (field, *planting)) in zip(axes, fields.items(), strict=True):
            graph, layout, *_ = make_site(field, [], _VINE_M, HEADLAND_WIDTH_M, *planting)
            aisles = [
                layout.xy[graph.stops_of(Visit(row, side, depth))]
                for (side, row), depth in np.ndenumerate(graph.reach)
            ]
            groups = (aisles, layout.trellises, layout.outlines, *layout.headland_paths)
            for lines, colour in zip(groups, ("0.75", "g", "k", "r", "b"), strict=True):
                for line in lines:
                    panel.plot(*line.T, color=colour, linewidth=0.9)
            panel.set(title=title, aspect="equal", xlabel="East, m", ylabel="North, m")


def _speed(folder: Path, kind: str, size: tuple[int, int], samples: int, method: str) -> tuple:
    if kind == "grid":
        np.savetxt(folder / "grid.csv", reward_grid(size[0], size[1] + 2, 0), "%.2f", ",")
        words = ["--grid", folder / "grid.csv"]
    else:
        write_readings(folder / "samples.csv", _DATUM, *_survey(size, samples, 0))
        words = ["--samples", folder / "samples.csv", "--interpolation", method]
        words += ["--target", 25, "--vine-spacing", _VINE_M, *_field(folder, kind, size)]
    done = timed_command("map", *words, "-o", folder / "field.map")
    return kind, method, done.result["vines"], samples, done.cpu_s, done.wall_s, done.peak_mb


def _outline(folder: Path, extent_m: tuple[int, int], notches: int, vertices: int) -> tuple:
    """Notches 10 m wide cut through nine tenths of the rows. `vertices` makes it a walked trace."""
    width_m, depth_m = extent_m
    at_m = np.linspace(0, width_m, notches + 2)[1:-1]
    cuts = shapely.union_all(shapely.box(at_m - 5, depth_m / 10, at_m + 5, depth_m))
    shape = shapely.box(0, 0, *extent_m).difference(cuts)
    rng = np.random.default_rng(0)
    if vertices:
        shares = np.linspace(0, 1, vertices, endpoint=False)
        walk = shapely.get_coordinates(shape.exterior.interpolate(shares, normalized=True))
        shape = shapely.Polygon(walk + rng.uniform(-0.3, 0.3, walk.shape))
    xy = rng.uniform(0, extent_m, (100, 2))
    write_readings(folder / "samples.csv", _DATUM, xy, rng.uniform(15, 35, len(xy)))
    words = ["--samples", folder / "samples.csv", "--target", 25, "--vine-spacing", _VINE_M]
    words += ["--boundary", _written(folder, shape), "--row-spacing", _ROW_M, "--heading", 90]
    done = timed_command("map", *words, "-o", folder / "field.map")
    counts = done.result["vines"], done.result["unreachable_vines"]
    corners = int(shapely.get_num_coordinates(shape)) - 1
    return f"{width_m} by {depth_m} m", notches, corners, *counts, done.cpu_s, done.peak_mb


def _written(folder: Path, shape: shapely.Geometry) -> Path:
    on_earth = shapely.transform(shape, lambda xy: np.column_stack(_DATUM.to_lat_lon(xy)[::-1]))
    path = folder / "field.geojson"
    path.write_text(json.dumps(on_earth.__geo_interface__))
    return path


def _field(folder: Path, kind: str, size: tuple[int, int]) -> list[object]:
    width_m, length_m = _extent_m(size)
    shape = shapely.box(0, -5.5, width_m, length_m + 5.5)
    if kind == "rows":
        shape = shapely.MultiLineString([*_lines(size)])
    elif kind != "boundary":  # Its headlands slant at every angle, and need detours.
        radius_m = np.sqrt(shape.area / np.pi)
        centres = shapely.points([(0.3 * width_m, 0.4 * length_m), (0.7 * width_m, 0.6 * length_m)])
        ponds = shapely.union_all(shapely.buffer(centres, radius_m / 10))
        shape = shape.centroid.buffer(radius_m, quad_segs=64).difference(ponds)
    path = _written(folder, shape)
    return ["--rows", path] if kind == "rows" else ["--boundary", path, "--row-spacing", _ROW_M]


def _errors(samples: int, seed: int) -> list[float | None]:
    """For each method, the true error at the vines and the one that it reports."""
    size = (60, 100)
    errors = []
    for method in ("linear", "kriging"):
        made = map_from_lines(_lines(size), *_survey(size, samples, seed), interpolation=method)
        truth = _moisture(size, made.layout.vine_xy, seed)
        misses = (made.moisture.estimate_percent - truth)[made.is_vine]
        errors += [np.sqrt(np.mean(misses**2)), leave_one_out_error(made.moisture)]
    return errors


def _extent_m(size: tuple[int, int]) -> FloatArray:
    return np.multiply(size, (_ROW_M, _VINE_M))


def _lines(size: tuple[int, int]) -> FloatArray:
    ends_m = (0, (size[1] - 1) * _VINE_M)
    return np.array([[(row * _ROW_M, y) for y in ends_m] for row in range(size[0])])


def _survey(size: tuple[int, int], samples: int, seed: int) -> tuple[FloatArray, FloatArray]:
    """Readings at random places, with a probe error of 1 point."""
    rng = np.random.default_rng([seed, samples])
    xy = rng.uniform(0, _extent_m(size), (samples, 2))
    return xy, _moisture(size, xy, seed) + rng.standard_normal(samples)


def _moisture(size: tuple[int, int], xy: FloatArray, seed: int) -> FloatArray:
    cells = (199 * xy / _extent_m(size)).T
    return 25 + 5 * map_coordinates(smooth_field(200, 200, seed), cells, order=1, mode="nearest")
