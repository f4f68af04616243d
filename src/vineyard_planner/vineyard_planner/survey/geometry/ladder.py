"""The ladder that plans are made on: rows in order, each with an end on both headlands.

Most fields are one already. In the others, the stretches that lead to neither headland, such as
the middle of a row that two notches cut, become further rows before the first or after the last.
A row with no way to one of the headlands is given an end on it all the same, which is closed.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.graph import FAR, NEAR, SIDES, RowEnd
from vineyard_planner.survey.geometry.aisles import Aisle, RowAisle
from vineyard_planner.survey.geometry.headlands import OpenGround
from vineyard_planner.survey.geometry.lines import Line, unit
from vineyard_planner.survey.geometry.pockets import Pockets
from vineyard_planner.survey.geometry.stretches import (
    GapUse,
    Obstructions,
    Stretch,
    find_stretches,
    from_other_side,
    with_vines,
)
from vineyard_planner.survey.geometry.terrain import FreeSpace

_NEARLY_ALL = 0.995


class Ladder(NamedTuple):
    aisles: list[Aisle]
    reach: IntArray
    """[side, row]"""
    paths: tuple[tuple[FloatArray, ...], ...]
    """[side][row]: along the headland to the next row."""
    outward: FloatArray
    """[side, row]: the direction away from the vines."""
    depot: RowEnd


class _End(NamedTuple):
    xy: FloatArray
    region: int
    stretch: Stretch | None
    """The one that robots work from this end, with its near end on the near side."""


class _Rung(NamedTuple):
    whole: Aisle
    """The aisle that it is made from, in the direction that it runs."""
    ends: list[_End | None]
    """[side]: None where it has no end of its own on that headland."""


def plain_ladder(
    rows: Sequence[RowAisle], found: Obstructions, terrain: FreeSpace, depot: RowEnd | None
) -> Ladder | None:
    """The rows as they stand, if every vine can be reached that way."""
    aisles = [row.whole for row in rows]
    stretches = find_stretches(rows, found, terrain, GapUse.AS_DRAWN)
    vines = sum(x.aisle.is_vine.sum() for x in stretches if any(x.is_outer))
    if vines < sum(aisle.is_vine.sum() for aisle in aisles) or not found.can_turn.all():
        return None
    if not any(all(stretch.is_outer) for stretch in stretches):
        return None
    reach = np.zeros((2, len(rows)), dtype=np.int64)
    for stretch in stretches:
        reach[stretch.is_outer, stretch.row] = len(stretch.aisle.xy) - 1
    ground = OpenGround([stretch.working_line for stretch in stretches], terrain)
    ends = np.stack([aisle.xy[[0, -1]] for aisle in aisles], axis=1)
    links = [ground.paths(np.stack([side[:-1], side[1:]], axis=1)) for side in ends]
    paths = tuple(tuple(path for path in side if path is not None) for side in links)
    if any(len(side) < len(rows) - 1 for side in paths):
        return None
    return Ladder(aisles, reach, paths, _outward(aisles), depot or RowEnd(0, NEAR))


def extended_ladder(
    rows: Sequence[RowAisle], found: Obstructions, terrain: FreeSpace, depot: RowEnd | None
) -> Ladder | None:
    """A ladder of all that open ground leads to from the depot; None if that is no vine."""
    vines = sum(row.whole.is_vine.sum() for row in rows)
    best, most, count = None, 0, 0
    for gaps in (GapUse.ENTERED, GapUse.CROSSED):
        stretches = find_stretches(rows, found, terrain, gaps)
        ladder = _ladder(rows, stretches, found, terrain, depot) if len(stretches) > count else None
        served = sum(aisle.is_vine.sum() for aisle in ladder.aisles) if ladder else 0
        if served > most:
            best, most, count = ladder, served, len(stretches)
        if most >= _NEARLY_ALL * vines:
            break
    return best


def _ladder(
    rows: Sequence[RowAisle],
    stretches: list[Stretch],
    found: Obstructions,
    terrain: FreeSpace,
    depot: RowEnd | None,
) -> Ladder | None:
    if not any(any(stretch.is_outer) for stretch in stretches):
        return None
    ground = OpenGround([stretch.working_line for stretch in stretches], terrain)
    tips = np.concatenate([stretch.aisle.xy[[0, -1]] for stretch in stretches])
    regions = np.where([x.has_end for x in stretches], ground.regions(tips).reshape(-1, 2), -1)
    ends = np.stack([row.whole.xy[[0, -1]] for row in rows], axis=1)
    end_regions = np.where(found.can_turn, ground.regions(ends.reshape(-1, 2)).reshape(2, -1), -1)

    home, headlands = _headlands(stretches, regions, end_regions, depot)
    if headlands[home] < 0:
        return None
    outer = np.array([stretch.is_outer for stretch in stretches])
    entered = outer & (regions == headlands)
    # Robots get to the other headland only if a row leads there.
    open_sides = SIDES if entered.all(axis=1).any() else (home,)
    entered &= np.isin(SIDES, open_sides)
    pockets = Pockets(stretches, regions, [headlands[side] for side in open_sides], terrain)
    lobes = _lobes(stretches, regions, entered.any(axis=1), headlands, open_sides, pockets, terrain)
    lanes = set(pockets.lanes.values())
    entered[list(lanes)] = False
    lobes = [kept for lobe in lobes if (kept := [x for x in lobe if x.stretch not in lanes])]
    worked = {*np.flatnonzero(entered.any(axis=1)).tolist(), *(x.stretch for y in lobes for x in y)}
    _serve_from_other_side(rows, [stretches[at] for at in sorted(worked)], terrain)

    rungs = [_Rung(row.whole, [None, None]) for row in rows]
    for side, row in np.argwhere((end_regions >= 0) & (end_regions == np.c_[headlands])).tolist():
        rungs[row].ends[side] = _End(ends[side, row], headlands[side], None)
    for at, side in np.argwhere(entered).tolist():
        stretch = stretches[at]
        rungs[stretch.row].ends[side] = _End(stretch.end(side), headlands[side], stretch)
    first = next(x for x in rungs if x.ends[home]) if depot is None else rungs[depot.row]
    rungs = [x for x in rungs if x is first or all(x.ends) or any(y and y.stretch for y in x.ends)]
    for lobe in lobes:
        _attach(rungs, [_further_rung(stretches, regions, x) for x in lobe], lobe[0].goes_first)
    row = next(number for number, rung in enumerate(rungs) if rung is first)
    return _assembled(rungs, RowEnd(row, home), pockets, ground)


def _headlands(
    stretches: list[Stretch], regions: IntArray, end_regions: IntArray, depot: RowEnd | None
) -> tuple[int, list[int]]:
    """The depot's side, and on each side the region whose row ends lead to the most vines."""
    vines = np.array([stretch.aisle.is_vine.sum() for stretch in stretches])
    outer = np.where([stretch.is_outer for stretch in stretches], regions, -1)

    def best(side: int, among: BoolArray) -> int:
        among = among & (outer[:, side] >= 0)
        return int(np.bincount(outer[among, side], vines[among]).argmax()) if among.any() else -1

    everywhere = np.ones(len(stretches), dtype=bool)
    if depot is None:
        served = [
            vines[(outer[:, x] == best(x, everywhere)) & (outer[:, x] >= 0)].sum() for x in SIDES
        ]
        crosses = (outer >= 0).all(axis=1).any()
        home = FAR if served[NEAR] < (0.1 if crosses else 0.5) * served[FAR] else NEAR
        own = best(home, everywhere)
    else:
        home, own = depot.side, int(end_regions[depot.side, depot.row])
    other = best(1 - home, outer[:, home] == own)
    other = best(1 - home, everywhere) if other < 0 else other
    return home, [own, other][:: 1 if home == NEAR else -1]


