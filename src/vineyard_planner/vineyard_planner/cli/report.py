"""Show a map or a plan in one HTML file that works offline: maps, routes, figures and a replay."""

import argparse
from pathlib import Path

from vineyard_planner.cli.arguments import require_output
from vineyard_planner.cli.terminal import Result
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.files import load_map_or_plan
from vineyard_planner.model.plan import Plan
from vineyard_planner.report.html import write_report
from vineyard_planner.report.trace import read_trace

EXAMPLE = "vineyard report monday.plan --trace monday-run.csv -o monday.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("plan", type=Path, metavar="PLAN", help="a plan, or a map to look at before planning")
    add("--trace", type=Path, metavar="FILE", help="replay a trace from `run` or `simulate`")
    add("--trace-run", type=int, metavar="N", help="which run of the trace (default: the first)")
    add("--title", help="default: the file's name")
    add("-o", "--output", type=Path, required=True, metavar="FILE.html")


def run(args: argparse.Namespace) -> Result:
    require_output(args.output, args.plan, args.trace)
    require(args.trace or args.trace_run is None, "--trace-run needs --trace.")
    subject, driven = load_map_or_plan(args.plan), None
    if args.trace:
        if not isinstance(subject, Plan):
            raise InputError(f"{args.plan} is a map. --trace needs the plan that was driven.")
        driven = read_trace(args.trace, subject, args.trace_run)
    write_report(subject, args.output, driven, args.title or args.plan.name)
    return Result({"report": str(args.output)}, f"{args.output}: open it in a browser.")
