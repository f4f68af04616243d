"""Sharing numbered runs among processes."""

import multiprocessing
import os
import signal
import time
from collections import deque
from collections.abc import Callable, Generator
from typing import Any, TypeVar

Result = TypeVar("Result")
_ALONE_S = 0.3
"""Quicker work is not worth starting processes for."""
_BATCH_S = 0.1
_MOST_WORKERS = 16
_task: list[Callable[[int], Any]] = []


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_WORKERS)


def in_order(
    task: Callable[[int], Result], count: int, workers: int
) -> Generator[Result, None, None]:
    """`task` of 0, 1, 2 and so on. Few results are ever waiting, however slowly they are taken."""
    done, until_s = 0, time.monotonic() + _ALONE_S
    while done < count and (workers == 1 or time.monotonic() < until_s):
        yield task(done)
        done += 1
    if done == count:
        return
    size = max(1, int(done * _BATCH_S / _ALONE_S))
    with multiprocessing.Pool(workers, _take_up, (task,)) as pool:
        waiting: deque[Any] = deque()
        for first in range(done, count, size):
            waiting.append(pool.apply_async(_work, (range(first, min(first + size, count)),)))
            if len(waiting) > 3 * workers:
                yield from waiting.popleft().get()
        for batch in waiting:
            yield from batch.get()


def _take_up(task: Callable[[int], Any]) -> None:
    """Ctrl-C is for the parent, which then ends the workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _task[:] = [task]


def _work(numbers: range) -> list[Any]:
    return [_task[0](number) for number in numbers]
