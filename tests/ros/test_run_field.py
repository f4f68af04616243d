"""`vineyard run` in a true field, beyond the radio's range, and through a shift."""

import csv

import pytest

from testbed.fields import block_map
from tests.ros.harness import assert_home_in_time, plan_for
from vineyard_planner.api import Mission, Options, Robot, make_plan, save_plan


def test_a_robot_with_a_scanner_works_a_realistic_field_beyond_the_radio(vineyard, tmp_path):
    save_plan(plan_for(block_map((24, 24)), 1, 95, service_s=0), tmp_path / "long.plan")
    flags = "--field", "realistic", "--scanner", "--radio-range", 8
    run = vineyard("run", tmp_path / "long.plan", *flags, "--state-dir", tmp_path / "state")
    assert run.status == 0, run
    assert_home_in_time(run.figures)
    assert run.figures["reward"] == pytest.approx(run.figures["planned_reward"])
    assert run.figures["cross_track_m"] < 0.25 and run.figures["unheard_s"][0] > 30


def test_after_a_battery_swap_the_executor_resumes_and_repeats_nothing(vineyard, tmp_path):
    block = block_map((10, 10))
    mission = Mission((Robot(50.0, block.depot, block.depot),), 2.0, trips=2, recharge_s=5.0)
    save_plan(make_plan(block, mission, Options()), tmp_path / "shift.plan")
    run = vineyard("run", tmp_path / "shift.plan", "--swap", "--trace", tmp_path / "trace.csv")
    assert run.status == 0, run
    first, second = run.figures["trips"]
    assert first["in_budget"] and second["in_budget"] and second["depart_s"] > first["home_s"] + 5
    assert run.figures["reward"] == pytest.approx(run.figures["planned_reward"])
    lines = list(csv.DictReader((tmp_path / "trace.csv").read_text().splitlines()))
    assert {line["trip"] for line in lines if line["serviced"] == "1"} == {"0", "1"}
    files = "--trace", tmp_path / "trace.csv", "-o", tmp_path / "shift.html"
    assert vineyard("report", tmp_path / "shift.plan", *files).status == 0
