"""The rows that a robot may choose from at present."""

from typing import NamedTuple


class OpenRows(NamedTuple):
    """What a robot's choice of rows rests on. It chooses again whenever this changes."""

    avoid: tuple[int, ...] = ()
    awaited: frozenset[int] = frozenset()
    """Those of them that a robot out of range will give back when it is next heard."""
    cut_off: bool = False
    """It has had no answer for `lost_s`."""
    works_unheard: bool = False
    """It may service its reserved rows without a grant."""
    unheard_too_long: bool = False
    ways_home: frozenset[int] | None = None
    """The reserved rows that it could cross. None where rows are not reserved."""


ALL_OPEN = OpenRows()
