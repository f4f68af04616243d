"""The topics of a Clearpath robot, relative to its namespace."""

from typing import NamedTuple

CMD_VEL = "cmd_vel"
ODOMETRY = "platform/odom/filtered"
FIX = "sensors/gps_0/fix"
IMU = "sensors/imu_0/data"
SCAN = "sensors/lidar2d_0/scan"
BATTERY = "platform/bms/state"
ESTOP = "platform/emergency_stop"
LOCKS = ("platform/safety_stop", "joy_teleop/bt_quality_stop")
"""twist_mux's other locks. While one is true, the wheels ignore `CMD_VEL`."""
POSE = "map_pose"
"""The executor's own estimate."""
TF, TF_STATIC = "tf", "tf_static"


class Sensor(NamedTuple):
    name: str
    """As people call it."""
    parameter: str
    """The executor's parameter that names its topic."""
    topic: str
    types: tuple[str, ...]
    least_hz: float
    """Any slower, and the pilot keeps stopping because its readings are stale."""


GPS = Sensor("GPS", "gps_topic", FIX, ("sensor_msgs/msg/NavSatFix",), 0.9)
INERTIAL = Sensor("IMU", "imu_topic", IMU, ("sensor_msgs/msg/Imu",), 4.5)
WHEELS = Sensor("odometry", "odometry_topic", ODOMETRY, ("nav_msgs/msg/Odometry",), 4.5)
SCANNER = Sensor("scanner", "scan_topic", SCAN, ("sensor_msgs/msg/LaserScan",), 4.5)
OWN_POSE = Sensor(
    "pose",
    "pose_topic",
    "",
    (
        "geometry_msgs/msg/PoseStamped",
        "geometry_msgs/msg/PoseWithCovarianceStamped",
        "nav_msgs/msg/Odometry",
    ),
    4.5,
)
SENSORS = (WHEELS, INERTIAL, GPS, OWN_POSE, SCANNER)
"""In the order in which the pilot is given their readings."""
