"""From launch arguments and vineyard_planner's process descriptions to launch actions."""

from collections.abc import Callable, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from vineyard_planner.model.errors import require
from vineyard_planner.model.files import load_plan
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.parking import parking_places
from vineyard_planner.nodes.launch.processes import PACKAGE, Process

_SWITCH = ["true", "false"]


def shared(name: str) -> str:
    """The path of one of this package's installed files."""
    return str(Path(get_package_share_directory("vineyard_bringup"), name))


def argument(
    name: str, default: Any, description: str, choices: Sequence[str] | None = None
) -> DeclareLaunchArgument:
    """With a default of None, the argument is required."""
    if isinstance(default, bool):
        default, choices = str(default).lower(), _SWITCH
    return DeclareLaunchArgument(
        name,
        default_value=None if default is None else str(default),
        description=description,
        choices=None if choices is None else list(choices),
    )


def describe(
    arguments: Sequence[DeclareLaunchArgument], start: Callable[[SimpleNamespace], list[Action]]
) -> LaunchDescription:
    """`start` is given the arguments' values: a bool for each switch, and otherwise text."""

    def begin(context: LaunchContext) -> list[Action]:
        values: dict[str, Any] = {}
        for declared in arguments:
            text = context.launch_configurations[declared.name]
            values[declared.name] = text == "true" if declared.choices == _SWITCH else text
        return start(SimpleNamespace(**values))

    return LaunchDescription([*arguments, OpaqueFunction(function=begin)])


def whole_number(name: str, text: str) -> int:
    require(text.isdecimal(), f"{name}:={text} must be a whole number, 0 or more")
    return int(text)


def drivable_plan(text: str) -> tuple[str, Plan]:
    """Its path, and the plan. Refused here, since a node that refused it would be started again."""
    path = _existing_file("plan", text)
    plan = load_plan(path)
    parking_places(plan.map, plan.fleet)
    return path, plan


def lasting_node(process: Process, params_file: str) -> Node:
    """A node in the field. After a crash it starts again, and carries on from its journal."""
    return _node(process, params_file, respawn=True, respawn_delay=2.0)


def vital_node(process: Process, params_file: str) -> Node:
    """A node of a simulation, which ends with it."""
    return _node(process, params_file, on_exit=Shutdown(reason=f"{process.full_name} has ended"))


def rviz(config: str, use_sim_time: bool) -> list[Action]:
    clock = [{"use_sim_time": use_sim_time}]
    return [
        Node(
            package="rviz2",
            executable="rviz2",
            arguments=["-d", _existing_file("config", config)],
            parameters=clock,
            on_exit=Shutdown(reason="rviz was closed"),
        ),
        # The markers need no transform, but rviz complains until tf has heard of their frame.
        Node(
            package="tf2_ros",
            executable="static_transform_publisher",
            name="vineyard_frame",
            arguments=["--frame-id", "map", "--child-frame-id", "vineyard"],
            parameters=clock,
        ),
    ]


def _node(process: Process, params_file: str, **options: Any) -> Node:
    """What the process description sets overrides the parameter file."""
    return Node(
        package=PACKAGE,
        executable=process.executable,
        name=process.name,
        namespace=process.namespace,
        parameters=[
            _existing_file("params_file", params_file),
            # ROS cannot tell the type of an empty list.
            {name: value for name, value in process.parameters.items() if value not in ([], ())},
        ],
        output="screen",
        **options,
    )


def _existing_file(name: str, text: str) -> str:
    path = Path(text).expanduser().absolute()
    require(path.is_file(), f"{name}:={text}: there is no such file")
    return str(path)
