"""Rows among bare points: end posts, all posts or every vine, in any order.

A planting is a lattice, and has straight lines in many directions. Each likely direction is traced,
and the rows are the lines whose spacing, and whose step from point to point, suit a vineyard.
"""

from typing import NamedTuple

import numpy as np
import shapely

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.errors import InputError
from vineyard_planner.survey.geometry.blocks import TRACK_M
from vineyard_planner.survey.geometry.lines import clusters, cross, nearest, right_of, unit

POST_STEP_M = 3.3
"""Vines stand closer together than this in a row, and posts farther apart."""
_USUAL_ROWS_M, _WIDEST_ROWS_M = 3.9, 8.0
_IN_ROW_M = 0.8
_NEIGHBOURS = 25
_DIRECTIONS = 8
_MOST_END_POSTS = 4000


class _Tracing(NamedTuple):
    rows: list[IntArray]
    step_m: float
    spacing_m: float


def find_rows(xy: FloatArray, vine_spacing_m: float, ahead: FloatArray | None) -> list[IntArray]:
    """The points of each row, in order; none if they form no rows. `ahead` is a known heading."""
    if len(xy) == 2:
        return [np.arange(2)]
    near = np.flatnonzero(nearest(xy, 2)[0][:, 1] <= TRACK_M)
    if len(near) < 3:
        return [in_order(xy)] if _is_straight(xy) else []
    # A post that stands apart is a stray, or else the end of a short outer row.
    for posts in (near, np.arange(len(xy)))[: 1 + (len(near) < len(xy))]:
        if pairs := _end_posts(xy[posts]):
            return [posts[pair] for pair in pairs]
    groups = [near[group] for group in clusters(xy[near], 12.0) if len(group) > 2]
    if len(groups) == 1 and _is_straight(xy[groups[0]]):
        return [groups[0][in_order(xy[groups[0]])]]
    rows, loose = [], 0
    for group in groups:
        traced = _best(_tracings(xy[group], ahead), vine_spacing_m)
        rows += [group[row] for row in traced]
        loose += 0 if traced else len(group)
    return [] if loose > 0.1 * len(xy) or not rows else _with_stragglers(xy, rows)


def in_order(xy: FloatArray) -> IntArray:
    """The points of one row from end to end, even round a hill."""
    if _is_straight(xy):
        return np.argsort(xy @ axis_of(xy))
    walks = [_walk(xy, int(np.argmax(np.hypot(*(xy - xy.mean(axis=0)).T))))]
    walks += [_walk(xy, int(walks[0][-1])), np.argsort(xy @ axis_of(xy))]
    return min(walks, key=lambda walk: np.hypot(*np.diff(xy[walk], axis=0).T).sum())


def is_row(xy: FloatArray) -> bool:
    """Whether points in order make a line that bends no more than a trellis does."""
    chords = xy[2:] - xy[:-2]
    aside_m = np.abs(cross(unit(chords), xy[1:-1] - xy[:-2]))
    return len(xy) > 1 and bool((aside_m < (0.6 + 0.04 * np.hypot(*chords.T)).clip(0, 1.5)).all())


def axis_of(xy: FloatArray) -> FloatArray:
    """The direction of the straight line that fits the points best."""
    offsets = xy - xy.mean(axis=0)
    return np.linalg.eigh(offsets.T @ offsets)[1][:, 1]


def _is_straight(xy: FloatArray) -> bool:
    return bool(np.ptp(xy @ right_of(axis_of(xy))) < _IN_ROW_M)


def _walk(xy: FloatArray, start: int) -> IntArray:
    points, order = xy @ (1, 1j), [start]
    for _ in range(len(xy) - 1):
        here, points[order[-1]] = points[order[-1]], np.inf
        order.append(int(np.abs(points - here).argmin()))
    return np.array(order)


