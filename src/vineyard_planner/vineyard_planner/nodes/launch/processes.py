"""The processes of a fleet, as plain data. `vineyard run` and the launch files both start these.

Nothing here imports ROS.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.husky import husky_for
from vineyard_planner.sim.kinematic.conditions import Conditions

PACKAGE = "vineyard_planner"
FLEET = "/fleet"
"""The namespace of the base station's nodes, and of the topics that all robots share."""
SIMULATORS = {"kinematic": "kinematic_simulator", "gazebo": "gazebo_bridge"}

Parameters = Mapping[str, Any]


@dataclass(frozen=True)
class Process:
    executable: str
    """A console script of the ROS package, and the module of the same name beside this one."""
    name: str
    namespace: str
    parameters: Parameters = field(default_factory=dict)
    """Those that differ from the node's defaults."""
    remappings: Mapping[str, str] = field(default_factory=dict)
    """Topics, from the node's own name for each to the one that it is to use."""

    @property
    def full_name(self) -> str:
        return f"{self.namespace}/{self.name}"

    def having(self, **parameters: Any) -> "Process":
        return replace(self, parameters={**self.parameters, **parameters})


def base_station(
    plan_file: str | Path, state_dir: str | Path, map_file: str | Path = "", **coordinator: Any
) -> list[Process]:
    """The map is the plan's own, unless there is a `map_file`. Either file may be left empty."""
    files = {"plan_file": str(plan_file), "state_dir": str(state_dir)}
    return [
        Process("map_server", "map_server", FLEET, {**files, "map_file": str(map_file)}),
        Process("planner", "planner", FLEET),
        Process("coordinator", "coordinator", FLEET, {**files, **coordinator}),
    ]


def executor(namespace: str, robot: int, state_dir: str | Path, **parameters: Any) -> Process:
    """The one process on a Husky. `robot` is its number in the plan."""
    parameters = {"robot": robot, "state_dir": str(state_dir), **parameters}
    return Process("executor", "executor", "/" + namespace.strip("/"), parameters)


def payload(namespace: str, **parameters: Any) -> Process:
    """A simulated emitter tool and probe, for a simulator that has none of its own."""
    return Process("payload", "payload", "/" + namespace.strip("/"), parameters)


def markers() -> Process:
    return Process("markers", "markers", FLEET)


def console(state_dir: str | Path, **parameters: Any) -> Process:
    """The operator's web page."""
    return Process("console", "console", FLEET, {"state_dir": str(state_dir), **parameters})


def robot_namespaces(plan: Plan) -> list[str]:
    """Named as Clearpath names them: a200_0000 is robot 0."""
    robots = enumerate(plan.fleet)
    return [f"{husky_for(robot.speed).name}_{number:04}" for number, robot in robots]


def simulated_fleet(
    plan: Plan,
    plan_file: str | Path,
    state_dir: str | Path,
    sim: str = "kinematic",
    *,
    simulator: Parameters | None = None,
    coordinator: Parameters | None = None,
    robots: Parameters | None = None,
    executors: Parameters | None = None,
    more: Sequence[Process] = (),
) -> list[Process]:
    """The simulator first, then the base station, the executors and `more`.

    `robots` describes every robot's body, so the simulator is told as well as the executors.
    `executors` is for them alone.
    """
    namespaces = robot_namespaces(plan)
    body = {"antenna_xy": list(Conditions().antenna_xy), **(robots or {})}
    lock_step = {"use_sim_time": True, "lock_step": True}
    alone = {"auto_start": True, "listen_s": 0.0}
    base = base_station(plan_file, state_dir, **{**alone, **lock_step, **(coordinator or {})})
    each = {"seed": (simulator or {}).get("seed", 0), **lock_step, **body, **(executors or {})}
    fleet = [
        executor(namespaces[number], number, state_dir, profile=husky_for(robot.speed).name, **each)
        for number, robot in enumerate(plan.fleet)
    ]
    paced = [p.full_name for p in (*base, *fleet) if p.parameters.get("lock_step")]
    world = Process(SIMULATORS[sim], "simulator", FLEET, {**body, **(simulator or {})})
    world = world.having(
        plan_file=str(plan_file), state_dir=str(state_dir), namespaces=namespaces, paced_nodes=paced
    )
    return [world, *base, *fleet, *more]
