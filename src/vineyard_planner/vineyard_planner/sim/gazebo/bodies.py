"""Gazebo's physics as the bodies of a simulated fleet, and in a true field its scanners too."""

from collections.abc import Sequence

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.husky import Husky
from vineyard_planner.sim.field.conditions import FieldConditions
from vineyard_planner.sim.field.true_field import true_field
from vineyard_planner.sim.gazebo.husky_model import fleet_of
from vineyard_planner.sim.gazebo.server import ModelState, Server
from vineyard_planner.sim.gazebo.world_file import Scene
from vineyard_planner.sim.kinematic.bodies import KinematicBodies, TrueState
from vineyard_planner.sim.kinematic.conditions import Obstacle, Patch


class GazeboBodies:
    """Give it the `field` and the `seed` of the World that it is for."""

    def __init__(
        self,
        plan: Plan,
        patches: Sequence[Patch] = (),
        seed: int = 0,
        field: FieldConditions | None = None,
    ) -> None:
        fleet = fleet_of(plan.map, plan.fleet)
        self._huskies = [spawn.husky for spawn in fleet]
        # Clearpath's controller turns the wheels as if the ground were perfect.
        self._ideal = KinematicBodies(self._huskies, [s.pose for s in fleet], lambda *_: 1.0)
        true = true_field(plan.map, field, seed) if field else None
        self._server = Server(Scene(plan.map, fleet, patches, true), seed)

    @property
    def contacts(self) -> list[str]:
        """Each time that a hull first touched something solid, as Gazebo found it."""
        return [
            f"{one} touched {other} at {time_s:.1f} s"
            for (one, other), time_s in self._server.contacts.items()
        ]

    def step(self, commands: Sequence[tuple[float, float]], step_s: float) -> list[TrueState]:
        ideal = self._ideal.step(commands, step_s)
        self._server.step(list(map(_wheels_rad_s, self._huskies, ideal)), step_s)
        return list(map(_true_state, self._huskies, self._server.states))

    def scan(self, obstacles: Sequence[Obstacle]) -> list[FloatArray]:
        return self._server.scan(obstacles)

    def close(self) -> None:
        self._server.close()


def _wheels_rad_s(husky: Husky, ideal: TrueState) -> tuple[float, float]:
    ahead_m_s, turn_m_s = ideal.speed_m_s, ideal.turn_rad_s * _lever_m(husky)
    radius_m = husky.wheel_radius_m
    return (ahead_m_s - turn_m_s) / radius_m, (ahead_m_s + turn_m_s) / radius_m


def _true_state(husky: Husky, state: ModelState) -> TrueState:
    left_m_s, right_m_s = (speed * husky.wheel_radius_m for speed in state.wheels_rad_s)
    return TrueState(
        *state.pose,
        state.speed_m_s,
        state.turn_rad_s,
        wheel_speed_m_s=(right_m_s + left_m_s) / 2,
        wheel_turn_rad_s=(right_m_s - left_m_s) / 2 / _lever_m(husky),
        tilt=state.tilt,
    )


def _lever_m(husky: Husky) -> float:
    return husky.track_m * husky.skid_multiplier / 2
