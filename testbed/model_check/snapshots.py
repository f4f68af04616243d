"""Live objects as hashable values, so that a search can compare states and return to them."""

import io
import pickle
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from vineyard_planner.fleet.messages import RESTART
from vineyard_planner.fleet.robot.robot_plan import RobotPlan
from vineyard_planner.model.graph import AisleGraph
from vineyard_planner.model.plan import Plan

_CONSTANT = (Plan, RobotPlan, AisleGraph, np.random.Generator, np.dtype, type)
"""Never changed by a process, so every snapshot refers to the same object."""
_PLAIN = frozenset((float, bool, type(None), tuple, list, dict, set))
_COUNTER = 0


class Snapshot(NamedTuple):
    shape: int
    """Names all of the object but its counters."""
    counters: tuple[int, ...]
    """Its sequence numbers and tickets, which are its only whole numbers from RESTART up."""


class Snapshots:
    """The pickles never leave this object."""

    def __init__(self) -> None:
        self._shapes: dict[bytes, int] = {}
        self._pickles: list[bytes] = []
        self._names: dict[object, int] = {}
        self._constants: list[object] = [None]

    def take(self, value: object) -> Snapshot:
        counters, buffer = [], io.BytesIO()

        def name_of(item: Any) -> int | None:
            kind = type(item)
            if kind in _PLAIN:
                return None
            if kind is int:
                if item < RESTART:
                    return None
                counters.append(item)
                return _COUNTER
            # A pickle would tell equal strings apart by whether they are one object.
            if kind is not str and not isinstance(item, _CONSTANT):
                return None
            key = item if kind is str else id(item)
            if key not in self._names:
                self._names[key] = len(self._constants)
                self._constants.append(item)
            return self._names[key]

        _Pickler(buffer, name_of).dump(value)
        shape = self._shapes.setdefault(data := buffer.getvalue(), len(self._shapes))
        if shape == len(self._pickles):
            self._pickles.append(data)
        return Snapshot(shape, tuple(counters))

    def restore(self, snapshot: Snapshot) -> Any:
        counters = iter(snapshot.counters)

        def named(name: int) -> object:
            return next(counters) if name == _COUNTER else self._constants[name]

        return _Unpickler(io.BytesIO(self._pickles[snapshot.shape]), named).load()


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO, name_of: Any) -> None:
        self.persistent_id = name_of
        super().__init__(file, protocol=4)


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, named: Any) -> None:
        self.persistent_load = named
        super().__init__(file)


def renumbered(snapshots: Iterable[Snapshot]) -> list[Snapshot]:
    """With each counter replaced by its rank among those of its incarnation.

    The protocol only compares counters and adds to them, so it cannot tell the difference. States
    that differ only in how many messages have gone by then become one.
    """
    listed, ranks, last = list(snapshots), {}, 0
    for counter in sorted({counter for snapshot in listed for counter in snapshot.counters}):
        first = counter - counter % RESTART
        last = ranks[counter] = max(last, first) + (counter > first)
    return [Snapshot(shape, tuple(map(ranks.__getitem__, found))) for shape, found in listed]
