"""Planned missions under the real executor and coordinator, judged by true poses."""

import pytest
import shapely

from testbed.random_orders import field
from tests.support import outside_data
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.sim.kinematic.conditions import Conditions, Obstacle
from vineyard_planner.sim.kinematic.convoy import Convoy
from vineyard_planner.sim.kinematic.mission import Drive
from vineyard_planner.sim.kinematic.world import World
from vineyard_planner.solvers.planning import Mission, make_plan
from vineyard_planner.survey.mapping import make_map


def drive_on(vineyard_map, robots, budget_s, service_s=0.0, speed=1.0, scanner=False):
    fleet = (Robot(budget_s, vineyard_map.depot, vineyard_map.depot, speed),) * robots
    options = Options("pgpr" if robots > 1 else "gpr")
    plan = make_plan(vineyard_map, Mission(fleet, service_s), options)
    return Drive(Convoy(plan, World(plan, Conditions(scanner=scanner, imu_offset_rad=1.0))))


def assert_driven_to_plan(drive):
    plan = drive.convoy.plan
    budget_s = plan.problem.robots[0].budget_s
    assert drive.run(budget_s)
    verdict = drive.convoy.judge.verdict()
    assert verdict.safe and None not in verdict.home_s and not drive.blocked
    assert drive.reward == pytest.approx(plan.reward) and plan.reward > 0
    return max(verdict.home_s) / max(table.end_s for table in plan.timetables)


def test_six_robots_finish_a_ten_row_block_with_no_footprints_overlapping():
    drive = drive_on(field("square"), 6, 180, scanner=True)
    assert all(route.visits for route in drive.convoy.plan.routes)
    assert_driven_to_plan(drive)


@pytest.mark.parametrize(
    ("name", "robots", "service_s", "speed"),
    [("stepped", 1, 0, 1), ("slanted", 1, 3, 1), ("square", 1, 0, 1.5), ("ragged", 3, 3, 1)],
)
def test_a_mission_takes_within_a_tenth_of_its_planned_time(name, robots, service_s, speed):
    drive = drive_on(field(name), robots, 220 / speed, service_s, speed)
    assert assert_driven_to_plan(drive) == pytest.approx(1, abs=0.1)


def test_a_fleet_drives_a_real_irregular_vineyard(tmp_path):
    rows = outside_data("vineyards/jojos_vineyard.geojson")
    corners = shapely.get_coordinates(shapely.from_geojson(rows.read_text()))[::7]
    readings = [f"{lat},{lon},{10 + n % 30}" for n, (lon, lat) in enumerate(corners)]
    samples = tmp_path / "synthetic.csv"
    samples.write_text("\n".join(["latitude,longitude,moisture", *readings]))
    vineyard_map = make_map(samples=samples, rows=rows, target=25.0, vine_spacing_m=1.8).map
    assert_driven_to_plan(drive_on(vineyard_map, 3, 300))


def test_a_robot_backs_out_of_a_blocked_row_and_is_home_in_time():
    drive = drive_on(field("square"), 1, 200, scanner=True)
    row = next(visit.row for visit in drive.convoy.plan.routes[0].visits if visit.depth > 8)
    drive.convoy.world.obstacles.append(Obstacle(1.2 + 2.4 * row, 9, 0.2))
    assert drive.run(200) and drive.convoy.judge.verdict().safe
    assert set(drive.blocked) == {(0, "an obstacle is in the way")}
    assert drive.coordinator.status(200).closed_rows == (row,)


def test_a_robot_restarted_in_a_row_finishes_and_adjusts_no_emitter_twice():
    drive = drive_on(field("square"), 2, 300, service_s=1.0)
    drive.run(100, until=lambda: drive.convoy.judge.rows[0] is not None and len(drive.adjusted) > 5)
    drive.restart(0)
    assert drive.run(300) and drive.convoy.judge.verdict().safe
    assert len(drive.adjusted) == len(set(drive.adjusted)) > 60
