"""ROS messages without ROS, as `rosbags` builds them."""

import numpy as np
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

STORE = get_typestore(Stores.ROS2_JAZZY)
LEVEL = Rotation.identity()


def make(name, **fields):
    package, kind = name.split("/")
    return STORE.types[f"{package}/msg/{kind}"](**fields)


def header(stamp_s, frame):
    sec, nanosec = divmod(round(stamp_s * 1e9), 10**9)
    stamp = make("builtin_interfaces/Time", sec=sec, nanosec=nanosec)
    return make("std_msgs/Header", stamp=stamp, frame_id=frame)


def vector(xyz=(0, 0, 0), kind="Vector3"):
    return make(f"geometry_msgs/{kind}", **dict(zip("xyz", map(float, xyz), strict=True)))


def quaternion(rotation):
    values = dict(zip("xyzw", rotation.as_quat().tolist(), strict=True))
    return make("geometry_msgs/Quaternion", **values)


def rpy(*angles):
    return Rotation.from_euler("xyz", angles)


def imu(stamp_s, orientation=None, rate=(0, 0, 0), force=(0, 0, 0), frame="imu_0_link"):
    return make(
        "sensor_msgs/Imu",
        header=header(stamp_s, frame),
        orientation=quaternion(LEVEL if orientation is None else orientation),
        orientation_covariance=np.array([-1.0 if orientation is None else 0.0, *[0.0] * 8]),
        angular_velocity=vector(rate),
        angular_velocity_covariance=np.zeros(9),
        linear_acceleration=vector(force),
        linear_acceleration_covariance=np.zeros(9),
    )


def fix(stamp_s, latitude, longitude, variances=(4e-4, 4e-4), kind=2, status=2):
    return make(
        "sensor_msgs/NavSatFix",
        header=header(stamp_s, "gps_0_link"),
        status=make("sensor_msgs/NavSatStatus", status=status, service=1),
        latitude=float(latitude),
        longitude=float(longitude),
        altitude=0.0,
        position_covariance=np.diag([*variances, 1.0]).ravel(),
        position_covariance_type=kind,
    )


def scan(stamp_s, ranges, first_rad=-2.0, step_rad=1.0, limits=(0.25, 30.0)):
    return make(
        "sensor_msgs/LaserScan",
        header=header(stamp_s, "lidar2d_0_laser"),
        angle_min=float(first_rad),
        angle_max=float(first_rad + step_rad * (len(ranges) - 1)),
        angle_increment=float(step_rad),
        time_increment=0.0,
        scan_time=0.1,
        range_min=limits[0],
        range_max=limits[1],
        ranges=np.array(ranges, dtype=np.float32),
        intensities=np.zeros(0, dtype=np.float32),
    )


def pose(x, y, yaw):
    at = vector((x, y, 0), "Point")
    return make("geometry_msgs/Pose", position=at, orientation=quaternion(rpy(0, 0, yaw)))


def odometry(stamp_s, x, y, yaw, speed=0.0, turn=0.0, frame="odom", child="base_link"):
    twist = make("geometry_msgs/Twist", linear=vector((speed, 0, 0)), angular=vector((0, 0, turn)))
    return make(
        "nav_msgs/Odometry",
        header=header(stamp_s, frame),
        child_frame_id=child,
        pose=make(
            "geometry_msgs/PoseWithCovariance", pose=pose(x, y, yaw), covariance=np.zeros(36)
        ),
        twist=make("geometry_msgs/TwistWithCovariance", twist=twist, covariance=np.zeros(36)),
    )


def static(*links):
    """Each link is parent, child, xyz and a rotation."""
    transforms = [
        make(
            "geometry_msgs/TransformStamped",
            header=header(0, parent),
            child_frame_id=child,
            transform=make(
                "geometry_msgs/Transform", translation=vector(xyz), rotation=quaternion(rotation)
            ),
        )
        for parent, child, xyz, rotation in links
    ]
    return make("tf2_msgs/TFMessage", transforms=transforms)
