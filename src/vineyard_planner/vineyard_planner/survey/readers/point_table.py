"""A table of surveyed places as features: a receiver's export, or a grower's spreadsheet."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import shapely

from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.io.text_table import TextLine
from vineyard_planner.survey.limits import MAX_POINTS
from vineyard_planner.survey.options import GeometryOptions
from vineyard_planner.survey.readers.cells import parse_coordinate
from vineyard_planner.survey.readers.columns import candidates, counts_south_or_west, words
from vineyard_planner.survey.readers.features import Feature
from vineyard_planner.survey.readers.sheets import Sheet, read_sheets
from vineyard_planner.survey.wording import counted, listed, places, printable

_LINES_TRIED = 150
_ROLES = ("longitude", "latitude")
_NOT_THE_POINT = re.compile(r"base|station|ref(erence)?|origin|rms|sigma|precision|dev|offset|res")
_ENDS = (
    ("start", "end"),
    ("begin", "end"),
    ("from", "to"),
    ("first", "last"),
    ("top", "bottom"),
    ("north", "south"),
    ("east", "west"),
    ("a", "b"),
    ("0", "1"),
    ("1", "2"),
)
_WKT = re.compile(r"(MULTI)?(POINT|LINESTRING|POLYGON)\s*Z?M?\s*\(", re.IGNORECASE)
_SOLUTION = re.compile(r"(gps |gnss |rtk )?(solution|fix)( status| type| quality)?")
_NOT_FIXED = re.compile(r"float|single|autonomous|dgps|dgnss|sbas", re.IGNORECASE)

_Position = tuple[list[int], list[int]]
"""The columns of x and of y. Degrees, minutes and the hemisphere may have one each."""


class _Table(NamedTuple):
    sheet: Sheet
    header: list[str]
    positions: list[_Position]
    """One for a point, two for a row's ends, and none where a column holds well-known text."""


def read_table(path: str | Path, options: GeometryOptions, notes: list[str]) -> list[Feature]:
    """Features are numbered by line. Each sheet of a workbook that has positions is a layer."""
    source, tables, faults = str(path), [], []
    for sheet in read_sheets(path):
        try:
            tables.append(_find_header(sheet, options.point_columns, source))
        except InputError as fault:
            faults.append(fault)
    if not tables:
        raise faults[0]
    features: list[Feature] = []
    for table in tables:
        before = features[-1].number if features else 0
        found = islice(_features(table, source, notes), MAX_POINTS + 1 - len(features))
        features += [feature._replace(number=before + feature.number) for feature in found]
    require(
        len(features) <= MAX_POINTS,
        f"{source}: over the limit of {MAX_POINTS:,} points. Give the end posts, or one block.",
    )
    return features


def _find_header(sheet: Sheet, flags: tuple[str, str] | None, source: str) -> _Table:
    start = list(islice(sheet.lines, _LINES_TRIED))
    require(start, f"{source}: the file is empty. Export it again.")
    if flags and all(map(str.isdecimal, flags)):
        _supply_header(start, [int(flag) - 1 for flag in flags])
    for at, (_, header) in enumerate(start):
        body = [line.cells for line in start[at + 1 :]]
        positions = _positions(header, body, flags, source)
        if positions or (body and len(body[0]) == len(header) and any(map(_WKT.match, body[0]))):
            return _Table(
                sheet._replace(lines=chain(start[at + 1 :], sheet.lines)), header, positions
            )
    widest = max(start, key=lambda line: len(line.cells))
    require(
        not any(cell.startswith(('{"', "{ ")) or cell == "{" for _, (cell, *_) in start),
        f"{source}: other text stands before its JSON. Remove that, or export it again as GeoJSON.",
    )
    raise InputError(
        f"{source}, {sheet.place} {widest.number}: no latitude and longitude with values under "
        f"them among {listed(widest.cells, 25)}. Give their names or numbers with "
        "--point-columns LAT,LON (northing first), or give GeoJSON, KML or a shapefile."
    )


def _supply_header(lines: list[TextLine], columns: list[int]) -> None:
    """Drops the titles, and numbers the columns of a file that has no header, such as PNEZD."""
    for at, line in enumerate(lines):
        if all(_coordinate(line.cells, [column]) for column in columns):
            if at and len(lines[at - 1].cells) >= len(line.cells):
                del lines[: at - 1]
            else:
                lines[:at] = [TextLine(0, [str(x + 1) for x in range(len(line.cells))])]
            return


