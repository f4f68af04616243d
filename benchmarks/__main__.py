"""Rerun the benchmarks, and rewrite their tables and plots in docs/benchmarks."""

import argparse
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.harness import Bench

NAMES = (
    "mapping",
    "moisture",
    "single",
    "teams",
    "shift",
    "risk",
    "sampling",
    "fleet",
    "interleavings",
    "driving",
    "field",
    "report",
    "console",
)
ON_REQUEST = ("gazebo", "sweep", "gaps")
DOCS = Path(__file__).resolve().parents[1] / "docs" / "benchmarks"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(NAMES + ON_REQUEST)}")
    parser.add_argument("--grids", type=Path, help="a folder of reward grids; default: synthetic")
    parser.add_argument("--quick", action="store_true", help="small sizes; the docs are left alone")
    args = parser.parse_args()
    if unknown := set(args.names) - {*NAMES, *ON_REQUEST}:
        parser.error(f"there is no benchmark {', '.join(sorted(unknown))}")
    if args.grids is not None and not any(args.grids.glob("*.csv")):
        parser.error(f"{args.grids} holds no CSV grids")

    for name in args.names or NAMES:
        with tempfile.TemporaryDirectory() as folder:
            scratch = Path(folder)
            bench = Bench(name, scratch if args.quick else DOCS, scratch, args.grids, args.quick)
            import_module(f"benchmarks.{name}").run(bench)
            bench.write_method()


if __name__ == "__main__":
    main()
