"""Which lines of a file are trellises. Farm software draws aisles, wires and zones beside them."""

import re
import shlex
from collections.abc import Hashable, Iterator, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np
import shapely

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.survey.geometry.lines import Line, LineIndex, right_of
from vineyard_planner.survey.readers.features import Feature, property_of
from vineyard_planner.survey.readers.labels import (
    BLOCK_KEY,
    KIND_KEYS,
    ROW_KEY,
    is_anchor,
    likely_rows,
)
from vineyard_planner.survey.readers.layers import LINE, Layer, numbers_of, parts
from vineyard_planner.survey.wording import counted, places, printable

_HALF_AISLE_M = 1.85
"""An aisle's centre line is at most this far from the rows, in all but the widest plantings."""
_NARROW_M = 1.55
_WIRE_M = 6.0
_MOST_KINDS = 6
_MOST_COMPARED = 2000


class DrawnLines(NamedTuple):
    """The single lines of some features, each with the feature that it is a part of."""

    points: list[FloatArray]
    features: list[Feature]

    @classmethod
    def of(cls, features: Sequence[Feature]) -> "DrawnLines":
        found = [(line, feature) for feature in features for line in parts(feature, LINE)]
        return cls([shapely.get_coordinates(line) for line, _ in found], [x for _, x in found])

    def where(self, kept: BoolArray) -> "DrawnLines":
        at = np.flatnonzero(kept)
        return DrawnLines([self.points[x] for x in at], [self.features[x] for x in at])

    @property
    def shapes(self) -> np.ndarray:
        return np.array([shapely.linestrings(points) for points in self.points], dtype=object)


def named_rows(
    layer: Layer, select: Sequence[str], notes: list[str]
) -> tuple[list[Feature], list[Feature]]:
    """By their properties alone: the lines to map, and the unselected ones that may be rows."""
    lines = [feature for feature in layer.features if parts(feature, LINE)]
    likely = numbers_of(likely_rows(lines) or lines)
    asked, chosen = numbers_of(lines), likely
    if select:
        asked &= numbers_of(layer.select(select, "--select"))
        require(asked, f"{layer.source}: --select matches no line. Change it.")
        # A rule that finds only lines named as something else overrules their names.
        chosen = asked & likely or set(asked)
        for rule in (rule for rule in select if "!=" not in rule):
            found = asked & numbers_of(layer.select([rule], "--select"))
            chosen |= set() if found & likely else found
    rows = [line for line in lines if line.number in chosen]
    unnamed, unselected = asked - chosen, likely - chosen
    if left := sorted(unnamed):
        same = _rule_for(rows, [line for line in lines if line.number in unnamed])
        notes.append(
            f"{layer.source}: left out {counted(len(left), 'line')} not named as rows "
            f"({places('feature', left)}){f', as {same} would' if same else ''}. Map them with "
            "--select, or keep robots off them with --avoid."
        )
    return rows, [line for line in lines if line.number in unselected]


def row_names(rows: DrawnLines, column: str | None) -> list[str]:
    """What the grower calls each line: with its block, where two blocks have a row of one name."""
    for key in (re.escape(column.lower()),) if column else (ROW_KEY, "name", "label"):
        names = [re.sub(r"(?<=\d)\.0$", "", property_of(x, key)) for x in rows.features]
        blocks = [property_of(feature, BLOCK_KEY) for feature in rows.features]
        pairs = {(block, name) for block, name in zip(blocks, names, strict=True) if name}
        distinct = {name for _, name in pairs}
        # A `name` that most lines share, such as "Row", names none of them.
        if distinct and (
            key not in ("name", "label") or len(distinct) > len(numbers_of(rows.features)) / 2
        ):
            if len(distinct) == len(pairs):
                return names
            return [x and f"{block} {x}".strip() for block, x in zip(blocks, names, strict=True)]
    return []


