"""Reads ROS 2 bags, MCAP and sqlite, through the library `rosbags`."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from vineyard_planner.model.errors import InputError, require

_SUFFIXES = (".mcap", ".db3")
_METADATA = "metadata.yaml"


class Recorded(NamedTuple):
    topic: str
    time_s: float
    """When the recorder received it."""
    message: Any


class Bag:
    """A bag's folder, or one of its files. A folder with no metadata.yaml, as a recorder that was
    killed leaves it, is read file by file."""

    def __init__(self, path: Path) -> None:
        try:
            from rosbags.rosbag2 import Reader
            from rosbags.typesys import Stores, get_typestore
        except ImportError:
            raise InputError(
                "this needs the library rosbags, which Ubuntu does not package. Copy the bag to a "
                "computer with `pip install .` of this project in a virtual environment."
            ) from None
        self.path, self._parts, self._reader = path, _parts_of(path), Reader
        # The sensors' message types have been the same in every release of ROS 2.
        self._types = get_typestore(Stores.ROS2_JAZZY)
        self.topics: dict[str, str] = {}
        """The type of each topic that has a message."""
        self._counts: dict[str, int] = {}
        for part in self._parts:
            with self._reading(), Reader(part) as reader:
                for link in reader.connections:
                    if link.msgcount:
                        self.topics[link.topic] = link.msgtype
                        self._counts[link.topic] = self._counts.get(link.topic, 0) + link.msgcount
        require(self.topics, f"{path}: the bag holds no messages. Check the recorder's topics.")

    def count(self, topics: Collection[str]) -> int:
        return sum(self._counts[topic] for topic in topics)

    def messages(self, topics: Collection[str]) -> Iterator[Recorded]:
        """In the order in which they were received."""
        for part in self._parts:
            with self._reading(), self._reader(part) as reader:
                links = [link for link in reader.connections if link.topic in topics]
                for link, time_ns, data in reader.messages(links) if links else ():
                    message = self._types.deserialize_cdr(data, link.msgtype)
                    yield Recorded(link.topic, time_ns / 1e9, message)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Damage surfaces as any of a dozen libraries' errors.
            cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
            raise InputError(
                f"{self.path}: the bag is damaged, or is no ROS 2 bag ({cause}). If its recording "
                "was cut off, try `mcap recover` on its file, or `ros2 bag reindex`."
            ) from None


def _parts_of(path: Path) -> list[Path]:
    require(path.exists(), f"{path}: there is no such file or folder.")
    if path.name == _METADATA:
        return [path.parent]
    if path.is_file():
        require(path.suffix != ".bag", f"{path}: this is a ROS 1 bag. Use `rosbags-convert` on it.")
        require(
            path.suffix in _SUFFIXES,
            f"{path}: this is no ROS 2 bag. Name the folder that `ros2 bag record` made.",
        )
        return [path]
    if (path / _METADATA).exists():
        return [path]
    files = [file for file in path.glob("*") if file.suffix in _SUFFIXES]
    require(files, f"{path}: this is no ROS 2 bag: it has no {_METADATA}, .mcap or .db3 file.")
    return sorted(files, key=lambda file: [int(n) for n in re.findall(r"\d+", file.stem)])
