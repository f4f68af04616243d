"""Turns each sensor's messages into readings in the robot's axes and the map's plane."""

import math
from typing import Any

import numpy as np

from vineyard_planner.drive.readings import Fix, Imu, Odometry, OwnPose, Reading, Scan
from vineyard_planner.drive.rig import Rig
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.site.geometry import wrap
from vineyard_planner.sensors.attitude import AttitudeFilter
from vineyard_planner.sensors.headers import MAP_FRAME, seconds
from vineyard_planner.sensors.mounts import IDENTITY, Mounts, Transform
from vineyard_planner.sensors.rotations import angle_between, from_quaternion, yaw_of
from vineyard_planner.sensors.settings import RobotSettings
from vineyard_planner.sensors.topics import GPS, INERTIAL, OWN_POSE, SCANNER, WHEELS, Sensor

_STATUS_FIX, _STATUS_GBAS_FIX = 0, 2
_COVARIANCE_UNKNOWN, _COVARIANCE_APPROXIMATED = 0, 1
_STEEPEST_RAD = math.radians(50)
"""A Husky rolls over before this, so it is the IMU's mount that is wrong."""
_SCANNER_TILT_RAD = math.radians(15)
_UP = np.array([0.0, 0.0, 1.0])


class Unusable(Exception):
    """Why a message gives no reading, and what to do about it."""

    def __init__(self, cause: str, cure: str, passing: bool = False) -> None:
        super().__init__(f"{cause}: {cure}")
        self.cause, self.cure = cause, cure
        self.passing = passing
        """It is no fault of the set-up, and the pilot may drive through it."""


class Decoder:
    def __init__(self, settings: RobotSettings) -> None:
        self.mounts = Mounts(settings)
        self.attitude = AttitudeFilter()
        self.frames: dict[Sensor, str] = {}
        """Each sensor's frame, once it has been heard."""
        self.problems: dict[Sensor, Unusable] = {}
        """What was wrong with each sensor's latest message."""
        self._rig = self.mounts.rig("", "")
        self._rig_is_current = True
        self._rig_error = ""

    @property
    def rig(self) -> Rig:
        """It changes as `tf_static` and the sensors' frames are heard."""
        if not self._rig_is_current:
            self._rig_is_current, self._rig_error = True, ""
            try:
                self._rig = self.mounts.rig(self.frames.get(GPS, ""), self.frames.get(SCANNER, ""))
            except InputError as error:
                self._rig_error = str(error)
        return self._rig

    @property
    def rig_error(self) -> str:
        """Why the mounts in `tf_static` cannot be right, if they cannot."""
        return self._rig_error if self.rig else ""

    def add_static(self, message: Any) -> None:
        self.mounts.tree.add(message)
        self._rig_is_current = False

    def read(self, sensor: Sensor, message: Any, datum: Datum | None) -> Reading | None:
        """None for a message that is unusable, so the pilot sees its sensor go stale.

        With no datum, a fix is judged but has no position.
        """
        if self.frames.get(sensor) != message.header.frame_id:
            self.frames[sensor], self._rig_is_current = message.header.frame_id, False
        stamp_s = seconds(message.header.stamp)
        try:
            reading: Reading
            if sensor is GPS:
                reading = _fix(message, stamp_s, datum)
            elif sensor is WHEELS:
                reading = _odometry(message, stamp_s)
            elif sensor is INERTIAL:
                reading = self._imu(message, stamp_s)
            elif sensor is OWN_POSE:
                reading = self._own_pose(message, stamp_s)
            else:
                reading = self._scan(message, stamp_s)
            if not all(math.isfinite(value) for value in reading if isinstance(value, float)):
                raise _not_numbers(sensor)
        except Unusable as problem:
            self.problems[sensor] = problem
            return None
        self.problems.pop(sensor, None)
        return reading

    def _imu(self, message: Any, stamp_s: float) -> Imu:
        if message.angular_velocity_covariance[0] == -1:
            raise Unusable("the IMU gives no turn rate", "set imu_topic to one with a gyro")
        mount = self.mounts.rotation(self.mounts.settings.imu_rpy, message.header.frame_id)
        reading = self.attitude.read(message, stamp_s, mount)
        up = self.attitude.up
        if up is not None and angle_between(up, _UP) > _STEEPEST_RAD:
            axis = int(np.argmax(np.abs(sensed := mount.T @ up)))
            rpy = _RPY_WITH_UP[axis, bool(sensed[axis] > 0)]
            raise Unusable(
                "gravity shows the IMU upside down, so its gyro would turn against the wheels"
                if angle_between(up, -_UP) < _STEEPEST_RAD
                else "gravity shows the IMU on its side, so its gyro would miss the robot's turns",
                f"correct its rpy in robot.yaml, or set imu_rpy to {rpy} and its own yaw",
            )
        return reading

    def _own_pose(self, message: Any, stamp_s: float) -> OwnPose:
        if message.header.frame_id.lstrip("/") != MAP_FRAME:
            raise Unusable(
                f"the poses are in frame {message.header.frame_id!r}",
                f"publish them in {MAP_FRAME!r}, east and north of the map's datum",
            )
        pose = getattr(message.pose, "pose", message.pose)  # With a covariance, it is one deeper.
        if (rotation := from_quaternion(pose.orientation)) is None:
            raise _not_numbers(OWN_POSE)
        mount = self.mounts.tree.on_robot(getattr(message, "child_frame_id", "")) or IDENTITY
        at = np.array([pose.position.x, pose.position.y, 0.0])
        centre = Transform(at, rotation).then(mount.inverse())
        x, y, _ = centre.origin.tolist()
        return OwnPose(stamp_s, x, y, yaw_of(centre.rotation))

    def _scan(self, message: Any, stamp_s: float) -> Scan:
        """By REP 117, -inf is a return too close to measure. Others out of range are void."""
        mount = self.mounts.rotation(self.mounts.settings.scanner_rpy, message.header.frame_id)
        if not abs(mount[2, 2]) > math.cos(_SCANNER_TILT_RAD):
            raise Unusable(
                f"the scanner is tilted by {math.degrees(math.acos(abs(mount[2, 2]))):.0f}°",
                "mount it level, or correct scanner_rpy",
            )
        ranges_m = np.array(message.ranges, dtype=float)
        if len(ranges_m) < 2 or not message.angle_increment:
            raise Unusable("the scans have no beams", "check the scanner's driver")
        if not message.range_min < message.range_max:
            raise Unusable("the scans state no range_max", "check the scanner's driver")
        too_close = np.isneginf(ranges_m)
        ranges_m[(ranges_m < message.range_min) | (ranges_m > message.range_max)] = np.inf
        ranges_m[too_close] = message.range_min
        sense = math.copysign(1.0, mount[2, 2])
        first_rad = yaw_of(mount) + sense * float(message.angle_min)
        step_rad = sense * float(message.angle_increment)
        if not math.isfinite(first_rad + step_rad):
            raise _not_numbers(SCANNER)
        half_rad = step_rad * (len(ranges_m) - 1) / 2
        if step_rad < 0:
            first_rad, ranges_m = first_rad + 2 * half_rad, ranges_m[::-1].copy()
        if abs(middle_rad := first_rad + abs(half_rad)) > math.pi:
            first_rad += wrap(middle_rad) - middle_rad
        return Scan(stamp_s, first_rad, abs(step_rad), ranges_m)


