"""Turn a moisture survey, or a grid of rewards, into a map."""

import argparse
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

from vineyard_planner.cli.arguments import require_output
from vineyard_planner.cli.site_arguments import add_site_arguments, site_keywords, site_summary
from vineyard_planner.cli.terminal import Result, shown_progress, warn
from vineyard_planner.model.files import save_map
from vineyard_planner.survey.interpolation.method import METHODS
from vineyard_planner.survey.mapping import Mapped, make_map
from vineyard_planner.survey.sample_options import MOISTURE_UNITS, SampleOptions

EXAMPLE = (
    "vineyard map --samples probe.csv --rows rows.geojson --target 25 --vine-spacing 1.8 "
    "-o block.map"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="MAP")

    add = parser.add_argument_group("from a survey").add_argument
    for flag, value, purpose in (
        ("--samples", "FILE", "GPS moisture readings: CSV, TSV, TOA5, xlsx, GIS points or GeoTIFF"),
        ("--earlier", "FILE", "earlier surveys and robots' readings, to learn the field's pattern"),
        ("--covariate", "RASTER", "GeoTIFFs that may follow the moisture, such as NDVI or thermal"),
    ):
        add(flag, type=Path, nargs="+", action="extend", default=[], metavar=value, help=purpose)
    add("--target", metavar="PERCENT", help="the moisture wanted, by volume; or a tension: 40kPa")
    add("--tolerance", default=0.0, metavar="POINTS", help="leave alone the vines this near to it")
    add(
        "--interpolation",
        choices=METHODS,
        help="default: linear, or kriging with --earlier or --covariate",
    )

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
    inputs = (*args.samples, *args.earlier, *args.covariate, args.grid, args.second_grid)
    require_output(args.output, args.rows, args.boundary, *inputs)
    sample_options = {option.name: getattr(args, option.name) for option in fields(SampleOptions)}
    with shown_progress() as progress:
        mapped = make_map(
            samples=args.samples,
            target=args.target,
            interpolation=args.interpolation,
            earlier=args.earlier,
            covariates=args.covariate,
            tolerance=args.tolerance,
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
        lines += _accuracy(figures, mapped.map.quantity.difference)
    return "\n".join(lines)


def _accuracy(figures: dict[str, Any], unit: str) -> Iterator[str]:
    if figures["leave_one_out_rmse"] is not None:
        yield (
            f"Leave-one-out error ({figures['interpolation']}): "
            f"{figures['leave_one_out_rmse']:.2f} {unit}, root mean square."
        )
    for drift in figures.get("drift", ()):
        yield f"  {drift['name']}: {_worth(drift)}"
    if figures["samples_used"] < 8:
        yield "With fewer than 8 places the uncertainty is a guess, and may be far too low."
    if figures["tolerance"]:
        yield (
            f"{figures['vines_within_tolerance']:,} vines are within {figures['tolerance']:g} "
            f"{unit} of their target, and are left alone."
        )
    yield (
        f"{figures['doubtful_vines']:,} of the {figures['vines_to_adjust']:,} vines to adjust are "
        "so uncertain that the emitter may be turned the wrong way."
    )
    if wrong := figures["expected_wrong_way_vines"]:
        yield f"Expect that at about {wrong:,}. `vineyard suggest` says where to probe next."


def _worth(drift: dict[str, Any]) -> str:
    without, used = drift["rmse_without"], drift["rmse_with"]
    if without is None:
        return "not used, since it takes samples at 8 places or more to show that it helps."
    errors = f"{without:.2f} without, {used:.2f} with"
    if not drift["used"]:
        return f"no help, so not used (error {errors})."
    if used >= without:
        return f"follows the samples, and is used, but does not lower their error ({errors})."
    return f"lowers the error by {1 - used / without:.1%} ({errors})."
