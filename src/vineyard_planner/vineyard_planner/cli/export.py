"""Write a plan, or every vine of a map, for a spreadsheet, a GIS or a hand-held GPS."""

import argparse
from pathlib import Path

from vineyard_planner.cli.arguments import require_output
from vineyard_planner.cli.terminal import Result
from vineyard_planner.model.errors import require
from vineyard_planner.model.files import load_map_or_plan
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.report.exports import FORMATS, export_plan
from vineyard_planner.report.map_exports import MAP_FORMATS, export_map

EXAMPLE = "vineyard export monday.plan --format kml -o monday.kml"
_ENDINGS = {"tif": "geotiff", "tiff": "geotiff"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", type=Path, metavar="PLAN|MAP")
    parser.add_argument(
        "--format",
        choices=FORMATS | MAP_FORMATS,
        help="kml and gpx are for a plan, geotiff for a map (default: the output's ending)",
    )
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE")


def run(args: argparse.Namespace) -> Result:
    require_output(args.output, args.plan)
    ending = args.output.suffix[1:].lower()
    chosen = args.format or _ENDINGS.get(ending, ending)
    plan = load_map_or_plan(args.plan)
    if isinstance(plan, VineyardMap):
        return _export_map(plan, args, chosen)
    require(chosen in FORMATS, f"{args.output}: give --format {', '.join(FORMATS)}.")
    require(
        chosen == "csv" or plan.map.layout is not None,
        f"{args.plan}: its map is a grid, which has no positions. Use --format csv.",
    )
    export_plan(plan, args.output, chosen)
    stops = sum(len(table.stops) for table in plan.timetables)
    figures = {"format": chosen, "robots": len(plan.routes), "stops": stops}
    return Result(figures, f"{args.output}: {len(plan.routes)} route(s) past {stops:,} stops.")


def _export_map(vineyard_map: VineyardMap, args: argparse.Namespace, chosen: str) -> Result:
    require(
        chosen in MAP_FORMATS, f"{args.output}: for a map, give --format {', '.join(MAP_FORMATS)}."
    )
    if vineyard_map.moisture is not None and vineyard_map.moisture.uncertainty is None:
        from vineyard_planner.survey.rewards import with_uncertainty  # Slow to import.

        vineyard_map = with_uncertainty(vineyard_map)
    export_map(vineyard_map, args.output, chosen)
    figures = {"format": chosen, "vines": vineyard_map.vines}
    return Result(figures, f"{args.output}: {vineyard_map.vines:,} vines.")
