"""What a surveyed point is, and which row it is in, as far as its properties say."""

import re
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache

import numpy as np

from vineyard_planner.model.errors import require
from vineyard_planner.survey.readers.features import Feature, property_of
from vineyard_planner.survey.readers.labels import BLOCK_KEY, KIND_KEYS, ROW_KEY
from vineyard_planner.survey.wording import listed, printable


class PointKind(IntEnum):
    UNKNOWN = 0
    POST = 1
    VINE = 2
    MISSING = 3
    """The place of a vine that is dead or gone."""
    ANCHOR = 4
    OTHER = 5


_LABEL_KEY = re.compile(
    rf"{'|'.join(KIND_KEYS)}|code|desc(ription)?|label|tag|status|state|condition|\d+|"
    r"((point|pt|vine|plant|post|pole)[\s_-]?)?(name|id|code|type|status)|point|vine|plant|post|pole"
)
_KINDS = {
    PointKind.OTHER: r"base|bench ?mark|t?bm|control|gcp|valve|gate|tree|sensor|probe|pump|well|"
    r"hydrant|station|tank|fence|power",
    PointKind.MISSING: r"missing|dead|gap|removed|empty",
    PointKind.POST: r"(end ?|line ?|mid ?)?(post|pole)|strainer|stake|piquet|pfahl|poste|palo",
    PointKind.ANCHOR: r"anchor|anker|tie ?back",
    PointKind.VINE: r"vine|plant|trunk|rebe|cep|cepa",
}
_ROW_IN_LABEL = re.compile(
    r"(?P<block>.*?)(?<![a-z])(?P<row>(?:row|r|reihe|rang|fila)[\s_.#-]*\d+)", re.IGNORECASE
)
_POINT_FIRST = re.compile(r"(v|vine|p|post|pole|plant)[\s_.#-]*\d", re.IGNORECASE)
_TWO_PARTS = re.compile(r"(.*\d)(?:[\s_./-]*[a-z]+[\s_-]*\d*|[\s_./-]+\d+)", re.IGNORECASE)
_LABELLED = 0.6
"""The least share of the points that must have a label for it to name their rows."""


def point_kinds(points: list[Feature]) -> np.ndarray:
    keys = [key for key in _keys(points) if _LABEL_KEY.fullmatch(key.lower())]
    texts = (" ".join(point.properties.get(key, "") for key in keys) for point in points)
    kinds = np.array([_kind(" ".join(re.findall(r"[^\W\d_]+", text.lower()))) for text in texts])
    # "Gate block" or "Well field" may be in every label.
    if (kinds == PointKind.OTHER).sum() > max(2, len(points) / 4):
        in_row = [bool(property_of(point, ROW_KEY)) for point in points]
        named = [any(map(_ROW_IN_LABEL.match, point.properties.values())) for point in points]
        kinds[(kinds == PointKind.OTHER) & np.logical_or(in_row, named)] = PointKind.UNKNOWN
    return kinds


def row_labels(points: list[Feature], column: str | None) -> Iterator[tuple[list[str], bool]]:
    """Ways to name each point's row, the likeliest first, and whether each surely is the row."""
    keys = _keys(points)
    if column is not None:
        named = [key for key in keys if key.lower() == column.strip().lower()]
        require(named, f"no column '{printable(column)}' among {listed(keys, 25)}.")
        keys = named
    values = {key: [point.properties.get(key, "")[:100] for point in points] for key in keys}
    blocks = [property_of(point, BLOCK_KEY) for point in points]
    if len(set(blocks) - {""}) < 2:
        blocks = [""] * len(points)

    def ways() -> Iterator[tuple[list[str], bool]]:
        for key in keys:
            repeats = len(set(values[key])) <= 0.75 * len(points)
            if repeats and (column or ROW_KEY.fullmatch(key.lower())):
                yield [re.sub(r"(?<=\d)\.0$", "", text) for text in values[key]], True
        for key in keys:
            yield [_row_in(text) for text in values[key]], True
        for key in keys:
            if column or _LABEL_KEY.fullmatch(key.lower()) or ROW_KEY.fullmatch(key.lower()):
                yield [x[1] if (x := _TWO_PARTS.fullmatch(y)) else "" for y in values[key]], False

    for labels, is_certain in ways():
        if sum(map(bool, labels)) >= _LABELLED * len(points):
            whole = [x and f"{block} {x}".strip() for block, x in zip(blocks, labels, strict=True)]
            yield _spelled_alike(whole), is_certain


def _keys(points: list[Feature]) -> list[str]:
    return list(dict.fromkeys(key for point in points for key in point.properties))


@lru_cache(maxsize=1024)
def _kind(words: str) -> PointKind:
    found = (
        kind for kind, names in _KINDS.items() if re.search(rf"\b({names})s?\b(?! block)", words)
    )
    return next(found, PointKind.UNKNOWN)


def _row_in(label: str) -> str:
    """`R07` of `R07V12` or `V12-R07`, and `B2-R07` of `B2-R07-V12`."""
    found = _ROW_IN_LABEL.match(label)
    if found is None:
        return ""
    return found["row"] if _POINT_FIRST.match(found["block"]) else found[0]


def _spelled_alike(labels: list[str]) -> list[str]:
    """`R07`, `r7` and `R 7` are one row, which keeps the first of these spellings."""
    first: dict[str, str] = {}
    spelled = {}
    for label in dict.fromkeys(labels):
        parts = re.findall(r"[^\W\d_]+|\d+", label.lower())
        spelled[label] = first.setdefault(" ".join(x.lstrip("0") or "0" for x in parts), label)
    return [spelled[label] for label in labels]
