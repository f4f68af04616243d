"""How long the battery will last, from how fast it has been draining."""

_STEP = 0.0099
"""A gauge may move in whole percent."""
_LEAST_STEPS, _RECENT_STEPS = 3, 10
_LEAST_SPAN = 0.05
"""A gauge sags when the motors start, so a rate is taken over at least this share of the budget."""
KEPT_FRACTION = 0.05
"""What a robot whose budget is cut still has when it is home."""


class Battery:
    def __init__(self) -> None:
        self._marks: list[tuple[float, float]] = []
        """The first reading with its time, and then each that was a step below the last."""

    def budget_s(self, fraction: float, elapsed_s: float, planned_s: float) -> float | None:
        """The planned budget, or less if the battery would not last it. None for a bad reading."""
        marks = self._marks
        if not 0 <= fraction <= 1:
            return None
        if not marks or fraction <= marks[-1][1] - _STEP:
            marks.append((elapsed_s, fraction))
        # The first reading may be anywhere within its step, so no rate is taken from it.
        old = [mark for mark in marks[1:] if elapsed_s - mark[0] > _LEAST_SPAN * planned_s]
        since_s, before = old[max(0, len(old) - _RECENT_STEPS)] if old else (0.0, 0.0)
        if before - fraction < _LEAST_STEPS * _STEP:
            return planned_s if fraction > KEPT_FRACTION else 0.0
        lasts_s = (elapsed_s - since_s) / (before - fraction)
        if elapsed_s + fraction * lasts_s >= 0.99 * planned_s:
            return planned_s
        return max(0.0, elapsed_s + (fraction - KEPT_FRACTION) * lasts_s)
