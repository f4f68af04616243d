"""A robot's body with no size and no speed: it moves one stop at a time, whenever it is let."""

from typing import NamedTuple

from vineyard_planner.model.graph import AisleGraph, RowEnd
from vineyard_planner.model.orders import (
    AtRowEnd,
    AtStop,
    Halt,
    Order,
    Park,
    Parked,
    Report,
    ToRowEnd,
    ToStop,
)


class Body(NamedTuple):
    end: RowEnd
    """The row end that it is at, or by which it entered."""
    depth: int = 0
    parked: bool = False
    order: Order | None = None
    """None once it has been carried out."""

    @property
    def place(self) -> AtRowEnd | AtStop | Parked:
        if self.depth:
            return AtStop(self.end, self.depth)
        return Parked() if self.parked else AtRowEnd(self.end)

    def given(self, order: Order) -> "Body":
        return self._replace(order=None if isinstance(order, Halt) else order)

    def moved(self, graph: AisleGraph, goal: RowEnd) -> tuple["Body", Report | None]:
        order = self.order
        if isinstance(order, ToStop):
            assert order.entry == self.end, f"{order} was given at {self.place}"
            depth = self.depth + (order.depth > self.depth) - (order.depth < self.depth)
            body = Body(self.end, depth, order=None if depth == order.depth else order)
            if depth == graph.lengths[self.end.row]:
                body = Body(RowEnd(self.end.row, 1 - self.end.side))
            return body, body.place
        assert order is not None and not isinstance(order, Halt)
        end = goal if isinstance(order, Park) else order.end
        assert end.side == self.end.side and not self.depth, f"{order} was given at {self.place}"
        body = Body(end, parked=isinstance(order, Park))
        return body, body.place if isinstance(order, Park | ToRowEnd) else None
