"""Tables of text as people, loggers and spreadsheets save them. Every reader starts here."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from vineyard_planner.model.errors import InputError, require

MAX_FILE_BYTES = 300 * 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = "\t;|,"
_VALUE = re.compile(r"[^\t;|,\d]*\d[^\t;|,]*(,\d[^\t;|,]*)?")
_JOINED = re.compile(r"\d[\t;|]-?\d")
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")
_LOOK_ALIKES = str.maketrans("−–‐‑－．，", "-----.,")


class TextLine(NamedTuple):
    number: int
    """From 1, as an editor counts."""
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        """A line of data may start with `#` too, as in `#N/A` or `#12`."""
        first = self.cells[0]
        return first.startswith("#") and (
            first[1:2] in ("", " ") or all(parse_number(cell) is None for cell in self.cells)
        )


def read_bytes(path: str | Path) -> bytes:
    try:
        with Path(path).open("rb") as file:
            fits = Path(path).stat().st_size <= MAX_FILE_BYTES
            data = file.read(MAX_FILE_BYTES + 1) if fits else b""
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the name.") from None
    require(
        fits and len(data) <= MAX_FILE_BYTES,
        f"{path}: larger than the limit of {MAX_FILE_BYTES >> 20} MB. Give a part of it.",
    )
    return data


def open_text(data: bytes) -> io.TextIOWrapper:
    """A legacy code page is read as Windows-1252. They differ in no digit or delimiter."""
    return io.TextIOWrapper(io.BytesIO(data), _encoding(data), errors="replace", newline=None)


def read_lines(path: str | Path) -> Iterator[TextLine]:
    return split_lines(read_bytes(path), str(path))


def split_lines(data: bytes, source: str) -> Iterator[TextLine]:
    """The trimmed cells of each line, without empty lines. Title lines are left to the caller."""
    start = list(islice(filter(str.strip, open_text(data)), 60))
    require(
        len(_CONTROL.findall("".join(start))) < 3,
        f"{source}: this is not a text file. Save it as CSV.",
    )
    delimiter = _delimiter(start)
    lines = (line.replace("\0", "").lstrip("\ufeff").rstrip("\x1a") for line in open_text(data))
    reader = csv.reader(
        map(str.strip, lines) if delimiter == " " else lines,
        delimiter=delimiter,
        skipinitialspace=True,
    )
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_lines(cells, delimiter):
                raise csv.Error
            cells = [cell.strip() for cell in cells]
            if any(cells) and not (number == 1 and cells[0].lower().startswith("sep=")):
                yield TextLine(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{source}, line {number}: a cell never ends. Close or remove its quotation mark."
        ) from None


def parse_number(cell: str) -> float | None:
    """A finite number, with a decimal point or a decimal comma."""
    try:
        value = float(cell)
    except ValueError:
        cell = cell.translate(_LOOK_ALIKES).lstrip("'")
        if not _NUMBER.fullmatch(cell):
            return None
        value = float(cell.replace(",", "."))
    return value if math.isfinite(value) and "_" not in cell else None


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    start = data[:400]
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 3:
            return name
    try:
        data.isascii() or data.decode()
    except UnicodeDecodeError:
        return "utf-8-sig" if data.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8-sig"


def _delimiter(lines: list[str]) -> str:
    """The one that sets most values free, and leaves fewest joined by another."""
    lines = [line[:2000].rstrip("\n") for line in lines if not line.startswith("# ")]

    def merit(delimiter: str) -> int:
        cells = [cell for line in lines if delimiter in line for cell in line.split(delimiter)]
        freed = sum(bool(_VALUE.fullmatch(cell[:100])) for cell in cells)
        return freed - sum(bool(_JOINED.search(cell)) for cell in cells)

    present = [mark for mark in _DELIMITERS if any(mark in line for line in lines)]
    best = max(present, key=merit, default=",")
    # Spaces are a last resort, since dates and angles hold them too.
    has_columns = any(line.count(best) and re.search(r"\d", line) for line in lines[1:] or lines)
    return best if has_columns or not merit(" ") else " "


def _swallows_lines(cells: list[str], delimiter: str) -> bool:
    """A note may run over several lines, but does not look like the table's own."""
    later_lines = [line for cell in cells for line in cell.split("\n")[1:]]
    return any(
        sum(parse_number(part) is not None for part in line.split(delimiter)) >= 2
        for line in later_lines
    )
