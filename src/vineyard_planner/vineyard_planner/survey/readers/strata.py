"""The depths and the dates of a survey. A map shows one of each, unless it is told to mix them."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

from vineyard_planner.model.io.text_table import parse_number
from vineyard_planner.survey.wording import listed, printable

_CLOCK = re.compile(
    r"[T\s]*(?<!\d)(\d{1,2})[:h](\d\d)(?::\d\d(?:[.,]\d+)?)?\s*(?:([ap])\.?m\b)?.*", re.IGNORECASE
)
_DATE = re.compile(
    r"(?<![\d.])(\d{1,4}([-/.])\d{1,2}\2\d{2,4}(?!\d)|(19|20)\d{6}(?=[T_ ]|\d{6}$|$))"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NIGHT_PAUSE_H = 3.0
_EXCEL_DAYS = (30_000, 80_000)
_EXCEL_DAY_OF_1970 = 25_569


def depth_label(cells: Sequence[str]) -> str:
    """`0-5` for a core from 0 to 5.0 cm."""
    labels = []
    for cell in filter(None, cells):
        number = parse_number(re.sub(r"\s*cm$", "", cell))
        labels.append(cell.lower() if number is None else f"{number:g}")
    return "-".join(labels)


class Days:
    """Names the survey day of each reading in turn. Work that runs past midnight is one day's."""

    def __init__(self) -> None:
        self._names: dict[str, str] = {}
        self._spellings: dict[frozenset[datetime.date], str] = {}
        self._day, self._stamp = "", ""

    def of(self, stamp: str) -> str:
        day = _split(stamp)[0]
        if day and day not in self._names:
            self._names[day] = self._name(day, stamp)
        self._day, self._stamp = day, stamp
        return self._names.get(day, "")

    def _name(self, day: str, stamp: str) -> str:
        dates = _dates(day)
        next_day = any((a - b).days == 1 for a in dates for b in _dates(self._day))
        pause_h = _split(stamp)[1] + 24 - _split(self._stamp)[1]
        name = self._names[self._day] if next_day and pause_h <= _NIGHT_PAUSE_H else day
        return self._spellings.setdefault(dates, name) if dates else name


def choose(kind: str, labels: Sequence[str], wanted: str | None) -> tuple[set[str], str | None]:
    """The labels to keep, or else what is unclear. `kind` is depth or date."""
    found = list(dict.fromkeys(filter(None, labels)))
    if wanted == "all" or not found or (wanted is None and len(found) == 1):
        return {"", *found}, None
    example = f"--{kind} '{printable(found[0])}'"
    cure = f"Choose one, as in {example}, or mix them with --{kind} all."
    if wanted is None:
        return set(), f"It holds {len(found):,} {kind}s: {listed(found)}. {cure}"
    if kind == "depth":
        same = [x for x in found if x == depth_label([wanted])]
        same = same or [x for x in found if x.split("-")[0] == depth_label([wanted])]
    else:
        same = [x for x in found if x == wanted] or [x for x in found if _dates(x) & _dates(wanted)]
    if len(same) == 1:
        return set(same), None
    return set(), f"--{kind} {printable(wanted)} is not one of its {kind}s: {listed(found)}. {cure}"


def latest(days: Sequence[str]) -> str | None:
    """The last of the days, unless that depends on whether days or months are written first."""
    found = [day for day in dict.fromkeys(days) if day]
    answers = set()
    for order in (0, 1):
        dates = [_readings(day)[order] for day in found]
        if found and None not in dates:
            answers.add(max(zip(dates, found, strict=True))[1])
    return answers.pop() if len(answers) == 1 else None


@lru_cache(maxsize=4)
def _split(stamp: str) -> tuple[str, float]:
    """The day as it is written, and the hour, which is NaN where none is given."""
    clock, written = _CLOCK.search(stamp[:60]), _DATE.search(stamp[:60])
    if clock is not None:
        hour = int(clock[1]) % 12 + 12 * (clock[3] in "pP") if clock[3] else int(clock[1])
        day = written[0] if written else stamp[: clock.start()].strip(" ,")
        return day, hour + int(clock[2]) / 60
    number = parse_number(stamp)
    if written or number is None:
        return written[0] if written else stamp * any(map(str.isdigit, stamp)), float("nan")
    # A spreadsheet's day number, or seconds or milliseconds since 1970. Others tell no date.
    for days in (number, *(number / unit + _EXCEL_DAY_OF_1970 for unit in (864e2, 864e5))):
        if _EXCEL_DAYS[0] < days < _EXCEL_DAYS[1]:
            date = datetime.date(1970, 1, 1) + datetime.timedelta(int(days) - _EXCEL_DAY_OF_1970)
            return date.isoformat(), 24 * (days % 1)
    return "", float("nan")


def _dates(day: str) -> frozenset[datetime.date]:
    """Every date that `day` may mean: 7/8/19 is in July or in August."""
    return frozenset(filter(None, _readings(day)))


def _readings(day: str) -> list[datetime.date | None]:
    """The date if months are written before days, and if after."""
    day = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", day.lower())
    numbers = [int(number) for number in re.findall(r"\d{1,4}", day)]
    months = [month for month, name in enumerate(_MONTHS, start=1) if name in day]
    readings = []
    if len(numbers) == 3:
        a, b, c = numbers
        readings = [(a, b, c)] * 2 if a > 31 else [(c, a, b), (c, b, a)]
    elif len(numbers) == 2 and months:
        readings = [(numbers[1], months[0], numbers[0])] * 2
    dates: list[datetime.date | None] = [None, None]
    for order, (year, month, date) in enumerate(readings):
        with suppress(ValueError):
            dates[order] = datetime.date(year + 2000 * (year < 100), month, date)
    return dates
