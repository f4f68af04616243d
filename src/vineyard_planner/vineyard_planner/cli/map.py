"""Turn a moisture survey, or a grid of rewards, into a map."""

import argparse
from dataclasses import fields
from pathlib import Path

from vineyard_planner.cli.arguments import require_output
from vineyard_planner.cli.site_arguments import add_site_arguments, site_keywords, site_summary
from vineyard_planner.cli.terminal import Result, shown_progress, warn
from vineyard_planner.model.files import save_map
from vineyard_planner.survey.interpolation.method import METHODS
from vineyard_planner.survey.mapping import Mapped, make_map
from vineyard_planner.survey.options import MOISTURE_UNITS, SampleOptions

EXAMPLE = (
    "vineyard map --samples probe.csv --rows rows.geojson --target 25 --vine-spacing 1.8 "
    "-o block.map"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="MAP")

    add = parser.add_argument_group("from a survey").add_argument
    add(
        "--samples",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help="GPS moisture readings: CSV, TSV, TOA5, xlsx or GIS points",
    )
    add("--target", type=_percent, metavar="PERCENT", help="the moisture wanted, by volume")
    add("--interpolation", choices=METHODS, default="linear", help="default: linear")

    add_site_arguments(parser)

    add = parser.add_argument_group("from a grid").add_argument
    add("--grid", type=Path, metavar="FILE", help="rewards: a line for each row")
    add("--second-grid", type=Path, metavar="FILE", help="the worth of a sample at each stop")

    add = parser.add_argument_group("when the samples are unclear").add_argument
    for role in ("latitude", "longitude", "moisture"):
        add(f"--{role}-column", metavar="NAME", help="its header, or its number from 1")
    add("--moisture-unit", choices=MOISTURE_UNITS)
    add("--swap-coordinates", action="store_true", help="latitude and longitude are swapped")
    add("--crs", metavar="CODE", help="of projected samples or geometry, such as EPSG:32611")
    add("--depth", metavar="DEPTH", help="one of the file's depths, or all")
    add("--date", metavar="DATE", help="one of the file's dates, or all")
    add("--sheet", metavar="NAME", help="of a workbook")


def run(args: argparse.Namespace) -> Result:
    require_output(
        args.output, *args.samples, args.rows, args.boundary, args.grid, args.second_grid
    )
    sample_options = {option.name: getattr(args, option.name) for option in fields(SampleOptions)}
    with shown_progress() as progress:
        mapped = make_map(
            samples=args.samples,
            target=args.target,
            interpolation=args.interpolation,
            grid=args.grid,
            second_grid=args.second_grid,
            sample_options=SampleOptions(**sample_options),
            progress=progress,
            **site_keywords(args),
        )
    save_map(mapped.map, args.output)
    for warning in mapped.warnings:
        warn(warning)
    return Result(mapped.figures, _summary(mapped, args.output))


def _percent(text: str) -> float:
    try:
        return float(text.removesuffix("%"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a percentage; write 25") from None


def _summary(mapped: Mapped, output: Path) -> str:
    figures = mapped.figures
    lines = [
        f"{output}: {figures['rows']:,} rows, {figures['vines']:,} vines, "
        f"total reward {figures['total_reward']:,.1f}."
    ]
    if mapped.map.moisture is not None:
        lines.append(
            f"From {figures['readings_used']:,} readings at {figures['samples_used']:,} places; "
            f"{figures['readings_dropped']:,} dropped. {figures['too_wet_vines']:,} vines are too "
            "wet."
        )
        lines += site_summary(mapped.map, figures)
        if figures["leave_one_out_rmse"] is not None:
            lines.append(
                f"Leave-one-out error ({figures['interpolation']}): "
                f"{figures['leave_one_out_rmse']:.2f} points of moisture, root mean square."
            )
    return "\n".join(lines)
