"""What a replay comes to: the stops, and for each row whether it was seen and where it lies."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from vineyard_planner.drive.rig import PERIOD_S
from vineyard_planner.model.site.ground import Ground
from vineyard_planner.replay.shadowing import Moment

_START_S = 3.0
"""The recorder finds the topics one by one, so at first any sensor may be missing."""
_SAME_STOP_S = 1.0
_STRIDE_M = 0.25
"""The path is sampled by distance, so that a pause counts for nothing and jitter adds no length."""
_LEAST_ROW_M = 2.0


@dataclass
class ReplayedStop:
    """A time for which the pilot would have stood."""

    at_s: float
    duration_s: float
    reason: str
    row: int | None
    point: complex | None


@dataclass(frozen=True)
class RowVerdict:
    row: int
    driven_m: float
    seen_share: float
    """Of that distance, with the rows in sight."""
    map_offset: complex | None
    """Across the row, from the vines to where the map has them. None if they were never seen."""
    halts: int


@dataclass(frozen=True)
class ReplayVerdict:
    duration_s: float
    driven_m: float
    halts: list[ReplayedStop]
    rows: list[RowVerdict]
    path: list[Moment]
    """A moment for each stride driven."""

    @property
    def in_rows_m(self) -> float:
        return sum(row.driven_m for row in self.rows)

    @property
    def seen_share(self) -> float:
        return sum(row.seen_share * row.driven_m for row in self.rows) / (self.in_rows_m or 1.0)

    @property
    def map_offset_m(self) -> float | None:
        """That of the median row."""
        offsets_m = [abs(row.map_offset) for row in self.rows if row.map_offset is not None]
        return round(float(np.median(offsets_m)), 3) if offsets_m else None

    @property
    def would_drive(self) -> bool:
        return bool(self.rows) and not self.halts


def judge(moments: Sequence[Moment], ground: Ground) -> ReplayVerdict:
    halts, path, strides_m = _halts(moments), [], []
    last = None
    for moment in moments:
        pose = moment.assessment.pose
        if pose is not None and moment.assessment.aligned:
            moved_m = 0.0 if last is None else abs(pose.point - last)
            if last is None or moved_m >= _STRIDE_M:
                path.append(moment)
                strides_m.append(moved_m)
                last = pose.point
    rows = []
    for row in sorted({m.assessment.row for m in path if m.assessment.row is not None}):
        inside = [(m, s) for m, s in zip(path, strides_m, strict=True) if m.assessment.row == row]
        driven_m = sum(stride_m for _, stride_m in inside)
        seen = [(moment, stride_m) for moment, stride_m in inside if moment.assessment.rows_seen]
        if driven_m >= _LEAST_ROW_M:
            share = sum(stride_m for _, stride_m in seen) / driven_m
            offset = _map_offset([moment for moment, _ in seen], ground)
            rows.append(RowVerdict(row, driven_m, share, offset, sum(h.row == row for h in halts)))
    return ReplayVerdict(moments[-1].time_s if moments else 0.0, sum(strides_m), halts, rows, path)


def _halts(moments: Sequence[Moment]) -> list[ReplayedStop]:
    halts: list[ReplayedStop] = []
    for reason, group in groupby(moments, key=lambda moment: moment.assessment.reason):
        run = list(group)
        (at_s, first), end_s = run[0], run[-1].time_s + PERIOD_S
        if not reason or (end_s < _START_S and run[-1] is not moments[-1]):
            continue
        previous = halts[-1] if halts and halts[-1].reason == reason else None
        if previous and at_s - previous.at_s - previous.duration_s < _SAME_STOP_S:
            previous.duration_s = end_s - previous.at_s
        else:
            point = None if first.pose is None else first.pose.point
            halts.append(ReplayedStop(at_s, end_s - at_s, reason, first.row, point))
    return halts


def _map_offset(seen: Sequence[Moment], ground: Ground) -> complex | None:
    """GPS puts the robot off its place among the vines just as far as the map is off, reversed."""
    offsets = []
    for _, assessment in seen:
        if assessment.pose is not None and (place := ground.row_at(assessment.pose.point)):
            across = 1j * place.along
            offsets.append(-(assessment.gps_offset / across).real * across)
    if not offsets:
        return None
    return complex(np.median(np.real(offsets)), np.median(np.imag(offsets)))
