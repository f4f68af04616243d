"""The picture of a replay: the drive on the map, and the map's offset along it."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from vineyard_planner.model.io.atomic import atomic_write
from vineyard_planner.model.site.ground import Ground
from vineyard_planner.replay.verdict import ReplayVerdict

_SEEN, _UNSEEN, _HEADLAND, _HALT, _VINES = "#1b6ca8", "#e69f00", "#999999", "#c0162c", "#4f7a3a"
_MARGIN_M = 5.0
_NUMBERED = 30


def draw_replay(verdict: ReplayVerdict, ground: Ground, path: Path) -> None:
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    plan_view, by_row = figure.subplots(1, 2, width_ratios=(2, 1))
    _draw_drive(plan_view, verdict, ground)
    _draw_offsets(by_row, verdict)
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    with atomic_write(path) as file:
        figure.savefig(file, format="png", dpi=120)


def _draw_drive(axes: Axes, verdict: ReplayVerdict, ground: Ground) -> None:
    trellises = list(ground.layout.trellises)
    axes.add_collection(LineCollection(trellises, colors=_VINES, label="the map's vines"))
    kinds: dict[tuple[str, str], list[complex]] = {}
    for _, step in verdict.path:
        kind = ("rows seen", _SEEN) if step.rows_seen else ("rows not seen", _UNSEEN)
        if step.pose is not None:
            kind = ("outside the rows", _HEADLAND) if step.row is None else kind
            kinds.setdefault(kind, []).append(step.pose.point)
    for (label, colour), points in kinds.items():
        axes.plot(np.real(points), np.imag(points), ".", color=colour, markersize=4, label=label)
    halts = {n: halt.point for n, halt in enumerate(verdict.halts, 1) if halt.point is not None}
    if halts:
        at = np.array(list(halts.values()))
        axes.plot(at.real, at.imag, "X", color=_HALT, markersize=9, label="would have stopped")
    for number, point in list(halts.items())[:_NUMBERED]:
        place = point.real, point.imag
        axes.annotate(str(number), place, (6, 4), textcoords="offset points", color=_HALT)
    shown = np.array([*(point for points in kinds.values() for point in points), *halts.values()])
    if verdict.rows:
        axes.set_xlim(shown.real.min() - _MARGIN_M, shown.real.max() + _MARGIN_M)
        axes.set_ylim(shown.imag.min() - _MARGIN_M, shown.imag.max() + _MARGIN_M)
    else:
        axes.autoscale()  # All of the map, to show where the drive lies from it.
    axes.set(title="The drive, by the robot's own estimate", xlabel="East, m", ylabel="North, m")
    axes.set_aspect("equal")


def _draw_offsets(axes: Axes, verdict: ReplayVerdict) -> None:
    seen = [(str(row.row), abs(row.map_offset)) for row in verdict.rows if row.map_offset]
    axes.barh([name for name, _ in seen], [offset_m for _, offset_m in seen], color=_SEEN)
    axes.set(title="How far the map lies from the vines", xlabel="Across the row, m", ylabel="Row")
    axes.set_xlim(0, max([0.5, *(1.1 * offset_m for _, offset_m in seen)]))
    axes.grid(axis="x", alpha=0.3)
    if not seen:
        axes.text(0.5, 0.5, "No row was seen", ha="center", transform=axes.transAxes)
