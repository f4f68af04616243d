"""Clearpath's topics, and their messages to and from the pilot's readings."""

import math
from collections.abc import Callable

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, Quaternion, Twist, TwistStamped
from nav_msgs import msg as nav
from rclpy.qos import QoSProfile
from sensor_msgs import msg as sensor
from std_msgs.msg import Bool

from vineyard_planner.drive.readings import EStop, Fix, Imu, Odometry, OwnPose, Reading, Scan
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.base import MAP_FRAME, BaseNode
from vineyard_planner.nodes.ros.conversions import packed
from vineyard_planner.nodes.ros.inbox import Inbox
from vineyard_planner.nodes.ros.lock_step import seconds, to_stamp

CMD_VEL = "cmd_vel"
ODOMETRY = "platform/odom/filtered"
FIX = "sensors/gps_0/fix"
IMU = "sensors/imu_0/data"
SCAN = "sensors/lidar2d_0/scan"
BATTERY = "platform/bms/state"
ESTOP = "platform/emergency_stop"

_SCAN_RANGE_M = (0.05, 30.0)


def cmd_vel_type(node: BaseNode) -> type:
    stamped = node.setting("stamped_cmd_vel", True, "TwistStamped as on Jazzy, or else Twist")
    return TwistStamped if stamped else Twist


def twist_of(command: Twist | TwistStamped) -> Twist:
    return getattr(command, "twist", command)


def yaw_of(q: Quaternion) -> float:
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)


def set_yaw(q: Quaternion, yaw: float) -> None:
    q.z, q.w = math.sin(yaw / 2), math.cos(yaw / 2)


class Wheels:
    def __init__(self, node: BaseNode) -> None:
        self._message = cmd_vel_type(node)()
        self._publisher = node.publisher(type(self._message), CMD_VEL, qos.COMMAND)

    def command(self, stamp: Time, speed_m_s: float, turn_rad_s: float) -> None:
        if isinstance(self._message, TwistStamped):
            self._message.header.stamp, self._message.header.frame_id = stamp, "base_link"
        twist = twist_of(self._message)
        twist.linear.x, twist.angular.z = float(speed_m_s), float(turn_rad_s)
        self._publisher.publish(self._message)


class Senses:
    """The robot's side: what its sensors have said since it last asked."""

    def __init__(self, node: BaseNode, scanner: bool, pose_topic: str) -> None:
        def inbox(kind: type, topic: str) -> Inbox:
            return Inbox(node, kind, topic, qos.SENSOR)

        self._logger = node.get_logger()
        self._battery = inbox(sensor.BatteryState, BATTERY)
        self._readers: list[tuple[Inbox, Callable[..., Reading | None]]] = []
        self._readers.append((inbox(Bool, ESTOP), lambda message, _: EStop(message.data)))
        if pose_topic:
            self._readers.append((inbox(PoseStamped, pose_topic), self._own_pose))
        else:
            self._readers.append((inbox(nav.Odometry, ODOMETRY), _odometry))
            self._readers.append((inbox(sensor.Imu, IMU), _imu))
            self._readers.append((inbox(sensor.NavSatFix, FIX), _fix))
        if scanner:
            self._readers.append((inbox(sensor.LaserScan, SCAN), _scan))

    def readings(self, datum: Datum) -> list[Reading]:
        """A reading that is unusable is left out, so the pilot sees its sensor go stale."""
        taken = (read(m, datum) for inbox, read in self._readers for m in inbox.take())
        return [reading for reading in taken if reading is not None and _is_finite(reading)]

    def battery(self) -> float | None:
        """From 0 to 1, if there is news."""
        charges = [m.percentage for m in self._battery.take() if 0 <= m.percentage <= 1]
        return charges[-1] if charges else None

    def _own_pose(self, message: PoseStamped, _: Datum) -> OwnPose | None:
        if message.header.frame_id != MAP_FRAME:
            self._logger.error(
                f"ignoring poses in frame {message.header.frame_id!r}: they must be in "
                f"{MAP_FRAME!r}, east and north of the map's datum",
                once=True,
            )
            return None
        at, yaw = message.pose.position, yaw_of(message.pose.orientation)
        return OwnPose(seconds(message.header.stamp), at.x, at.y, yaw)


def _is_finite(reading: Reading) -> bool:
    return all(math.isfinite(value) for value in reading if isinstance(value, float))


def _odometry(message: nav.Odometry, _: Datum) -> Odometry:
    pose, twist = message.pose.pose, message.twist.twist
    place = pose.position.x, pose.position.y, yaw_of(pose.orientation)
    return Odometry(seconds(message.header.stamp), *place, twist.linear.x, twist.angular.z)


