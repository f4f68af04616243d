"""Trellis lines from a survey of points: the end posts, all posts, or every vine."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.survey.geometry.lines import (
    clusters,
    compass_deg,
    from_compass,
    nearest,
    simplified,
)
from vineyard_planner.survey.geometry.tracing import (
    POST_STEP_M,
    axis_of,
    find_rows,
    in_order,
    is_row,
)
from vineyard_planner.survey.limits import require_few_rows
from vineyard_planner.survey.readers.features import Feature
from vineyard_planner.survey.readers.point_labels import PointKind, point_kinds, row_labels
from vineyard_planner.survey.wording import counted, places, printable

_SAME_POINT_M = 0.15
_GAP_M = 6.0
_STRAIGHT_M = 0.15


class PointRows(NamedTuple):
    lines: list[Feature]
    """A line for each unbroken piece of a row, with the properties that all its points share."""
    vine_xy: FloatArray
    vines: list[Feature]
    """With the properties that their line does not hold."""
    wires: list[FloatArray]


def rows_from_points(
    points: list[Feature],
    row_column: str | None,
    vine_spacing_m: float,
    heading_deg: float | None,
    source: str,
    notes: list[str],
) -> PointRows:
    """`points` are single points, in metres."""
    kinds = point_kinds(points)
    xy = shapely.get_coordinates([point.shape for point in points])
    anchors = xy[kinds == PointKind.ANCHOR]
    kept = np.flatnonzero((kinds != PointKind.OTHER) & (kinds != PointKind.ANCHOR))
    if len(kept):  # A post may have been measured twice.
        kept = kept[sorted(group[-1] for group in clusters(xy[kept], _SAME_POINT_M))]
    require(len(kept) > 1, f"{source}: a row needs two points at least, such as its end posts.")
    strays = [points[at].number for at in np.flatnonzero(kinds == PointKind.OTHER)]
    points, xy, kinds = [points[at] for at in kept], xy[kept], kinds[kept]
    try:
        rows, names = _rows(points, xy, row_column, vine_spacing_m, heading_deg, source, notes)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    strays += [points[at].number for at in np.setdiff1d(np.arange(len(xy)), np.concatenate(rows))]
    if strays:
        notes.append(
            f"{source}: left out {counted(len(strays), 'point')} in no row "
            f"({places('feature', sorted(strays))})."
        )
    is_vine = _are_vines(xy, rows, kinds, vine_spacing_m, source, notes)
    lines, vines = [], []
    for row, name in zip(rows, names, strict=True):
        shared = dict(sorted(set.intersection(*(set(points[at].properties.items()) for at in row))))
        vines += [
            points[at]._replace(
                properties={k: v for k, v in points[at].properties.items() if k not in shared}
            )
            for at in row[is_vine[row]]
        ]
        properties = {**shared, "row": name} if name else shared
        shape = shapely.MultiLineString([_trellis(xy[piece]) for piece in _pieces(xy, row)])
        lines.append(Feature(points[row[0]].number, shape, properties, None))
    tips = xy[[row[end] for row in rows for end in (0, -1)]]
    wires = [np.array([tips[np.hypot(*(tips - x).T).argmin()], x]) for x in anchors]
    wires = [wire for wire in wires if 0 < math.dist(*wire) <= _GAP_M]
    return PointRows(lines, xy[is_vine], vines, wires)


def _rows(
    points: list[Feature],
    xy: FloatArray,
    row_column: str | None,
    vine_spacing_m: float,
    heading_deg: float | None,
    source: str,
    notes: list[str],
) -> tuple[list[IntArray], list[str]]:
    """By the points' labels where those make rows, and otherwise by their places."""
    fault, labels = None, None
    for found, is_certain in row_labels(points, row_column):
        groups = defaultdict(list)
        for at, label in enumerate(found):
            groups[label].append(at)
        unlabelled = groups.pop("", [])
        require_few_rows(len(groups) * is_certain)
        rows = [np.array(group)[in_order(xy[group])] for group in groups.values()]
        wrong = _first_wrong(xy, rows)
        if wrong is None and not _stand_in_rows(xy, unlabelled):
            if is_certain or _look_like_rows(xy, rows, vine_spacing_m):
                kept = [len(row) > 1 for row in rows]
                names = [name for name, keep in zip(groups, kept, strict=True) if keep]
                return [row for row in rows if len(row) > 1], names
        elif is_certain and labels is None:
            labels, fault = found, f"{counted(len(unlabelled), 'point')} in the rows have no label"
            if wrong is not None:
                numbers = sorted(points[at].number for at in rows[wrong])
                what = "only one usable point" if len(numbers) == 1 else "points out of line"
                fault = (
                    f"row {printable([*groups][wrong])} has {what} ({places('feature', numbers)})"
                )
    ahead = None if heading_deg is None else from_compass(heading_deg)
    rows = find_rows(xy, vine_spacing_m, ahead)
    require(
        rows,
        f"{fault}. Mend the file, or leave a stray point out with --ignore feature=N."
        if fault
        else "no property names each point's row, and their places show no clear rows. Name the "
        "column that does with --row-column, or give the rows' --heading.",
    )
    longest = xy[max(rows, key=lambda row: math.dist(*xy[row[[0, -1]]]))]
    notes.append(
        f"{source}: {fault or 'no property names the rows'}, so they were found from the places "
        f"of the points, with a heading of {compass_deg(longest[-1] - longest[0]):.0f}°. "
        "Check them in `vineyard report`."
    )
    if labels is None:
        return rows, [""] * len(rows)
    return rows, [Counter(labels[at] for at in row).most_common(1)[0][0] for row in rows]


