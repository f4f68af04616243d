"""What every benchmark shares: its maps, its stopwatch and its page in the docs."""

import json
import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from testbed.synthetic import reward_grid
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.io.atomic import write_text

_FIELD_SIZES = ((240, 502), (274, 216), (274, 216))
# A child starts with its parent's peak memory, so a small process stands between the two.
_LAUNCHER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
sys.exit(status)
"""


class Timed(NamedTuple):
    result: Any
    wall_s: float
    cpu_s: float
    peak_mb: float = 0.0
    """Of a whole command only."""


def timed(work: Callable[..., Any], *args: Any, **kwargs: Any) -> Timed:
    wall, cpu = time.perf_counter(), time.process_time()
    result = work(*args, **kwargs)
    return Timed(result, time.perf_counter() - wall, time.process_time() - cpu)


def timed_python(*words: object) -> Timed:
    """Run Python with these arguments in a new process. The result is what it printed."""
    command = [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, *map(str, words)]
    wall = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    wall_s = time.perf_counter() - wall
    if done.returncode:
        raise RuntimeError(f"{words} exited with {done.returncode}: {done.stderr}")
    printed, _, usage = done.stdout.rstrip().rpartition("\n")
    return Timed(printed, wall_s, *map(float, usage.split()))


def timed_command(*words: object) -> Timed:
    """Run a whole `vineyard` command. The result is its JSON object."""
    done = timed_python("-m", "vineyard_planner", *words, "--json")
    return done._replace(result=json.loads(done.result))


@dataclass(frozen=True)
class Bench:
    name: str
    """Of the benchmark, and so of its page."""
    pages: Path
    scratch: Path
    grid_folder: Path | None = None
    quick: bool = False
    """Smaller sizes and fewer seeds, to see that the benchmark still runs."""

    def grids(self) -> dict[str, FloatArray]:
        """Field-size reward grids by name: the folder's, or else synthetic ones."""
        if self.grid_folder is None:
            sizes = ((40, 62),) if self.quick else _FIELD_SIZES
            return {
                f"synthetic-{seed}": reward_grid(*size, seed) for seed, size in enumerate(sizes)
            }
        paths = sorted(set(self.grid_folder.glob("*.csv")) - {self.grid_folder / "optima.csv"})
        return {path.stem: np.loadtxt(path, delimiter=",") for path in paths}

    def table(self, block: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = [header, ["---"] * len(header), *rows]
        self.write(block, "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines))

    @contextmanager
    def plot(self, block: str, caption: str, panels: int = 1) -> Iterator[Sequence[Any]]:
        """Yields the axes of `panels` plots, side by side."""
        figure = Figure(figsize=(max(6.0, 4.2 * panels), 3.6), layout="constrained")
        axes = figure.subplots(1, panels, squeeze=False)[0]
        yield axes
        for panel in axes:
            panel.grid(alpha=0.3)
        file = f"{self.name}-{block}.png"
        figure.savefig(self.pages / file, dpi=90)
        self.write(block, f"![{caption}]({file})")

    def write(self, block: str, text: str) -> None:
        """Replace what stands between the block's two marks. The prose around them is kept."""
        page = self.pages / f"{self.name}.md"
        old = page.read_text() if page.exists() else f"# {self.name.capitalize()}\n"
        begin, end = f"<!-- begin {block} -->", f"<!-- end {block} -->"
        if begin not in old:
            old += f"\n{begin}{end}\n"
        marked = f"{re.escape(begin)}.*?{re.escape(end)}"
        write_text(page, re.sub(marked, lambda _: f"{begin}\n{text}\n{end}", old, flags=re.DOTALL))
        print(f"{self.name}: {block}\n{text}\n", flush=True)

    def write_method(self) -> None:
        folder = " GRIDS=FOLDER" if self.grid_folder else ""
        self.write(
            "machine",
            f"Measured by `make bench ONLY={self.name}{folder}` on {os.cpu_count()} cores of "
            f"{_processor()}, with Python {platform.python_version()} and numpy {np.__version__}.",
        )


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.machine()
