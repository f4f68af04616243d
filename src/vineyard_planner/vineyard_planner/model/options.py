"""How a problem is to be solved."""

from dataclasses import dataclass, field

from vineyard_planner.model.delays import Delays
from vineyard_planner.model.errors import require, require_fraction, require_positive

DEFAULT_DELAY_SHARE = 0.25


def delays_for(risk: float | None, share: float | None, row_share: float) -> Delays:
    """A risk means nothing without delays, so it brings a usual share when none is given."""
    if share is None:
        share = 0.0 if risk is None or row_share else DEFAULT_DELAY_SHARE
    return Delays(share, row_share)


@dataclass(frozen=True)
class Options:
    solver: str | None = None
    """A name in the registry; None picks the best one for the other options."""
    seed: int = 0
    time_limit_s: float | None = None
    risk: float | None = None
    """The most that a robot's chance of overrunning its budget may be."""
    delays: Delays = field(default_factory=Delays)
    weight: float | None = None
    """α in eq. 5.2: 1 counts only the first reward, 0 only the second."""
    min_second: float | None = None
    """The fraction of all the second reward that must be collected."""
    min_reward: float | None = None
    """Likewise of the first reward, while the second is maximised."""
    settings: dict[str, str] = field(default_factory=dict)
    """The solver's own settings, as typed."""

    def __post_init__(self) -> None:
        require(self.seed >= 0, f"--seed must be 0 or more, not {self.seed}")
        if self.time_limit_s is not None:
            require_positive("--time-limit", self.time_limit_s)
        if self.risk is not None:
            require(0 <= self.risk < 1, f"--risk must be a chance below 1, not {self.risk:g}")
        for flag, value in self._aims.items():
            require_fraction(flag, value)
        require(len(self._aims) <= 1, f"give only one of {' and '.join(self._aims)}")

    @property
    def _aims(self) -> dict[str, float]:
        aims = {
            "--weight": self.weight,
            "--min-second": self.min_second,
            "--min-reward": self.min_reward,
        }
        return {flag: value for flag, value in aims.items() if value is not None}

    @property
    def two_rewards(self) -> bool:
        return bool(self._aims)
