"""What `vineyard fleet` refuses and prints. tests/ros runs it against a fleet."""

import pytest

from vineyard_planner.cli.fleet_text import status_text
from vineyard_planner.cli.main import main


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("send-off", "needs one robot's number"),
        ("send-off -1", "needs one robot's number"),
        ("release 3 --robot 1", "needs one robot's number"),
        ("release", "needs a row's number"),
        ("pause --robot 1", "takes no --robot"),
        ("check 1", "takes no row"),
    ],
)
def test_an_order_with_the_wrong_target_is_never_sent(capsys, words, cause):
    assert main(["fleet", *words.split(), "--simulation", "101"]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("overdue", [False, True])
def test_a_robot_out_of_touch_is_shown_as_it_was_and_as_a_fault_only_when_overdue(overdue):
    robot = {"name": "h", "state": "driving", "reason": "", "row": 4, "trip": 1, "trips": 3}
    robot |= {"vines_done": 5, "vines_planned": 9, "time_left_s": 70.0, "battery": 0.5}
    robot |= {"plugged_in": False, "fix_quality": "fine"}
    text = status_text(
        {
            "state": "running",
            "elapsed_s": 9.0,
            "vines_adjusted": 5,
            "record_file": "r.csv",
            "replan_error": "",
            "replan_result": "",
            "closed_rows": [4],
            "silent_robots": [0],
            "robots": [robot],
            "held_rows": [{"row": 4, "holders": [0]}],
            "contacts": [{"robot": 0, "fault": overdue, "summary": "x", "awaits_send_off": False}],
            "unheard_orders": [
                {"name": "close", "row": 4, "unheard_robots": [0], "may_enter_robots": [0]}
            ],
        }
    )
    assert "when last heard, h, driving, in row 4, trip 2 of 3, 5 of 9 vines" in text
    assert ("NEEDS A PERSON" in text) == overdue
    assert "Robot 0 has not heard `close 4` yet" in text and "may still enter row 4" in text