class _Further(NamedTuple):
    """A stretch that becomes a further row."""

    stretch: int
    tips: tuple[int | None, int | None]
    """[side of the ladder]: the stretch's own side that lies on that headland."""
    goes_first: bool


def _lobes(
    stretches: list[Stretch],
    regions: IntArray,
    in_place: BoolArray,
    headlands: list[int],
    open_sides: Sequence[int],
    pockets: Pockets,
    terrain: FreeSpace,
) -> list[list[_Further]]:
    """The further rows, in groups that stand side by side. Opens the pockets that they need."""
    left = np.flatnonzero(~in_place).tolist()
    vines = [stretches[at].aisle.vine_xy[stretches[at].aisle.is_vine] for at in left]
    worked = [stretches[at] for at in np.flatnonzero(in_place)]
    tips_xy = np.array([xy[[0, len(xy) // 2, -1]] for xy in vines]).reshape(-1, 2)
    served = np.reshape([bool(x) for x in from_other_side(tips_xy, worked, terrain)], (-1, 3))

    groups: dict[tuple[object, ...], list[int]] = defaultdict(list)
    rank: Counter[tuple[object, ...]] = Counter()
    chosen = {}
    for at, is_served in zip(left, map(all, served), strict=True):
        reached = [pockets.found.get(region) for region in regions[at].tolist()]
        ways = [
            (pocket.lanes, tip != side, side, tip)
            for tip, pocket in enumerate(reached)
            for side in open_sides
            if pocket is not None and pocket.headland == headlands[side]
        ]
        if ways and not (is_served and min(ways)[0] > 0):
            *_, side, tip = min(ways)
            tips: list[int | None] = [None, None]
            tips[side] = tip
            if any(way[2:] == (1 - side, 1 - tip) for way in ways):
                tips[1 - side] = 1 - tip
            chosen[at] = tips[0], tips[1]
            key = (*chosen[at], *(regions[at, x] for x in chosen[at] if x is not None))
            rank[key, stretches[at].row] += 1
            groups[key, rank[key, stretches[at].row]].append(at)

    last_row, lobes = stretches[-1].row, []
    for members in groups.values():
        goes_first = bool(np.mean([stretches[at].row for at in members]) < last_row / 2)
        lobes.append([_Further(at, chosen[at], goes_first) for at in members])

    pockets.open(
        {
            int(regions[further.stretch, tip]): 0 if further.goes_first else last_row
            for further, *_ in lobes
            for tip in further.tips
            if tip is not None
        }
    )

    def place(lobe: list[_Further]) -> tuple[bool, list[int]]:
        """Depth first, so that a headland leads in and out of each lane only once."""
        at, tips, _ = lobe[0]
        ways = [pockets.way_to(int(regions[at, tip])) for tip in tips if tip is not None]
        return ways[0][0] != ways[-1][0], min(ways, key=len)

    return sorted(lobes, key=place)


def _serve_from_other_side(
    rows: Sequence[RowAisle], worked: list[Stretch], terrain: FreeSpace
) -> None:
    """Gives the vines whose own aisle is not worked a stop in the one behind them, if that is."""
    has_stop: dict[int, list[FloatArray]] = defaultdict(list)
    for stretch in worked:
        has_stop[stretch.row].append(stretch.aisle.vine_xy[stretch.aisle.is_vine])
    left = [without(x.whole.vine_xy[x.whole.is_vine], has_stop[at]) for at, x in enumerate(rows)]
    vine_xy, row_of = np.concatenate(left), np.repeat(np.arange(len(rows)), list(map(len, left)))
    added: dict[tuple[int, int], list[int]] = defaultdict(list)
    for vine, found in enumerate(from_other_side(vine_xy, worked, terrain)):
        for at in [at for at in found if worked[at].row != row_of[vine]][:1]:
            added[at, row_of[vine]].append(vine)
    for (at, row), vines in added.items():
        worked[at].aisle = with_vines(worked[at], vine_xy[vines], rows[row].whole.name)


def without(points: FloatArray, others: Sequence[FloatArray]) -> FloatArray:
    """The points that are in none of the other arrays."""
    taken = np.concatenate([np.empty((0, 2)), *others])
    return points[~np.isin(*(xy[:, 0] + 1j * xy[:, 1] for xy in (points, taken)))]


def _further_rung(stretches: list[Stretch], regions: IntArray, further: _Further) -> _Rung:
    stretch, tips = stretches[further.stretch], further.tips
    if tips[NEAR] == FAR or tips[FAR] == NEAR:
        aisle = stretch.aisle.part(slice(None, None, -1))
        stretch = Stretch(stretch.row, aisle, stretch.has_end[::-1], stretch.is_outer[::-1])
    ends = [
        None
        if tip is None
        else _End(stretch.end(side), int(regions[further.stretch, tip]), stretch)
        for side, tip in enumerate(tips)
    ]
    return _Rung(stretch.aisle, ends)


def _attach(rungs: list[_Rung], lobe: list[_Rung], goes_first: bool) -> None:
    """The lobe joins the ladder by whichever of its outer rows is the closer."""
    side = NEAR if lobe[0].ends[NEAR] else FAR
    last = next(end for x in rungs[:: 1 if goes_first else -1] if (end := x.ends[side]))
    first_m, last_m = (np.hypot(*(x.whole.xy[-side] - last.xy)) for x in (lobe[0], lobe[-1]))
    lobe = lobe if first_m <= last_m else lobe[::-1]
    if goes_first:
        rungs[:0] = lobe[::-1]
    else:
        rungs.extend(lobe)


def _assembled(rungs: list[_Rung], depot: RowEnd, pockets: Pockets, ground: OpenGround) -> Ladder:
    sides = [[rung.ends[side] for rung in rungs] for side in SIDES]
    # Where no row has an end on one side, its headland is the other one over again.
    laid = [_headland(x if any(x) else sides[depot.side], pockets, ground) for x in sides]
    aisles, reach = [], []
    for number, (whole, ends) in enumerate(rungs):
        near, far = (end and end.stretch for end in ends)
        if near is not None and near is far:
            aisles.append(near.aisle)
            reach.append([len(near.aisle.xy) - 1] * 2)
            continue
        parts = []
        for side, stretch in enumerate((near, far)):
            if stretch is None:
                end = Aisle.without_vines(laid[side][0][number][None], whole.vine_xy[-side])
                parts.append(end._replace(name="" if near or far else whole.name))
            else:
                vines = np.flatnonzero(stretch.aisle.is_vine)
                parts.append(
                    stretch.aisle.part(slice(vines[0], None) if side else slice(vines[-1] + 1))
                )
        aisles.append(parts[NEAR].then(parts[FAR]))
        reach.append([len(part.xy) - 1 for part in parts])
    paths = tuple(tuple(paths) for _, paths in laid)
    return Ladder(aisles, np.array(reach).T, paths, _outward([x.whole for x in rungs]), depot)


def _headland(
    ends: list[_End | None], pockets: Pockets, ground: OpenGround
) -> tuple[list[FloatArray], list[FloatArray]]:
    """Every row's end, and the paths between them. Closed ends are spread along the way."""
    own = [(number, end) for number, end in enumerate(ends) if end is not None]
    routes = [
        [a.xy[None], *pockets.lanes_between(a.region, b.region), b.xy[None]]
        if a.region != b.region
        else [a.xy[None], b.xy[None]]
        for (_, a), (_, b) in pairwise(own)
    ]
    links = np.array([[a[-1], b[0]] for route in routes for a, b in pairwise(route)])
    found = iter(ground.paths(links.reshape(-1, 2, 2)))
    paths = [np.array([own[0][1].xy] * 2)] * own[0][0]
    for route, ((number, _), (following, _)) in zip(routes, pairwise(own), strict=True):
        points = []
        for lane in route[1:]:
            if (path := next(found)) is None:
                raise InputError("no path was found along a headland. Map a block with --select.")
            points += [path, lane]
        paths += _divided(np.concatenate(points), following - number)
    paths += [np.array([own[-1][1].xy] * 2)] * (len(ends) - 1 - own[-1][0])
    return [*(path[0] for path in paths), own[-1][1].xy], paths


def _divided(points: FloatArray, count: int) -> Iterator[FloatArray]:
    """A path in so many parts of equal length."""
    line = Line(points[np.append(True, (points[1:] != points[:-1]).any(axis=1))])
    if count == 1 and line.length_m:
        yield line.points
        return
    cuts_m = np.linspace(0, line.length_m, count + 1)
    cuts = np.vstack([points[0], line.at(cuts_m[1:-1]), points[-1]])
    for at, (start_m, end_m) in enumerate(pairwise(cuts_m)):
        inner = line.points[(start_m < line.along_m) & (line.along_m < end_m)]
        yield np.vstack([cuts[at], inner, cuts[at + 1]])


def _outward(aisles: Sequence[Aisle]) -> FloatArray:
    return np.stack([unit(aisle.xy[[0, -1]] - aisle.xy[[1, -2]]) for aisle in aisles], axis=1)
