import shutil
from pathlib import Path

import pytest

from tests.fleet.plans import by_hand
from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.fleet.executor import Executor
from vineyard_planner.fleet.journal import Journal
from vineyard_planner.fleet.messages import RobotState
from vineyard_planner.fleet.store import FileStore, open_mission
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.graph import NEAR, RowEnd
from vineyard_planner.model.orders import AtStop

ENTRIES = [[1, "a"], [2.5, [3]], [4]]


def read(path, *more):
    journal = Journal(path)
    for entry in more:
        journal.append(entry)
    journal.close()
    return journal.entries


@pytest.fixture
def path(tmp_path):
    read(tmp_path / "journal", *ENTRIES)
    return tmp_path / "journal"


def test_a_journal_torn_at_any_byte_keeps_its_whole_lines_and_can_go_on(path):
    data = path.read_bytes()
    for size in range(len(data)):
        path.write_bytes(data[:size])
        whole = ENTRIES[: data[:size].count(b"\n")]
        assert read(path, "next") == whole
        assert read(path) == [*whole, "next"]


@pytest.mark.parametrize("tail", [b"\0" * 50, b"00000000 [5]\n", b"\xff\xfe\n"])
def test_rubbish_at_the_end_is_dropped(path, tail):
    path.write_bytes(path.read_bytes() + tail)
    assert read(path) == ENTRIES


def test_damage_before_the_end_is_refused_and_left_as_it_is(path):
    damaged = path.read_bytes().replace(b"2.5", b"2.6")
    path.write_bytes(damaged)
    with pytest.raises(InputError, match="line 2: the journal is damaged"):
        Journal(path)
    assert path.read_bytes() == damaged


def test_a_folder_has_one_user_at_a_time(tmp_path):
    first = FileStore(tmp_path)
    with pytest.raises(InputError, match="another process"):
        FileStore(tmp_path)
    first.close()
    FileStore(tmp_path).close()


def test_the_same_plan_resumes_its_mission_and_another_begins_afresh(tmp_path):
    store = FileStore(tmp_path)
    assert open_mission(store, None) is None
    mission = open_mission(store, by_hand([(1, 0, 2)])).mission
    store.append(("restart",))
    identity = store.identity
    store.close()

    store = FileStore(tmp_path)
    assert open_mission(store, by_hand([(1, 0, 2)])).mission == mission
    assert (store.records, store.identity) == ([["restart"]], identity)
    assert open_mission(store, by_hand([(1, 0, 3)])).mission != mission
    assert store.records == []
    store.close()


def test_a_mission_whose_journal_has_gone_is_not_resumed(tmp_path):
    store = FileStore(tmp_path)
    open_mission(store, by_hand([(1, 0, 2)]))
    store.close()
    next(tmp_path.glob("*.journal")).unlink()
    with pytest.raises(InputError, match="missing or empty"):
        FileStore(tmp_path)


def test_a_file_in_place_of_the_folder_is_named(tmp_path):
    (tmp_path / "state").touch()
    with pytest.raises(InputError, match="state: cannot keep"):
        FileStore(tmp_path / "state")


def test_a_journal_of_a_later_version_asks_for_an_upgrade(tmp_path):
    store = FileStore(tmp_path)
    open_mission(store, by_hand([(1, 0, 2)]))
    store.close()
    (path,) = tmp_path.glob("*.journal")
    path.unlink()
    read(path, [3, 7])
    with pytest.raises(InputError, match=r"version 3 .* Upgrade"):
        FileStore(tmp_path)


def test_state_folders_of_version_1_resume(tmp_path):
    """Synthetic, and never made again: robot 0 is in row 1, where it has adjusted one vine."""
    shutil.copytree(Path(__file__).parent / "released" / "version-1", tmp_path / "state")
    base, robot = (FileStore(tmp_path / "state" / name) for name in ("coordinator", "robot-0"))
    coordinator = Coordinator(open_mission(base, None), base, 4.0)
    assert (coordinator.status(4.0).holds, coordinator.status(4.0).state) == (((1, 0),), "running")

    executor = Executor(robot.revision, 0, robot, AtStop(RowEnd(1, NEAR), 1), 4.0)
    (state,) = (said for said in executor.handle(None, 4.0) if isinstance(said, RobotState))
    (answer,) = coordinator.handle(state, 4.0)
    assert (state.row, state.inside, answer.granted) == (1, True, True)
    assert coordinator.status(4.0).vines_adjusted == 1
    base.close(), robot.close()
