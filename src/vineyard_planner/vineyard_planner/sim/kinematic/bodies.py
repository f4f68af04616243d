"""From wheel commands to true motion."""

import cmath
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, runtime_checkable

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.site.geometry import Pose, wrap
from vineyard_planner.model.site.husky import Husky
from vineyard_planner.sim.field.terrain import Terrain
from vineyard_planner.sim.kinematic.conditions import Obstacle


class TrueState(NamedTuple):
    x: float
    y: float
    yaw: float
    speed_m_s: float = 0.0
    turn_rad_s: float = 0.0
    wheel_speed_m_s: float = 0.0
    """What the wheels make of it, which is more where they slip."""
    wheel_turn_rad_s: float = 0.0
    tilt: complex = 0j
    """The gradient of the robot's deck: it points uphill, in metres a metre."""

    @property
    def pose(self) -> Pose:
        return Pose(self.x, self.y, self.yaw)


class Bodies(Protocol):
    def step(self, commands: Sequence[tuple[float, float]], step_s: float) -> Sequence[TrueState]:
        """Hold each robot's speed and turn rate for `step_s`."""


@runtime_checkable
class Scanners(Protocol):
    """Bodies from an engine that also makes the scans of a true field."""

    def scan(self, obstacles: Sequence[Obstacle]) -> Sequence[FloatArray]:
        """Each robot's ranges."""


class KinematicBodies:
    """Wheels that keep to Clearpath's limits of speed and acceleration. Nothing collides."""

    def __init__(
        self,
        huskies: Sequence[Husky],
        poses: Sequence[Pose],
        grip: Callable[[int, complex], float],
        terrain: Terrain | None = None,
    ) -> None:
        self._huskies, self._grip, self._terrain = huskies, grip, terrain
        self._states = [TrueState(*pose) for pose in poses]

    def step(self, commands: Sequence[tuple[float, float]], step_s: float) -> Sequence[TrueState]:
        self._states = [self._moved(n, *command, step_s) for n, command in enumerate(commands)]
        return self._states

    def _moved(self, number: int, speed_m_s: float, turn_rad_s: float, step_s: float) -> TrueState:
        husky, was = self._huskies[number], self._states[number]
        speed_m_s = _towards(0.0, speed_m_s, husky.speed_m_s)
        speed_m_s = _towards(was.wheel_speed_m_s, speed_m_s, husky.acceleration_m_s2 * step_s)
        turn_rad_s = _towards(0.0, turn_rad_s, husky.turn_rate_rad_s)
        turn_rad_s = _towards(
            was.wheel_turn_rad_s, turn_rad_s, husky.turn_acceleration_rad_s2 * step_s
        )
        # Each side has its own grip, so a robot swerves at the edge of a patch.
        to_left = 0.5j * husky.track_m * was.pose.facing
        left, right = (self._grip(number, was.pose.point + side) for side in (to_left, -to_left))
        lever_m = husky.track_m * husky.skid_multiplier / 2
        left_m_s = left * (speed_m_s - turn_rad_s * lever_m)
        right_m_s = right * (speed_m_s + turn_rad_s * lever_m)
        true_m_s, true_rad_s = (left_m_s + right_m_s) / 2, (right_m_s - left_m_s) / (2 * lever_m)
        moved_m, turned = true_m_s * step_s, true_rad_s * step_s
        point, facing, tilt = was.pose.point, cmath.rect(1, was.yaw + turned / 2), 0j
        if self._terrain is None:
            point += moved_m * facing
        else:
            rolled_m = step_s * (abs(left_m_s) + abs(right_m_s)) / 2
            point += self._terrain.travel(point, facing, moved_m, rolled_m)
            point += self._terrain.slide(point, turned)
            tilt = self._terrain.tilt(point)
        return TrueState(
            point.real,
            point.imag,
            wrap(was.yaw + turned),
            true_m_s,
            true_rad_s,
            speed_m_s,
            turn_rad_s,
            tilt,
        )


def _towards(value: float, target: float, most: float) -> float:
    return min(max(target, value - most), value + most)
