"""Whether a parked robot's battery lets it set off."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from vineyard_planner.fleet.commands import Charge
from vineyard_planner.fleet.robot.battery import KEPT_FRACTION
from vineyard_planner.model.errors import require, require_positive

_LEAST_DRAIN = 0.05
"""Less than this over a whole trip is too little for a gauge to give a rate."""
PLUGGED_IN = "it is plugged in"


@dataclass(frozen=True)
class ChargingRules:
    charged_fraction: float = 0.95
    """From this reading on, the battery counts as charged."""
    runtime_s: float = 3 * 3600.0
    """How long a full battery is taken to last, until a trip has shown it. This is an A200's."""

    def __post_init__(self) -> None:
        require(0 < self.charged_fraction <= 1, "charged_fraction must be above 0 and at most 1")
        require_positive("a battery's runtime", self.runtime_s)


class Readiness(NamedTuple):
    able: bool
    """It could set off on the operator's word."""
    charged: bool
    """It would set off by itself."""
    reason: str


class DepartureCheck:
    def __init__(self, rules: ChargingRules, stale_s: float, drain_per_s: float | None) -> None:
        self.drain_per_s = drain_per_s
        self.wake_s = math.inf
        """When a standby ends."""
        self._rules, self._stale_s = rules, stale_s
        self._charge, self._read_s = Charge(math.nan), -math.inf
        self._departed: tuple[float, float] | None = None
        """The time and the charge at which the present trip began."""
        self._charged_s = math.inf

    def plugged_in(self, now_s: float) -> bool:
        return self._charge.plugged_in and now_s - self._read_s < self._stale_s

    def read(self, charge: Charge, now_s: float) -> None:
        self._charge, self._read_s = charge, now_s

    def depart(self, now_s: float) -> None:
        self._departed, self._charged_s = (now_s, self._charge.fraction), math.inf
        self.wake_s = math.inf

    def park(self, now_s: float) -> None:
        """Learns the rate of drain. Only a reading from now on may send the robot off again."""
        if self._departed is not None:
            then_s, before = self._departed
            if before - self._charge.fraction >= _LEAST_DRAIN and now_s > then_s:
                self.drain_per_s = (before - self._charge.fraction) / (now_s - then_s)
        self._charge, self._departed = Charge(math.nan), None

    def readiness(self, now_s: float, trip_s: float, first: bool, standby_s: float) -> Readiness:
        """For a trip that takes `trip_s`. For the `first`, the operator's start is word enough."""
        found = self._by_battery(now_s, trip_s, first)
        self._charged_s = min(self._charged_s, now_s) if found.charged else math.inf
        self.wake_s = self._charged_s + standby_s
        if found.charged and now_s < self.wake_s:
            return Readiness(True, False, "it lets another robot clear a row, as planned")
        self.wake_s = math.inf
        return found

    def _by_battery(self, now_s: float, trip_s: float, first: bool) -> Readiness:
        fraction, rules = self._charge.fraction, self._rules
        if self._charge.plugged_in:
            return Readiness(False, False, PLUGGED_IN)
        if not (0 <= fraction <= 1 and now_s - self._read_s < self._stale_s):
            return Readiness(True, first, "its battery gives no reading, so it must be sent off")
        drain_per_s = self.drain_per_s or 1 / rules.runtime_s
        needed = min(KEPT_FRACTION + drain_per_s * trip_s, rules.charged_fraction)
        if fraction < needed:
            reason = f"its battery is at {fraction:.0%}, and the trip needs {needed:.0%}"
            return Readiness(False, False, reason)
        if fraction < rules.charged_fraction and not first:
            reason = (
                f"its battery is at {fraction:.0%}, and charged is {rules.charged_fraction:.0%}"
            )
            return Readiness(True, False, reason)
        return Readiness(True, True, "")
