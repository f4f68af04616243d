"""A file that is only ever appended to, and that outlives a crash in the middle of a line."""

import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vineyard_planner.model.errors import InputError


class Journal:
    """Each line is a checksum and a JSON value. `entries` are those found on opening."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with reporting(path):
            self._file = path.open("a+b", buffering=0)
            self._file.seek(0)
            try:
                self.entries, whole = _parse(self._file.readall(), path)
            except InputError:
                self._file.close()
                raise
            self._file.truncate(whole)
            # The last writer may have died between writing a line and syncing it.
            os.fsync(self._file.fileno())
            sync_folder(path.parent)

    def append(self, entry: Any) -> None:
        """Returns once the entry is on the disk."""
        text = json.dumps(entry, separators=(",", ":")).encode()
        line = b"%08x %s\n" % (zlib.crc32(text), text)
        with reporting(self._path):
            try:
                while line:
                    line = line[self._file.write(line) :]
                os.fsync(self._file.fileno())
            except OSError:
                # Nothing may follow a torn line, or it would read as damage.
                self._file.close()
                raise

    def close(self) -> None:
        self._file.close()


@contextmanager
def reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot keep the mission's state: {error.strerror}. "
            "Give a folder that may be written to and that has room."
        ) from None


def sync_folder(folder: Path) -> None:
    """A new or renamed file is not durable until its folder is."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _parse(data: bytes, path: Path) -> tuple[list[Any], int]:
    """The entries, and the bytes that they take. Nothing was ever done on a torn last line."""
    *lines, unfinished = data.split(b"\n")
    entries, whole = [], 0
    for number, line in enumerate(lines, 1):
        text = line[9:]
        if text and line[:9] == b"%08x " % zlib.crc32(text):
            entries.append(json.loads(text))
            whole += len(line) + 1
        elif number < len(lines) or unfinished:
            raise InputError(
                f"{path}, line {number}: the journal is damaged, so it no longer tells who holds "
                "which row. Bring every robot out of the rows, then use a new state folder."
            )
    return entries, whole