def _imu(message: sensor.Imu, _: Datum) -> Imu:
    q = message.orientation
    oriented = message.orientation_covariance[0] != -1 and any((q.x, q.y, q.z, q.w))
    yaw = yaw_of(q) if oriented else None
    return Imu(seconds(message.header.stamp), yaw, message.angular_velocity.z)


def _fix(message: sensor.NavSatFix, datum: Datum) -> Fix | None:
    if message.status.status < sensor.NavSatStatus.STATUS_FIX:
        return None
    variance = 0.0
    if message.position_covariance_type != sensor.NavSatFix.COVARIANCE_TYPE_UNKNOWN:
        variance = max(0.0, *message.position_covariance[[0, 4]].tolist())
    x, y = datum.to_xy(message.latitude, message.longitude).tolist()
    return Fix(seconds(message.header.stamp), x, y, math.sqrt(variance))


def _scan(message: sensor.LaserScan, _: Datum) -> Scan:
    """By REP 117, -inf is a return too close to measure, and other values out of range are void."""
    ranges_m = np.array(message.ranges, dtype=float)
    too_close = np.isneginf(ranges_m)
    ranges_m[(ranges_m < message.range_min) | (ranges_m > message.range_max)] = np.inf
    ranges_m[too_close] = message.range_min
    return Scan(seconds(message.header.stamp), message.angle_min, message.angle_increment, ranges_m)


class Platform:
    """A simulator's side: one Husky's topics, in its namespace."""

    def __init__(self, node: BaseNode, namespace: str, datum: Datum, command_type: type) -> None:
        def topic(kind: type, name: str, profile: QoSProfile = qos.SENSOR) -> tuple:
            return node.publisher(kind, f"/{namespace}/{name}", profile), kind()

        self._datum = datum
        self._commands = Inbox(node, command_type, f"/{namespace}/{CMD_VEL}", qos.COMMAND)
        self._topics = {
            Odometry: topic(nav.Odometry, ODOMETRY, qos.ODOMETRY),
            Imu: topic(sensor.Imu, IMU),
            Fix: topic(sensor.NavSatFix, FIX),
            Scan: topic(sensor.LaserScan, SCAN),
            EStop: topic(Bool, ESTOP),
        }
        self._battery = topic(sensor.BatteryState, BATTERY)
        self._true_pose = topic(PoseStamped, "true_pose")

    def command(self) -> tuple[float, float] | None:
        """The newest speed and turn rate, if there is news."""
        twists = [twist_of(message) for message in self._commands.take()]
        return (twists[-1].linear.x, twists[-1].angular.z) if twists else None

    def publish(self, reading: Reading) -> None:
        publisher, m = self._topics[type(reading)]
        if isinstance(reading, EStop):
            m.data = reading.pressed
        else:
            m.header.stamp, m.header.frame_id = to_stamp(reading.stamp_s), "base_link"
        if isinstance(reading, Odometry):
            m.header.frame_id, m.child_frame_id = "odom", "base_link"
            pose, twist = m.pose.pose, m.twist.twist
            pose.position.x, pose.position.y = float(reading.x), float(reading.y)
            set_yaw(pose.orientation, reading.yaw)
            twist.linear.x, twist.angular.z = float(reading.speed_m_s), float(reading.turn_rad_s)
        elif isinstance(reading, Imu):
            set_yaw(m.orientation, reading.yaw or 0.0)
            m.orientation_covariance[0] = -1.0 if reading.yaw is None else 0.0
            m.angular_velocity.z = float(reading.turn_rad_s)
        elif isinstance(reading, Fix):
            m.header.frame_id, m.status.status = "gps_0_link", sensor.NavSatStatus.STATUS_FIX
            m.latitude, m.longitude = map(float, self._datum.to_lat_lon((reading.x, reading.y)))
            m.position_covariance[[0, 4]] = reading.sigma_m**2
            known = sensor.NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN
            m.position_covariance_type = known if reading.sigma_m else 0
        elif isinstance(reading, Scan):
            m.header.frame_id, (m.range_min, m.range_max) = "lidar2d_0_laser", _SCAN_RANGE_M
            m.angle_min, m.angle_increment = float(reading.first_rad), float(reading.step_rad)
            m.angle_max = m.angle_min + m.angle_increment * (len(reading.ranges_m) - 1)
            m.ranges = packed("f", reading.ranges_m)
        publisher.publish(m)

    def publish_battery(self, now_s: float, charge: float) -> None:
        publisher, m = self._battery
        m.header.stamp, m.percentage, m.present = to_stamp(now_s), charge, True
        publisher.publish(m)

    def publish_true_pose(self, now_s: float, pose: Pose) -> None:
        publisher, m = self._true_pose
        m.header.stamp, m.header.frame_id = to_stamp(now_s), MAP_FRAME
        m.pose.position.x, m.pose.position.y = float(pose.x), float(pose.y)
        set_yaw(m.pose.orientation, pose.yaw)
        publisher.publish(m)
