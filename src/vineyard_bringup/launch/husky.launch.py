"""One Husky's executor, beside Clearpath's own drivers."""

from types import SimpleNamespace

from launch import Action, LaunchDescription
from vineyard_bringup.actions import (
    STATE_DIR,
    argument,
    chosen,
    describe,
    existing_file,
    lasting_node,
    robot_namespace,
    shared,
    whole_number,
)
from vineyard_bringup.recording import recorder, robot_topics

from vineyard_planner.model.errors import require
from vineyard_planner.model.site.husky import HUSKIES
from vineyard_planner.nodes.launch import processes
from vineyard_planner.sensors.parameter_file import parameters_for
from vineyard_planner.sensors.topics import SENSORS

_PARAMETERS = ("profile", "stamped_cmd_vel", "scanner", "state_dir", "use_sim_time")


def generate_launch_description() -> LaunchDescription:
    arguments = [
        argument("namespace", None, "The robot's namespace in its robot.yaml, such as a200_0001."),
        argument("robot", None, "Its number in the plan, from 0. No two robots may share one."),
        argument("profile", str, "Its size and limits.", list(HUSKIES)),
        argument("stamped_cmd_vel", bool, "TwistStamped, as on Jazzy, or Twist, as on Humble."),
        argument("scanner", bool, "Steer by the rows, and stop for obstacles."),
        argument("gps_topic", str, "The NavSatFix, relative to the namespace."),
        argument("imu_topic", str, "The Imu."),
        argument("odometry_topic", str, "The wheels' Odometry."),
        argument("scan_topic", str, "The LaserScan."),
        argument("pose_topic", str, "Your own localisation in the map frame, in place of GPS."),
        argument("simulated_payload", False, "Pretend to adjust emitters, for a dry run."),
        argument("record", False, "Record the sensors in state_dir, for `vineyard replay`."),
        argument("state_dir", str, "Where the robot's journal is kept."),
        argument("params_file", shared("config/husky.yaml"), "The executor's parameters."),
        argument("use_sim_time", bool, "Follow a simulator's /clock."),
    ]
    return describe(arguments, _start)


def _start(given: SimpleNamespace) -> list[Action]:
    namespace, file = (
        robot_namespace(given.namespace),
        existing_file("params_file", given.params_file),
    )
    executor = processes.executor(namespace, whole_number("robot", given.robot), "").having(
        **chosen(given, *_PARAMETERS, *(sensor.parameter for sensor in SENSORS))
    )
    in_file = parameters_for(file, executor.full_name)
    require(in_file, f"{file}: it sets nothing for {executor.full_name}. Begin it `/**/executor:`")
    settings = in_file | chosen(given, *_PARAMETERS)
    use_sim_time = settings.get("use_sim_time", False)

    actions = [lasting_node(executor, file)]
    if given.simulated_payload:
        actions.append(lasting_node(processes.payload(namespace, use_sim_time=use_sim_time), file))
    if given.record:
        folder = settings.get("state_dir") or STATE_DIR
        actions.append(recorder(robot_topics(executor, file), folder, use_sim_time))
    return actions
