"""The map server and the planner, as real processes over DDS."""

from dataclasses import replace

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.action import ActionClient
from vineyard_msgs.action import PlanMission
from vineyard_msgs.msg import AisleGraph, Robot, RowEnd, SoilReadings

from testbed.fields import block_map
from vineyard_planner.model import problem
from vineyard_planner.model.files import save_map
from vineyard_planner.model.options import Options, delays_for
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.nodes.launch.processes import base_station
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.action_call import ActionCall
from vineyard_planner.nodes.ros.conversions import (
    goal_from_message,
    goal_to_message,
    map_from_message,
    plan_from_message,
)
from vineyard_planner.solvers.planning import Mission, make_plan
from vineyard_planner.solvers.registry import SOLVERS

Result = PlanMission.Result


def grid(rows, columns):
    return VineyardMap.from_grid(*np.random.default_rng(3).integers(0, 9, (2, rows, columns)))


def serve(ros, vineyard_map):
    save_map(vineyard_map, ros.folder / "block.map")
    map_server, planner, _ = base_station("", ros.folder, ros.folder / "block.map")
    ros.start(map_server, planner)
    return ActionClient(ros.node, PlanMission, "/fleet/plan_mission")


def finish(ros, call):
    ros.until(call.poll)
    return call.result


def test_every_solver_gives_through_the_action_what_it_gives_directly(ros):
    vineyard_map = grid(3, 5)
    client = serve(ros, vineyard_map)
    robot = problem.Robot(14, vineyard_map.depot, vineyard_map.depot)
    aims = {"risk": 0.1, "weight": 0.3, "min_second": 0.2}
    for name, solver in SOLVERS.items():
        options = Options(solver=name, seed=5, **{need: aims[need] for need in solver.needs[:1]})
        options = replace(options, delays=delays_for(options.risk, None, 0.0))
        mission = Mission((robot,) * (2 if solver.teams else 1), done=np.array([2]))
        result = finish(ros, ActionCall(client, goal_to_message(mission, options)))
        assert result.error_code == Result.NONE, (name, result.error_message)
        plan = plan_from_message(result.plan)
        assert plan.options == options
        assert result.plan.solver == name
        assert result.plan.reward == plan.reward > 0
        assert plan.reward == pytest.approx(make_plan(vineyard_map, mission, options).reward), name
        assert list(result.plan.predicted_risk) == ([plan.predicted_risk] if options.risk else [])


def test_a_bad_goal_is_refused_with_its_cause_and_the_planner_goes_on(ros):
    client = serve(ros, grid(3, 5))
    one = [Robot(budget_s=10.0)]
    for goal, cause in [
        (PlanMission.Goal(), "1 to 500 robots"),
        (PlanMission.Goal(robots=[Robot(budget_s=-1.0)]), "budget must be 0 or more"),
        (PlanMission.Goal(robots=[Robot(budget_s=float("nan"))]), "budget must be 0 or more"),
        (PlanMission.Goal(robots=[Robot(start=[RowEnd(row=9)])]), "no row 9"),
        (PlanMission.Goal(robots=one, solver="magic"), "no solver 'magic'"),
        (PlanMission.Goal(robots=one, risk=[1.5]), "a chance below 1"),
        (PlanMission.Goal(robots=one, done_stops=[99]), "not on the map"),
        (PlanMission.Goal(robots=one, solver="s-algorithm", settings=["x=1"]), "no such setting"),
    ]:
        result = finish(ros, call := ActionCall(client, goal))
        assert (call.status, result.error_code) == (GoalStatus.STATUS_ABORTED, Result.BAD_REQUEST)
        assert cause in result.error_message
    assert finish(ros, ActionCall(client, PlanMission.Goal(robots=one))).plan.solver == "exact"