def _positions(
    header: list[str], body: list[list[str]], flags: tuple[str, str] | None, source: str
) -> list[_Position]:
    if flags:
        y, x = (candidates(header, "latitude", flag)[:1] for flag in flags)
        return [(x, y)] if x and y else []
    names = [[] if any(map(_NOT_THE_POINT.fullmatch, words(x))) else words(x) for x in header]
    for pair in _ENDS:
        ends = [
            [" ".join(x for x in name if x != end) if end in name else "" for name in names]
            for end in pair
        ]
        found = [_position(end, body) for end in ends]
        # A logger's Latitude_A and Latitude_B are degrees and minutes, and far apart as numbers.
        if found[0] and found[1] and (pair[0] != "a" or _are_close(found[0], found[1], body)):
            return [found[0], found[1]]
    position = _position([x if name else "" for x, name in zip(header, names, strict=True)], body)
    for role, columns in zip(_ROLES, position or (), strict=False):
        require(
            len(columns) == 1 or any(_coordinate(cells, columns) for cells in body),
            f"{source}: more than one column could be the {role}: "
            f"{listed([header[x] for x in columns])}. Choose with --point-columns LAT,LON.",
        )
    return [position] if position else []


def _position(header: list[str], body: list[list[str]]) -> _Position | None:
    """A receiver writes every column that it knows, and leaves those of other systems empty."""
    header = list(header)
    while True:
        x, y = (candidates(header, role, None) for role in _ROLES)
        if not (x and y):
            return None
        if all(any(_coordinate(cells, axis[:1]) for cells in body) for axis in (x, y)):
            return x, y
        header[x[0]] = header[y[0]] = ""


def _are_close(one: _Position, other: _Position, body: list[list[str]]) -> bool:
    pairs = ((_coordinate(cells, one[1]), _coordinate(cells, other[1])) for cells in body)
    return all(abs(a - b) < 0.01 * max(abs(a), 1) for a, b in pairs if a and b)


def _coordinate(cells: list[str], columns: list[int]) -> float | None:
    found = parse_coordinate(" ".join(cells[x] for x in columns if x < len(cells)).strip())
    return None if found is None else found.value


def _features(table: _Table, source: str, notes: list[str]) -> Iterator[Feature]:
    header, place = table.header, table.sheet.place
    taken = {column for position in table.positions for axis in position for column in axis}
    keys = {at: key for at, key in enumerate(header) if key and at not in taken}
    solutions = [at for at in keys if _SOLUTION.fullmatch(" ".join(words(header[at])))]
    layer = {"layer": table.sheet.name} if table.sheet.name else {}
    lost, coarse = [], []
    for line in table.sheet.lines:
        cells = line.cells + [""] * (len(header) - len(line.cells))
        if line.cells == header or line.is_comment:
            continue
        require(
            not any(cells[len(header) :]) or max(taken, default=0) < len(header) - 1,
            f"{source}, {place} {line.number}: more cells than the header has. Quote any cell "
            "that holds a comma.",
        )
        shape = _shape(table, cells)
        if shape is None:
            lost.append(line.number)
            continue
        if any(_NOT_FIXED.search(cells[at]) for at in solutions):
            coarse.append(line.number)
        properties = {key: cells[at] for at, key in keys.items() if cells[at]}
        if not table.positions:
            properties = {key: text for key, text in properties.items() if not _WKT.match(text)}
        yield Feature(line.number, shape, {**layer, **properties}, None)
    if lost:
        notes.append(
            f"{source}: left out {counted(len(lost), place)} with no readable position "
            f"({places(place, lost)})."
        )
    if coarse:
        notes.append(
            f"{source}: `{printable(header[solutions[0]])}` shows no RTK fix for "
            f"{counted(len(coarse), 'point')} ({places(place, coarse)}), which may be a metre out. "
            "Survey them again before a robot drives."
        )


def _shape(table: _Table, cells: list[str]) -> shapely.Geometry | None:
    if not table.positions:
        text = next(filter(_WKT.match, cells), None)
        return shapely.force_2d(shapely.from_wkt(text, on_invalid="ignore"))
    points = [_point(table.header, cells, position) for position in table.positions]
    if None in points:
        return None
    return shapely.points(points[0]) if len(points) == 1 else shapely.linestrings(points)


def _point(header: list[str], cells: list[str], position: _Position) -> tuple[float, float] | None:
    x, y = (parse_coordinate(" ".join(cells[at] for at in axis).strip()) for axis in position)
    if x is None or y is None or x.value == y.value == 0:
        return None
    if x.hemisphere in ("N", "S") and y.hemisphere in ("E", "W"):
        return y.value, x.value
    x_sign, y_sign = (len(at) == 1 and counts_south_or_west(header[at[0]]) for at in position)
    return -abs(x.value) if x_sign else x.value, -abs(y.value) if y_sign else y.value
