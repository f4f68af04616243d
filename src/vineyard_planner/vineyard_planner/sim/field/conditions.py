"""The conditions of a simulated field: by name, or from a JSON file."""

import json
import math
from dataclasses import asdict, dataclass, fields, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.io.text_table import open_text, read_bytes
from vineyard_planner.sim.field.nmea import read_wander


@dataclass(frozen=True)
class FieldConditions:
    """The defaults give bare trunks and posts on level ground, just where the map has them."""

    missing_vines: float = 0.0
    """The share of the map's vines that are not there."""
    foliage_m: float = 0.0
    """The most that leaves reach out from a trellis, at the scanner's height."""
    free_width_m: float = 1.1
    """What foliage leaves free of the narrowest aisle beside it."""
    grass_per_m2: float = 0.0
    """Stalks tall enough to be in the scan."""
    grass_width_m: float = 0.01
    """Of the thickest stalk."""
    bumps_deg: float = 0.0
    """The most that bumps rock the robot."""
    undulation_deg: float = 0.0
    """The most that the ground around rises towards the scan, beyond what bumps cause."""
    person_every_s: float = 0.0
    """The mean time between people who step into each robot's way. 0 for nobody."""
    person_stays_s: float = 12.0
    """The longest that one of them stands there."""

    map_error_m: float = 0.0
    """Where the map is worst, but at most a third of the row spacing."""

    gps_bias_m: float = 0.0
    """The peak of a wandering error that the receiver does not state."""
    gps_guessed: bool = False
    """The driver states 0.1 m × HDOP, as an approximated covariance, whatever the true error."""
    float_drift_m: float = 0.0
    """How far the fix drifts while RTK floats. It snaps back when the episode ends."""
    float_every_s: float = 120.0
    """The mean time from one episode's end to the next one's start."""
    outage_s: float = 0.0
    """The length of each spell with no fix."""
    outage_every_s: float = 120.0
    """The mean time from one outage's end to the next one's start."""
    rows_without_fix: float = 0.0
    """The share of rows with no fix from end to end, rounded up."""
    dead_spot_m: float = 0.0
    """The length of a stretch with no fix, somewhere in every row."""
    fix_delay_s: float = 0.0
    """The most by which a fix is late. Its stamp is true."""
    gps_log: str = ""
    """An NMEA log of a receiver at rest, whose wander and stated errors are replayed."""

    slope_deg: float = 0.0
    """Across the rows, where it is steepest."""
    creep: float = 0.2
    """Metres slid downhill for each metre driven, over the sine of the side slope."""
    turn_slide_m: float = 0.0
    """Metres slid downhill for each radian turned, over the slope's gradient."""
    antenna_height_m: float = 0.0

    scan_deg: float = 360.0
    """The scanner's field of view, centred ahead."""
    scan_step_deg: float = 0.5
    scan_range_m: float = 10.0
    scan_sigma_m: float = 0.015
    scan_dropouts: float = 0.02
    """The share of beams that give no return, whatever they hit."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value, kind = getattr(self, field.name), type(field.default)
            if kind is float:
                least, most = _LIMITS.get(field.name, (0, 3600))
                is_number = isinstance(value, int | float) and not isinstance(value, bool)
                require(
                    is_number and least <= value <= most,
                    f"{field.name} must be a number from {least:g} to {most:g}, not {value!r}",
                )
            else:
                wanted = "true or false" if kind is bool else "text"
                require(isinstance(value, kind), f"{field.name} must be {wanted}, not {value!r}")

    def map_error_for(self, row_spacing_m: float) -> float:
        return min(self.map_error_m, row_spacing_m / 3)

    @property
    def beams(self) -> int:
        """A full circle does not repeat its first beam."""
        return math.floor(self.scan_deg / self.scan_step_deg + 1e-9) + (self.scan_deg < 360)


_LIMITS = {
    "missing_vines": (0, 1),
    "foliage_m": (0, 2),
    "free_width_m": (0, 5),
    "grass_per_m2": (0, 20),
    "grass_width_m": (0.001, 0.05),
    "bumps_deg": (0, 15),
    "undulation_deg": (0, 20),
    "map_error_m": (0, 5),
    "gps_bias_m": (0, 20),
    "float_drift_m": (0, 20),
    "float_every_s": (1, 86400),
    "outage_every_s": (1, 86400),
    "rows_without_fix": (0, 1),
    "fix_delay_s": (0, 60),
    "slope_deg": (0, 30),
    "creep": (0, 2),
    "turn_slide_m": (0, 5),
    "antenna_height_m": (0, 3),
    "scan_deg": (30, 360),
    "scan_step_deg": (0.1, 5),
    "scan_range_m": (1, 30),
    "scan_sigma_m": (0, 0.5),
    "scan_dropouts": (0, 1),
}

_ALONE: dict[str, dict[str, Any]] = {
    "missing-vines": {"missing_vines": 0.1},
    "foliage": {"foliage_m": 0.5},
    "grass": {"grass_per_m2": 0.3},
    "ground-returns": {"bumps_deg": 3.0, "undulation_deg": 7.0},
    "people": {"person_every_s": 300.0},
    "map-error": {"map_error_m": 0.8},
    "gps-bias": {"gps_bias_m": 0.45},
    "gps-float": {"float_drift_m": 0.7},
    "gps-outages": {"outage_s": 40.0},
    "rows-without-fix": {"rows_without_fix": 0.2},
    "late-fixes": {"fix_delay_s": 5.0},
    "slope": {"slope_deg": 15.0, "antenna_height_m": 1.2},
    "scanner-270": {"scan_deg": 270.0},
}

FIELDS = {
    "bare": FieldConditions(),
    **{name: FieldConditions(**alone) for name, alone in _ALONE.items()},
    "realistic": FieldConditions(**{k: v for alone in _ALONE.values() for k, v in alone.items()}),
    "dead-spots": FieldConditions(dead_spot_m=4.0),
    "sliding-turns": FieldConditions(**_ALONE["slope"], turn_slide_m=0.8),
    "no-rtk": FieldConditions(gps_bias_m=0.9, gps_guessed=True),
}


def load_field(name_or_file: str | Path) -> FieldConditions:
    """A name in `FIELDS`, or a JSON object of conditions, where "base" may name one to change."""
    if isinstance(name_or_file, str) and name_or_file in FIELDS:
        return FIELDS[name_or_file]
    path = Path(name_or_file)
    require(
        path.suffix or path.exists(),
        f"there is no field named {str(path)!r}. Give a JSON file, or one of {', '.join(FIELDS)}.",
    )
    data = read_bytes(path)
    try:
        return _parse(open_text(data).read(), path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(text: str, folder: Path) -> FieldConditions:
    try:
        given = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not JSON: {error.msg}.") from None
    require(isinstance(given, dict), 'write a JSON object, such as {"grass_per_m2": 0.3}.')
    base = given.pop("base", "bare")
    require(
        isinstance(base, str) and base in FIELDS,
        f"base must be one of {', '.join(FIELDS)}, not {base!r}.",
    )
    known = list(asdict(FIELDS[base]))
    for key in given:
        near = get_close_matches(key, known, 1)
        cure = f"Did you mean {near[0]}?" if near else f"They are {', '.join(known)}."
        require(key in known, f"{key!r} is not a condition. {cure}")
    field = replace(FIELDS[base], **given)
    if field.gps_log:
        field = replace(field, gps_log=str(folder / field.gps_log))
        read_wander(field.gps_log)  # So that a bad log is refused before anything starts.
    return field


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = [key for key, _ in pairs]
    for key in keys:
        require(keys.count(key) == 1, f"{key!r} is given twice.")
    return dict(pairs)
