"""The grower's own words, such as row names, made safe to write into other programs' files."""

import re
from collections import Counter

from vineyard_planner.model.vineyard_map import VineyardMap

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_UP_TO_ROW = re.compile(r"(.*\brow[\s_#:.-]+|row(?=\d))(?=.)", re.IGNORECASE)
_WHOLE_NUMBER = re.compile("[+-]?[0-9]+")


def printable(text: str) -> str:
    """Without the characters that XML or UTF-8 cannot hold, and on one line."""
    return _UNPRINTABLE.sub(" ", text)


def csv_text(text: str) -> str:
    """A cell. What a spreadsheet would run as a formula gets an apostrophe in front."""
    text = printable(text)
    if text.lstrip().startswith(tuple("=+-@")) and not _WHOLE_NUMBER.fullmatch(text):
        text = f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if re.search('[",;]', text) else text


def row_labels(vineyard_map: VineyardMap) -> list[str]:
    """What a person is shown for each row: the grower's name, or else its number.

    Rows that share a name are told apart, and among named rows a number is marked as one.
    A label is made to follow the word "row".
    """
    names = vineyard_map.layout.row_names if vineyard_map.layout else ()
    if not any(names):
        return [str(row) for row in range(vineyard_map.graph.rows)]
    names = _without_the_word_row(names)
    uses = Counter(names)
    return [
        f"#{row}" if not name else printable(name) + f" (#{row})" * (uses[name] > 1)
        for row, name in enumerate(names)
    ]


def _without_the_word_row(names: tuple[str, ...]) -> tuple[str, ...]:
    """Where all names begin alike up to that word, as in "East row 7", only the rest is kept."""
    starts = {(found := _UP_TO_ROW.match(name)) and found[0] for name in names if name}
    start = starts.pop() if len(starts) == 1 else None
    return tuple(name.removeprefix(start) for name in names) if start else names
