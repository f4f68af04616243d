"""External drift for kriging: the pattern of earlier surveys, or of an image, over the field."""

from dataclasses import dataclass

from vineyard_planner.model.arrays import FloatArray, require_finite
from vineyard_planner.model.errors import require

HISTORY, COVARIATE = "history", "covariate"


@dataclass(frozen=True, eq=False)
class Drift:
    """Standardised values on a square lattice in the map's plane. 0 is average, or not known."""

    name: str
    kind: str
    """HISTORY rises with the map's values. A COVARIATE may rise or fall with them."""
    origin_xy: FloatArray
    cell_m: float
    layers: FloatArray
    """[layer, east, north]: alternative readings of the one source, among which samples choose."""
    labels: tuple[str, ...]
    """[layer]"""
    cover: FloatArray
    """[east, north]: 1 where the source has data, falling to 0 away from them."""

    def __post_init__(self) -> None:
        require(self.kind in (HISTORY, COVARIATE), f"a drift is a {HISTORY} or a {COVARIATE}")
        require(self.cell_m > 0 and self.labels and self.cover.ndim == 2, "a drift needs a lattice")
        require_finite("a drift's origin", self.origin_xy, (2,))
        require_finite("a drift's cover", self.cover, self.cover.shape)
        require_finite("a drift's layers", self.layers, (len(self.labels), *self.cover.shape))
