"""One Husky's executor, beside Clearpath's own drivers."""

import re
from types import SimpleNamespace

from launch import Action, LaunchDescription
from vineyard_bringup.actions import argument, describe, lasting_node, shared, whole_number

from vineyard_planner.model.errors import require
from vineyard_planner.model.site.husky import A200, HUSKIES
from vineyard_planner.nodes.launch import processes


def generate_launch_description() -> LaunchDescription:
    arguments = [
        argument("namespace", None, "The robot's namespace in its robot.yaml, such as a200_0001."),
        argument("robot", None, "Its number in the plan, from 0. No two robots may share one."),
        argument("profile", A200.name, "Its size and limits.", list(HUSKIES)),
        argument(
            "stamped_cmd_vel", True, "TwistStamped, as on Jazzy, or else Twist, as on Humble."
        ),
        argument("pose_topic", "", "Your own PoseStamped in the map frame, in place of GPS."),
        argument("simulated_payload", False, "Pretend to adjust emitters, for a dry run."),
        argument("state_dir", "~/.ros/vineyard", "Where the robot's journal is kept."),
        argument("params_file", shared("config/husky.yaml"), "Where its sensors are mounted."),
        argument("use_sim_time", False, "Follow a simulator's /clock."),
    ]
    return describe(arguments, _start)


def _start(given: SimpleNamespace) -> list[Action]:
    require(
        re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*/?", given.namespace, re.ASCII),
        f"namespace:={given.namespace} must be letters, digits and underscores, such as a200_0001",
    )
    nodes = [
        processes.executor(
            given.namespace,
            whole_number("robot", given.robot),
            given.state_dir,
            profile=given.profile,
            stamped_cmd_vel=given.stamped_cmd_vel,
            pose_topic=given.pose_topic,
        )
    ]
    if given.simulated_payload:
        nodes.append(processes.payload(given.namespace))
    return [
        lasting_node(process.having(use_sim_time=given.use_sim_time), given.params_file)
        for process in nodes
    ]