def require_one_kind(rows: DrawnLines, source: str, chosen: bool, notes: list[str]) -> None:
    """Refuses lines that their properties and places show to be rows and something else."""
    if len(rows.points) < 3:
        return
    line, seen, apart_m = _neighbours(rows.points)
    spacing_m = float(np.median(apart_m)) if len(line) else np.inf
    doubt = None
    for labels, by_kind in _partitions(rows.features):
        alternate = len(line) > 0 and (labels[line] != labels[seen]).mean() > 0.8
        groups = [rows.where(labels == label) for label in range(labels.max() + 1)]
        wires = any(
            _are_wires(rows.where(labels != label), group).mean() > 0.8
            for label, group in enumerate(groups)
        )
        sure = wires or (alternate and spacing_m < (_HALF_AISLE_M if by_kind else _NARROW_M))
        if not (sure or by_kind or (alternate and spacing_m < _HALF_AISLE_M)):
            continue
        how = f" that alternate {spacing_m:.2f} m apart, as rows and aisles do" if alternate else ""
        how = ", of which one lies at the row ends, as anchor wires do" if wires else how
        rules = [
            f"{_rule_for(group.features, rows.where(labels != label).features) or 'no rule'} for "
            f"{counted(len(group.points), 'line')}"
            for label, group in enumerate(groups)
        ]
        message = (
            f"{source}: its lines are of {len(groups)} kinds{how}. If only one kind is rows, name "
            f"it: {'; '.join(rules)}."
        )
        if sure and not chosen:
            raise InputError(f"{message} If all are rows, say so with --select 'feature=*'.")
        doubt = message if sure or doubt is None else doubt
    if doubt is None and spacing_m < _NARROW_M:
        doubt = (
            f"{source}: its lines are only {spacing_m:.2f} m apart. If every other one is the "
            "centre line of an aisle, name the rows with --select KEY=VALUE."
        )
    notes.extend([doubt] if doubt else [])


def standing_lines(
    rows: DrawnLines, others: DrawnLines, select: Sequence[str], source: str, notes: list[str]
) -> tuple[list[FloatArray], list[FloatArray]]:
    """Of the lines that were not selected: the trellises of other blocks, and the anchor wires.

    A line is taken for neither only if no trellis could stand where it, or its like, does.
    """
    if not others.points:
        return [], []
    shapes, tree = others.shapes, shapely.STRtree(rows.shapes)
    wires = _are_wires(rows, others)
    chords_m = np.array([np.hypot(*(points[-1] - points[0])) for points in others.points])
    drawn = chords_m < 0.5 * shapely.length(shapes)  # The outline of a zone.
    drawn[tree.query(shapes, "crosses")[0]] = True
    middles = shapely.line_interpolate_point(shapes, 0.5, normalized=True)
    copies = np.zeros(len(shapes), dtype=bool)
    copies[tree.query(middles, "dwithin", 0.3)[0]] = True
    drawn = (drawn | _are_aisles(rows, others, select)) & ~wires & ~copies
    if left := sorted(numbers_of(others.where(drawn).features)):
        notes.append(
            f"{source}: {counted(len(left), 'unselected line')} ({places('feature', left)}) in "
            "the aisles or across them cannot be trellises, and robots will drive over them. If "
            "they are obstacles, add --avoid."
        )
    return others.where(~drawn & ~wires & ~copies).points, others.where(wires).points


def anchor_wires(layer: Layer, rows: DrawnLines) -> list[FloatArray]:
    mapped = numbers_of(rows.features)
    named = DrawnLines.of([x for x in layer.features if x.number not in mapped and is_anchor(x)])
    return [points for points in named.points if Line(points).length_m <= 2 * _WIRE_M]


def _are_wires(rows: DrawnLines, others: DrawnLines) -> BoolArray:
    """Short lines that leave the ends of far longer ones."""
    longest_m = min(_WIRE_M, float(np.median(shapely.length(rows.shapes))) / 3)
    wires = np.zeros(len(others.points), dtype=bool)
    tips = shapely.points(np.concatenate([points[[0, -1]] for points in rows.points]))
    wires[shapely.STRtree(tips).query(others.shapes, "dwithin", 0.5)[0]] = True
    return wires & (shapely.length(others.shapes) <= longest_m)


