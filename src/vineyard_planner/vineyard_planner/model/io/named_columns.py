"""Reading back the tables that we wrote, by their columns' names, however they were saved again."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.io.text_table import TextLine, read_lines


def read_columns(path: str | Path, wanted: Sequence[str], cure: str) -> Iterator[TextLine]:
    """Each line's cells under `wanted`, in that order and in lower case."""
    lines = read_lines(path)
    for header in lines:
        names = [cell.lower() for cell in header.cells]
        if set(wanted) <= set(names):
            break
    else:
        raise InputError(f"{path}: no line names the columns {', '.join(wanted)}. {cure}")
    for name in wanted:
        require(
            names.count(name) == 1,
            f"{path}, line {header.number}: two columns are named {name}. Remove one.",
        )

    columns, repeated = [names.index(name) for name in wanted], list(wanted)
    for number, cells in lines:
        found = [cells[column].lower() if column < len(cells) else "" for column in columns]
        if found != repeated:  # Files that are joined end to end repeat the header.
            yield TextLine(number, found)
