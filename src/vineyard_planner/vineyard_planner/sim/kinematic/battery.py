"""A robot's battery."""

from dataclasses import dataclass


@dataclass
class SimulatedBattery:
    drain_per_s: float
    charge: float = 1.0
    """From 0 to 1."""
    charger_per_s: float | None = None
    """None unless it is plugged in."""

    @property
    def plugged_in(self) -> bool:
        return self.charger_per_s is not None

    def step(self, step_s: float) -> None:
        rate_per_s = -self.drain_per_s if self.charger_per_s is None else self.charger_per_s
        self.charge = min(1.0, max(0.0, self.charge + rate_per_s * step_s))
