"""The report and the exports at 120,000 vines."""

import numpy as np

from benchmarks.harness import Bench, timed_command
from testbed.browser import evaluate, find_browser
from vineyard_planner.model.files import save_map
from vineyard_planner.survey.mapping import map_from_lines

_DRAWN_MS = '$("ground").getContext("2d").getImageData(0, 0, 1, 1); return performance.now();'


def run(bench: Bench) -> None:
    rows, vines = (10, 20) if bench.quick else (240, 500)
    rng = np.random.default_rng(0)
    lines = [np.array([[3.2 * row, 0], [3.2 * row, 1.68 * (vines - 1)]]) for row in range(rows)]
    xy = rng.uniform(0, lines[-1][-1], (200, 2))
    vineyard_map = map_from_lines(lines, xy, rng.uniform(15, 35, 200), vine_spacing_m=1.68)
    map_file, plan, page = (bench.scratch / name for name in ("map", "plan", "report.html"))
    save_map(vineyard_map, map_file)
    timed_command(
        "plan", map_file, "--budget", "3h", "--robots", 10, "--solver", "pgpr", "-o", plan
    )

    table = []
    for name in ("html", "csv", "geojson", "kml", "gpx"):
        output = page.with_suffix(f".{name}")
        done = timed_command("report" if name == "html" else "export", plan, "-o", output)
        table.append([name, done.cpu_s, done.peak_mb, output.stat().st_size / 2**20])
    bench.table("writing", ["File", "CPU s", "Peak MB", "File MB"], table)
    if find_browser():
        drawn_s = min(evaluate(page, _DRAWN_MS) for _ in range(1 if bench.quick else 3)) / 1000
        bench.write(
            "opening",
            f"With {vineyard_map.vines:,} vines the map is drawn {drawn_s:.2f} s after the page "
            "starts to load, in headless Chromium with no GPU (best of three).",
        )
