"""Any file of rows and columns as lines of text cells: CSV, xlsx, or the points of a GIS file."""

import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.io.text_table import TextLine, read_bytes, split_lines
from vineyard_planner.survey.readers.containers import file_kind, optional_library
from vineyard_planner.survey.readers.features import Feature
from vineyard_planner.survey.readers.gis import read_features
from vineyard_planner.survey.wording import listed

POINT_COLUMNS = ("point x", "point y")


class Sheet(NamedTuple):
    name: str
    lines: Iterator[TextLine]
    place: str = "line"
    """What the lines' numbers count."""
    crs: str | None = None


def read_sheets(path: str | Path, wanted: str | None = None) -> list[Sheet]:
    """A workbook's visible sheets, or the `wanted` one. Any other file is one sheet."""
    data, source = read_bytes(path), str(path)
    kind = file_kind(data, source)
    if kind == "text":
        return [Sheet("", split_lines(data, source))]
    if kind == "xlsx":
        return _workbook(data, source, wanted)
    points = [x for x in read_features(data, path) if x.shape is None or _is_point(x.shape)]
    require(points, f"{source}: it holds no points. Give the file of moisture samples.")
    systems = {point.crs for point in points}
    require(len(systems) == 1, f"{source}: its layers differ in projection. Export one of them.")
    return [Sheet("", _point_lines(points), "feature", points[0].crs)]


def _is_point(shape: shapely.Geometry) -> bool:
    return shapely.get_dimensions(shape) == 0 and shapely.get_num_coordinates(shape) <= 1


def _point_lines(points: list[Feature]) -> Iterator[TextLine]:
    keys = list(dict.fromkeys(key for point in points for key in point.properties))
    yield TextLine(0, [*POINT_COLUMNS, *keys])
    for point in points:
        position = list(map(repr, shapely.get_coordinates(point.shape).ravel().tolist())) or [
            "",
            "",
        ]
        yield TextLine(point.number, [*position, *(point.properties.get(key, "") for key in keys)])


def _workbook(data: bytes, source: str, wanted: str | None) -> list[Sheet]:
    openpyxl = optional_library("openpyxl", source)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception as error:  # openpyxl passes on whatever its XML parser and its models raise.
        raise _damaged(source, error) from None
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if wanted is not None:
        sheets = [sheet for sheet in book.worksheets if sheet.title.lower() == wanted.lower()]
    require(sheets, f"{source}: no such sheet. Give --sheet one of {listed(book.sheetnames)}.")
    return [Sheet(sheet.title, _sheet_lines(sheet, source), "row") for sheet in sheets]


def _sheet_lines(sheet: Any, source: str) -> Iterator[TextLine]:
    sheet.reset_dimensions()  # Some writers state them wrongly.
    try:
        for number, row in enumerate(sheet.iter_rows(), start=1):
            cells = [_cell_text(cell) for cell in row]
            if any(cells):
                yield TextLine(number, cells)
    except Exception as error:
        raise _damaged(source, error) from None


def _cell_text(cell: Any) -> str:
    if cell.value is None:
        return ""
    # A cell that shows 25% holds 0.25, unless its format only prints the sign.
    if cell.data_type == "n" and cell.number_format.replace("\\%", "").endswith("%"):
        return f"{100 * cell.value:.12g}%"
    return str(cell.value).strip()


def _damaged(source: str, error: Exception) -> InputError:
    return InputError(f"{source}: the workbook is damaged ({error}). Save it again, or as CSV.")
