"""The choices among the dissertation's methods."""

import math
from dataclasses import dataclass

from vineyard_planner.model.errors import require, require_positive

_METHODS = ("illinois", "bisection", "lp")
_SPACINGS = ("uniform", "adaptive", "combined")


@dataclass(frozen=True)
class CmdpSettings:
    method: str = "illinois"
    """A Lagrangian search (Alg. 9.16), or the linear programme (eq. 6.3 to 6.6)."""
    intervals: int = 20
    """|T|: the time intervals at each vertex."""
    spacing: str = "combined"
    """Of the intervals (7.1)."""
    shortcuts: float = math.inf
    """k_s: the actions kept at each vertex (Alg. 6.12)."""
    branches: float = 0
    """k_b: the states from which a new path is grown (Alg. 7.14, 7.15)."""
    compound: int = 1
    """How many vertices, or passes and dips, make one compound vertex (8.1)."""
    epsilon: float = 0.01
    """ε: the reward that the Lagrangian search may leave."""
    theta: float = 1e-6
    """θ: the narrowest bracket on λ."""

    def __post_init__(self) -> None:
        for name, choices in (("method", _METHODS), ("spacing", _SPACINGS)):
            chosen = getattr(self, name)
            require(chosen in choices, f"--set {name} takes {', '.join(choices)}, not {chosen!r}.")
        for name, least in (("intervals", 1), ("shortcuts", 2), ("branches", 0), ("compound", 1)):
            count = getattr(self, name)
            require(
                count >= least and (count == math.inf or count % 1 == 0),
                f"--set {name} needs a whole number of at least {least}, not {count:g}.",
            )
        require_positive("--set epsilon", self.epsilon)
        require_positive("--set theta", self.theta)