def _end_posts(xy: FloatArray) -> list[IntArray]:
    """Pairs of points that make long lines side by side, none crossing another."""
    if len(xy) % 2 or len(xy) > _MOST_END_POSTS:
        return []
    # Seen along the rows, the two posts of each stand one behind the other.
    ways = unit(xy[1:] - xy[0])
    misses_m = [np.diff(np.sort(cross(way, xy)))[::2].mean() for way in ways]
    for way in ways[np.argsort(misses_m)[:5]]:
        straight = np.argsort(cross(way, xy)).reshape(-1, 2)
        for first in (None, straight[0], straight[-1]):
            pairs = straight if first is None else _swept(xy, first)
            if pairs is not None and _are_side_by_side(xy[pairs]):
                return list(pairs)
    # Blocks that stand apart each join two lines of posts in order.
    chains = [group[in_order(xy[group])] for group in clusters(xy, _WIDEST_ROWS_M)]
    found: list[IntArray] = []
    while chains:
        chain = chains.pop()
        fits = [
            (np.hypot(*(xy[chain] - xy[other[::step]]).T).sum(), at, step)
            for at, other in enumerate(chains)
            for step in (1, -1)
            if len(other) == len(chain) > 1
            and _are_side_by_side(xy[np.column_stack([chain, other[::step]])])
        ]
        if len({at for _, at, _ in fits}) != 1:
            return []
        _, at, step = min(fits)
        found += list(np.column_stack([chain, chains.pop(at)[::step]]))
    return found


def _swept(xy: FloatArray, first: IntArray) -> IntArray | None:
    """From an outer row across the field: each row joins the two posts that are the closest to
    the line of the row before: one in each half, where the heading changes."""
    pairs, left = [first], np.setdiff1d(np.arange(len(xy)), first)
    while len(left):
        start, end = xy[pairs[-1]]
        offsets = xy[left] - (start + end) / 2
        aside, is_ahead = np.abs(cross(end - start, offsets)), offsets @ (end - start) > 0
        pair = np.argsort(aside)[:2].tolist()
        if abs(cross(unit(end - start), unit(xy[left[pair[1]]] - xy[left[pair[0]]]))) > 0.02:
            if is_ahead.all() or not is_ahead.any():
                return None
            pair = [int(np.where(x, aside, np.inf).argmin()) for x in (~is_ahead, is_ahead)]
        pairs.append(left[pair])
        left = np.delete(left, pair)
    return np.array(pairs)


def _are_side_by_side(ends: FloatArray) -> bool:
    lines = shapely.linestrings(ends)
    apart_m = shapely.distance(lines[1:], lines[:-1])
    ways = unit(ends[:, 1] - ends[:, 0])
    return bool(
        apart_m.min() > _IN_ROW_M
        and np.median(apart_m) <= _WIDEST_ROWS_M
        and np.median(shapely.length(lines)) > 3 * np.median(apart_m)
        and shapely.length(lines).min() > np.median(apart_m)
        and (np.abs(cross(ways[1:], ways[:-1])) < 0.1).all()
    )


def _tracings(xy: FloatArray, ahead: FloatArray | None) -> list[_Tracing]:
    near = nearest(xy, min(_NEIGHBOURS, len(xy)))[1][:, 1:]
    offsets = xy[near] - xy[:, None]
    # Doubling an angle makes a direction and its reverse the same.
    doubled = (unit(offsets) @ (1, 1j)) ** 2
    if ahead is not None:
        fields = [np.tile(ahead, (len(xy), 1))]
    else:
        # Each vine's nearest neighbour is in its own row, however that curves.
        around = doubled[near[:, :12], 0]
        local = np.sqrt(np.median(around.real, axis=1) + 1j * np.median(around.imag, axis=1))
        ways = [local, *(np.full(len(xy), way) for way in _common_directions(doubled))]
        fields = [unit(np.column_stack([way.real, way.imag])) for way in ways]
    traced = (_trace(xy, near, offsets, field) for field in fields)
    return [tracing for tracing in traced if tracing is not None]


def _common_directions(doubled: np.ndarray) -> list[complex]:
    degrees = np.degrees(np.angle(doubled.ravel())) / 2 % 180
    counts = np.bincount(degrees.round().astype(int) % 180, minlength=180)
    counts = np.convolve(np.pad(counts, 2, "wrap"), [1, 2, 3, 2, 1], "valid")
    ways: list[complex] = []
    while len(ways) < _DIRECTIONS and counts.any():
        peak = int(counts.argmax())
        counts[np.arange(peak - 7, peak + 8) % 180] = 0
        ways.append(complex(np.exp(1j * np.radians(peak))))
    return ways


