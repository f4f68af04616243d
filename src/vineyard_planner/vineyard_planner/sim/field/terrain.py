"""The lie of the ground. A tilt is a complex gradient: it points uphill, in metres a metre."""

import cmath
import math

import numpy as np

from vineyard_planner.sim.field.conditions import FieldConditions

_SLOPE_WAVELENGTH_M = 70.0
_GENTLEST = 0.4
"""Of the steepest slope."""
_BUMP_WAVELENGTHS_M = (1.5, 6.0)
_UNDULATION_WAVELENGTHS_M = (8.0, 30.0)


class _Ripples:
    """A smooth random tilt, fixed to the ground, that reaches `peak_deg` where its waves agree."""

    _WAVES = 3

    def __init__(
        self, peak_deg: float, wavelengths_m: tuple[float, float], rng: np.random.Generator
    ) -> None:
        each = math.tan(math.radians(peak_deg)) / self._WAVES
        self._waves = [
            (
                cmath.rect(math.tau / rng.uniform(*wavelengths_m), rng.uniform(0, math.tau)),
                rng.uniform(0, math.tau),
                cmath.rect(each, rng.uniform(0, math.tau)),
            )
            for _ in range(self._WAVES if peak_deg else 0)
        ]

    def at(self, point: complex) -> complex:
        return sum(
            (tilt * math.sin((wave * point).real + phase) for wave, phase, tilt in self._waves), 0j
        )


class Terrain:
    """The side slope changes along the rows, so that it cannot pass for a constant error."""

    def __init__(
        self, conditions: FieldConditions, centre: complex, along: complex, rng: np.random.Generator
    ) -> None:
        uphill = 1j * along * rng.choice([-1, 1])
        self.steepest = complex(uphill * math.tan(math.radians(conditions.slope_deg)))
        self.centre, self.along, self._creep = centre, along, conditions.creep
        self._turn_slide_m = conditions.turn_slide_m
        self._bumps = _Ripples(conditions.bumps_deg, _BUMP_WAVELENGTHS_M, rng)
        self._undulation = _Ripples(conditions.undulation_deg, _UNDULATION_WAVELENGTHS_M, rng)

    def slope(self, point: complex) -> complex:
        along_m = ((point - self.centre) / self.along).real
        share = (1 + math.cos(math.tau * along_m / _SLOPE_WAVELENGTH_M)) / 2
        return self.steepest * (_GENTLEST + (1 - _GENTLEST) * share)

    def tilt(self, point: complex) -> complex:
        """Of a robot that stands there."""
        return self.slope(point) + self._bumps.at(point)

    def rise(self, point: complex) -> complex:
        """Of the ground around, against the plane of a robot that stands there."""
        return self._undulation.at(point) - self._bumps.at(point)

    def slide(self, point: complex, turned_rad: float) -> complex:
        """Tyres that skid in a turn hardly resist gravity, so the robot slides downhill."""
        return -self._turn_slide_m * abs(turned_rad) * self.slope(point)

    def travel(self, point: complex, facing: complex, driven_m: float, rolled_m: float) -> complex:
        """The move, seen from above, of a robot that drives `driven_m` over the ground.

        It creeps downhill as its wheels roll, which they also do in a turn on the spot.
        """
        slope = self.slope(point) / facing
        sideways_m = -self._creep * rolled_m * math.sin(math.atan(slope.imag))
        return facing * complex(driven_m / math.hypot(1, slope.real), sideways_m)


def lean(tilt: complex, height_m: float) -> complex:
    """How far downhill of its foot a point is that stands `height_m` up a tilted robot."""
    return -height_m * tilt / math.hypot(1, abs(tilt))


def roll_and_pitch(tilt: complex, facing: complex) -> tuple[float, float]:
    """By REP 103: roll lifts the left side, and pitch lowers the nose."""
    ahead = tilt / facing
    return math.atan(ahead.imag / math.hypot(1, ahead.real)), -math.atan(ahead.real)
