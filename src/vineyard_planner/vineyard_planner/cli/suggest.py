"""Say where to probe next: the vines whose readings would settle the most doubt over what to do."""

import argparse
from pathlib import Path

from vineyard_planner.cli.arguments import require_output
from vineyard_planner.cli.terminal import Result
from vineyard_planner.model.errors import require
from vineyard_planner.model.files import load_map
from vineyard_planner.report.waypoints import WAYPOINT_FORMATS, export_waypoints
from vineyard_planner.survey.probing.suggest import suggest_probes
from vineyard_planner.survey.rewards import with_uncertainty
from vineyard_planner.survey.wording import counted

EXAMPLE = "vineyard suggest block.map --count 20 -o probe-here.gpx"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("map", type=Path, metavar="MAP")
    add("--count", type=int, required=True, metavar="N", help="how many places")
    add("--format", choices=WAYPOINT_FORMATS, help="default: the output's ending")
    add("-o", "--output", type=Path, required=True, metavar="FILE")


def run(args: argparse.Namespace) -> Result:
    require_output(args.output, args.map)
    chosen = args.format or args.output.suffix[1:].lower()
    require(
        chosen in WAYPOINT_FORMATS, f"{args.output}: give --format {', '.join(WAYPOINT_FORMATS)}."
    )
    vineyard_map = with_uncertainty(load_map(args.map))
    stops, walk_m, settled = suggest_probes(vineyard_map, args.count)
    export_waypoints(vineyard_map, stops, args.output, chosen)
    figures = {"format": chosen, "places": len(stops), "walk_m": walk_m, "doubt_settled": settled}
    return Result(
        figures,
        f"{args.output}: {counted(len(stops), 'place')}, in a walk of {walk_m:,.0f} m from the "
        f"depot and back. They should settle {settled:.1%} of the doubt over what to do.",
    )
