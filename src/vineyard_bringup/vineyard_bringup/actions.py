"""From launch arguments and vineyard_planner's process descriptions to launch actions."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from ament_index_python.packages import get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.files import load_plan
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.parking import parking_places
from vineyard_planner.nodes.launch import processes
from vineyard_planner.nodes.launch.processes import PACKAGE, Process
from vineyard_planner.sensors.parameter_file import parameters_for

STATE_DIR = "~/.ros/vineyard"
"""Where a node keeps its files unless told otherwise."""
_SWITCH = ["true", "false"]


def shared(name: str) -> str:
    """The path of one of this package's installed files."""
    return str(Path(get_package_share_directory("vineyard_bringup"), name))


class Argument(NamedTuple):
    declaration: DeclareLaunchArgument
    kind: type
    optional: bool


def argument(
    name: str, default: Any, description: str, choices: Sequence[str] | None = None
) -> Argument:
    """With a default of None, the argument is required. With a type for its default, it stands
    for a node's parameter, and overrides the parameter file only when it is given."""
    optional = isinstance(default, type)
    kind = default if optional else bool if isinstance(default, bool) else str
    choices = _SWITCH if kind is bool else choices
    if optional:
        default, choices = "", choices and [*choices, ""]
        description += " Unless given, the parameter file decides."
    elif kind is bool:
        default = str(default).lower()
    declaration = DeclareLaunchArgument(
        name,
        default_value=None if default is None else str(default),
        description=description,
        choices=None if choices is None else list(choices),
    )
    return Argument(declaration, kind, optional)


def describe(
    arguments: Sequence[Argument], start: Callable[[SimpleNamespace], list[Action]]
) -> LaunchDescription:
    """`start` is given the arguments' values, with None for an optional one that was left out."""

    def begin(context: LaunchContext) -> list[Action]:
        texts = context.launch_configurations
        values = {a.declaration.name: _value(a, texts[a.declaration.name]) for a in arguments}
        return start(SimpleNamespace(**values))

    return LaunchDescription([*(a.declaration for a in arguments), OpaqueFunction(function=begin)])


def chosen(given: SimpleNamespace, *names: str) -> dict[str, Any]:
    """Those of these optional arguments that were given."""
    return {name: value for name in names if (value := getattr(given, name)) is not None}


def robot_namespace(text: str) -> str:
    require(
        re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*/?", text, re.ASCII),
        f"namespace:={text} must be letters, digits and underscores, such as a200_0001",
    )
    return "/" + text.strip("/")


def whole_number(name: str, text: str) -> int:
    require(text.isdecimal(), f"{name}:={text} must be a whole number, 0 or more")
    return int(text)


def drivable_plan(text: str) -> tuple[str, Plan]:
    """Its path, and the plan. Refused here, since a node that refused it would be started again."""
    path = existing_file("plan", text)
    plan = load_plan(path)
    parking_places(plan.map, plan.fleet)
    return path, plan


def lasting_node(process: Process, params_file: str) -> Node:
    """A node in the field. After a crash it starts again, and carries on from its journal."""
    return _node(process, params_file, respawn=True, respawn_delay=2.0)


def vital_node(process: Process, params_file: str) -> Node:
    """A node of a simulation, which ends with it."""
    return _node(process, params_file, on_exit=Shutdown(reason=f"{process.full_name} has ended"))


def console(given: SimpleNamespace, state_dir: str | Path, params_file: str) -> Node:
    """The fleet never depends on it, so it is started again if it dies, in a simulation too."""
    endpoint = chosen(given, "console_address", "console_port")
    parameters = {name.removeprefix("console_"): value for name, value in endpoint.items()}
    return lasting_node(processes.console(state_dir, **parameters), params_file)


def rviz(
    config: str, use_sim_time: bool, remappings: Sequence[tuple[str, str]] = ()
) -> list[Action]:
    """`remappings` lead to one robot's topics."""
    clock = [{"use_sim_time": use_sim_time}]
    viewer = Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", existing_file("config", config)],
        parameters=clock,
        remappings=list(remappings) or None,
        on_exit=Shutdown(reason="rviz was closed"),
    )
    if remappings:
        return [viewer]
    # The markers need no transform, but rviz complains until tf has heard of their frame.
    frame = Node(
        package="tf2_ros",
        executable="static_transform_publisher",
        name="vineyard_frame",
        arguments=["--frame-id", "map", "--child-frame-id", "vineyard"],
        parameters=clock,
    )
    return [viewer, frame]


def existing_file(name: str, text: str) -> str:
    path = Path(text).expanduser().absolute()
    require(path.is_file(), f"{name}:={text}: there is no such file")
    return str(path)


def _node(process: Process, params_file: str, **options: Any) -> Node:
    """What the process description sets overrides the parameter file. Empty values set nothing."""
    path = existing_file("params_file", params_file)
    parameters_for(path, process.full_name)  # Refuses a faulty file.
    given = {name: value for name, value in process.parameters.items() if value not in ("", [], ())}
    return Node(
        package=PACKAGE,
        executable=process.executable,
        name=process.name,
        namespace=process.namespace,
        parameters=[path, given] if given else [path],
        remappings=list(process.remappings.items()) or None,
        output="screen",
        **options,
    )


def _value(declared: Argument, text: str) -> Any:
    name = declared.declaration.name
    if declared.optional and not text:
        return None
    if declared.kind is bool:
        return text == "true"
    if declared.kind is int:
        return whole_number(name, text)
    try:
        return declared.kind(text)
    except ValueError:
        raise InputError(f"{name}:={text} must be a number") from None
