"""A fault that is injected into one simulated robot at a set time of its mission."""

import math
from typing import NamedTuple

from vineyard_planner.model.errors import InputError
from vineyard_planner.sim.kinematic.world import Faults

_KINDS = {"grip": float, "estop": bool, "gps_lost": bool, "charge_rate": float}


class Disturbance(NamedTuple):
    at_s: float
    robot: int
    name: str
    value: float

    @classmethod
    def parse(cls, text: str, robots: int) -> "Disturbance":
        """From SECONDS,ROBOT,NAME=VALUE."""
        try:
            at_s, robot, change = text.split(",")
            name, value = change.split("=")
            found = cls(float(at_s), int(robot), name.strip(), float(value))
        except ValueError:
            found = cls(math.nan, 0, "", 0.0)
        if not (found.at_s >= 0 and found.name in _KINDS and 0 <= found.value <= 1):
            raise InputError(
                f"{text!r} is not a disturbance. Write SECONDS,ROBOT,NAME=VALUE, such as "
                f"60,0,grip=0.5: the name is one of {', '.join(_KINDS)}, and the value 0 to 1."
            )
        if not 0 <= found.robot < robots:
            raise InputError(f"{text!r}: the plan has robots 0 to {robots - 1}.")
        return found

    def apply(self, faults: Faults) -> None:
        setattr(faults, self.name, _KINDS[self.name](self.value))
