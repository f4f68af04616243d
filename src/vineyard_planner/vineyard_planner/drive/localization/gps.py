"""How far a fix can be trusted, and how it enters the filter."""

import math

from vineyard_planner.drive.localization.dead_reckoning import Reckoned
from vineyard_planner.drive.localization.kalman import (
    BIAS,
    GRIP,
    POSITION,
    Kalman,
    pair,
    variance,
)
from vineyard_planner.drive.readings import Fix
from vineyard_planner.drive.rig import Rig
from vineyard_planner.model.site.geometry import unit

COARSEST_M = 0.35
GUESSED_M = 0.7
"""What a fix with a guessed error may be off by: plain DGPS wanders by this much."""
UNADMITTED_M = 0.45
"""Once rows show the truth, any fix is taken to have a bias of this size that it does not state."""

_FINEST_M = 0.02
_FIXED_M = 0.12
"""A receiver that states more than this has no RTK fix, and its error drifts smoothly."""
_REAL_ERROR_SIGMAS = 3.5
"""Receivers in float have been 0.7 m off while stating 0.25 m."""
_SLIP_SIGMAS = 3.0
_JUMP_M = 0.3
_JUMP_SIGMAS = 4.0
_FIXES_AFTER_JUMP = 2
_STEADY_S = 8.0
_WILD_M = 4.0
_LATE_M2_PER_M = 0.04**2


def error_of(fix: Fix, rig: Rig) -> float:
    sigma_m = max(fix.sigma_m or rig.gps_sigma_m, _FINEST_M)
    return max(sigma_m, GUESSED_M) if fix.guessed else sigma_m


def why_unfit(fix: Fix, rig: Rig, room_m: float) -> str:
    """Why the robot may not steer by this fix alone, with `room_m` to spare on each side."""
    if fix.guessed:
        return "the GPS error is only a guess, which is no proof of RTK"
    most_m = COARSEST_M
    if rig.scanner_xy is None:  # Nothing else would tell that the trellis is near.
        most_m = min(most_m, max(room_m / _REAL_ERROR_SIGMAS, _FIXED_M))
    if error_of(fix, rig) > most_m:
        return f"the GPS error is over {most_m:.2f} m, too much for a row"
    return ""


def quality_of(fix: Fix, rig: Rig) -> str:
    if fix.guessed:
        return "guessed error"
    if not fix.sigma_m:
        return "no stated error"
    sigma_m = error_of(fix, rig)
    kind = "fine" if sigma_m <= _FIXED_M else "coarse" if sigma_m <= COARSEST_M else "poor"
    return f"{kind}, {sigma_m:.2f} m"


def is_new_solution(was_m: float, sigma_m: float) -> bool:
    """Whether the stated error has changed as it does between RTK fixed and float."""
    return max(was_m, sigma_m) > max(_FIXED_M, 1.5 * min(was_m, sigma_m))


class FixFusion:
    """Tells a jump of the fix from a slip of the wheels, and from a true fix after a poor one."""

    def __init__(self, kalman: Kalman, then: Reckoned, sigma_m: float) -> None:
        self._kalman, self._last, self._sigma_m = kalman, then, sigma_m
        self._fixes_owed = 0
        self._jump, self._jump_s = 0j, math.inf
        self.expect_bias()
        kalman.widen_gps(BIAS, kalman.bias_sigma_m)

    @property
    def jumped(self) -> bool:
        return self._fixes_owed > 0

    def expect_bias(self) -> None:
        stated_m = 0.0 if self._sigma_m <= _FIXED_M else self._sigma_m
        by_rows = self._kalman.by_rows
        self._kalman.bias_sigma_m = math.hypot(UNADMITTED_M, 2 * stated_m) if by_rows else stated_m

    def fuse(
        self,
        fix: complex,
        sigma_m: float,
        then: Reckoned,
        antenna: complex,
        room_m: float,
        rows_seen: bool,
        unwatched_m: float,
    ) -> bool:
        """Whether the fix was taken. The last two say what the scanner vouches for."""
        kalman = self._kalman
        self._note_quality(sigma_m)
        moved = kalman.turn * (then.point - self._last.point)
        along = unit(moved) if moved else kalman.turn * then.facing
        late_m = kalman.reckoned.rolled_m - then.rolled_m
        step_s = abs(then.stamp_s - self._last.stamp_s)
        noise_m = math.sqrt(sigma_m**2 + _LATE_M2_PER_M * late_m)
        expected, jacobian = kalman.expect_fix(then, antenna)
        spread = kalman.spread(jacobian)
        along_m, across_m = (
            math.sqrt(variance(spread, way) + noise_m**2) for way in (along, 1j * along)
        )

        # Slip explains an error along the way, up to the whole distance. Nothing explains more.
        error, grip = (fix - expected) / along, kalman.scalar(GRIP)
        slip_m = min(abs(moved), unwatched_m) * (grip if error.real < 0 else max(0, 1 - grip))
        if rows_seen and abs(error) - slip_m > _WILD_M + _JUMP_SIGMAS * along_m:
            return False
        surprise = max((abs(error.real) - slip_m) / along_m, abs(error.imag) / across_m)
        if rows_seen and surprise > _SLIP_SIGMAS:
            kalman.widen((BIAS, fix - expected))
        elif _is_jump(abs(error.real) - slip_m, along_m) or _is_jump(abs(error.imag), across_m):
            if not self._is_steady(fix - expected, then.stamp_s) or abs(error) > room_m:
                self._fixes_owed = _FIXES_AFTER_JUMP
                return False
            # Whichever of the two places is the true one, the other is clear of the trellis.
            kalman.widen((POSITION, fix - expected))
        elif abs(error.real) > _SLIP_SIGMAS * along_m and abs(moved) > 0.2:
            kalman.widen((POSITION, error.real * along), (GRIP, error.real / max(abs(moved), 0.5)))

        # Fixes that come faster than two a second share their noise.
        kalman.correct(
            jacobian, pair(fix - expected), noise_m / math.sqrt(min(1, 2 * step_s + 0.02))
        )
        self._last, self._jump_s = then, math.inf
        self._fixes_owed = max(0, self._fixes_owed - 1)
        return True

    def _note_quality(self, sigma_m: float) -> None:
        was_m, self._sigma_m = self._sigma_m, sigma_m
        self.expect_bias()
        if is_new_solution(was_m, sigma_m):
            if self._kalman.by_rows:
                for direction in (1 + 0j, 1j):
                    self._kalman.widen((BIAS, 2 * max(was_m, sigma_m) * direction))
            else:
                self._kalman.widen_gps(BIAS, 2 * was_m * (was_m > sigma_m))
                self._kalman.reset_bias()

    def _is_steady(self, jump: complex, stamp_s: float) -> bool:
        if abs(jump - self._jump) > _JUMP_M or stamp_s < self._jump_s:
            self._jump, self._jump_s = jump, stamp_s
        return stamp_s - self._jump_s >= _STEADY_S


def _is_jump(error_m: float, sigma_m: float) -> bool:
    return error_m > _JUMP_M + _JUMP_SIGMAS * sigma_m
