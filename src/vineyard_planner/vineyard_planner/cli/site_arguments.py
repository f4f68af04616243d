"""The flags of `vineyard map` that describe the field, and what it prints about the field."""

import argparse
from pathlib import Path
from typing import Any

from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.survey.geometry.clearances import HEADLAND_WIDTH_M
from vineyard_planner.survey.options import GeometryOptions
from vineyard_planner.survey.readers.cells import parse_coordinate
from vineyard_planner.survey.wording import printable


def add_site_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the field").add_argument
    add("--vine-spacing", type=float, metavar="M", help="metres between the vines of a row")
    add("--rows", type=Path, metavar="FILE", help="a line for each trellis, or its posts or vines")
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

    add = parser.add_argument_group("when the field's files are unclear").add_argument
    add("--row-column", metavar="NAME", help="the column or property that names each row")
    add(
        "--point-columns",
        type=_two_columns,
        metavar="LAT,LON",
        help="of a table of posts or vines, by header or by number from 1",
    )
    for name in ("rows", "boundary"):
        add(f"--swap-{name}", action="store_true", help=f"--{name} has its two axes swapped")

    add = parser.add_argument_group("choosing features (each may be repeated)").add_argument
    for flag, value, purpose in (
        ("--select", "KEY=VALUE", "the rows or the boundary; KEY!=VALUE leaves features out"),
        ("--avoid", "KEY=VALUE", "ponds, sheds or fences that robots must keep off"),
        ("--ignore", "KEY=VALUE", "features that are neither rows nor obstacles"),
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
            select=tuple(args.select),
            avoid=tuple(args.avoid),
            block_targets=tuple(args.block_target),
            crs=args.crs,
            ignore=tuple(args.ignore),
            swap_rows=args.swap_rows,
            swap_boundary=args.swap_boundary,
            row_column=args.row_column,
            point_columns=args.point_columns,
        ),
    }


def site_summary(vineyard_map: VineyardMap, figures: dict[str, Any]) -> list[str]:
    depot = vineyard_map.depot
    name = vineyard_map.layout.row_name(depot.row) if vineyard_map.layout else ""
    lines = [
        f"Rows in {printable(block['name'])} have a heading of {block['heading_deg']:g}°."
        for block in figures.get("blocks", ())
    ]
    row = f"{depot.row} (your row {printable(name)})" if name else depot.row
    return [*lines, f"The depot is the {('near', 'far')[depot.side]} end of row {row}."]


def _two_columns(text: str) -> tuple[str, str]:
    latitude, _, longitude = (part.strip() for part in text.partition(","))
    if not (latitude and longitude):
        raise argparse.ArgumentTypeError(f"{text!r} is not two columns; write Northing,Easting")
    return latitude, longitude


def _position(text: str) -> tuple[float, float]:
    parts = [parse_coordinate(part.strip()) for part in text.split(",")]
    if len(parts) != 2 or parts[0] is None or parts[1] is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a place; write it as 36.95,-120.08")
    return parts[0].value, parts[1].value
