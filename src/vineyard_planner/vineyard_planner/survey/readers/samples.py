"""A file of moisture samples, as positions on the Earth and percentages."""

from pathlib import Path

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.survey.options import SampleOptions
from vineyard_planner.survey.readers.columns import (
    Columns,
    NoHeaderError,
    counts_south_or_west,
    find_columns,
    names_fraction,
)
from vineyard_planner.survey.readers.crs import to_lon_lat
from vineyard_planner.survey.readers.sample_lines import SampleLines
from vineyard_planner.survey.readers.sheets import Sheet, read_sheets
from vineyard_planner.survey.readers.strata import choose
from vineyard_planner.survey.wording import counted, listed, places, printable


class Samples:
    """The usable readings of one file, and the lines that were dropped, by reason."""

    def __init__(self, source: str, place: str, lines: SampleLines) -> None:
        self.source, self.place = source, place
        self.numbers = np.array(lines.numbers)
        self.lon_lat: FloatArray = np.array(lines.xy).reshape(-1, 2)
        self.percent: FloatArray = np.array(lines.values)
        self.days = np.array(lines.days, dtype=object)
        self.dropped = lines.dropped

    def keep(self, kept: BoolArray, reason: str | None = None) -> None:
        """The others are dropped for `reason`, or without one were not asked for."""
        if reason and not kept.all():
            self.dropped[reason].extend(self.numbers[~kept].tolist())
        self.numbers, self.lon_lat = self.numbers[kept], self.lon_lat[kept]
        self.percent, self.days = self.percent[kept], self.days[kept]
        require(
            len(self.numbers),
            f"{self.source}: no usable reading: {'; '.join(self.faults()) or 'only a header'}. "
            "Check the export, or name other columns with --moisture-column, --latitude-column "
            "and --longitude-column.",
        )

    def faults(self) -> list[str]:
        return [
            f"{counted(len(numbers), 'reading')} with {reason} ({places(self.place, numbers)})"
            for reason, numbers in self.dropped.items()
        ]


def read_samples(path: str | Path, options: SampleOptions) -> Samples:
    source = str(path)
    sheet, columns = _survey_sheet(path, options)
    lines = SampleLines(sheet.lines, columns, source)
    samples = Samples(source, sheet.place, lines)

    depths, depth_doubt = choose("depth", lines.depths, options.depth)
    days, day_doubt = choose("date", lines.days, options.date)
    scale, unit_doubt = _scale(lines, columns, options.moisture_unit)
    doubts = [doubt for doubt in (depth_doubt, day_doubt, unit_doubt) if doubt]
    require(not doubts, f"{source}: {' '.join(doubts)}")
    samples.percent = samples.percent.clip(-1e9, 1e9) * scale
    chosen = [a in depths and b in days for a, b in zip(lines.depths, lines.days, strict=True)]
    require(any(chosen) or not chosen, f"{source}: no reading has both that --depth and --date.")
    samples.keep(np.array(chosen, dtype=bool))
    samples.keep(
        (samples.percent >= 0) & (samples.percent <= 100), "an error code or an impossible moisture"
    )
    for axis, named_by in enumerate((columns.longitude, columns.latitude)):
        if len(named_by) == 1 and counts_south_or_west(columns.header[named_by[0]]):
            samples.lon_lat[:, axis] = -np.abs(samples.lon_lat[:, axis])
    xy = samples.lon_lat[:, ::-1] if options.swap_coordinates else samples.lon_lat
    samples.lon_lat = to_lon_lat(xy, sheet.crs, options.crs, source)
    return samples


def _survey_sheet(path: str | Path, options: SampleOptions) -> tuple[Sheet, Columns]:
    surveys, faults = [], []
    for sheet in read_sheets(path, options.sheet):
        try:
            columns, lines = find_columns(sheet.lines, options, str(path))
            surveys.append((sheet._replace(lines=lines), columns))
        except NoHeaderError as fault:
            faults.append(fault)
    if len(surveys) > 1:
        names = listed([sheet.name for sheet, _ in surveys])
        raise InputError(f"{path}: several sheets hold samples: {names}. Choose one with --sheet.")
    if not surveys:
        raise faults[0]
    return surveys[0]


def _scale(lines: SampleLines, columns: Columns, told: str | None) -> tuple[FloatArray, str | None]:
    """What turns each value into percent, and what is unclear about that."""
    name = columns.header[columns.moisture]
    bare = np.array([unit is None for unit in lines.units], dtype=bool)
    values = np.array(lines.values)[bare]
    values = values[(values > 0) & (values <= 100)]
    small = len(values) > 0 and np.median(values) <= 1
    in_cells = set(lines.units) - {None}
    stated = columns.unit or (in_cells.pop() if len(in_cells) == 1 else None)
    unit = told or stated or ("fraction" if small and names_fraction(name) else "percent")
    doubt = None
    if len(values) and small != (unit == "fraction") and not told:
        looks = "a fraction, while the target is in percent" if small else "percent, not a fraction"
        doubt = (
            f"Column '{printable(name)}' runs from {values.min():g} to {values.max():g}, which "
            f"looks like {looks}. "
            "Say which it is with --moisture-unit fraction or --moisture-unit percent."
        )
    return np.array([100.0 if (x or unit) == "fraction" else 1.0 for x in lines.units]), doubt
