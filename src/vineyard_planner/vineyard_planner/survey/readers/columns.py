"""Which columns of a survey hold what, by their names."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.io.text_table import TextLine, parse_number
from vineyard_planner.model.moisture_units import TENSION, WATER_CONTENT, Quantity
from vineyard_planner.survey.options import SampleOptions
from vineyard_planner.survey.readers.cells import parse_coordinate
from vineyard_planner.survey.readers.sheets import POINT_COLUMNS
from vineyard_planner.survey.readers.units import SOME_TENSION, TENSION_NAMES, quantity_of, unit_in
from vineyard_planner.survey.wording import listed, printable

_MOST_TITLE_LINES = 100
_FILLER = re.compile(
    r"gps|gnss|wgs|84|dd|decimal|deg(rees?)?|dms|coord(inate)?s?|pos(ition)?|point|utm|"
    r"soil|vol(umetric)?|percent(age)?|pct|frac(tion)?|avg|average|mean|value|reading|m|cm|3"
)
_ASIDES = re.compile(
    r"\b(mode|target|std|stdev|sd|err(or)?|accuracy|flag|quality|status|unit|units|type|id|raw|"
    r"max|min|temp|depth|deficit|relative|gravimetric|g|air|leaf|model|serial|time|date|"
    r"base|rms|sigma|precision|origin)\b"
)
_LATITUDE = "lat|latitude|latitud|latitudine|breite|breitengrad"
_LONGITUDE = "lon|long|lng|longitude|longitud|longitudine|l(a|ae)nge|l(a|ae)ngengrad"
_MOISTURE = (
    r"(soil)?moist(ure)?|vwc|vw|swc|vmc|smc?|wc|theta( ?v)?|θ ?v?|(soil)?water ?content|"
    r"(boden)?feuchte|(boden)?feuchtigkeit|humedad|humidite|umidita|umidade"
)
# The first pattern that any header meets decides. A column's whole name beats a part of it.
_NAMES = {
    "latitude": (_LATITUDE, rf".*\b({_LATITUDE})\b.*", "y|north(ing)?"),
    "longitude": (_LONGITUDE, rf".*\b({_LONGITUDE})\b.*", "x|east(ing)?"),
    "moisture": (_MOISTURE, rf".*\b({_MOISTURE})\b.*"),
}
_TENSION = (TENSION_NAMES, rf".*\b({TENSION_NAMES})\b.*", "kpa|cb|cbar|centibars?")
_UNIT = re.compile(rf"(({_MOISTURE}|{TENSION_NAMES}) )?(units?|uom|einheit|unidad|unite)")
_DATES = (
    r"(survey |sampl(e|ing) )?(date|datum|fecha)",
    r".*\b(date ?time|time ?stamp|date)\b.*",
    "time",
)
_DEPTH = re.compile(r"(.* )?(depth|tiefe|profundidad|profondeur|rod length)( .*)?")
_FIX = re.compile(r"(gps )?fix( quality| type| status)?")
_ANGLE_PARTS = (("a", "deg", "degrees"), ("b", "min", "minutes"), ("sec", "seconds"))
_HEMISPHERES = {"latitude": "n ?s", "longitude": "e ?w"}


class Columns(NamedTuple):
    header: list[str]
    latitude: list[int]
    """More than one where degrees, minutes and the hemisphere have columns of their own."""
    longitude: list[int]
    moisture: int
    unit: str | None
    """As the header, or a line of units below it, states it."""
    unit_column: list[int]
    depth: list[int]
    date: list[int]
    """The date, and then the time of day where that stands apart."""
    fix: list[int]


class NoHeaderError(InputError):
    """No line of a sheet names the columns that a survey needs."""


def find_columns(
    lines: Iterator[TextLine], options: SampleOptions, source: str, wanted: Quantity = WATER_CONTENT
) -> tuple[Columns, Iterator[TextLine]]:
    """The columns, and the lines below the header and its units."""
    start = list(islice(lines, _MOST_TITLE_LINES))
    if not start:
        raise NoHeaderError(f"{source}: the file is empty. Export it again.")
    at, found = _header(start, options, source, wanted)
    header, body = start[at].cells, start[at + 1 :]
    for role, rivals in found.items():
        whole = role != "moisture" and _parts_of_angle(header, role)
        require(
            len(rivals) == 1 or rivals == whole,
            f"{source}: more than one column could be the {role}: "
            f"{listed([f'{header[x]} (column {x + 1})' for x in rivals])}. "
            f"Choose one by name or number with --{role}-column.",
        )
    (moisture,) = found["moisture"]
    unit = unit_in(header[moisture])
    # A TOA5 file has a line of units and one of processing, as Avg or Smp.
    for _ in range(2 if start[0].cells[0] == "TOA5" else 1):
        if body and _is_units_line(body[0].cells):
            if unit in (None, SOME_TENSION):
                unit = unit_in("".join(body[0].cells[moisture : moisture + 1])) or unit
            del body[0]
    names = [" ".join(words(cell)) for cell in header]
    dates = next(filter(None, (_matching(names, pattern) for pattern in _DATES)), [])[:1]
    columns = Columns(
        header,
        found["latitude"],
        found["longitude"],
        moisture,
        unit,
        unit_column=_matching(names, _UNIT)[:1],
        depth=[x for x in _matching(names, _DEPTH) if x != moisture],
        date=dates + [x for x in _matching(names, "time")[:1] if x not in dates],
        fix=_matching(names, _FIX),
    )
    return columns, chain(body, lines)


def counts_south_or_west(name: str) -> bool:
    """As `Longitude (°W)` does, above numbers without a sign."""
    parts = re.findall("[a-z]+", name.lower())
    return len(parts) > 1 and parts[-1] in ("s", "w", "south", "west") and parts[-2] not in "ne"


def names_fraction(name: str) -> bool:
    """θ is a volume fraction by convention."""
    return bool(re.match("theta|θ", name.lower()))


def _header(
    lines: list[TextLine], options: SampleOptions, source: str, quantity: Quantity
) -> tuple[int, dict[str, list[int]]]:
    """The first line that names all three columns."""
    flags = {role: getattr(options, f"{role}_column") for role in _NAMES}
    if all(flag and flag.isdecimal() for flag in flags.values()):
        # The file may have no header at all, so one is made up.
        data = (line for line in lines if any(map(parse_coordinate, line.cells)))
        first = next(data, lines[0])
        at = lines.index(first)
        if at == 0 or len(lines[at - 1].cells) < len(first.cells):
            lines.insert(at, TextLine(0, [str(x + 1) for x in range(len(first.cells))]))
    best = (-1, 0, lines[0], [*_NAMES])
    for at, line in enumerate(lines):
        found = {role: candidates(line.cells, role, flag, quantity) for role, flag in flags.items()}
        missing = [role for role, columns in found.items() if not columns]
        if not missing and len({columns[0] for columns in found.values()}) == len(found):
            return at, found
        if missing and len(line.cells) > 1:
            best = max(best, (len(found) - len(missing), -at, line, missing))
    *_, line, missing = best
    wanted = [
        f"{role} column" + (f" '{printable(flags[role])}'" if flags[role] else "")
        for role in missing
    ]
    place = f"{source}, line {line.number}" if line.number else source
    raise NoHeaderError(
        f"{place}: no {' and no '.join(wanted)} among {listed(line.cells, 25)}. "
        f"Give its name or number with {' and '.join(f'--{role}-column' for role in missing)}."
    )


def candidates(
    header: list[str], role: str, flag: str | None, quantity: Quantity = WATER_CONTENT
) -> list[int]:
    if flag is not None:
        named = [x for x, cell in enumerate(header) if cell == flag] or [
            x for x, cell in enumerate(header) if cell.casefold() == flag.strip().casefold()
        ]
        numbered = flag.isdecimal() and 0 < int(flag) <= len(header)
        return named or ([int(flag) - 1] if numbered else [])
    if role != "moisture":
        if tuple(header[:2]) == POINT_COLUMNS:
            return [int(role == "latitude")]
        if parts := _parts_of_angle(header, role):
            return parts
    names = [" ".join(x for x in words(cell) if not _FILLER.fullmatch(x)) for cell in header]
    names = ["" if _ASIDES.search(name) else name for name in names]
    if role != "moisture":
        return next(filter(None, (_matching(names, pattern) for pattern in _NAMES[role])), [])
    # A logger may give both quantities. Failing the wanted one, the other is refused by its unit.
    patterns = (*_TENSION, *_NAMES[role]) if quantity is TENSION else (*_NAMES[role], *_TENSION)
    matches = [_matching(names, pattern) for pattern in patterns]
    fitting = [[x for x in found if _may_hold(header[x], quantity)] for found in matches]
    return next(filter(None, (*fitting, *matches)), [])


def _may_hold(name: str, quantity: Quantity) -> bool:
    unit = unit_in(name)
    return unit is None or quantity_of(unit) is quantity


def _parts_of_angle(header: list[str], role: str) -> list[int]:
    """As a Campbell logger's Latitude_A and Latitude_B, or a receiver's Latitude and N/S."""
    names = [" ".join(words(cell)) for cell in header]
    axis = f"({_NAMES[role][0]})"
    if whole := _matching(names, axis):
        parts = [whole]
    else:
        parts = [_matching(names, f"{axis} ({'|'.join(part)})") for part in _ANGLE_PARTS]
        parts = [part for part in parts if part] if parts[0] and parts[1] else []
    letter = _matching(names, f"({axis} )?{_HEMISPHERES[role]}|{axis} (dir|ref|hem).*")
    columns = [column for part in (*parts, letter) for column in part]
    return columns if parts and len(columns) == len(parts) + bool(letter) > 1 else []


def words(cell: str) -> list[str]:
    """Without accents, units in brackets or case: `SoilMoisture_Avg (%)` has three."""
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", cell[:100])
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[kKhM]Pa)", " ", text)
    text = "".join(x for x in unicodedata.normalize("NFKD", text) if not unicodedata.combining(x))
    return re.findall(r"[a-zθ]+|\d+", text.lower())


def _matching(names: list[str], pattern: str | re.Pattern[str]) -> list[int]:
    return [column for column, name in enumerate(names) if re.fullmatch(pattern, name)]


def _is_units_line(cells: list[str]) -> bool:
    return all(parse_number(cell) is None and not re.search(r"\d[\d.,]", cell) for cell in cells)