def _first_wrong(xy: FloatArray, rows: list[IntArray]) -> int | None:
    """A row that zigzags or crosses another, or a lone post, whose other end is not known."""
    many = np.median([len(row) for row in rows]) > 4
    for number, row in enumerate(rows):
        if not (is_row(xy[row]) or (many and len(row) == 1)):
            return number
    numbers = [number for number, row in enumerate(rows) if len(row) > 1]
    lines = [shapely.linestrings(xy[rows[number]]) for number in numbers]
    crossing = shapely.STRtree(lines).query(lines, "crosses")[0]
    return numbers[crossing[0]] if len(crossing) else None


def _stand_in_rows(xy: FloatArray, unlabelled: list[int]) -> bool:
    """Whether points without a label stand close enough to the others to be posts or vines."""
    if len(unlabelled) < 2:
        return False
    return bool((nearest(xy, 2)[0][unlabelled, 1] < POST_STEP_M).sum() > 1)


def _look_like_rows(xy: FloatArray, rows: list[IntArray], vine_spacing_m: float) -> bool:
    """`12-7` may be vine 12 of row 7, and then the lines of equal first numbers run across."""
    lines = np.array([shapely.linestrings(xy[row]) for row in rows if len(row) > 1])
    if len(lines) < 2:
        return False
    apart_m = shapely.STRtree(lines).query_nearest(lines, return_distance=True, exclusive=True)[1]
    spacing_m, step_m = float(np.median(apart_m)), _step_m(xy, rows)
    if step_m < POST_STEP_M:
        return abs(step_m - vine_spacing_m) <= abs(spacing_m - vine_spacing_m) and spacing_m < 4.5
    return spacing_m < step_m


def _step_m(xy: FloatArray, rows: list[IntArray]) -> float:
    steps = np.concatenate([np.diff(xy[row], axis=0) for row in rows])
    return float(np.median(np.hypot(*steps.T))) if len(steps) else np.inf


def _are_vines(
    xy: FloatArray,
    rows: list[IntArray],
    kinds: np.ndarray,
    vine_spacing_m: float,
    source: str,
    notes: list[str],
) -> BoolArray:
    """Points too far apart to be every vine only mark the trellis, whatever they are called."""
    is_vine = np.zeros(len(xy), dtype=bool)
    is_vine[np.concatenate(rows)] = True
    is_vine &= kinds != PointKind.POST
    step_m = _step_m(xy, [row[is_vine[row]] for row in rows])
    if step_m > max(1.5 * vine_spacing_m, POST_STEP_M):
        return np.zeros(len(xy), dtype=bool)
    if abs(step_m / vine_spacing_m - 1) > 0.25:
        notes.append(
            f"{source}: its points are taken for the vines, which stand {step_m:.2f} m apart and "
            f"not the {vine_spacing_m:g} m of --vine-spacing."
        )
    return is_vine & (kinds != PointKind.MISSING)


def _pieces(xy: FloatArray, row: IntArray) -> Iterator[IntArray]:
    """A row is cut at each long gap, so that gaps are judged as they are in drawn lines."""
    steps_m = np.hypot(*np.diff(xy[row], axis=0).T)
    start = 0
    for gap in (np.flatnonzero(steps_m > max(_GAP_M, 2.5 * np.median(steps_m))) + 1).tolist():
        if gap - start > 1 and len(row) - gap > 1:
            yield row[start:gap]
            start = gap
    yield row[start:]


def _trellis(xy: FloatArray) -> FloatArray:
    """Trunks stand a little to either side of the wire, and the aisle must not follow them."""
    middle, axis = xy.mean(axis=0), axis_of(xy)
    straight = middle + np.outer((xy - middle) @ axis, axis)
    misses = xy - straight
    smoothed = xy.copy()
    if np.median(np.hypot(*np.diff(xy, axis=0).T)) < POST_STEP_M:
        misses = (misses[:-2] + misses[1:-1] + misses[2:]) / 3
        smoothed[1:-1] = (xy[:-2] + 2 * xy[1:-1] + xy[2:]) / 4
    if np.hypot(*misses.T).max(initial=0) < _STRAIGHT_M:
        return straight[[0, -1]]
    return simplified(smoothed, 0.05)
