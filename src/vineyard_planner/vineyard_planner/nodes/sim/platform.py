"""A simulated Husky's drivers: its readings as messages on Clearpath's topics."""

import math

from geometry_msgs.msg import PoseStamped, Quaternion
from nav_msgs import msg as nav
from rclpy.qos import QoSProfile
from sensor_msgs import msg as sensor
from std_msgs.msg import Bool

from vineyard_planner.drive.readings import EStop, Fix, Imu, Odometry, Reading, Scan
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.nodes.adapters.clearpath import (
    BATTERY,
    CMD_VEL,
    ESTOP,
    FIX,
    IMU,
    ODOMETRY,
    SCAN,
    set_yaw,
    twist_of,
)
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.base import MAP_FRAME, BaseNode
from vineyard_planner.nodes.ros.conversions import packed
from vineyard_planner.nodes.ros.inbox import Inbox
from vineyard_planner.nodes.ros.lock_step import to_stamp
from vineyard_planner.sim.kinematic.battery import SimulatedBattery

_SCAN_RANGE_M = (0.049, 30.0)
"""The least is just under a scan's least range, which must pass after rounding to 32 bits."""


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
            angles = (reading.roll_rad, reading.pitch_rad, reading.yaw)
            _set_angles(m.orientation, *(angle or 0.0 for angle in angles))
            m.orientation_covariance[0] = -1.0 if reading.yaw is None else 0.0
            m.angular_velocity.z = float(reading.turn_rad_s)
        elif isinstance(reading, Fix):
            m.header.frame_id, m.status.status = "gps_0_link", sensor.NavSatStatus.STATUS_FIX
            m.latitude, m.longitude = map(float, self._datum.to_lat_lon((reading.x, reading.y)))
            m.position_covariance[[0, 4]] = reading.sigma_m**2
            guessed, known = m.COVARIANCE_TYPE_APPROXIMATED, m.COVARIANCE_TYPE_DIAGONAL_KNOWN
            stated = guessed if reading.guessed else known
            m.position_covariance_type = stated if reading.sigma_m else m.COVARIANCE_TYPE_UNKNOWN
        elif isinstance(reading, Scan):
            m.header.frame_id, (m.range_min, m.range_max) = "lidar2d_0_laser", _SCAN_RANGE_M
            m.angle_min, m.angle_increment = float(reading.first_rad), float(reading.step_rad)
            m.angle_max = m.angle_min + m.angle_increment * (len(reading.ranges_m) - 1)
            m.ranges = packed("f", reading.ranges_m)
        publisher.publish(m)

    def publish_battery(self, now_s: float, battery: SimulatedBattery) -> None:
        publisher, m = self._battery
        m.header.stamp, m.percentage, m.present = to_stamp(now_s), battery.charge, True
        charging, discharging = m.POWER_SUPPLY_STATUS_CHARGING, m.POWER_SUPPLY_STATUS_DISCHARGING
        m.power_supply_status = charging if battery.plugged_in else discharging
        publisher.publish(m)

    def publish_true_pose(self, now_s: float, pose: Pose) -> None:
        publisher, m = self._true_pose
        m.header.stamp, m.header.frame_id = to_stamp(now_s), MAP_FRAME
        m.pose.position.x, m.pose.position.y = float(pose.x), float(pose.y)
        set_yaw(m.pose.orientation, pose.yaw)
        publisher.publish(m)


def _set_angles(q: Quaternion, roll: float, pitch: float, yaw: float) -> None:
    cr, cp, cy = (math.cos(angle / 2) for angle in (roll, pitch, yaw))
    sr, sp, sy = (math.sin(angle / 2) for angle in (roll, pitch, yaw))
    q.x, q.y = sr * cp * cy - cr * sp * sy, cr * sp * cy + sr * cp * sy
    q.z, q.w = cr * cp * sy - sr * sp * cy, cr * cp * cy + sr * sp * sy
