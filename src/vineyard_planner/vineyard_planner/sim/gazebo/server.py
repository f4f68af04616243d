"""A gzserver of our own, stepped through the lock-step plugin."""

import math
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import require
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.sim.gazebo.field_models import OBSTACLE_HEIGHT_M
from vineyard_planner.sim.gazebo.install import prepare
from vineyard_planner.sim.gazebo.world_file import STEP_S, Scene, gazebo11_world
from vineyard_planner.sim.kinematic.conditions import Obstacle

_ANSWER_S = 600.0
"""Long enough for the largest world to load on a busy machine."""
_EXIT_S = 2.0
_FIELDS = 10


class GazeboError(RuntimeError):
    """gzserver ended, or stopped answering."""


class ModelState(NamedTuple):
    """What Gazebo knows of one robot."""

    pose: Pose
    speed_m_s: float
    turn_rad_s: float
    wheels_rad_s: tuple[float, float]
    """Left and right."""
    tilt: complex = 0j
    """The gradient of its deck."""


class Collision(NamedTuple):
    """Two things that touched, by Gazebo's names for them: model::link::collision."""

    one: str
    other: str


class Server:
    def __init__(self, scene: Scene, seed: int = 0) -> None:
        self.states: list[ModelState] = []
        self.contacts: dict[Collision, float] = {}
        """When each pair first touched."""
        self._scene, self._robots = scene, len(scene.robots)
        self._steps = 0
        with ExitStack() as self._resources:
            self._start(scene, seed)
            self._receive()
            self._resources = self._resources.pop_all()

    def step(self, wheels_rad_s: Sequence[tuple[float, float]], duration_s: float) -> None:
        """Bring each robot's left and right wheels evenly to these speeds over `duration_s`."""
        steps = round(duration_s / STEP_S)
        speeds = " ".join(f"{left:.6f} {right:.6f}" for left, right in wheels_rad_s)
        self._send(f"{steps} {speeds}")
        self._steps += steps
        self._receive()

    def scan(self, obstacles: Sequence[Obstacle]) -> list[FloatArray]:
        """Put the obstacles in a true field, and give the ranges of each robot's ray sensor."""
        hillside, most = self._scene.hillside, self._scene.most_obstacles
        if hillside is None:
            raise GazeboError("only the robots in a true field have Gazebo's ray sensor")
        require(len(obstacles) <= most, f"Gazebo's world has room for {most} obstacles")
        places = (
            f"{x} {y} {hillside.height_m(complex(x, y)) + OBSTACLE_HEIGHT_M / 2} {radius_m}"
            for x, y, radius_m in obstacles
        )
        self._send(" ".join(["0", str(len(obstacles)), *places]))
        return np.split(np.array(self._reply(), dtype=float), self._robots)

    def close(self) -> None:
        self._resources.close()

    def _start(self, scene: Scene, seed: int) -> None:
        gazebo, plugin = prepare()
        keep = self._resources.enter_context
        folder = Path(keep(tempfile.TemporaryDirectory(prefix="vineyard-gazebo-")))
        shutil.copy(plugin, folder / "lockstep.so")
        (folder / "world.sdf").write_text(gazebo11_world(scene, "./lockstep.so"))
        self._log = folder / "gzserver.log"
        # Gazebo takes a seed of 0 to mean none.
        words = ["gzserver", "--verbose", "--seed", str(seed % 2**30 + 1), "world.sdf"]
        self._socket, theirs = socket.socketpair()
        with theirs, self._log.open("wb") as log:
            self._process = subprocess.Popen(
                gazebo.command(folder, words),
                env=gazebo.environment | {"VINEYARD_LOCKSTEP_FD": str(theirs.fileno())},
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        self._resources.callback(self._await_exit)
        keep(self._socket).settimeout(_ANSWER_S)
        self._replies = keep(self._socket.makefile())

    def _await_exit(self) -> None:
        """The plugin ends gzserver once the socket is closed, unless it is still loading."""
        try:
            self._process.wait(_EXIT_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _send(self, request: str) -> None:
        try:
            self._socket.sendall(f"{request}\n".encode())
        except OSError:
            raise self._failure() from None

    def _reply(self) -> list[str]:
        try:
            line = self._replies.readline()
        except OSError:
            raise self._failure() from None
        if not line.endswith("\n"):
            raise self._failure()
        return line.split()

    def _receive(self) -> None:
        words, count = self._reply(), _FIELDS * self._robots
        self.states = [_state(words[at : at + _FIELDS]) for at in range(0, count, _FIELDS)]
        for pair in zip(words[count::2], words[count + 1 :: 2], strict=True):
            self.contacts.setdefault(Collision(*sorted(pair)), self._steps * STEP_S)

    def _failure(self) -> GazeboError:
        said = self._log.read_text(errors="replace").strip().splitlines()[-5:]
        return GazeboError("\n".join(["gzserver has stopped. Its log ends:", *said]))


def _state(words: Sequence[str]) -> ModelState:
    x, y, yaw, east_m_s, north_m_s, turn_rad_s, *tilt, left, right = map(float, words)
    speed_m_s = east_m_s * math.cos(yaw) + north_m_s * math.sin(yaw)
    return ModelState(Pose(x, y, yaw), speed_m_s, turn_rad_s, (left, right), complex(*tilt))
