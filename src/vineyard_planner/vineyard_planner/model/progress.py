"""How long work tells its caller that it is alive."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Takes the fraction done and the present step. It may raise CancelledError to end the work."""


def quiet(fraction: float, step: str) -> None:
    """Progress for a caller who does not care."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """Progress for a step that takes up the span from `start` to `end` of the whole."""
    return lambda fraction, step: progress(start + (end - start) * fraction, step)
