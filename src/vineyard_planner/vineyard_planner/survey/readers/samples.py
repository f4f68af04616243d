"""A file of moisture samples, as positions on the Earth and values in percent or in kPa."""

import re
from collections.abc import Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.io.text_table import open_text, read_bytes
from vineyard_planner.model.moisture_units import WATER_CONTENT, Quantity
from vineyard_planner.survey.limits import MAX_SAMPLES
from vineyard_planner.survey.options import SampleOptions
from vineyard_planner.survey.readers.columns import (
    Columns,
    NoHeaderError,
    counts_south_or_west,
    find_columns,
    names_fraction,
)
from vineyard_planner.survey.readers.containers import file_kind
from vineyard_planner.survey.readers.crs import to_lon_lat
from vineyard_planner.survey.readers.sample_lines import SampleLines, too_many
from vineyard_planner.survey.readers.sheets import Sheet, read_sheets
from vineyard_planner.survey.readers.strata import choose, latest
from vineyard_planner.survey.readers.units import convert, quantity_of, wrong_unit
from vineyard_planner.survey.wording import counted, listed, places, printable

_DIGIT = re.compile(r"\d")
_DECIMAL = re.compile(r"\d[.,]-?\d")
_RECORD_MARKS = {"json": b'"Feature"', "kml": b"<Placemark"}
_LEAST_LINE_BYTES = 6


class Samples:
    """The usable readings of one file, and the lines that were dropped, by reason."""

    def __init__(self, source: str, place: str, lines: SampleLines) -> None:
        self.source, self.place = source, place
        self.numbers = np.array(lines.numbers)
        self.lon_lat: FloatArray = np.array(lines.xy).reshape(-1, 2)
        self.percent: FloatArray = np.array(lines.values)
        """Or kPa, for a map of tension."""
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


def read_samples(
    path: str | Path, options: SampleOptions, unit: str = "percent", own_history: bool = False
) -> Samples:
    """`unit` is the target's. A file that is its `own_history` gives its last date by default."""
    source, quantity = str(path), quantity_of(unit) or WATER_CONTENT
    sheet, columns = _survey_sheet(path, options, quantity)
    column = f"olumn '{printable(columns.header[columns.moisture])}'"
    if columns.unit is not None and quantity_of(columns.unit) is not quantity:
        raise wrong_unit(f"{source}: c{column}", columns.unit, quantity)
    lines = SampleLines(sheet.lines, columns, source, quantity)
    if lines.wrong_unit and not lines.numbers:
        raise wrong_unit(f"{source}: c{column}", lines.wrong_unit, quantity)
    samples = Samples(source, sheet.place, lines)

    date = options.date or (latest(lines.days) if own_history else None)
    depths, depth_doubt = choose("depth", lines.depths, options.depth)
    days, day_doubt = choose("date", lines.days, date)
    if day_doubt and date is None and not own_history:
        day_doubt += " To map the last with the others as history, give it to --earlier as well."
    samples.percent, unit_doubt = convert(
        f"C{column}",
        samples.percent,
        lines.units,
        columns.unit,
        options.moisture_unit,
        unit,
        is_theta=names_fraction(columns.header[columns.moisture]),
    )
    doubts = [doubt for doubt in (depth_doubt, day_doubt, unit_doubt) if doubt]
    require(not doubts, f"{source}: {' '.join(doubts)}")
    chosen = [a in depths and b in days for a, b in zip(lines.depths, lines.days, strict=True)]
    require(any(chosen) or not chosen, f"{source}: no reading has both that --depth and --date.")
    samples.keep(np.array(chosen, dtype=bool))
    samples.keep(quantity.is_possible(samples.percent), "an error code or an impossible moisture")
    for axis, named_by in enumerate((columns.longitude, columns.latitude)):
        if len(named_by) == 1 and counts_south_or_west(columns.header[named_by[0]]):
            samples.lon_lat[:, axis] = -np.abs(samples.lon_lat[:, axis])
    xy = samples.lon_lat[:, ::-1] if options.swap_coordinates else samples.lon_lat
    samples.lon_lat = to_lon_lat(xy, sheet.crs, options.crs, source)
    return samples


def stated_quantity(path: str | Path, options: SampleOptions, wanted: Quantity) -> Quantity | None:
    """What the file's header says that it holds. Where it has both, the `wanted` one."""
    return quantity_of(_survey_sheet(path, options, wanted)[1].unit)


def require_few_samples(paths: Sequence[str | Path]) -> None:
    """Count the records of large files, which is ten times quicker than reading them."""
    sizes = [Path(path).stat().st_size if Path(path).is_file() else 0 for path in paths]
    if sum(sizes) <= _LEAST_LINE_BYTES * MAX_SAMPLES:
        return
    left = MAX_SAMPLES
    for path in (path for path, size in zip(paths, sizes, strict=True) if size):
        left -= _count_records(read_bytes(path), str(path), left + 1)
        if left < 0:
            raise too_many(str(path))


def _count_records(data: bytes, source: str, most: int) -> int:
    """Up to `most`. Of packed formats, none: those are counted as they are read."""
    kind = file_kind(data, source)
    if kind != "text":
        return data.count(_RECORD_MARKS[kind]) if kind in _RECORD_MARKS else 0
    lines = filter(_DIGIT.search, open_text(data))
    start = filter(_DECIMAL.search, list(islice(lines, 100)))  # Titles have digits too.
    return sum(1 for _ in islice(chain(start, lines), most))


def _survey_sheet(
    path: str | Path, options: SampleOptions, quantity: Quantity
) -> tuple[Sheet, Columns]:
    surveys, faults = [], []
    for sheet in read_sheets(path, options.sheet):
        try:
            columns, lines = find_columns(sheet.lines, options, str(path), quantity)
            surveys.append((sheet._replace(lines=lines), columns))
        except NoHeaderError as fault:
            faults.append(fault)
    if len(surveys) > 1:
        names = listed([sheet.name for sheet, _ in surveys])
        raise InputError(f"{path}: several sheets hold samples: {names}. Choose one with --sheet.")
    if not surveys:
        raise faults[0]
    return surveys[0]
