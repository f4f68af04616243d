"""The unit of a reading, wherever a file states it, and the way from it to the map's unit."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.io.text_table import parse_number
from vineyard_planner.model.moisture_units import TENSION, WATER_CONTENT, Quantity
from vineyard_planner.survey.readers.cells import moisture_unit
from vineyard_planner.survey.wording import printable

_WATER = {"percent": 1.0, "fraction": 100.0}
_KPA = {"kPa": 1.0, "cb": 1.0, "hPa": 0.1, "mbar": 0.1, "bar": 100.0, "MPa": 1000.0}
SCALES = _WATER | _KPA
"""What turns a value in each unit that can be mapped into percent, or into kPa."""
SOME_TENSION = "tension"
"""Stands for the unit of a column that is named as a tension, and says no more."""
TENSION_NAMES = (
    r"tension|tensiometers?|suction|(matric|water) ?potential|swp|swt|smp|watermark|"
    r"saugspannung|succion|tensao|tensione"
)

_SPELLINGS = {
    "kPa": "k[ _]?pa|kilo ?pascals?|j/kg",
    "cb": "cb|c[ _]?bars?|centi ?bars?",
    "hPa": "h[ _]?pa|hecto ?pascals?",
    "mbar": "m[ _]?bars?|milli ?bars?",
    "MPa": "m[ _]?pa|mega ?pascals?",
    "bar": "bars?",
}
# Percentages and ratios, but of something other than the soil's volume.
_OTHER_BASIS = (
    r"gravimetric|grav|gwc|w/w|k?g ?/ ?k?g|k?g k?g-1|(?:by|dry) (?:weight|mass)|wt|gew|"
    r"(?:of )?field capacity|n?fk|fc|paw|awc|(?:plant )?available|saturation|sat|deficit|depletion|"
    r"rh|relative"
)
_OTHER_UNIT = (
    r"(?:mm|cm|in|inch|inches) ?/ ?(?:m|ft|foot)|cm ?h2o|mm ?hg|millimet(?:re|er)s?|mm|inch(?:es)?|"
    r"pf|psi|pa|atm|[km]?ohms?|k?ω|mv|(?:milli)?volts?|[km]?hz|counts?|adc|[dmµμu]s ?/ ?c?m|"
    r"permittivity|dielectric|°[cf]|deg ?[cf]"
)
_OTHER_ALONE = r"cm|m|in|ft|v|ma|raw|[µμu]s|index|l|l/m[2²]|c|k|kelvin|celsius|met(?:re|er)s?"
_DEPTH = re.compile(r"\d[\d.,]*[\s_-]*(?:mm|cm|inch(?:es)?|in)(?![a-z0-9³/])")
_PER_100_MM = re.compile(r"mm ?/ ?(?:100 ?mm|10 ?cm|dm)")
_NUMBER_AND_UNIT = re.compile(r"'?(%?)\s*([-+−]?[\d.,]+)\s*([^-\d].*|)")


@lru_cache(maxsize=256)
def unit_in(text: str) -> str | None:
    """The unit that a header or a label states: a key of SCALES, SOME_TENSION, or as written."""
    written = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[kKhM]Pa)", " ", text[:100])
    text = written.lower()
    if _PER_100_MM.search(text):
        return "percent"
    text = _DEPTH.sub(lambda depth: " " * len(depth[0]), text)
    for unit, spellings in _SPELLINGS.items():
        if _word(spellings, text):
            return unit
    found = _word(_OTHER_BASIS, text)
    if not found and (unit_of_water := moisture_unit(text)):
        return SOME_TENSION if _word(TENSION_NAMES, text) and "%" not in text else unit_of_water
    found = found or _word(_OTHER_UNIT, text)
    found = found or re.search(rf"(?:^|[(\[])\s*({_OTHER_ALONE})\s*(?:$|[)\]])", text)
    if found:
        return written[slice(*found.span(1))]
    return SOME_TENSION if _word(TENSION_NAMES, text) else None


def quantity_of(unit: str | None) -> Quantity | None:
    if unit in _WATER:
        return WATER_CONTENT
    return TENSION if unit in _KPA or unit == SOME_TENSION else None


def parse_reading(cell: str) -> tuple[float, str | None] | None:
    """The number, and the unit if the cell gives one."""
    value = parse_number(cell)
    if value is not None:
        return value, None
    match = _NUMBER_AND_UNIT.fullmatch(cell) if len(cell) <= 40 else None
    if match is None:
        return None
    value, unit = parse_number(match[2]), unit_in(match[1] + match[3])
    return None if value is None or unit is None else (value, unit)


def wrong_unit(subject: str, unit: str, wanted: Quantity) -> InputError:
    """Why readings in `unit` cannot go into a map of the `wanted` quantity."""
    named = f"{subject} is " + ("a tension" if unit == SOME_TENSION else f"in {printable(unit)}")
    if quantity_of(unit) is TENSION:
        return InputError(
            f"{named}, which is not volumetric water content: a higher tension is drier soil. "
            "To map tension, give the target in its unit, as in --target 40kPa."
        )
    if quantity_of(unit) is WATER_CONTENT:
        return InputError(
            f"{named}, while the target is a {wanted.name}. Give the target in percent, as in "
            "--target 25, or name the column of tension with --moisture-column."
        )
    return InputError(
        f"{named}, which is not volumetric water content, nor a tension in {', '.join(_KPA)}. "
        "Convert it with the probe's calibration, or name another column with --moisture-column."
    )


def convert(
    subject: str,
    values: FloatArray,
    units: Sequence[str | None],
    stated: str | None,
    told: str | None,
    target_unit: str,
    is_theta: bool = False,
) -> tuple[FloatArray, str | None]:
    """The values in percent or in kPa, and what is unclear about that.

    A value's own entry in `units` comes first, then --moisture-unit (`told`), then what the file
    `stated` for them all.
    """
    values = values.clip(-1e9, 1e9)
    bare = values[np.array([unit is None for unit in units], dtype=bool)]
    in_cells = set(units) - {None, SOME_TENSION}
    if stated in (None, SOME_TENSION) and len(in_cells) == 1:
        stated = in_cells.pop()
    doubt = None
    if quantity_of(target_unit) is TENSION:
        unit = told or (stated if stated in _KPA else target_unit)
        if len(bare) and not (told or stated):
            doubt = (
                f"{subject} states no unit, and may be water content. If it is a tension, say so "
                f"with --moisture-unit {target_unit}."
            )
        # Some probes give the matric potential, which is the tension with a minus sign.
        plausible = values[np.abs(values) <= TENSION.most]
        if (plausible < 0).sum() > (plausible > 0).sum():
            values = 0.0 - values
    else:
        bare = bare[(bare > 0) & (bare <= 100)]
        small = len(bare) > 0 and np.median(bare) <= 1
        unit = told or stated or ("fraction" if small and is_theta else "percent")
        if len(bare) and small != (unit == "fraction") and not told:
            looks = (
                "a fraction, while the target is in percent" if small else "percent, not a fraction"
            )
            doubt = (
                f"{subject} runs from {bare.min():g} to {bare.max():g}, which looks like {looks}. "
                "Say which it is with --moisture-unit fraction or --moisture-unit percent."
            )
    return values * np.array([SCALES.get(own or unit, SCALES[unit]) for own in units]), doubt


def _word(pattern: str, text: str) -> re.Match[str] | None:
    return re.search(rf"(?<![a-zµμ])({pattern})(?![a-z])", text)
