"""Real laser scans from a vineyard, read in place where the outside data is present.

They are by de Silva, Cox, Heselden, Popovic, Cadena and Polvara (LCAS/Outdoor_SLPF, Apache-2.0).
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

SCANS = Path(__file__).parents[2] / "shared" / "data" / "scans" / "riseholme.npz"
ROW_SPACING_M = 2.5


class RealScan(NamedTuple):
    ranges_m: np.ndarray
    angles_rad: np.ndarray
    offset_m: float
    """This and the heading are from the recorded GPS pose, so they are no centimetre truth."""
    heading_rad: float


def scans_in_rows(view_deg: float = 270.0, inside_m: float = 3.0) -> Iterator[RealScan]:
    with np.load(SCANS) as file:
        data = dict(file)
    angles = (data["angles"].astype(float) + np.pi) % (2 * np.pi) - np.pi
    beams = np.argsort(angles)
    beams = beams[np.abs(angles[beams]) <= np.radians(view_deg) / 2]
    for index in np.flatnonzero((data["lane"] > 0) & (data["ref_to_row_end"] >= inside_m)):
        pose = float(data["ref_lateral"][index]), float(data["ref_heading"][index])
        yield RealScan(data["ranges_mm"][index][beams] / 1000, angles[beams], *pose)
