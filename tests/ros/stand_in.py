"""A Husky's drivers, as awkward as the real ones, around a body that the test moves.

The GPS is on the Duro's topic, with nmea_navsat_driver's covariance. The IMU is upside down and
turned, and the scanner upside down. Nothing here is shared with the project's simulators.
"""

import cmath
import math

import numpy as np
from geometry_msgs.msg import Quaternion, TransformStamped, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.time import Time
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import BatteryState, Imu, LaserScan, NavSatFix, NavSatStatus
from std_msgs.msg import Bool
from tf2_msgs.msg import TFMessage

from testbed.bags import ranges_to_discs, trunks_of
from vineyard_planner.model.site.parking import starting_places

GPS_TOPIC = "sensors/gps_0/navsatfix"
ANTENNA, SCANNER = complex(-0.3, 0.25), complex(0.35, 0.0)
IMU_MOUNT = Rotation.from_euler("xyz", [math.pi, 0, math.pi / 2])
ODOM_YAW = 1.0
_BEAMS = np.radians(np.arange(-135, 135.1, 0.5))


def quaternion(rotation):
    return Quaternion(**dict(zip("xyzw", rotation.as_quat().tolist(), strict=True)))


def vector(xyz):
    return Vector3(**dict(zip("xyz", map(float, xyz), strict=True)))


class StandIn:
    def __init__(self, node, namespace, plan, robot=0, command_type=TwistStamped):
        self.node, self.namespace = node, namespace
        place = starting_places(plan.map, plan.fleet)[robot]
        self.start = self.point = place.point
        self.yaw, self.speed, self.turn = place.yaw, 0.0, 0.0
        self.charge, self.gps_status = 0.9, NavSatStatus.STATUS_GBAS_FIX
        self._datum, self._trunks = plan.map.layout.datum, trunks_of(plan.map)
        self._commands, self._publishers = [], {}
        node.create_subscription(command_type, f"/{namespace}/cmd_vel", self._commands.append, 10)

    def publisher(self, kind, topic, profile=qos_profile_sensor_data):
        if topic not in self._publishers:
            name = f"/{self.namespace}/{topic}"
            self._publishers[topic] = self.node.create_publisher(kind, name, profile)
        return self._publishers[topic]

    def lock(self, topic, raised):
        self.publisher(Bool, topic).publish(Bool(data=raised))

    def describe(self, mast_m=0.9):
        """As robot_state_publisher does: once, and kept for late joiners."""
        links = []
        for child, at, height_m, rotation in (
            ("imu_0_link", 0j, 0.1, IMU_MOUNT),
            ("gps_0_link", ANTENNA, mast_m, Rotation.identity()),
            ("lidar2d_0_laser", SCANNER, 0.3, Rotation.from_euler("x", math.pi)),
        ):
            link = TransformStamped(child_frame_id=child)
            link.header.frame_id, link.transform.rotation = "base_link", quaternion(rotation)
            link.transform.translation = vector((at.real, at.imag, height_m))
            links.append(link)
        kept = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.publisher(TFMessage, "tf_static", kept).publish(TFMessage(transforms=links))

    def move(self, step_s):
        if self._commands:
            twist = getattr(self._commands[-1], "twist", self._commands[-1])
            self.speed, self.turn = twist.linear.x, twist.angular.z
        self.point += cmath.rect(self.speed * step_s, self.yaw + self.turn * step_s / 2)
        self.yaw += self.turn * step_s

    def sense(self, now_s):
        """Call it at 10 Hz. The IMU is three times as quick."""

        def send(message, topic, frame, at_s=now_s, profile=qos_profile_sensor_data):
            message.header.stamp = Time(nanoseconds=round(at_s * 1e9)).to_msg()
            message.header.frame_id = frame
            self.publisher(type(message), topic, profile).publish(message)

        for ago_s in (0.067, 0.033, 0.0):
            send(self._imu(ago_s), "sensors/imu_0/data", "imu_0_link", now_s - ago_s)
        send(self._odometry(), "platform/odom/filtered", "odom", profile=10)
        send(self._fix(), GPS_TOPIC, "gps_0_link", profile=10)
        send(self._scan(), "sensors/lidar2d_0/scan", "lidar2d_0_laser")
        send(BatteryState(percentage=self.charge, power_supply_status=2), "platform/bms/state", "")

    @property
    def in_odom(self):
        return (self.point - self.start) * cmath.rect(1, ODOM_YAW), self.yaw + ODOM_YAW

    def _odometry(self):
        message, (point, yaw) = Odometry(child_frame_id="base_link"), self.in_odom
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y = point.real, point.imag
        pose.orientation = quaternion(Rotation.from_euler("z", yaw))
        twist.linear.x, twist.angular.z = self.speed, self.turn
        return message

    def _imu(self, ago_s):
        facing = Rotation.from_euler("z", self.yaw - self.turn * ago_s - 2.0)
        rate, force = IMU_MOUNT.inv().apply([[0, 0, self.turn], [0, 0, 9.81]])
        message = Imu(angular_velocity=vector(rate), linear_acceleration=vector(force))
        message.orientation = quaternion(facing * IMU_MOUNT)
        return message

    def _fix(self):
        at = self.point + ANTENNA * cmath.rect(1, self.yaw)
        message = NavSatFix(position_covariance_type=NavSatFix.COVARIANCE_TYPE_APPROXIMATED)
        message.latitude, message.longitude = map(float, self._datum.to_lat_lon((at.real, at.imag)))
        message.status.status = self.gps_status
        message.position_covariance[[0, 4]] = 0.02**2
        return message

    def _scan(self):
        origin = self.point + SCANNER * cmath.rect(1, self.yaw)
        message = LaserScan(range_min=0.06, range_max=10.0, angle_increment=math.radians(0.5))
        message.angle_min, message.angle_max = float(_BEAMS[0]), float(_BEAMS[-1])
        near = self._trunks[np.abs(self._trunks - origin) < 10]
        message.ranges = ranges_to_discs(origin, self.yaw - _BEAMS, near, 0.05).tolist()
        return message
