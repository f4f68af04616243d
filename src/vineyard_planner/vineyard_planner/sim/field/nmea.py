"""The wander of a real receiver at rest, from its NMEA log."""

import gzip
import math
import zlib
from functools import lru_cache, reduce
from operator import xor
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.io.text_table import read_bytes
from vineyard_planner.model.site.geometry import Points, as_points

_DAY_S = 86400.0
_AT_REST_M = 50.0


class RecordedWander(NamedTuple):
    times_s: FloatArray
    """From the first fix."""
    errors: Points
    """From the median position, for want of the true one."""
    sigmas_m: FloatArray
    """As GST states them; 0 before the first."""

    def at(self, time_s: float) -> tuple[complex, float]:
        """The log is played forward, then backward, and so on, so that it never jumps."""
        length_s = self.times_s[-1]
        index = np.searchsorted(self.times_s, length_s - abs(time_s % (2 * length_s) - length_s))
        return complex(self.errors[index]), float(self.sigmas_m[index])


@lru_cache(maxsize=4)
def read_wander(path: str) -> RecordedWander:
    """From GGA and GST sentences, gzipped or not. Damaged sentences are passed over."""
    data = read_bytes(path)
    try:
        data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip file is damaged.") from None
    fixes, sigma_m = [], 0.0
    for line in data.splitlines():
        try:
            cells = _cells(line)
            if cells[0].endswith("GST"):
                sigma_m = max(_number(cells[6]), _number(cells[7]))
            elif cells[0].endswith("GGA") and int(cells[6]):
                place = _degrees(cells[2], cells[3], 90), _degrees(cells[4], cells[5], 180)
                fixes.append((_seconds(cells[1]), *place, sigma_m))
        except (ValueError, IndexError):
            continue
    require(len(fixes) > 1, f"{path}: this is no NMEA log: it has no two GGA sentences with a fix.")
    clock_s, latitude, longitude, sigmas_m = np.array(fixes).T
    times_s = np.append(0.0, np.cumsum(np.diff(clock_s) % _DAY_S))
    require(times_s[-1] > 0, f"{path}: all its fixes have the same time.")
    xy = Datum(float(np.median(latitude)), float(np.median(longitude))).to_xy(latitude, longitude)
    errors = as_points(xy)
    require(
        np.abs(errors).max() < _AT_REST_M,
        f"{path}: the receiver moves by over {_AT_REST_M:g} m. Give a log of one at rest.",
    )
    return RecordedWander(times_s, errors, sigmas_m)


def _cells(line: bytes) -> list[str]:
    body, checksum = line.strip().removeprefix(b"$").split(b"*")
    if reduce(xor, body, 0) != int(checksum, 16):
        raise ValueError
    return body.decode().split(",")


def _number(cell: str) -> float:
    if not 0 <= float(cell) < math.inf:
        raise ValueError
    return float(cell)


def _degrees(cell: str, hemisphere: str, most: float) -> float:
    degrees, minutes = divmod(_number(cell), 100)
    if degrees + minutes / 60 > most:
        raise ValueError
    return (degrees + minutes / 60) * (-1 if hemisphere in ("S", "W") else 1)


def _seconds(cell: str) -> float:
    return 3600 * int(cell[:2]) + 60 * int(cell[2:4]) + _number(cell[4:])
