import csv

import pytest

from tests.fleet.plans import by_hand, shift
from vineyard_planner.fleet.station.row_locks import RowLocks
from vineyard_planner.model.files import save_plan


@pytest.fixture
def plan(tmp_path):
    visits = [(1, 0, 10), (2, 1, 10)], [(1, 0, 3), (3, 0, 4)]
    save_plan(by_hand(*visits, waits=[(0, 0), (10, 0)], budget_s=30), tmp_path / "a.plan")
    return tmp_path / "a.plan"


def test_with_no_delays_the_trace_is_the_export(vineyard, plan, tmp_path):
    result = vineyard("simulate", plan, "--runs", 2, "--trace", tmp_path / "trace.csv")
    vineyard("export", plan, "--format", "csv", "-o", tmp_path / "plan.csv")
    header, *lines = (tmp_path / "plan.csv").read_text().splitlines()
    wanted = [f"run,{header}", *(f"{run},{line}" for run in (0, 1) for line in lines)]
    assert (tmp_path / "trace.csv").read_text().splitlines() == wanted
    assert (result.figures["mean_reward"], result.figures["failure_rate"]) == (22, 0)
    assert "no random delays" in result.stderr


def test_the_figures_follow_from_the_trace(vineyard, plan, tmp_path):
    trace = tmp_path / "trace.csv"
    figures = vineyard("simulate", plan, "--runs", 60, "--delay-share", 1, "--trace", trace).figures
    lines = list(csv.DictReader(trace.read_text().splitlines()))
    late = {(line["robot"], line["run"]) for line in lines if float(line["arrive_s"]) > 30}
    collected = sum(line["serviced"] == "1" and float(line["depart_s"]) <= 30 for line in lines)
    rates = [sum(robot == number for robot, _ in late) / 60 for number in "01"]
    assert figures["mean_reward"] == pytest.approx(collected / 60)
    assert figures["failure_rate"] == max(rates) > 0
    assert figures["reward_interval"][0] < figures["mean_reward"] < figures["reward_interval"][1]


def test_faults_are_counted_and_a_broken_coordinator_fails_the_command(vineyard, plan, monkeypatch):
    sound = vineyard("simulate", plan, "--runs", 8, "--faults")
    assert (sound.status, sound.figures["violations"]) == (0, [])
    assert sound.figures["faults"]["messages lost"]
    monkeypatch.setattr(RowLocks, "has_grant", lambda *_: True)
    broken = vineyard("simulate", plan, "--runs", 8, "--faults")
    assert broken.status == 1
    assert broken.figures["violation_counts"]["shared_row"]


def test_a_robot_finishes_beyond_the_radio(vineyard, tmp_path):
    plan = by_hand([(1, 0, 100), (2, 1, 100)], length=100, budget_s=210)
    save_plan(plan, tmp_path / "long.plan")
    figures = vineyard("simulate", tmp_path / "long.plan", "--runs", 1, "--radio-range", 20).figures
    assert (figures["mean_reward"], figures["failure_rate"]) == (plan.reward, 0)


def test_a_shifts_trace_is_its_export_and_replans_win_back_what_is_skipped(vineyard, tmp_path):
    save_plan(shift(1, "all", 200), path := tmp_path / "shift.plan")
    vineyard("simulate", path, "--runs", 1, "--trace", tmp_path / "trace.csv")
    vineyard("export", path, "--format", "csv", "-o", tmp_path / "plan.csv")
    _, *traced = (tmp_path / "trace.csv").read_text().splitlines()
    assert traced == [f"0,{line}" for line in (tmp_path / "plan.csv").read_text().splitlines()[1:]]
    delayed = "simulate", path, "--runs", 2, "--row-delay-share", 0.5
    plain, replanned = (vineyard(*delayed, *more).figures for more in ((), ("--replan",)))
    assert plain["mean_reward"] < replanned["mean_reward"]


def test_one_run_has_no_interval_for_its_reward(vineyard, plan):
    assert vineyard("simulate", plan, "--runs", 1).figures["reward_interval"] is None


@pytest.mark.parametrize(
    ("flag", "value"),
    [
        ("--runs", 0),
        ("--runs", 10**9),
        ("--seed", -1),
        ("--delay-share", "nan"),
        ("--radio-range", 0),
        ("--radio-range", "nan"),
    ],
)
def test_a_bad_value_is_named_and_leaves_no_trace(vineyard, plan, tmp_path, flag, value):
    result = vineyard("simulate", plan, flag, value, "--trace", tmp_path / "trace.csv")
    assert result.status == 2
    assert flag in result.stderr
    assert list(tmp_path.iterdir()) == [plan]


def test_the_trace_cannot_overwrite_the_plan(vineyard, plan):
    assert "also an input" in vineyard("simulate", plan, "--trace", plan).stderr
