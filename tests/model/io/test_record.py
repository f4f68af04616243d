import numpy as np
import pytest

from testbed.fields import block_map
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.io.record import Entry, Outcome, read_record, write_record
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.survey.rewards import with_readings

ENTRIES = [Entry(3 + 5 * n, outcome, n or None, 1.5 * n) for n, outcome in enumerate(Outcome)]
DONE = [3, 8, 13, 18]


@pytest.fixture(scope="module")
def block():
    return block_map()


@pytest.fixture
def path(tmp_path, block):
    write_record(tmp_path / "record.csv", block, ENTRIES)
    return tmp_path / "record.csv"


def test_every_stop_is_done_but_one_that_failed(path, block):
    assert read_record(path, block).tolist() == DONE


def test_a_record_may_be_empty(path, block):
    write_record(path, block, [])
    assert read_record(path, block).tolist() == []


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(",", ";").replace(".", ",").encode("utf-16"),
        lambda text: ("Monday\r\n\r\n" + text.upper()).encode("utf-8-sig"),
        lambda text: (text + text).encode(),
    ],
)
def test_it_reads_as_people_save_and_join_it(path, block, saved):
    path.write_bytes(saved(path.read_text()))
    assert read_record(path, block).tolist() == DONE


def test_new_readings_do_not_make_it_another_map(path, block):
    learned = with_readings(block, block.layout.vine_xy[[5]], np.array([11.0]))
    assert read_record(path, learned).tolist() == DONE


def test_a_map_of_the_same_shape_elsewhere_is_another(path):
    with pytest.raises(InputError, match=r"line 2: this is of the map 'map-"):
        read_record(path, block_map(row_spacing_m=2.6))


def test_so_is_a_grid_with_other_rewards(path):
    write_record(path, VineyardMap.from_grid(np.ones((5, 6))), ENTRIES)
    with pytest.raises(InputError, match="this is of the map"):
        read_record(path, VineyardMap.from_grid(np.full((5, 6), 2)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",0,3,", ",9,3,", "line 2: the map has no row '9'"),
        (",0,3,", ",0,3.5,", "line 2: the map has no row '0', stop '3.5'"),
        (",0,3,", ",0,-1,", "line 2: the map has no row '0', stop '-1'"),
        ("unconfirmed", "unconf", "line 3: 'unconf' is no outcome"),
        ("outcome", "result", "no line names the columns"),
        ("robot", "stop", "two columns are named stop"),
    ],
)
def test_a_fault_is_named_with_its_line(path, block, old, new, message):
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_record(path, block)
