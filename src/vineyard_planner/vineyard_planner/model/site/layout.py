"""Where a map's stops, trellises and headlands lie, in metres east and north of its datum."""

from dataclasses import dataclass

from vineyard_planner.model.arrays import FloatArray, require_amounts, require_finite
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import require
from vineyard_planner.model.graph import AisleGraph

END_CLEARANCE_M = 1.5
"""A row end lies at least this far beyond the trellises beside it, so a Husky can turn there."""


@dataclass(frozen=True, eq=False)
class Layout:
    datum: Datum
    xy: FloatArray
    """[stop]: where the robot's centre is, in the aisle. It drives straight from stop to stop."""
    vine_xy: FloatArray
    """[stop]: the vine on its trellis. For a row end, the end of the trellis."""
    headland_paths: tuple[tuple[FloatArray, ...], ...]
    """[side][row]: the points from that row's end to the next row's, both included."""
    headland_width_m: FloatArray
    """[side, row]: the free ground beyond that row end, away from the vines."""
    trellises: tuple[FloatArray, ...]
    """Every line of vines, as points, those out of reach included."""
    outlines: tuple[FloatArray, ...] = ()
    """Closed rings that no robot may cross: the field's boundary and its ponds, where known."""
    row_names: tuple[str, ...] = ()
    """[row]: what the grower's file calls it, or "". Empty where the file names no row."""
    unreachable_xy: FloatArray | None = None
    """The vines that no robot can get to from the depot. None in a map that did not keep them."""

    def row_name(self, row: int) -> str:
        """The grower's name for a row, or "" if it has none. Two rows may share a name."""
        return self.row_names[row] if self.row_names else ""

    def require_fits(self, graph: AisleGraph) -> None:
        require_finite("the stops' positions", self.xy, (graph.stops, 2))
        require_finite("the vines' positions", self.vine_xy, (graph.stops, 2))
        require_amounts("the headland widths", self.headland_width_m, (2, graph.rows))
        links = [len(side) for side in self.headland_paths]
        require(links == [graph.rows - 1] * 2, "each pair of rows needs two headland paths")
        require(len(self.row_names) in (0, graph.rows), "the rows and their names differ in number")
        if self.unreachable_xy is not None:
            shape = (self.unreachable_xy.size // 2, 2)
            require_finite("the unreachable vines", self.unreachable_xy, shape)
        near, far = self.headland_paths
        for line in (*near, *far, *self.trellises, *self.outlines):
            require(line.ndim == 2 and len(line) >= 2, "a line needs at least two points")
            require_finite("a line's points", line, (len(line), 2))
