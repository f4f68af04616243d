"""rviz, showing the markers of a base station that is already running."""

from launch import LaunchDescription
from vineyard_bringup.actions import argument, describe, rviz, shared


def generate_launch_description() -> LaunchDescription:
    arguments = [
        argument("config", shared("rviz/vineyard.rviz"), "The rviz configuration."),
        argument("use_sim_time", False, "Follow a simulator's /clock."),
    ]
    return describe(arguments, lambda given: rviz(given.config, given.use_sim_time))
