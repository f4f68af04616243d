"""The curve that trades irrigating against sampling."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from vineyard_planner.model.io.atomic import atomic_write


def draw_tradeoff(shares: Sequence[tuple[float, float]], path: Path) -> None:
    """`shares` holds each plan's share of the first and of the second reward."""
    figure = Figure(figsize=(7, 4.6), layout="constrained")
    axes = figure.subplots()
    first, second = zip(*shares, strict=True)
    axes.plot(second, first, "o-", color="#3f6b35")
    for number, point in enumerate(zip(second, first, strict=True), start=1):
        axes.annotate(str(number), point, xytext=(5, 5), textcoords="offset points")
    axes.set(
        title="Each point is a plan",
        xlabel="Sampling: share of all the second reward",
        ylabel="Irrigating: share of all the reward",
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    axes.margins(0.08)
    axes.grid(alpha=0.3)
    with atomic_write(path) as file:
        figure.savefig(file, format="png", dpi=120)
