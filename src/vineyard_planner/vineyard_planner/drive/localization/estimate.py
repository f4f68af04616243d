"""Where the robot is, and whether that can be trusted."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vineyard_planner.drive.perception.returns import Returns
from vineyard_planner.drive.readings import Reading
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.site.geometry import Pose

STALE_S = 0.7


class Retreat(NamedTuple):
    """Dead reckoning has gone as far as it safely can. The robot may still go back."""

    reason: str
    to: complex
    """Where it last knew its place."""
    from_: complex
    """Where it had to stop."""


class Estimate:
    """What the pilot needs of any kind of localisation."""

    pose: Pose | None = None
    aligned = True
    """Until this is true, the yaw is only presumed."""
    settled = True
    """Until this is true, the pose may yet move by an aisle."""
    aisle_in_doubt = False
    rows_seen = False
    retreat: Retreat | None = None
    most_m_s = math.inf
    drift = 0.0
    """The likely error sideways, for each metre that the wheels roll."""
    creep = 0j
    """How far the robot slides downhill, for each metre that they roll."""
    turn_slide = 0j
    """How far it slides, for each radian that it turns on the spot."""
    turn_rad_s: float | None = None
    """As measured, if it is."""
    fix_quality = ""

    @property
    def covariance(self) -> FloatArray:
        """Of x, y and yaw."""
        return np.zeros((3, 3))

    @property
    def gps_offset(self) -> complex:
        """From the robot's place among the vines to where GPS puts it on the map."""
        return 0j

    def sense(self, reading: Reading) -> None:
        raise NotImplementedError

    def update(self, now_s: float, driven: bool, slipping: bool) -> str:
        """Take in what was sensed. Gives the reason not to drive, if there is one."""
        raise NotImplementedError

    def take_scan(self, returns: Returns, stamp_s: float, robots: Sequence[complex]) -> Returns:
        """Gives the returns as they lie now. Those from other `robots` are no landmarks."""
        return returns

    def presume_entry(self, entry: RowEnd) -> None:
        """The robot was last known to have turned into this row."""

    def presume(self, yaw: float, sigma_rad: float = math.inf) -> None:
        """Use this yaw until motion shows the true one, and as evidence if the two agree."""
