"""The time and memory of a large map with history and images, and of what is done with it."""

import json
from pathlib import Path

import numpy as np
import rasterio

from benchmarks.harness import Bench, timed_command
from testbed.soil import DATUM, Soil, write_image
from vineyard_planner.survey.readings import write_readings


def run_scale(bench: Bench) -> None:
    side_m, samples, surveys = (60, 30, 2) if bench.quick else (805, 600, 10)
    soil, folder = Soil(0, side_m), bench.scratch
    xy = soil.places(samples)
    write_readings(folder / "today.csv", DATUM, xy, soil.probe(xy))
    earlier = [folder / f"earlier-{number}.csv" for number in range(surveys)]
    for number, path in enumerate(earlier):
        write_readings(path, DATUM, *soil.earlier(number, samples))
    box = (-10, -10), (side_m + 10, side_m + 10)
    images = [write_image(folder / f"{x}.tif", soil.image(x), *box, pixel_m=0.5) for x in (0, 1)]
    field = ["--rows", _write_rows(folder / "rows.geojson", soil), "--vine-spacing", 1.8]
    field += ["--target", 25, "-o", folder / "map"]
    today = ["map", "--samples", folder / "today.csv", *field]
    history = [*today, "--earlier", *earlier]
    huge = _write_huge_image(folder / "huge.tif", images[0], 1000 if bench.quick else 23_200)
    commands = {
        "`map`, linear": today,
        "`map`, kriging": [*today, "--interpolation", "kriging"],
        "`map`, with `--samples` an image": [
            "map",
            "--samples",
            write_image(folder / "soil.tif", soil.moisture, *box, pixel_m=1),
            *field,
        ],
        f"`map`, with {surveys} earlier surveys, an image, and one of "
        f"{huge.stat().st_size / 1e9:.1f} GB": [*history, "--covariate", huge, images[1]],
        f"`map`, with {surveys} earlier surveys and two images": [*history, "--covariate", *images],
        "`suggest --count 50`": ["suggest", folder / "map", "--count", 50, "-o", folder / "s.gpx"],
        **{
            f"`export`, {x}": ["export", folder / "map", "--format", x, "-o", folder / "out"]
            for x in ("csv", "geojson", "geotiff")
        },
    }
    lines = []
    for name, words in list(commands.items())[3 if bench.quick else 0 : 4 if bench.quick else None]:
        done = timed_command(*words)
        lines.append([name, done.result.get("vines", ""), done.cpu_s, done.peak_mb])
    bench.table("scale", ["Command", "Vines", "CPU s", "MB"], lines)


def _write_rows(path: Path, soil: Soil) -> Path:
    lines = [np.transpose(DATUM.to_lat_lon(line)[::-1]).tolist() for line in soil.lines()]
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": x}}
        for x in lines
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def _write_huge_image(path: Path, like: Path, pixels: int) -> Path:
    """The same picture in far finer pixels, all of them over the field, and with no overviews."""
    with rasterio.open(like) as small:
        values, profile = small.read(1), small.profile
    a, _, west, _, e, north = tuple(profile["transform"])[:6]
    height, width = values.shape
    finer = rasterio.Affine(a * width / pixels, 0, west, 0, e * height / pixels, north)
    profile.update(width=pixels, height=pixels, transform=finer)
    profile.update(tiled=True, blockxsize=256, blockysize=256)
    rows, columns = (np.arange(pixels) * size // pixels for size in values.shape)
    with rasterio.Env(GDAL_CACHEMAX=2**26), rasterio.open(path, "w", **profile) as image:
        for top in range(0, pixels, 256):
            strip = values[rows[top : top + 256]][:, columns]
            image.write(strip, 1, window=((top, top + len(strip)), (0, pixels)))
    return path
