"""The flags of `vineyard map` that describe the field, and what it prints about the field."""

import argparse
from pathlib import Path
from typing import Any

from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.survey.geometry.clearances import HEADLAND_WIDTH_M
from vineyard_planner.survey.options import GeometryOptions
from vineyard_planner.survey.readers.cells import parse_coordinate


def add_site_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the field").add_argument
    add("--vine-spacing", type=float, metavar="M", help="metres between the vines of a row")
    add("--rows", type=Path, metavar="FILE", help="a line for each trellis")
    add("--boundary", type=Path, metavar="FILE", help="the field, with its headlands and ponds")
    add("--row-spacing", type=float, metavar="M", help="metres between the rows of a --boundary")
    add("--heading", type=float, metavar="DEG", help="of the rows, clockwise from true north")
    add("--depot", type=_position, metavar="LAT,LON", help="the nearest row end is the depot")
    add(
        "--headland-width",
        type=float,
        default=HEADLAND_WIDTH_M,
        metavar="M",
        help="free ground beyond the row ends (default: %(default)s)",
    )

    add = parser.add_argument_group("choosing features (each may be repeated)").add_argument
    for flag, value, purpose in (
        ("--select", "KEY=VALUE", "the rows or the boundary; KEY!=VALUE leaves features out"),
        ("--avoid", "KEY=VALUE", "ponds, sheds or fences that robots must keep off"),
        ("--block-target", "KEY=VALUE:PERCENT", "another target for the vines of these features"),
    ):
        add(flag, action="append", default=[], metavar=value, help=purpose)


def site_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """The arguments of `make_map` that these flags stand for."""
    return {
        "vine_spacing_m": args.vine_spacing,
        "rows": args.rows,
        "boundary": args.boundary,
        "row_spacing_m": args.row_spacing,
        "heading_deg": args.heading,
        "depot": args.depot,
        "headland_width_m": args.headland_width,
        "geometry_options": GeometryOptions(
            tuple(args.select), tuple(args.avoid), tuple(args.block_target), args.crs
        ),
    }


def site_summary(vineyard_map: VineyardMap, figures: dict[str, Any]) -> list[str]:
    depot = vineyard_map.depot
    return [f"The depot is the {('near', 'far')[depot.side]} end of row {depot.row}."]


def _position(text: str) -> tuple[float, float]:
    parts = [parse_coordinate(part.strip()) for part in text.split(",")]
    if len(parts) != 2 or parts[0] is None or parts[1] is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a place; write it as 36.95,-120.08")
    return parts[0].value, parts[1].value
