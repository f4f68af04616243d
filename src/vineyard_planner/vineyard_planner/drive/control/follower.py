"""From a track and a pose to wheel commands."""

import cmath
import math

from vineyard_planner.drive.control.track import ARRIVED_M, Track
from vineyard_planner.drive.rig import PERIOD_S
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.husky import A200, Husky

AIM_M = 1.1
_TURN_GAIN_PER_S = 2.2
_FULL_SPEED_RAD = 0.2
_SPIN_RAD = 0.55
"""Between these two errors of heading the robot slows, until it turns on the spot."""
_BRAKING_SHARE = 0.8
"""Of the acceleration limit, to leave room for a late command."""
_STANDING_RAD = 0.1
"""A robot that has to stand leaves so small an error of heading alone."""
_MOST_CREEP = 0.15
_OBSERVER_S = 0.3
_SKID = 0.35
"""The share by which a turn on firm ground may differ from the command."""
_SLIP_RAD_S = 0.15
_MOST_SURPLUS_RAD_S = 0.6
"""A command wound up further than this overshoots when the grip comes back."""
_SWERVE_RAD_S = (0.1, 0.4)
"""Between these two the robot slows, down to the share of its speed below."""
_SWERVING_SHARE = 0.45
_CALMING_RAD_S2 = 0.15
"""The speed comes back slowly, since the heading is at its worst just after the grip has."""


class Follower:
    """Steers at a point a little way ahead. Commands never change faster than a Husky can."""

    def __init__(self, husky: Husky, speed: float) -> None:
        """`speed` is relative to an A200, and scales all of a manoeuvre's time."""
        self._top_speed_m_s = min(husky.speed_m_s, A200.speed_m_s * speed)
        self._acceleration = min(husky.acceleration_m_s2, A200.acceleration_m_s2 * speed**2)
        self._turn_rate = min(husky.turn_rate_rad_s, A200.turn_rate_rad_s * speed)
        self._turn_acceleration = min(
            husky.turn_acceleration_rad_s2, A200.turn_acceleration_rad_s2 * speed**2
        )
        self._gain = _TURN_GAIN_PER_S * speed
        self.speed_m_s = 0.0
        self.turn_rad_s = 0.0
        self.slipping = False
        self._swerve_rad_s = 0.0
        self._surplus_rad_s = 0.0
        """How much faster the robot turns than its wheels are told to."""

    @property
    def braking_m(self) -> float:
        return self.speed_m_s**2 / (2 * _BRAKING_SHARE * self._acceleration)

    @property
    def driving(self) -> bool:
        return bool(self.speed_m_s or self.turn_rad_s)

    def follow(
        self,
        track: Track,
        pose: Pose,
        creep: complex,
        free_m: float,
        most_m_s: float,
        aim_m: float | None,
    ) -> None:
        """Drive on, so as to be able to stop by `free_m` along the track.

        Steers at the point `aim_m` ahead, or straight on without one. The robot heads uphill by as
        much as it will `creep` down.
        """
        sign = -1.0 if track.backward else 1.0
        course = pose.facing * (sign + 1j * _within((creep / pose.facing).imag, _MOST_CREEP))
        error = 0.0 if aim_m is None else cmath.phase((track.aim(aim_m) - pose.point) / course)
        left_m = min(free_m, track.goal_m, track.leg_end_m) - track.at_m
        lined_up = _share(abs(error), _SPIN_RAD, _FULL_SPEED_RAD)
        swerving = _share(self._swerve_rad_s, *_SWERVE_RAD_S)
        top_m_s = self._top_speed_m_s * (1 - (1 - _SWERVING_SHARE) * swerving)
        speed_m_s = min(
            min(top_m_s, most_m_s) * lined_up,
            _approach(left_m - 0.03, self._acceleration),
        )
        if left_m < ARRIVED_M / 2 and abs(error) < _STANDING_RAD:
            self.rest()
        else:
            self._ramp(sign * speed_m_s, self._turn_through(error))

    def face(self, error_rad: float) -> None:
        self._ramp(0.0, self._turn_through(error_rad))

    def rest(self) -> None:
        self._ramp(0.0, 0.0)

    def stop(self) -> None:
        """At once. The next command ramps up from nothing, so the robot does not lurch."""
        self.speed_m_s = self.turn_rad_s = self._surplus_rad_s = 0.0

    def observe(self, measured_rad_s: float) -> None:
        """Skid steering turns more or less than it is told to, and swerves where one side slips."""
        surplus = measured_rad_s - self.turn_rad_s
        self._surplus_rad_s += (surplus - self._surplus_rad_s) * PERIOD_S / _OBSERVER_S
        self._surplus_rad_s = _within(self._surplus_rad_s, _MOST_SURPLUS_RAD_S)
        calmer_rad_s = self._swerve_rad_s - _CALMING_RAD_S2 * PERIOD_S
        self._swerve_rad_s = max(abs(self._surplus_rad_s), calmer_rad_s)
        self.slipping = self.driving and abs(surplus) > _SLIP_RAD_S + _SKID * abs(self.turn_rad_s)

    def _turn_through(self, error_rad: float) -> float:
        size = abs(error_rad)
        rate = min(self._turn_rate, self._gain * size, _approach(size, self._turn_acceleration))
        return _within(math.copysign(rate, error_rad) - self._surplus_rad_s, self._turn_rate)

    def _ramp(self, speed_m_s: float, turn_rad_s: float) -> None:
        self.speed_m_s += _within(speed_m_s - self.speed_m_s, self._acceleration * PERIOD_S)
        self.turn_rad_s += _within(turn_rad_s - self.turn_rad_s, self._turn_acceleration * PERIOD_S)


def _approach(left: float, acceleration: float) -> float:
    """The speed from which braking, begun a period from now, just covers what is left."""
    step = _BRAKING_SHARE * acceleration * PERIOD_S
    return math.sqrt(step**2 + 2 * _BRAKING_SHARE * acceleration * max(left, 0.0)) - step


def _share(value: float, none: float, whole: float) -> float:
    return min(max((value - none) / (whole - none), 0.0), 1.0)


def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