def test_while_solving_it_reports_progress_answers_others_and_can_be_cancelled(ros):
    client = serve(ros, grid(12, 25))
    diagnoses, feedback = ros.listen(DiagnosticArray, "/diagnostics", qos.RELIABLE), []
    one = [Robot(budget_s=150.0)]
    endless = PlanMission.Goal(robots=one, solver="s-algorithm", settings=["trials=100000000"])
    long = ActionCall(client, endless, feedback.append)
    ros.until(lambda: long.poll() or any(f.step != "starting" for f in feedback))
    ros.until(lambda: long.poll() or any(d.status[0].message == "solving" for d in diagnoses))
    assert long.result is None

    quick = PlanMission.Goal(robots=one, solver="gpr")
    assert finish(ros, ActionCall(client, quick)).error_code == Result.BUSY
    long.cancel()
    assert finish(ros, long).error_code == Result.CANCELLED
    assert long.status == GoalStatus.STATUS_CANCELED
    assert finish(ros, ActionCall(client, quick)).plan.reward > 0


def test_with_no_map_the_planner_says_so(ros):
    ros.start(base_station("", ros.folder)[1].having(map_wait_s=0.1))
    client = ActionClient(ros.node, PlanMission, "/fleet/plan_mission")
    result = finish(ros, ActionCall(client, PlanMission.Goal(robots=[Robot(budget_s=9.0)])))
    assert result.error_code == Result.NO_MAP


def test_the_aisle_graph_is_latched_and_learns_from_readings_across_a_restart(ros):
    block = block_map(interpolation="kriging")
    save_map(block, ros.folder / "block.map")
    server = base_station("", ros.folder, ros.folder / "block.map")[0]
    ros.start(server)
    diagnoses = ros.listen(DiagnosticArray, "/diagnostics", qos.RELIABLE)
    ros.until(lambda: diagnoses)
    graphs = ros.listen(AisleGraph, "/fleet/aisle_graph", qos.LATCHED)
    first = ros.until(lambda: graphs)[0]
    assert list(first.row_offsets) == block.graph.offsets.tolist()
    assert np.allclose(first.reward, block.reward, atol=1e-5)
    assert np.allclose(np.column_stack([first.x_m, first.y_m]), block.layout.xy, atol=1e-4)

    stop = int(block.second.argmax())
    x, y = block.layout.vine_xy[stop].tolist()
    readings = SoilReadings(x_m=[x, x + 5], y_m=[y, y], moisture_percent=[45.0, float("nan")])
    publisher = ros.node.create_publisher(SoilReadings, "/fleet/soil_readings", qos.LATCHED)
    old = ros.node.create_publisher(SoilReadings, "/fleet/soil_readings", qos.LATCHED)
    old.publish(SoilReadings(mission=9, robot=1, x_m=[x + 9], y_m=[y], moisture_percent=[5.0]))
    publisher.publish(readings)
    publisher.publish(readings)
    ros.until(lambda: graphs[-1].readings == 1)
    learnt = map_from_message(graphs[-1])
    assert len(learnt.moisture.sample_percent) == len(block.moisture.sample_percent) + 1
    assert learnt.moisture.estimate_percent[stop] > block.moisture.estimate_percent[stop] + 5

    ros.node.destroy_publisher(publisher)
    ros.nodes.kill(server.full_name)
    graphs.clear()
    ros.start(server)
    ros.until(lambda: graphs and graphs[-1].readings == 1)
    assert np.allclose(graphs[-1].reward, learnt.reward, atol=1e-2)


@pytest.mark.parametrize("trips", [3, "all"])
def test_a_shift_survives_its_goal_message(trips):
    depot = grid(3, 5).depot
    robots = (problem.Robot(14, depot, depot),) * 2
    mission = Mission(robots, forward_only=True, trips=trips, recharge_s=60.0)
    for sent in (mission, replace(mission, trip_limits=(2, 0), later_budgets_s=(20.0, 30.0))):
        taken, _ = goal_from_message(goal_to_message(sent, Options()), depot)
        assert vars(taken) | {"done": None} == vars(sent) | {"done": None}
