"""The lines of a survey as numbers, with the reason for each line that gives none."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from operator import itemgetter

from vineyard_planner.model.errors import InputError
from vineyard_planner.model.io.text_table import TextLine, parse_number
from vineyard_planner.model.moisture_units import Quantity
from vineyard_planner.survey.limits import MAX_SAMPLES
from vineyard_planner.survey.readers.cells import parse_coordinate
from vineyard_planner.survey.readers.columns import Columns
from vineyard_planner.survey.readers.strata import Days, depth_label
from vineyard_planner.survey.readers.units import parse_reading, quantity_of, unit_in
from vineyard_planner.survey.wording import printable

_NO_FIX = re.compile(r"no|no.?fix|none|invalid|void", re.IGNORECASE)
_SUMMARY = re.compile(r"((sub|grand )?totals?|sum|average|mean|median|min|max):?", re.IGNORECASE)
_depth_label = lru_cache(maxsize=256)(depth_label)


def too_many(source: str) -> InputError:
    return InputError(f"{source}: over the limit of {MAX_SAMPLES:,} samples. Give a part.")


class SampleLines:
    """Parallel lists, with an entry for each line that has a position and a moisture."""

    def __init__(
        self, lines: Iterable[TextLine], columns: Columns, source: str, quantity: Quantity
    ) -> None:
        self.numbers = array("q")
        self.xy = array("d")
        self.values = array("d")
        self.units: list[str | None] = []
        self.depths: list[str] = []
        self.days: list[str] = []
        self.dropped: dict[str, list[int]] = defaultdict(list)
        self.wrong_unit: str | None = None
        """One of those for which lines were dropped."""
        self._columns, self._quantity = columns, quantity
        self._days = Days()
        self._longitude, self._latitude = (
            itemgetter(*axis) for axis in (columns.longitude, columns.latitude)
        )
        for count, line in enumerate(lines):
            # Exports joined end to end repeat their header.
            is_data = line.cells != columns.header and not line.is_comment
            if is_data and (fault := self._add(*line)):
                self.dropped[fault].append(line.number)
            if count >= MAX_SAMPLES:
                raise too_many(source)

    def _add(self, number: int, cells: list[str]) -> str | None:
        columns = self._columns
        width = len(columns.header)
        if len(cells) > width and self._is_shifted(cells):
            return "more cells than the header (quote any cell that holds a comma)"
        if _SUMMARY.fullmatch(cells[0]):
            return "the name of a total or an average"
        cells += [""] * (width - len(cells))
        x, y = (
            parse_coordinate(parts if isinstance(parts, str) else " ".join(parts).strip())
            for parts in (self._longitude(cells), self._latitude(cells))
        )
        if x is None or y is None:
            return "no readable position"
        # Hemisphere letters say which is which, whatever the header does.
        if x.hemisphere in ("N", "S") and y.hemisphere in ("E", "W"):
            x, y = y, x
        if x.hemisphere in ("N", "S") or y.hemisphere in ("E", "W"):
            return "no readable position"
        if x.value == y.value == 0 or any(_NO_FIX.fullmatch(cells[at]) for at in columns.fix):
            return "no GPS fix"
        moisture = parse_reading(cells[columns.moisture])
        if moisture is None:
            return (
                "an error code or text for moisture" if cells[columns.moisture] else "no moisture"
            )
        value, unit = moisture
        for at in columns.unit_column:
            # A column called Unit may also name a probe or a zone, such as C.
            unit = unit or (unit_in(cells[at]) if len(cells[at]) > 1 or cells[at] == "%" else None)
        if unit is not None and quantity_of(unit) is not self._quantity:
            self.wrong_unit = unit
            return f"the unit {printable(unit)}"
        self.numbers.append(number)
        self.xy.extend((x.value, y.value))
        self.values.append(value)
        self.units.append(unit)
        self.depths.append(_depth_label(tuple([cells[at] for at in columns.depth])))
        self.days.append(self._days.of(" ".join([cells[at] for at in columns.date]).strip()))
        return None

    def _is_shifted(self, cells: list[str]) -> bool:
        """Commas in a closing note do no harm. A decimal comma would pass for two numbers."""
        last = len(self._columns.header) - 1
        return any(cells[last + 1 :]) and any(parse_number(x) is not None for x in cells[last:])
