"""A plan's fleet in Gazebo Harmonic, with Clearpath's own robots, through clearpath_gz."""

from pathlib import Path

import yaml
from ament_index_python.packages import get_package_share_directory
from launch import Action
from launch.actions import ExecuteProcess, IncludeLaunchDescription, SetEnvironmentVariable
from launch.launch_description_sources import PythonLaunchDescriptionSource

from vineyard_planner.model.io.atomic import write_text
from vineyard_planner.model.plan import Plan
from vineyard_planner.nodes.launch import processes
from vineyard_planner.sim.gazebo.husky_model import Spawn, fleet_of
from vineyard_planner.sim.gazebo.world_file import WORLD_NAME, Scene, harmonic_world

_ANTENNA_XY = [-0.25, 0.15]
_ANTENNA_Z_M = 0.4


def simulator(plan: Plan, folder: Path) -> list[Action]:
    """Write the world and each robot's setup into `folder`, and start them."""
    # Clearpath's simulation.launch.py takes only its own worlds, so this uses its two halves.
    gz_sim = Path(get_package_share_directory("clearpath_gz"), "launch", "gz_sim.launch.py")
    write_text(folder / f"{WORLD_NAME}.sdf", harmonic_world(Scene(plan.map)))
    fleet = zip(processes.robot_namespaces(plan), fleet_of(plan.map, plan.fleet), strict=True)
    return [
        SetEnvironmentVariable("GZ_IP", "127.0.0.1"),
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(str(gz_sim)),
            launch_arguments={"world": str(folder / WORLD_NAME), "use_sim_time": "true"}.items(),
        ),
        *(_spawn(folder / namespace, namespace, spawn) for namespace, spawn in fleet),
    ]


def nodes(plan: Plan, plan_file: str, folder: Path) -> list[processes.Process]:
    """The nodes of a real fleet, on Harmonic's clock, and a simulated payload for each robot."""
    fleet = processes.base_station(plan_file, folder, auto_start=True)
    spawns = fleet_of(plan.map, plan.fleet)
    for number, namespace in enumerate(processes.robot_namespaces(plan)):
        body = {"profile": spawns[number].husky.name, "antenna_xy": _ANTENNA_XY, "scanner": False}
        fleet += [
            processes.executor(namespace, number, folder, **body),
            processes.payload(namespace),
        ]
    return [process.having(use_sim_time=True) for process in fleet]


def _spawn(setup: Path, namespace: str, spawn: Spawn) -> Action:
    serial = namespace.replace("_", "-")
    robot = {
        "serial_number": serial,
        "version": 0,
        "system": {
            "hosts": [{"hostname": f"cpr-{serial}", "ip": "127.0.0.1"}],
            "ros2": {"namespace": namespace},
        },
        "sensors": {
            "gps": [
                {
                    "model": "swiftnav_duro",
                    "parent": "base_link",
                    "xyz": [*_ANTENNA_XY, _ANTENNA_Z_M],
                }
            ],
            "imu": [{"model": "microstrain_imu", "parent": "base_link"}],
        },
    }
    setup.mkdir(parents=True, exist_ok=True)
    write_text(setup / "robot.yaml", yaml.safe_dump(robot))
    arguments = {"setup_path": f"{setup}/", "world": WORLD_NAME}
    arguments |= {name: f"{value:.4f}" for name, value in spawn.pose._asdict().items()}
    # robot_spawn.launch.py reads its arguments late, after its generators have exited. Included
    # once for each robot, it would give them all the last one's, so each has a launch to itself.
    return ExecuteProcess(
        cmd=[
            *("ros2", "launch", "clearpath_gz", "robot_spawn.launch.py"),
            *(f"{name}:={value}" for name, value in arguments.items()),
        ],
        name=f"spawn_{namespace}",
        output="screen",
    )
