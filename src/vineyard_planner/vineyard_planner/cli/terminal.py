"""What a subcommand shows: its result on standard output, all else on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from vineyard_planner.model.progress import Progress

_QUIET_S = 1.0
_LOG_EVERY_S = 5.0


class Result(NamedTuple):
    figures: dict[str, Any]
    """Printed with --json."""
    text: str
    status: int = 0


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


@contextmanager
def shown_progress() -> Iterator[Progress]:
    """A bar on a terminal, and a line now and then in a log. Quick work shows nothing."""
    if not sys.stderr.isatty():
        yield _logged_progress()
        return
    from tqdm import tqdm

    layout = "{percentage:3.0f}% |{bar:24}| {elapsed} {desc}"
    with tqdm(total=1.0, bar_format=layout, delay=_QUIET_S, leave=False, miniters=0) as bar:

        def show(fraction: float, step: str) -> None:
            bar.set_description_str(step, refresh=False)
            bar.update(min(fraction, 1.0) - bar.n)

        yield show


def _logged_progress() -> Progress:
    due = time.monotonic() + 2 * _QUIET_S

    def log(fraction: float, step: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _LOG_EVERY_S
            print(f"{fraction:4.0%} {step}", file=sys.stderr, flush=True)

    return log
