import numpy as np
import pytest

from tests.support import plan_for
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.report.stop_table import StopTable
from vineyard_planner.report.trace import read_trace
from vineyard_planner.report.trip_figures import trip_lines

PLAN = plan_for(VineyardMap.from_grid(np.ones((2, 3))), 10)
TRACE = """run,robot,row,stop,arrive_s,depart_s,serviced,latitude,longitude
4,0,0,0,0.0,0.0,1,,
4,0,1,0,1.5,2.5,0,,
5,0,0,0,0.0,0.5,0,,
"""


@pytest.mark.parametrize(
    "data",
    [
        TRACE.encode(),
        TRACE.replace("\n", "\r\n").encode("utf-16"),
        ("Monday\n\n" + TRACE.upper().replace(",", ";").replace(".", ",")).encode("utf-8-sig"),
    ],
)
def test_a_run_is_read_back_however_it_was_saved(data, tmp_path):
    (tmp_path / "t").write_bytes(data)
    (first,), (named,) = read_trace(tmp_path / "t", PLAN), read_trace(tmp_path / "t", PLAN, 5)
    assert (first.stops.tolist(), first.serviced.tolist()) == ([0, 3], [True, False])
    assert (first.arrive_s.tolist(), first.end_s, named.end_s) == ([0, 1.5], 2.5, 0.5)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("4,0,1,0", "4,0,2,0", "line 3: the map has no row 2"),
        ("4,0,1,0", "4,0,1,0.5", "line 3: the map has no row 1, stop 0.5"),
        ("4,0,1,0", "4,1,1,0", "line 3: the plan has no robot 1"),
        ("1.5,2.5", "2.5,1.5", "line 3: robot 0's time runs backwards"),
        ("1.5", "soon", "line 3: arrive_s is 'soon'"),
        ("run,", "", "no line names the columns"),
        (TRACE[TRACE.index("4") :], "", "no line for robot 0"),
    ],
)
def test_a_bad_trace_names_its_fault(old, new, cause, tmp_path):
    (tmp_path / "t").write_text(TRACE.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_trace(tmp_path / "t", PLAN)


def test_a_shifts_trace_is_read_back_trip_by_trip(shift, tmp_path):
    first, _, third, _ = shift.timetables
    driven = [*shift.timetables[:3], None, first.delayed(third.end_s + 300)]
    with (tmp_path / "t").open("wb") as file:
        StopTable(file, shift.map, trace=True, shift=shift.shift).write(driven)
    read = read_trace(tmp_path / "t", shift)
    assert [table.stops.tolist() for table in read] == [
        table.stops.tolist() if table else [] for table in driven
    ]
    lines = {(line["robot"], line["number"]): line for line in trip_lines(shift, read)}
    assert [key for key, line in lines.items() if not line["driven"]] == [(1, 1)]
    assert [key for key, line in lines.items() if not line["planned"]] == [(0, 2)]
    assert not any(line["driven"]["fault"] for line in lines.values() if line["driven"])


def test_a_shifts_trace_needs_its_trips(shift, tmp_path):
    (tmp_path / "t").write_text(TRACE)
    with pytest.raises(InputError, match="trip"):
        read_trace(tmp_path / "t", shift)
