"""How the simulator has the supervisor cut and restore the power of robots' computers.

The simulator writes the nodes that are to be off. The supervisor kills or starts them, and writes
the same list back. Nothing here imports ROS.
"""

import json
from collections.abc import Collection
from pathlib import Path

from vineyard_planner.model.io.atomic import write_text

WANTED_OFF, IS_OFF = "wanted-off.json", "is-off.json"


def read_nodes(path: Path) -> set[str]:
    try:
        return set(json.loads(path.read_text()))
    except FileNotFoundError:
        return set()


def write_nodes(path: Path, nodes: Collection[str]) -> None:
    write_text(path, json.dumps(sorted(nodes)))


class PowerSwitch:
    """The simulator's side."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._off: set[str] = set()
        self._settled = True

    def switch_off(self, nodes: set[str]) -> None:
        """These and no others."""
        if nodes != self._off:
            self._off, self._settled = nodes, False
            write_nodes(self._folder / WANTED_OFF, nodes)

    def is_settled(self) -> bool:
        self._settled = self._settled or read_nodes(self._folder / IS_OFF) == self._off
        return self._settled