_RPY_WITH_UP = {
    (0, True): "[0.0, -1.5708, 0.0]",
    (0, False): "[0.0, 1.5708, 0.0]",
    (1, True): "[1.5708, 0.0, 0.0]",
    (1, False): "[-1.5708, 0.0, 0.0]",
    (2, True): "[0.0, 0.0, 0.0]",
    (2, False): "[3.1416, 0.0, 0.0]",
}
"""The mount of a sensor, by which of its axes is vertical and whether that points up."""


def _not_numbers(sensor: Sensor) -> Unusable:
    return Unusable(
        f"the {sensor.name} sends values that are not numbers", "check its driver", True
    )


def _odometry(message: Any, stamp_s: float) -> Odometry:
    pose, twist = message.pose.pose, message.twist.twist
    rotation = from_quaternion(pose.orientation)
    place = pose.position.x, pose.position.y, 0.0 if rotation is None else yaw_of(rotation)
    return Odometry(stamp_s, *place, twist.linear.x, twist.angular.z)


def _fix(message: Any, stamp_s: float, datum: Datum | None) -> Fix:
    if message.status.status < _STATUS_FIX:
        raise Unusable("the receiver has no fix", "give the antenna open sky, and wait", True)
    kind, variance = message.position_covariance_type, 0.0
    if kind != _COVARIANCE_UNKNOWN:
        variance = max(0.0, *message.position_covariance[[0, 4]].tolist())
    x, y = (0.0, 0.0) if datum is None else datum.to_xy(message.latitude, message.longitude)
    # nmea_navsat_driver calls every covariance approximated, and tells RTK by the status alone.
    guessed = kind == _COVARIANCE_APPROXIMATED and message.status.status < _STATUS_GBAS_FIX
    return Fix(stamp_s, float(x), float(y), math.sqrt(variance), guessed)
