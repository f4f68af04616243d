"""Child processes that cannot outlive their parent. No ROS import."""

import ctypes
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

_PR_SET_PDEATHSIG = 1


def start_module(module: str, words: Sequence[str] = (), **popen: Any) -> "subprocess.Popen[bytes]":
    """Run one of this package's modules. Call it from the main thread: the child dies with it."""
    prctl, parent = ctypes.CDLL(None).prctl, os.getpid()

    def follow_parent() -> None:
        prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)
        # A node that is woken then waits for the sender to finish, instead of pushing it aside.
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))

    # Unlike -m, this leaves the working directory off the module path.
    code = "import sys; sys.path = [folder for folder in sys.path if folder]\n"
    code += f"from vineyard_planner.nodes.{module} import main; main()"
    return subprocess.Popen([sys.executable, "-c", code, *words], preexec_fn=follow_parent, **popen)
