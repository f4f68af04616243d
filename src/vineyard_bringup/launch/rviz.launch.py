"""rviz, showing the markers of a base station that is already running, and one robot's scan."""

from types import SimpleNamespace

from launch import Action, LaunchDescription
from vineyard_bringup.actions import argument, describe, robot_namespace, rviz, shared

from vineyard_planner.sensors import topics


def generate_launch_description() -> LaunchDescription:
    arguments = [
        argument("namespace", "", "A robot to show with its model, scan and uncertainty."),
        argument("scan_topic", topics.SCAN, "That robot's LaserScan."),
        argument("config", shared("rviz/vineyard.rviz"), "The rviz configuration."),
        argument("use_sim_time", False, "Follow a simulator's /clock."),
    ]
    return describe(arguments, _start)


def _start(given: SimpleNamespace) -> list[Action]:
    if not given.namespace:
        return rviz(given.config, given.use_sim_time)
    # Each Clearpath robot has a tf tree of its own, with the same names, so one is shown at a time.
    namespace = robot_namespace(given.namespace)
    own = {name: name for name in (topics.TF, topics.TF_STATIC, topics.POSE, "robot_description")}
    remappings = [
        (f"/{shown}", name if name.startswith("/") else f"{namespace}/{name}")
        for shown, name in (own | {"scan": given.scan_topic}).items()
    ]
    return rviz(given.config, given.use_sim_time, remappings)