def _are_aisles(rows: DrawnLines, others: DrawnLines, select: Sequence[str]) -> BoolArray:
    apart_m = _neighbours(rows.points)[2]
    within_m = min(_HALF_AISLE_M, 0.65 * float(np.median(apart_m))) if len(apart_m) else 0.0
    line, seen, _ = _neighbours(rows.points, others.points, within_m)
    rows_beside = np.bincount(np.unique([seen, line], axis=1)[0], minlength=len(others.points))
    keys = [re.escape(rule.partition("=")[0].rstrip("!").strip().lower()) for rule in select]

    found = rows_beside > 1
    for spelling in (str.lower, _pattern):
        own, kinds = (
            [(frozenset(x.properties), *(spelling(property_of(x, y)) for y in keys)) for x in group]
            for group in (rows.features, others.features)
        )
        aisles = {kinds[at] for at in np.flatnonzero(rows_beside > 1)} - set(own)
        found |= [kind in aisles for kind in kinds]
    return found


def _neighbours(
    lines: list[FloatArray], others: list[FloatArray] | None = None, range_m: float = 12.0
) -> tuple[IntArray, IntArray, FloatArray]:
    """Looks to both sides of each line: its number, the parallel line seen, and how far it is."""
    shares = np.array([0.2, 0.5, 0.8])
    looked = np.arange(len(lines))[:: 1 if others else -(-len(lines) // _MOST_COMPARED)]
    measured = [Line(lines[at]) for at in looked]
    origins = np.concatenate([line.at(shares * line.length_m) for line in measured] * 2)
    ahead = np.concatenate([line.direction(shares * line.length_m) for line in measured])
    aside = np.concatenate([right_of(ahead), -right_of(ahead)])
    apart_m, seen, direction = LineIndex(others or lines).cast(origins, aside, range_m)
    found = (seen >= 0) & (np.abs((direction * aside).sum(axis=1)) < 0.3)
    return np.tile(np.repeat(looked, len(shares)), 2)[found], seen[found], apart_m[found]


def _partitions(features: list[Feature]) -> Iterator[tuple[IntArray, bool]]:
    """Ways to sort lines into a few groups by their properties, and whether those tell a kind."""
    schemas = [frozenset(feature.properties) for feature in features]
    common = frozenset.intersection(*schemas)
    ways: list[tuple[Sequence[Hashable], bool]] = []
    # Some rows may have a remark that the others lack, but then all have what any one must.
    ways.append(
        (schemas, common not in schemas and not any(map(ROW_KEY.fullmatch, map(str.lower, common))))
    )
    for key in sorted(frozenset.union(*schemas)):
        values = [feature.properties.get(key, "") for feature in features]
        by_kind = key.lower() in KIND_KEYS and len(likely_rows(features)) == len(features)
        by_kind = by_kind and not all("row" in value.lower() for value in set(values))
        ways += [([_pattern(value) for value in values], by_kind), (values, False)]
    for labels, by_kind in ways:
        numbers: dict[Hashable, int] = {}
        numbered = np.array([numbers.setdefault(label, len(numbers)) for label in labels])
        if 1 < len(numbers) <= min(_MOST_KINDS, (len(features) + 1) // 2):
            yield numbered, by_kind


def _pattern(value: str) -> str:
    """`Row 12` and `Row 7` are both `row *`."""
    return re.sub(r"\d+", "*", value.lower())


def _rule_for(wanted: list[Feature], others: list[Feature]) -> str | None:
    """A --select that keeps all of the one group and none of the other."""
    for mark, having, lacking in (("=", wanted, others), ("!=", others, wanted)):
        for key in having[0].properties:
            ours, theirs = (
                {x.properties[key].lower() if key in x.properties else None for x in group}
                for group in (having, lacking)
            )
            value = having[0].properties[key]
            for pattern in ("*", value, re.sub(r"\d+", "*", value)):
                matches = [
                    [x is not None and fnmatchcase(x, pattern.lower()) for x in values]
                    for values in (ours, theirs)
                ]
                if all(matches[0]) and not any(matches[1]):
                    return f"--select {shlex.quote(printable(key) + mark + printable(pattern))}"
    return None
