"""`vineyard run`, as a user meets it."""

import csv
import json
import os
import signal
import subprocess
import time
from collections import defaultdict
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from testbed.fields import block_map
from tests.ros.harness import PATIENCE_S, VINEYARD, assert_home_in_time, plan_for
from tests.support import ROOT, outside_data
from vineyard_planner.model.files import load_plan, save_plan
from vineyard_planner.model.io.record import read_record
from vineyard_planner.model.vineyard_map import VineyardMap


@pytest.fixture
def plan_file(tmp_path):
    save_plan(plan_for(block_map((14, 16)), 1, 70), tmp_path / "small.plan")
    return tmp_path / "small.plan"


@pytest.mark.long
def test_the_demo_is_safe_home_in_time_and_collects_what_was_planned(tmp_path):
    state, record = tmp_path / "state", tmp_path / "record.csv"
    demo = [ROOT / "scripts" / "demo.sh", tmp_path, "--state-dir", state, "--record", record]
    subprocess.run(demo, check=True)
    plan = load_plan(tmp_path / "demo.plan")
    outcome = json.loads((state / "outcome.json").read_text())
    planned = np.sort(np.concatenate([route.serviced for route in plan.routes]))

    assert len(outcome["home_s"]) == 3
    assert_home_in_time(outcome)
    assert outcome["reward"] == pytest.approx(plan.reward)
    assert outcome["shortcuts"] == []
    assert outcome["emitters_closed"] == plan.map.too_wet[planned].sum() < len(planned)
    assert np.array_equal(np.sort(read_record(record, plan.map)), planned)
    assert "3 of 3 home in time" in (tmp_path / "demo.html").read_text()

    lines = defaultdict(list)
    for line in csv.DictReader((tmp_path / "demo-trace.csv").read_text().splitlines()):
        lines[int(line["robot"])].append(line)
    for robot, route in enumerate(plan.routes):
        rows, places = np.array([(int(at["row"]), int(at["stop"])) for at in lines[robot]]).T
        serviced = np.array([at["serviced"] == "1" for at in lines[robot]])
        assert set((plan.map.graph.offsets[rows] + places)[serviced]) == set(route.serviced)
        times_s = [float(at[name]) for at in lines[robot] for name in ("arrive_s", "depart_s")]
        assert all(earlier <= later for earlier, later in pairwise(times_s))
        assert plan.map.graph.offsets[rows[-1]] + places[-1] == plan.timetables[robot].stops[-1]
        assert times_s[-1] == pytest.approx(outcome["home_s"][robot], abs=0.1)


@pytest.mark.long
def test_a_ten_minute_plan_on_a_real_survey_runs_to_the_end(tmp_path, vineyard):
    survey, boundary = outside_data("kona/kona_18_jul_2019.csv"), outside_data("kona/kona.json")
    layout = "--row-spacing", 3.2, "--vine-spacing", 1.68, "--target", 25
    vineyard("map", "--samples", survey, "--boundary", boundary, *layout, "-o", tmp_path / "k.map")
    vineyard("plan", tmp_path / "k.map", "--robots", 3, "--budget", "10min", "-o", tmp_path / "k")
    run = vineyard("run", tmp_path / "k")
    assert run.status == 0, run
    assert_home_in_time(run.figures)
    assert run.figures["reward"] == pytest.approx(run.figures["planned_reward"])


def test_two_runs_at_once_keep_apart_and_go_exactly_alike(tmp_path):
    save_plan(plan_for(block_map((14, 16, 14)), 2, 90, service_s=0), tmp_path / "two.plan")
    runs = [
        subprocess.Popen(
            [*VINEYARD, "run", "two.plan", "--json", "--scanner", "--trace", name],
            cwd=tmp_path,
            stdout=subprocess.PIPE,
        )
        for name in ("a.csv", "b.csv")
    ]
    first, second = (json.loads(run.communicate()[0]) | {"wall_s": 0} for run in runs)
    assert_home_in_time(first)
    assert first["reward"] == pytest.approx(first["planned_reward"])
    assert first == second
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()


