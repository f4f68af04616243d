import shlex
from importlib import import_module
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from testbed.fields import block_map
from testbed.synthetic import reward_grid, sampling_grid
from vineyard_planner.cli.main import COMMANDS, _parser
from vineyard_planner.model.files import load_plan, save_map
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers.registry import SOLVERS


@pytest.fixture(autouse=True)
def maps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_map(VineyardMap.from_grid(reward_grid(4, 6, 0), sampling_grid(4, 6, 0, 0.4)), "grid")
    save_map(VineyardMap.from_grid(reward_grid(4, 6, 0)), "plain")


@pytest.mark.parametrize("name", SOLVERS)
def test_every_solver_makes_a_plan_below_its_bound(vineyard, name):
    solver = SOLVERS[name]
    flags = [f"--{need.replace('_', '-')}=0.2" for need in solver.needs[:1]]
    flags += ["--robots", 1 + solver.teams, "--solver", name]
    done = vineyard("plan", "grid", "--budget", 16, *flags, "-o", "p")
    assert done.status == 0, done.stderr
    assert 0 < done.figures["reward"] <= done.figures["upper_bound"] * (1 + 1e-9)
    assert done.figures["upper_bound"] <= done.figures["total_reward"] * (1 + 1e-9)
    assert load_plan("p").reward == done.figures["reward"]


@pytest.mark.parametrize(("text", "seconds"), [("75", 75), ("1.5min", 90), ("3h", 10800)])
def test_a_budget_may_have_a_unit(vineyard, text, seconds):
    vineyard("plan", "grid", "--budget", text, "-o", "p")
    assert load_plan("p").problem.robots[0].budget_s == seconds


def test_robots_may_differ_and_end_elsewhere(vineyard):
    flags = shlex.split("--budget 12,20 --speed 2,1 --start 1 --goal 3,far --close-row 2")
    vineyard("plan", "grid", *flags, "-o", "p")
    plan = load_plan("p")
    assert [(robot.budget_s, robot.speed) for robot in plan.problem.robots] == [(12, 2), (20, 1)]
    assert [table.stops[[0, -1]].tolist() for table in plan.timetables] == [[6, 23]] * 2
    assert not any(set(table.stops) & set(range(13, 17)) for table in plan.timetables)


def test_a_shift_lists_its_trips_and_counts_real_robots(vineyard):
    flags = shlex.split("--budget 14 --robots 2 --service-time 3 --trips 2 --recharge-time 1min")
    figures = vineyard("plan", "grid", *flags, "--solver", "pgpr", "-o", "p").figures
    assert (figures["robots"], figures["trips"], len(figures["home_s"])) == (2, 2, 2)
    first, _, second, _ = figures["schedule"]
    assert (second["robot"], second["trip"]) == (0, 1)
    assert second["depart_s"] >= first["home_s"] + 60
    assert figures["shift_s"] == max(trip["home_s"] for trip in figures["schedule"])
    assert sum(trip["reward"] for trip in figures["schedule"]) == pytest.approx(figures["reward"])


def test_a_forward_only_plan_drives_through_each_row_that_it_enters(vineyard):
    vineyard("plan", "grid", "--budget", 17, "--forward-only", "-o", "p")
    assert [visit.depth for visit in load_plan("p").routes[0].visits if visit.depth] == [5, 5]
    done = vineyard("plan", "grid", "--budget", 8, "--forward-only", "-o", "p")
    assert "empty: with --forward-only" in done.stderr


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--robots 3",
        "--risk 0.1",
        "--solver gpr",
        "--weight 0.5",
        "--trips all --recharge-time 9",
    ],
)
def test_too_small_a_budget_gives_an_empty_plan_and_says_so(vineyard, flags):
    done = vineyard("plan", "grid", "--budget", 1, *flags.split(), "-o", "p")
    assert (done.status, done.figures["reward"]) == (0, 0)
    assert "the plan is empty: the budget is too small" in done.stderr
    assert all(table.stops.tolist() == [0] for table in load_plan("p").timetables)


def test_greedy_row_says_when_only_whole_rows_are_too_long(vineyard):
    assert vineyard("plan", "grid", "--budget", 4, "-o", "p").figures["reward"] > 0
    done = vineyard("plan", "grid", "--budget", 4, "--solver", "greedy-row", "-o", "p")
    assert "too small for whole rows" in done.stderr


