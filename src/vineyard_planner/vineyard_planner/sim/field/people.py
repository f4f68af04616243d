"""People who step into a robot's way, stand there a while, and leave."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vineyard_planner.model.site.geometry import unit
from vineyard_planner.sim.field.true_field import TrueField
from vineyard_planner.sim.kinematic.bodies import TrueState
from vineyard_planner.sim.kinematic.conditions import Obstacle

LEG_RADIUS_M = 0.055

_STANCE_M = 0.12
_WALK_M_S = 1.2
_AHEAD_M = (3.5, 6.0)
_OFF_PATH_M = 0.3
_FROM_SIDE_M = 2.0
_PERSONAL_SPACE_M = 0.95
"""A person walks no nearer than this to a robot's centre."""
_OTHERS_M = 6.0
_BACKING_M = 3.0
_MOVING_M_S = 0.3


@dataclass
class _Person:
    point: complex
    stand_at: complex
    leave_to: complex
    stays_s: float
    stance: complex


class People:
    """They trust a robot that faces them to stop. They leave when one backs towards them."""

    def __init__(self, field: TrueField, robots: int, rng: np.random.Generator) -> None:
        self._field, self._rng = field, rng
        self._due_s = rng.uniform(0, field.conditions.person_every_s / 2, robots)
        self._people: list[_Person] = []
        self.count = 0
        """How many have stepped in."""

    @property
    def legs(self) -> list[Obstacle]:
        places = (p.point + side * p.stance for p in self._people for side in (-1, 1))
        return [Obstacle(place.real, place.imag, LEG_RADIUS_M) for place in places]

    def step(self, now_s: float, step_s: float, robots: Sequence[TrueState]) -> None:
        for number, robot in enumerate(robots):
            if now_s >= self._due_s[number] and self._step_in(robot, robots):
                every_s = self._field.conditions.person_every_s
                self._due_s[number] = now_s + every_s * self._rng.uniform(0.5, 1.5)
        self._people = [person for person in self._people if self._walk(person, step_s, robots)]

    def _step_in(self, robot: TrueState, robots: Sequence[TrueState]) -> bool:
        if robot.speed_m_s < _MOVING_M_S or abs(robot.turn_rad_s) > 0.2:
            return False
        rng, facing = self._rng, robot.pose.facing
        ahead = complex(rng.uniform(*_AHEAD_M), rng.uniform(-_OFF_PATH_M, _OFF_PATH_M))
        spot = robot.pose.point + facing * ahead
        if any(abs(o.pose.point - spot) < _OTHERS_M for o in robots if o is not robot):
            return False
        come, go = spot + 1j * facing * _FROM_SIDE_M * rng.choice([-1, 1], 2)
        stays_s = self._field.conditions.person_stays_s * rng.uniform(1 / 3, 1)
        stance = _STANCE_M * np.exp(2j * np.pi * rng.random())
        self._people.append(_Person(complex(come), spot, complex(go), stays_s, complex(stance)))
        self.count += 1
        return True

    def _walk(self, person: _Person, step_s: float, robots: Sequence[TrueState]) -> bool:
        """Whether the person is still about."""
        if any(r.speed_m_s < 0 and _is_behind(person.point, r) for r in robots):
            person.stays_s = 0.0
        goal = person.stand_at if person.stays_s > 0 else person.leave_to
        way = goal - person.point
        onward = person.point + unit(way) * min(abs(way), _WALK_M_S * step_s)
        crowded = any(
            abs(onward - r.pose.point) < min(_PERSONAL_SPACE_M, abs(person.point - r.pose.point))
            for r in robots
        )
        if not crowded:
            person.point = onward
        if crowded or abs(way) < 1e-6:
            if person.stays_s <= 0:
                return False
            person.stays_s -= step_s
        return True


def _is_behind(point: complex, robot: TrueState) -> bool:
    seen = (point - robot.pose.point) / robot.pose.facing
    return seen.real < 0 and abs(seen) < _BACKING_M
