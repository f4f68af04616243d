"""The pilot's pose for the rest of ROS: with its covariance, and as the transform map -> odom."""

import cmath
from collections import deque

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped

from vineyard_planner.drive.readings import Odometry
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.site.geometry import Pose, wrap
from vineyard_planner.nodes.adapters.clearpath import set_yaw
from vineyard_planner.nodes.adapters.senses import Senses
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.inbox import Inbox
from vineyard_planner.nodes.ros.lock_step import PacedNode, to_stamp
from vineyard_planner.nodes.ros.transforms import TFMessage
from vineyard_planner.sensors.headers import MAP_FRAME
from vineyard_planner.sensors.topics import POSE, TF, WHEELS

_LISTEN_S = 2.0
"""For another publisher of the transform, before the first is sent."""
_OTHER_GONE_S = 10.0
_VALID_S = 0.2
"""The transform is dated ahead, as AMCL dates it, so that a newer scan can be placed at once."""
_PLANAR = np.ix_([0, 1, 5], [0, 1, 5])


class PosePublisher:
    """Nothing is sent while nobody listens. A frame has one parent, so the transform is left to
    any other node that is heard to publish it."""

    def __init__(self, node: PacedNode, senses: Senses) -> None:
        self._node, self._senses = node, senses
        self._poses = node.publisher(PoseWithCovarianceStamped, POSE, qos.ODOMETRY)
        wanted = node.setting("publish_tf", True, "map -> odom, unless another node publishes it")
        self._tf = self._heard = None
        if wanted and TFMessage is not None:
            self._tf = node.publisher(TFMessage, TF, qos.RELIABLE)
            self._heard = Inbox(node, TFMessage, TF, qos.SENSOR)
        self._sent: deque[TransformStamped] = deque(maxlen=50)
        self._quiet_until_s: float | None = None

    def publish(self, pose: Pose | None, covariance: FloatArray) -> None:
        """`covariance` is of x, y and yaw."""
        free = self._transform_is_ours()
        if pose is None:
            return
        if self._poses.get_subscription_count():
            self._publish_pose(pose, covariance)
        odometry = self._senses.streams[WHEELS].reading
        if free and odometry is not None and self._tf and self._tf.get_subscription_count() > 1:
            self._sent.append(self._map_to_odom(pose, odometry))
            self._tf.publish(TFMessage(transforms=[self._sent[-1]]))

    def _publish_pose(self, pose: Pose, covariance: FloatArray) -> None:
        message = PoseWithCovarianceStamped()
        message.header.stamp, message.header.frame_id = self._node.stamp, MAP_FRAME
        at = message.pose.pose.position
        at.x, at.y = float(pose.x), float(pose.y)
        set_yaw(message.pose.pose.orientation, pose.yaw)
        message.pose.covariance.reshape(6, 6)[_PLANAR] = covariance
        self._poses.publish(message)

    @property
    def _odom_frame(self) -> str:
        return self._senses.decoder.frames.get(WHEELS, "").lstrip("/") or "odom"

    def _transform_is_ours(self) -> bool:
        if self._heard is None:
            return False
        now_s, frame = self._node.now_s, self._odom_frame
        if self._quiet_until_s is None or self._quiet_until_s > now_s + _OTHER_GONE_S:
            self._quiet_until_s = now_s + _LISTEN_S
        for message in self._heard.take():
            for link in message.transforms:
                if link.child_frame_id.lstrip("/") == frame and link not in reversed(self._sent):
                    self._quiet_until_s = now_s + _OTHER_GONE_S
        fixed = self._senses.decoder.mounts.tree.has_parent(frame)
        return now_s >= self._quiet_until_s and not fixed

    def _map_to_odom(self, pose: Pose, odometry: Odometry) -> TransformStamped:
        yaw = wrap(pose.yaw - odometry.yaw)
        origin = pose.point - cmath.rect(1.0, yaw) * complex(odometry.x, odometry.y)
        link = TransformStamped(child_frame_id=self._odom_frame)
        link.header.stamp, link.header.frame_id = to_stamp(self._node.now_s + _VALID_S), MAP_FRAME
        at = link.transform.translation
        at.x, at.y = float(origin.real), float(origin.imag)
        set_yaw(link.transform.rotation, yaw)
        return link