@pytest.mark.parametrize("budget_s", [0, 1, 5])
def test_an_empty_plan_on_a_real_map_is_home_within_its_budget(vineyard, budget_s):
    save_map(block_map(), "block")
    done = vineyard("plan", "block", "--budget", budget_s, "--robots", 3, "-o", "p")
    assert "the plan is empty" in done.stderr
    assert max(done.figures["home_s"]) <= budget_s


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("grid --budget -5", "negative"),
        ("grid --budget -3h", "negative"),
        ("grid --budget 3days", "not a time"),
        ("grid --budget nan", "not a time"),
        ("grid --budget 9 --robots 0", "--robots must be"),
        ("grid --budget 9,9 --robots 3", "2 values for 3 robots"),
        ("grid --budget 9 --speed 0", "speed must be above 0"),
        ("grid --budget 9 --solver best", "no solver 'best'"),
        ("grid --budget 9 --solver gpr --robots 2", "one robot. Use --solver team"),
        ("grid --budget 9 --solver gpr --risk 0.1", "cannot take --risk"),
        ("grid --budget 9 --solver hh", "needs --weight"),
        ("grid --budget 9 --risk 5", "--risk must be"),
        ("grid --budget 9 --delay-share 2", "--delay-share must be"),
        ("grid --budget 9 --weight 0.5 --min-second 0.5", "not allowed with"),
        ("grid --budget 9 --probe-time 5", "need --weight"),
        ("grid --budget 9 --solver gls --set rounds=1", "no such setting"),
        ("grid --budget 9 --solver gls --set iterations=x", "needs a whole number"),
        ("grid --budget 9 --start 4", "no row 4"),
        ("grid --budget 9 --close-row 4", "no row 4"),
        ("grid --budget 9 --trips 0 --recharge-time 1h", "--trips must be 1 or more"),
        ("grid --budget 9 --trips -2 --recharge-time 1h", "--trips must be 1 or more"),
        ("grid --budget 9 --trips 2.5 --recharge-time 1h", "not a whole number, or all"),
        ("grid --budget 9 --trips 501 --recharge-time 1h", "at most 500 trips"),
        ("grid --budget 9 --trips 2 --recharge-time -1h", "negative"),
        ("grid --budget 9 --trips 2", "--trips needs --recharge-time"),
        ("grid --budget 9 --recharge-time 1h", "--recharge-time needs --trips"),
        ("grid --budget 9 --trips 2 --recharge-time 1 --solver best", "no solver 'best'"),
        ("grid --budget 2 --goal 3", "Raise the budget"),
        ("plain --budget 9 --weight 0.5", "no second reward"),
        ("missing --budget 9", "missing: cannot be read"),
        ("grid --budget 9 -o grid", "also an input"),
        ("grid --budget 9 -o nowhere/p", "no folder nowhere"),
    ],
)
def test_bad_input_exits_2_with_one_message(vineyard, tmp_path, words, cause):
    done = vineyard("plan", "-o", "p", *words.split())
    assert (done.status, done.figures, done.stderr.count("\n")) == (2, None, 1)
    assert cause in done.stderr
    assert not (tmp_path / "p").exists()


@pytest.mark.parametrize(
    "words", ["export --format csv -o x", "report -o x", "simulate --runs 1", "run"]
)
def test_a_damaged_plan_exits_2(vineyard, tmp_path, words):
    vineyard("plan", "grid", "--budget", 9, "-o", "p")
    (tmp_path / "p").write_bytes((tmp_path / "p").read_bytes()[:-40])
    done = vineyard(*words.split(), "p")
    assert done.status == 2
    assert "p: damaged" in done.stderr


def test_samples_are_spaced_and_take_their_time(vineyard):
    save_map(block_map((40,) * 6, interpolation="kriging", samples=12), "block")
    flags = shlex.split("--min-second 0.5 --probe-time 15 --probe-spacing 9 --service-time 1")
    done = vineyard("plan", "block", "--budget", 400, *flags, "-o", "p")
    plan = load_plan("p")
    (table,) = plan.timetables
    probed = table.serviced & np.isin(table.stops, plan.probe_sites)
    assert pdist(plan.map.layout.vine_xy[table.stops[probed]]).min() > 9
    assert (table.depart_s - table.arrive_s)[probed] == pytest.approx(16)
    assert done.figures["second_reward"] >= 0.5 * done.figures["total_second_reward"]


@pytest.mark.parametrize(("service_s", "warned"), [(0, False), (0.5, True), (1, False)])
def test_a_service_too_short_to_halt_for_is_warned_of(vineyard, service_s, warned):
    save_map(block_map(), "block")
    done = vineyard("plan", "block", "--budget", 100, "--service-time", service_s, "-o", "p")
    assert ("fall behind" in done.stderr) == warned


def test_the_tradeoff_lists_plans_of_which_none_beats_another(vineyard, tmp_path):
    save_map(VineyardMap.from_grid(reward_grid(12, 16, 1), sampling_grid(12, 16, 1, 0.1)), "two")
    listed = vineyard("tradeoff", "two", "--budget", 70, "-o", "choices").figures["plans"]
    assert len(listed) >= 3
    for one, other in pairwise(listed):
        assert one["reward"] > other["reward"] and one["second_reward"] < other["second_reward"]
    assert [load_plan(line["file"]).reward for line in listed] == [p["reward"] for p in listed]
    assert (tmp_path / "choices" / "curve.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", COMMANDS)
def test_each_subcommands_example_parses(name):
    example = import_module(f"vineyard_planner.cli.{name}").EXAMPLE
    words = shlex.split(example.replace("\\\n", " ").splitlines()[0], comments=True)[1:]
    assert _parser(words).parse_args(words).command == name
