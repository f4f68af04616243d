"""What a coordinator or an executor must still know after a crash: its plan and its journal."""

import fcntl
import re
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from vineyard_planner.fleet.journal import Journal, reporting, sync_folder
from vineyard_planner.fleet.station.state import CoordinatorState
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.files import load_plan, plan_from_bytes, plan_to_bytes, save_plan
from vineyard_planner.model.io.atomic import write_text
from vineyard_planner.model.plan import Plan

JOURNAL_VERSION = 2
"""Version 2 only adds kinds of record, so a journal of version 1 is read as it is."""


class PlanRevision(NamedTuple):
    """A mission's plan. The number counts its replans."""

    mission: int
    number: int
    plan: Plan


class Store:
    """In memory, which outlives a simulated crash."""

    def __init__(self, identity: int = 1) -> None:
        self.identity = identity
        """Tells this journal from any other."""
        self.revision: PlanRevision | None = None
        """The latest that has been kept."""
        self.records: list[Sequence[Any]] = []
        self._plans: dict[tuple[int, int], Plan] = {}

    def plan(self, mission: int, number: int) -> Plan:
        """Of any revision that has been kept."""
        return self._plans[mission, number]

    def keep(self, revision: PlanRevision) -> None:
        """Another mission begins with an empty journal."""
        if self.revision is not None and self.revision.mission != revision.mission:
            self.records = []
        self.revision = revision
        self._plans[revision.mission, revision.number] = revision.plan

    def append(self, *records: Sequence[Any]) -> None:
        """All of them or, in a crash, none."""
        self.records += records


class FileStore(Store):
    """In a folder that one process has to itself. Earlier missions' files stay in it."""

    def __init__(self, folder: str | Path) -> None:
        super().__init__()
        self.folder = Path(folder)
        self._journal: Journal | None = None
        with reporting(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            self._lock = (self.folder / "lock").open("ab")
        try:
            self._take_lock()
            self._recover()
        except InputError:
            self.close()
            raise

    def plan(self, mission: int, number: int) -> Plan:
        return load_plan(self._plan_file(mission, number))

    def keep(self, revision: PlanRevision) -> None:
        save_plan(revision.plan, self._plan_file(revision.mission, revision.number))
        if self.revision is None or self.revision.mission != revision.mission:
            self._open_journal(revision.mission)
        with reporting(self.folder):
            sync_folder(self.folder)
            write_text(self.folder / "current", f"{revision.mission:016x}-{revision.number}\n")
            sync_folder(self.folder)
        self.revision = revision

    def append(self, *records: Sequence[Any]) -> None:
        assert self._journal is not None, "a plan is kept before anything is journalled"
        self._journal.append(records)
        super().append(*records)

    def close(self) -> None:
        if self._journal is not None:
            self._journal.close()
        self._lock.close()

    def _take_lock(self) -> None:
        """The kernel frees it when the process dies, however it dies."""
        with reporting(self.folder):
            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"{self.folder}: another process is running on this state. A fleet has one "
                    "coordinator, and a robot one executor: stop the other first."
                ) from None

    def _recover(self) -> None:
        current = self.folder / "current"
        if not current.exists():
            return
        with reporting(current):
            named = re.fullmatch(rb"([0-9a-f]{16})-(\d+)\s*", current.read_bytes())
        cure = "Bring every robot out of the rows, then use a new state folder."
        if named is None:
            raise InputError(f"{current}: damaged. {cure}")
        mission, number = int(named[1], 16), int(named[2])
        journal = self._journal_file(mission)
        require(journal.exists() and journal.stat().st_size, f"{journal}: missing or empty. {cure}")
        self.revision = PlanRevision(mission, number, self.plan(mission, number))
        self._open_journal(mission)

    def _open_journal(self, mission: int) -> None:
        if self._journal is not None:
            self._journal.close()
        self._journal = Journal(self._journal_file(mission))
        header, *batches = self._journal.entries or [[JOURNAL_VERSION, _new_name()]]
        if not self._journal.entries:
            self._journal.append(header)
        require(
            header[0] in (1, JOURNAL_VERSION),
            f"{self._journal_file(mission)}: format version {header[0]} is unknown to this "
            f"release, which reads up to {JOURNAL_VERSION}. Upgrade vineyard-planner.",
        )
        self.identity = header[1]
        self.records = [record for batch in batches for record in batch]

    def _journal_file(self, mission: int) -> Path:
        return self.folder / f"{mission:016x}.journal"

    def _plan_file(self, mission: int, number: int) -> Path:
        return self.folder / f"{mission:016x}-{number}.plan"


def open_mission(store: FileStore, plan: Plan | None) -> PlanRevision | None:
    """For a coordinator: the mission in its store, unless `plan` is not the one that it began with.

    So starting again with the same plan never adjusts the same emitters again.
    """
    kept = store.revision
    if plan is None:
        return kept
    if kept is not None:
        # Equal plans make equal bytes only once both have been through a file.
        loaded = plan_from_bytes(plan_to_bytes(plan), "the plan")
        if plan_to_bytes(store.plan(kept.mission, 0)) == plan_to_bytes(loaded):
            return kept
        held = sorted(CoordinatorState(store.records).taken_rows())
        require(
            not held,
            f"{store.folder}: the last mission still holds row {', '.join(map(str, held))}. "
            "Resume it with its own plan until the robots are out, or release the rows.",
        )
    revision = PlanRevision(_new_name(), 0, plan)
    store.keep(revision)
    return revision


def _new_name() -> int:
    return secrets.randbits(63) | 1
