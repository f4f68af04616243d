"""What one cell of a survey says: a coordinate or a unit of moisture, however it was typed."""

import re
from typing import NamedTuple

from vineyard_planner.model.io.text_table import parse_number

_PART = r"\d+(?:[.,]\d+)?"
# Any sign outside ASCII may stand between the parts: code pages disagree about the degree sign.
_MARK = r"""(?:deg(?:rees?)?|min|sec|[\s:*?'"`dm]|o(?=\s*\d)|[^\x00-\x7f])"""
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[-+−–])?\s*(?P<degrees>{_PART})"
    rf"(?:(?:{_MARK}+-?|-)(?P<minutes>{_PART})(?:(?:{_MARK}+-?|-)(?P<seconds>{_PART}))?)?"
    rf"{_MARK}*(?P<after>[NSEW])?",
    re.IGNORECASE,
)
_SECONDS_LETTER = re.compile(r"(\dm\s*[\d.,]+)s(?!ec)")
_GROUPED = re.compile(r"\d{1,3}(?:([,. '\xa0\u202f])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_PERCENT = re.compile(r"%|percent|pct|prozent|(?<![a-z])per cent", re.IGNORECASE)
_FRACTION = re.compile(r"frac|v/v|(c?m)\W?[3³\W]\s*[/_ ·]?\s*\1\W?-?[3³\W]", re.IGNORECASE)


class Coordinate(NamedTuple):
    value: float
    hemisphere: str = ""


def parse_coordinate(cell: str) -> Coordinate | None:
    """Decimal degrees, degrees with minutes and seconds, NMEA's ddmm.mmm with its letter, or
    a projected coordinate."""
    value = parse_number(cell)
    if value is not None:
        return Coordinate(value)
    cell = cell.lstrip("'")
    metres = _projected(cell.removesuffix("m").strip())
    if metres is not None:
        return Coordinate(metres)
    cell = _SECONDS_LETTER.sub(r"\1", cell)
    match = _ANGLE.fullmatch(cell) if len(cell) < 60 else None
    if match is None:
        return None
    letter = (match["before"] or match["after"] or "").upper()
    if match["before"] and match["after"]:
        return None
    parts = [float(x.replace(",", ".")) for x in match.group("degrees", "minutes", "seconds") if x]
    if letter and len(parts) == 1 and re.match(r"\d{4,5}[.,]", match["degrees"]):
        parts = list(divmod(parts[0], 100))
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return None
    # A Campbell logger signs its minutes too, which alone tells west at 0 degrees.
    negative = match["sign"] not in (None, "+") or bool(re.match(r"0 -\d", cell))
    if negative and letter in ("N", "E"):
        return None
    value = sum(part / 60**place for place, part in enumerate(parts))
    return Coordinate(-value if negative or letter in ("S", "W") else value, letter)


def moisture_unit(text: str) -> str | None:
    if _PERCENT.search(text):
        return "percent"
    return "fraction" if _FRACTION.search(text + " ") else None


def _projected(cell: str) -> float | None:
    """Metres with a unit or with thousands separators. They are too many to be degrees."""
    grouped = _GROUPED.fullmatch(cell)
    value = parse_number(cell.replace(grouped[1], "") if grouped else cell)
    return value if value is not None and abs(value) > 1000 else None
