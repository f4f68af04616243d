"""Commands to a Clearpath platform's wheels, and the helpers that its messages need."""

import math

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Quaternion, Twist, TwistStamped

from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.base import BaseNode
from vineyard_planner.sensors.headers import BASE_FRAME
from vineyard_planner.sensors.topics import BATTERY, CMD_VEL, ESTOP, FIX, IMU, ODOMETRY, SCAN

__all__ = ["BATTERY", "CMD_VEL", "ESTOP", "FIX", "IMU", "ODOMETRY", "SCAN"]


def cmd_vel_type(node: BaseNode) -> type:
    stamped = node.setting("stamped_cmd_vel", True, "TwistStamped as on Jazzy, or else Twist")
    return TwistStamped if stamped else Twist


def twist_of(command: Twist | TwistStamped) -> Twist:
    return getattr(command, "twist", command)


def set_yaw(q: Quaternion, yaw: float) -> None:
    q.z, q.w = math.sin(yaw / 2), math.cos(yaw / 2)


class Wheels:
    def __init__(self, node: BaseNode) -> None:
        self._message = cmd_vel_type(node)()
        self.type_name = f"geometry_msgs/msg/{type(self._message).__name__}"
        self._publisher = node.publisher(type(self._message), CMD_VEL, qos.COMMAND)

    def command(self, stamp: Time, speed_m_s: float, turn_rad_s: float) -> None:
        if isinstance(self._message, TwistStamped):
            self._message.header.stamp, self._message.header.frame_id = stamp, BASE_FRAME
        twist = twist_of(self._message)
        twist.linear.x, twist.angular.z = float(speed_m_s), float(turn_rad_s)
        self._publisher.publish(self._message)
