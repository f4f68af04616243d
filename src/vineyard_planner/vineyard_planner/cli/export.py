"""Write a plan for a spreadsheet, a GIS or a hand-held GPS."""

import argparse
from pathlib import Path

from vineyard_planner.cli.arguments import require_output
from vineyard_planner.cli.terminal import Result
from vineyard_planner.model.errors import require
from vineyard_planner.model.files import load_plan
from vineyard_planner.report.exports import FORMATS, export_plan

EXAMPLE = "vineyard export monday.plan --format kml -o monday.kml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN")
    parser.add_argument("--format", choices=FORMATS, help="default: the output's ending")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE")


def run(args: argparse.Namespace) -> Result:
    require_output(args.output, args.plan)
    chosen = args.format or args.output.suffix[1:].lower()
    require(chosen in FORMATS, f"{args.output}: give --format {', '.join(FORMATS)}.")
    plan = load_plan(args.plan)
    require(
        chosen == "csv" or plan.map.layout is not None,
        f"{args.plan}: its map is a grid, which has no positions. Use --format csv.",
    )
    export_plan(plan, args.output, chosen)
    stops = sum(len(table.stops) for table in plan.timetables)
    figures = {"format": chosen, "robots": len(plan.routes), "stops": stops}
    return Result(figures, f"{args.output}: {len(plan.routes)} route(s) past {stops:,} stops.")
