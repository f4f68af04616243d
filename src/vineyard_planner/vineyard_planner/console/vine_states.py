"""Which vines are done and which are to do, kept so that a viewer fetches only the changes."""

import secrets
from enum import IntEnum
from typing import Any

import numpy as np

from vineyard_planner.report.field_data import packed

_MOST_CHANGES = 2000
"""With more, the whole array compresses to less than their list."""


class VineState(IntEnum):
    """`page/map.js` has a colour for each."""

    UNPLANNED = 0
    TO_DO = 1
    DONE = 2
    UNCONFIRMED = 3
    DONE_EARLIER = 4


class VineStates:
    def __init__(self, stops: int) -> None:
        self.states = np.zeros(stops, dtype=np.uint8)
        self.counts = {state.name.lower(): 0 for state in VineState}
        self._changed_in = np.zeros(stops, dtype=np.int64)
        self._version = 0
        self._series = secrets.token_hex(6)
        """Tells these versions from those of another map, or from before a restart."""

    @property
    def version(self) -> str:
        return f"{self._series}-{self._version}"

    def update(self, states: np.ndarray) -> None:
        changed = states != self.states
        if changed.any():
            self._version += 1
            self._changed_in[changed] = self._version
            self.states = states.astype(np.uint8)
            counts = np.bincount(self.states, minlength=len(VineState)).tolist()
            self.counts = dict(zip(self.counts, counts, strict=True))

    def changes(self, since: str) -> dict[str, Any]:
        """The stops that have changed since that version, or else the states of all."""
        series, _, number = since.partition("-")
        if series == self._series and number.isdecimal() and len(number) < 18:
            stops = np.flatnonzero(self._changed_in > int(number))
            if len(stops) <= _MOST_CHANGES:
                states = self.states[stops].tolist()
                return {"version": self.version, "stops": stops.tolist(), "states": states}
        return {"version": self.version, "all": packed(self.states, "u1")}