def children_of(pid):
    return [int(word) for word in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def is_alive(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


def addresses_bound_by(pid):
    sockets = set()
    for link in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(OSError):
            sockets.add(str(link.readlink()))
    tables = (Path(f"/proc/{pid}/net/{kind}") for kind in ("udp", "udp6", "tcp", "tcp6"))
    lines = (line.split() for t in tables if t.exists() for line in t.read_text().splitlines()[1:])
    return {line[1].partition(":")[0] for line in lines if f"socket:[{line[9]}]" in sockets}


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize(
    ("victim", "number", "status", "message"),
    [
        ("group", signal.SIGINT, 130, "interrupted"),
        ("command", signal.SIGTERM, 130, "interrupted"),
        ("command", signal.SIGKILL, -9, ""),
        ("executor", signal.SIGKILL, 1, "/a200_0000/executor was ended by signal 9"),
    ],
)
def test_however_it_ends_nothing_is_left(tmp_path, plan_file, victim, number, status, message):
    progress = tmp_path / "state" / "progress.json"
    line = [*VINEYARD, "run", plan_file, "--pace", "0.2", "--state-dir", progress.parent]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, start_new_session=True) as run:
        try:
            wait_for(lambda: progress.exists() and json.loads(progress.read_text())["clock_s"])
            nodes = children_of(run.pid)
            assert len(nodes) == 5
            assert set().union(*map(addresses_bound_by, nodes)) == {"0100007F"}  # 127.0.0.1
            os.kill({"group": -run.pid, "command": run.pid, "executor": nodes[-1]}[victim], number)
            stderr = run.communicate()[1]
        finally:
            run.kill()
    assert run.returncode == status
    assert message in stderr and "Traceback" not in stderr
    if status == -9:
        wait_for(lambda: not any(map(is_alive, nodes)))
    assert not any(map(is_alive, nodes))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--disturb", "10,0,fire=1"], "not a disturbance"),
        (["--disturb", "10,4,grip=0.5"], "robots 0 to 0"),
        (["--pace", "-1"], "--pace must be 0 or more"),
        (["--seed", "-1"], "--seed must be"),
        (["--domain", "300"], "from 0 to 101"),
        (["--antenna", "30,0"], "must be on the robot"),
        (["--replan-after", "3"], "takes no soil readings"),
        (["--field", "realistik"], "no field named"),
        (["--field", "none.json"], "none.json"),
        (["--radio-range", "0"], "--radio-range must be above 0"),
        (["--radio-range", "nan"], "--radio-range must be above 0"),
        (["--swap"], "needs a plan made with --trips"),
        (["--trace", "/nowhere/trace.csv"], "there is no folder"),
        (["--state-dir", ROOT], "Name an empty folder"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(vineyard, plan_file, flags, cause):
    run = vineyard("run", plan_file, *flags)
    assert run.status == 2
    assert cause in run.stderr


def test_a_grid_has_no_ground_to_drive_on(vineyard, tmp_path):
    save_plan(plan_for(VineyardMap.from_grid(np.ones((3, 4))), 1, 10), tmp_path / "grid.plan")
    run = vineyard("run", tmp_path / "grid.plan")
    assert run.status == 2
    assert "grid.plan" in run.stderr and "vineyard simulate" in run.stderr


def test_a_domain_in_use_is_refused(vineyard, plan_file, ros):
    run = vineyard("run", plan_file, "--domain", ros.domain)
    assert run.status == 2
    assert "is in use" in run.stderr


def test_a_budget_too_small_to_leave_gives_a_run_that_does_nothing(vineyard, tmp_path):
    save_plan(plan_for(block_map((14, 16, 14)), 2, 3), tmp_path / "empty.plan")
    run = vineyard("run", tmp_path / "empty.plan")
    assert_home_in_time(run.figures)
    assert run.figures["adjusted"] == 0
