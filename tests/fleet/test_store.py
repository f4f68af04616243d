import pytest

from tests.fleet.plans import by_hand
from vineyard_planner.fleet.journal import Journal
from vineyard_planner.fleet.store import FileStore, open_mission
from vineyard_planner.model.errors import InputError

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
