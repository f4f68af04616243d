"""A matrix of rewards: a line for each row, and every column a stop."""

import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.io.text_table import TextLine, parse_number
from vineyard_planner.survey.limits import MAX_REWARD, MAX_ROWS, MAX_VINES
from vineyard_planner.survey.readers.sheets import read_sheets
from vineyard_planner.survey.wording import listed, places, printable

_SPELLINGS = {
    "point": re.compile(r"\."),
    "comma": re.compile(","),
    "decimal comma": re.compile(r",(?!\d{3}\b)|\b0,|\d{4},"),
    "whole": re.compile(r"(?<!\S)[1-9]\d*(?!\S)"),
}


def read_grid(path: str | Path, notes: list[str], sheet: str | None = None) -> FloatArray:
    rows: list[FloatArray] = []
    titles: list[int] = []
    spellings: set[str] = set()
    for line in _only_sheet(path, sheet):
        cells, place = line.cells, f"{path}, line {line.number}"
        while not cells[-1]:
            cells.pop()
        if line.is_comment:
            continue
        if not rows and _is_title(cells):
            titles.append(line.number)
            continue
        rows.append(_rewards(cells, place))
        text = " ".join(cells)
        spellings.update(x for x in _SPELLINGS.keys() - spellings if _SPELLINGS[x].search(text))
        require(
            len(cells) == len(rows[0]),
            f"{place}: {len(cells)} values, where the first row has {len(rows[0])}. "
            "Give every row the same number, with 0 where there is no vine.",
        )
        require(
            len(rows) <= MAX_ROWS and len(rows) * (len(cells) - 2) <= MAX_VINES,
            f"{place}: past the limit of {MAX_ROWS:,} rows or {MAX_VINES:,} vines. Give a part.",
        )
    require(rows, f"{path}: it holds no numbers. Give a line of rewards for each row.")
    require(len(rows[0]) >= 2, f"{path}: a row needs at least two columns, its ends. Add them.")
    require(
        not (spellings >= {"comma", "point"} or spellings == {"comma", "whole"}),
        f"{path}: the commas in its numbers may be decimal marks or separate thousands. "
        "Save it with decimal points and no thousands separator.",
    )
    if titles:
        notes.append(f"{path}: {places('line', titles)} taken as a title, not as rewards.")
    if len(rows[0]) > 5 and (np.diff(rows[0]) == 1).all() and rows[0][0] in (0, 1):
        notes.append(f"{path}: its first row looks like column numbers. If so, remove it.")
    return np.array(rows)


def _only_sheet(path: str | Path, wanted: str | None) -> Iterator[TextLine]:
    filled = {
        sheet.name: chain([first], sheet.lines)
        for sheet in read_sheets(path, wanted)
        if (first := next(sheet.lines, None))
    }
    require(len(filled) < 2, f"{path}: choose among its sheets with --sheet: {listed([*filled])}.")
    return chain(*filled.values())


def _is_title(cells: list[str]) -> bool:
    words = (cell.lower().lstrip("+-") for cell in cells if cell)
    return all(parse_number(word) is None and word not in ("nan", "inf") for word in words)


def _rewards(cells: list[str], place: str) -> FloatArray:
    rewards = np.array([parse_number(cell) for cell in cells], dtype=float)
    bad = np.flatnonzero(~((rewards >= 0) & (rewards <= MAX_REWARD)))
    if len(bad):
        raise InputError(
            f"{place}, column {bad[0] + 1}: '{printable(cells[bad[0]])}' is not a reward. "
            f"Write a number from 0 to {MAX_REWARD:g}; no value may be negative or left out."
        )
    return rewards
