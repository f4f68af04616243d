"""Planning in a process of its own, which can be ended even in the middle of a call to HiGHS.

No ROS import. The pickles pass only between this module's two ends, through private pipes.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import NamedTuple

from vineyard_planner.model.errors import InputError
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.nodes.launch.children import start_module
from vineyard_planner.solvers.planning import Mission, make_plan

_PROGRESS_EVERY_S = 0.05


class Failure(NamedTuple):
    message: str
    bad_request: bool


class Solving:
    def __init__(self, vineyard_map: VineyardMap, mission: Mission, options: Options) -> None:
        self.progress = (0.0, "starting")
        self.answer: Plan | Failure | None = None
        self._child = start_module(
            "adapters.solving", stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        task = (vineyard_map, mission, options)
        threading.Thread(target=self._converse, args=[task], daemon=True).start()

    def cancel(self) -> None:
        self._child.kill()

    def _converse(self, task: object) -> None:
        child = self._child
        assert child.stdin is not None and child.stdout is not None
        answer = None
        with suppress(EOFError, OSError, pickle.UnpicklingError), child:
            pickle.dump(task, child.stdin)
            child.stdin.close()
            while not isinstance(said := pickle.load(child.stdout), Plan | Failure):
                self.progress = said
            answer = said
        self.answer = answer or Failure(f"the solver died with status {child.wait()}", False)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The node decides when this ends.
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not get into the pipe.
    due = 0.0

    def say(what: object) -> None:
        pickle.dump(what, pipe)
        pipe.flush()

    def progress(fraction: float, step: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _PROGRESS_EVERY_S
            say((float(fraction), step))

    vineyard_map, mission, options = pickle.load(sys.stdin.buffer)
    try:
        say(make_plan(vineyard_map, mission, options, progress))
    except InputError as error:
        say(Failure(str(error), True))
    except Exception as error:
        say(Failure(f"{type(error).__name__}: {error}", False))
        raise