def _trace(
    xy: FloatArray, near: IntArray, offsets: FloatArray, ways: FloatArray
) -> _Tracing | None:
    """Joins each two points that are the nearest ahead of, or behind, each other."""
    along_m, aside_m = (offsets * ways[:, None]).sum(axis=2), np.abs(cross(ways[:, None], offsets))
    in_row = aside_m < np.minimum(0.3 + 0.08 * np.abs(along_m), _IN_ROW_M)
    points = np.arange(len(xy))
    links = np.stack(
        [
            np.where(seen.any(axis=1), near[points, seen.argmax(axis=1)], -1)
            for seen in (in_row & (along_m > 0), in_row & (along_m < 0))
        ],
        axis=1,
    )
    links[~(links[links] == points[:, None, None]).any(axis=2)] = -1
    rows = _paths(links)
    if sum(map(len, rows)) < 0.9 * len(xy) or not all(is_row(xy[row]) for row in rows):
        return None
    steps_m = [np.hypot(*np.diff(xy[row], axis=0).T) for row in rows]
    step_m = float(np.median(np.concatenate(steps_m)))
    spacing_m = float(np.median(np.where(aside_m > _IN_ROW_M, aside_m, 99.0).min(axis=1)))
    # Where two blocks of different headings meet, one's rows are the other's diagonals.
    regular = sum(len(x) for x in steps_m if abs(np.median(x) / step_m - 1) < 0.35)
    if regular < 0.9 * sum(map(len, steps_m)) or not 1.0 < spacing_m <= _WIDEST_ROWS_M:
        return None
    return _Tracing(rows, step_m, spacing_m)


def _paths(links: IntArray) -> list[IntArray]:
    """The chains of a graph in which no point has more than two neighbours."""
    neighbours, done, paths = links.tolist(), set(), []
    for start in np.flatnonzero((links >= 0).sum(axis=1) == 1).tolist():
        if start not in done:
            path = [start, max(neighbours[start])]
            while (following := sum(neighbours[path[-1]]) - path[-2]) >= 0:
                path.append(following)
            done.add(path[-1])
            paths.append(np.array(path))
    return paths


def _best(tracings: list[_Tracing], vine_spacing_m: float) -> list[IntArray]:
    """A diagonal of the lattice makes more and shorter lines than the rows do."""

    def miss(tracing: _Tracing) -> float:
        return abs(tracing.step_m / vine_spacing_m - 1)

    usual = [x for x in tracings if x.spacing_m <= _USUAL_ROWS_M]
    if vines := [x for x in usual if miss(x) < 0.2]:
        vines = [x for x in vines if miss(x) < min(map(miss, vines)) + 0.04]
        best = min(vines, key=lambda tracing: len(tracing.rows))
        row = set(max(best.rows, key=len).tolist())
        if any(max(len(row.intersection(x.tolist())) for x in other.rows) < 2 for other in vines):
            raise InputError(
                "its vines stand equally far apart both ways, so the rows may run either way. "
                "Give their --heading, or a column that names each vine's row with --row-column."
            )
        return best.rows
    for likely in (
        [x for x in usual if not x.spacing_m < x.step_m < POST_STEP_M],
        [x for x in tracings if miss(x) < 0.2],
        [x for x in tracings if x.step_m > x.spacing_m],
    ):
        if likely:
            return min(likely, key=lambda tracing: len(tracing.rows)).rows
    return []


def _with_stragglers(xy: FloatArray, rows: list[IntArray]) -> list[IntArray]:
    """A vine beyond a gap belongs to the row that points at it."""
    tips = np.array([row[end] for row in rows for end in (0, -1)])
    inner = np.array([at for row in rows for at in (row[:5][-1], row[-5:][0])])
    outward = unit(xy[tips] - xy[inner])
    for point in np.setdiff1d(np.arange(len(xy)), np.concatenate(rows)):
        offsets = xy[point] - xy[tips]
        ahead_m = (offsets * outward).sum(axis=1)
        ahead_m[(ahead_m <= 0) | (np.abs(cross(outward, offsets)) > 0.6)] = np.inf
        if ahead_m.min() <= 2 * TRACK_M:
            row, end = divmod(int(ahead_m.argmin()), 2)
            rows[row] = np.append(rows[row], point) if end else np.append(point, rows[row])
            tips[2 * row + end] = point
    return rows
