"""`vineyard run --sim gazebo`, judged by Gazebo's own poses and contacts."""

import math
from functools import cache
from itertools import groupby

import pytest

from testbed.fields import block_map
from testbed.gazebo_mission import CONTESTED_ROW, contested_plan, drive, mud, solver_plan
from vineyard_planner.api import Mission, Options, Robot, make_plan

# The tests of one seed share a mission, so they go to one worker.
SEEDS = [pytest.param(seed, marks=pytest.mark.xdist_group(f"seed-{seed}")) for seed in (1, 2, 3)]


@pytest.fixture(scope="module")
def firm(tmp_path_factory):
    return cache(lambda seed: drive(contested_plan(seed), tmp_path_factory.mktemp("firm"), seed))


def assert_safe_and_home(outcome):
    assert outcome["contacts"] == []
    assert outcome["shared_rows"] == []
    assert 0 < outcome["cross_track_m"] < 0.25
    assert outcome["reverse_cross_track_m"] < 0.25
    for home_s, budget_s in zip(outcome["home_s"], outcome["budget_s"], strict=True):
        assert 0 < (home_s or math.inf) <= budget_s
    assert outcome["success"]


def assert_as_planned(outcome):
    assert outcome["shortcuts"] == []
    assert outcome["reward"] == pytest.approx(outcome["planned_reward"])
    assert max(outcome["home_s"]) == pytest.approx(max(outcome["planned_s"]), rel=0.1)


def spells_in_rows(plan, outcome, robot):
    """Each time that the robot was truly among the vines: the row, the stops, and when."""
    lengths = plan.map.graph.lengths

    def row_of(line):
        return int(line["row"]) if 0 < int(line["stop"]) < lengths[int(line["row"])] else None

    mine = (line for line in outcome["trace"] if int(line["robot"]) == robot)
    spells = ((row, list(lines)) for row, lines in groupby(mine, row_of) if row is not None)
    return [
        (
            row,
            [int(line["stop"]) for line in ls],
            float(ls[0]["arrive_s"]),
            float(ls[-1]["depart_s"]),
        )
        for row, ls in spells
    ]


def reached_s(outcome, row, stop):
    lines = (line for line in outcome["trace"] if int(line["robot"]) == 0)
    return next(
        float(x["arrive_s"]) for x in lines if (int(x["row"]), int(x["stop"])) == (row, stop)
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_three_huskies_touch_nothing_keep_to_their_aisles_and_come_home(firm, seed):
    assert_safe_and_home(firm(seed))
    assert firm(seed)["reverse_cross_track_m"] > 0


@pytest.mark.parametrize("seed", SEEDS)
def test_on_firm_ground_the_mission_takes_the_planned_time(firm, seed):
    assert_as_planned(firm(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_they_drive_every_pass_and_back_out_of_every_dip(firm, seed):
    plan = contested_plan(seed)
    graph = plan.map.graph
    for robot, route in enumerate(plan.routes):
        planned = []
        for visit in route.visits:
            stops = graph.index_of[graph.stops_of(visit)].tolist()[1:]
            planned.append(
                (visit.row, stops[:-1] if graph.is_pass(visit) else stops + stops[-2::-1])
            )
        assert [spell[:2] for spell in spells_in_rows(plan, firm(seed), robot)] == planned


@pytest.mark.parametrize("seed", SEEDS)
def test_a_robot_waits_at_the_far_end_of_the_contested_row(firm, seed):
    plan = contested_plan(seed)
    row, _, held_from_s, held_to_s = spells_in_rows(plan, firm(seed), 0)[0]
    (*_, free_s), (wanted, _, entered_s, _), _ = spells_in_rows(plan, firm(seed), 1)
    assert row == wanted == CONTESTED_ROW
    next_door_s = 20
    assert held_from_s < free_s + next_door_s < held_to_s < entered_s


@pytest.mark.parametrize("seed", SEEDS)
def test_mud_makes_a_robot_late_so_it_takes_a_shortcut_and_is_home_in_time(firm, seed, tmp_path):
    plan = contested_plan(seed)
    outcome = drive(plan, tmp_path, seed, mud(plan))
    assert_safe_and_home(outcome)
    assert reached_s(outcome, row=0, stop=13) > reached_s(firm(seed), row=0, stop=13) + 10
    assert 0 in [shortcut["robot"] for shortcut in outcome["shortcuts"]]
    assert 0.5 * plan.reward < outcome["reward"] < plan.reward


def test_a_plan_from_the_default_solver_is_driven_as_planned_with_scanners_on(tmp_path):
    outcome = drive(solver_plan(4), tmp_path, 4, "--scanner")
    assert_safe_and_home(outcome)
    assert_as_planned(outcome)


def test_a_shift_is_driven_in_a_realistic_field_with_a_charge_between_its_trips(tmp_path):
    block = block_map((12, 12))
    mission = Mission((Robot(75.0, block.depot, block.depot),), 3.0, trips=2, recharge_s=10.0)
    outcome = drive(
        make_plan(block, mission, Options()), tmp_path, 0, "--field=realistic", "--scanner"
    )
    assert outcome["success"] and outcome["contacts"] == []
    first, second = outcome["trips"][:2]
    assert second["depart_s"] > first["home_s"] + 10
    assert outcome["reward"] >= 0.95 * outcome["planned_reward"]


def test_a_disturbance_that_gazebo_cannot_make_is_refused(tmp_path):
    with pytest.raises(RuntimeError, match="Use --patch"):
        drive(solver_plan(0, "pgpr"), tmp_path, 0, "--disturb=10,0,grip=0.5")
