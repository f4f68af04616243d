"""The user's own pose, checked for staleness and jumps."""

import math

from vineyard_planner.drive.localization.estimate import STALE_S, Estimate
from vineyard_planner.drive.readings import OwnPose, Reading
from vineyard_planner.drive.rig import Rig
from vineyard_planner.model.site.geometry import Pose, wrap

_POSE_JUMP_M = 0.6


class GivenEstimate(Estimate):
    fix_quality = "own pose"

    def __init__(self, rig: Rig) -> None:
        self._speed_m_s = rig.husky.speed_m_s
        self._new: OwnPose | None = None
        self._taken: OwnPose | None = None
        self._stamp_s = math.nan
        self._heard_s = -math.inf
        self._jumped = False

    def sense(self, reading: Reading) -> None:
        usable = isinstance(reading, OwnPose) and reading.stamp_s != self._stamp_s
        if usable and isinstance(reading, OwnPose) and math.isfinite(sum(reading)):
            self._new, self._stamp_s = reading, reading.stamp_s

    def update(self, now_s: float, driven: bool, slipping: bool) -> str:
        new, last, self._new = self._new, self._taken, None
        if new is not None:
            self._heard_s, pose = now_s, Pose(*new[1:])
            if last is not None:
                # The robot stops once the pose is stale or has jumped, so its reach has a limit.
                step_s = min(abs(new.stamp_s - last.stamp_s), STALE_S)
                moved_m = abs(pose.point - complex(last.x, last.y))
                self._jumped = moved_m > _POSE_JUMP_M + self._speed_m_s * step_s
                if 0 < step_s < STALE_S:
                    self.turn_rad_s = wrap(new.yaw - last.yaw) / step_s
            if not self._jumped:
                self._taken, self.pose = new, pose
        if self.pose is None:
            return "no pose yet"
        if now_s - self._heard_s > STALE_S:
            return "the pose is stale"
        return "the pose has jumped" if self._jumped else ""
