import numpy as np
import pytest
import shapely

pytest.importorskip("vineyard_msgs")

from rclpy.serialization import serialize_message
from vineyard_msgs.msg import FleetStatus, HeldRow, RobotStatus, Shortcut
from visualization_msgs.msg import Marker

from testbed.fields import block_map
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.nodes.rviz import marker_layers as layers
from vineyard_planner.report.colours import robot_colour
from vineyard_planner.solvers.planning import Mission, make_plan

BLOCK = block_map([18, 22, 16, 20])


def drawn(layer, name=None):
    """The layer's markers, once it has passed the checks that rviz makes."""
    wipe, *markers = layer.markers
    assert wipe.action == Marker.DELETEALL
    assert len({(m.ns, m.id) for m in layer.markers}) == len(layer.markers)
    for marker in markers:
        assert (marker.header.frame_id, marker.header.stamp.sec) == ("map", 0)
        assert marker.color.a > 0
        assert (marker.scale.z if marker.text else marker.scale.x) > 0
        assert np.hypot(marker.pose.orientation.z, marker.pose.orientation.w) == pytest.approx(1)
        assert marker.type != Marker.LINE_LIST or len(marker.points) % 2 == 0
    return [marker for marker in markers if name in (None, marker.ns)]


def points(marker):
    return np.array([(point.x, point.y) for point in marker.points])


def code(marker):
    channels = (marker.color.r, marker.color.g, marker.color.b)
    return "#" + bytes(round(255 * channel) for channel in channels).hex()


def test_every_vine_is_a_dot_that_darkens_with_its_reward():
    vines = np.flatnonzero(BLOCK.is_vine)
    reward_at = {tuple(BLOCK.layout.vine_xy[vine]): BLOCK.reward[vine] for vine in vines}
    shades = sorted(drawn(layers.heat_map(BLOCK), "reward"), key=lambda marker: -marker.color.g)
    rewards = [sorted(reward_at[tuple(xy)] for xy in points(marker)) for marker in shades]
    assert len(shades) > 5
    assert np.concatenate(rewards).tolist() == sorted(BLOCK.reward[BLOCK.is_vine])


def test_120_000_vines_are_a_few_markers_in_3_megabytes():
    grid = VineyardMap.from_grid(np.random.default_rng(0).random((240, 502)))
    layer = layers.heat_map(grid)
    assert sum(len(marker.points) for marker in drawn(layer, "reward")) == 120_000
    assert len(layer.markers) <= 20
    assert len(serialize_message(layer)) < 3_000_000


@pytest.mark.parametrize("shape", [(1, 2), (3, 5)])
def test_a_map_with_nothing_to_do_is_drawn(shape):
    assert drawn(layers.heat_map(VineyardMap.from_grid(np.zeros(shape))), "trellises")


def test_rows_take_their_holders_colours():
    held = [HeldRow(row=2, holders=[1]), HeldRow(row=99, holders=[0])]
    status = FleetStatus(held_rows=held, closed_rows=[0])
    taken, closed = drawn(layers.held_rows(BLOCK.graph, BLOCK.layout, status))
    assert (taken.ns, code(taken), closed.ns) == ("robot 1", robot_colour(1), "closed")
    assert points(taken) == pytest.approx(BLOCK.layout.xy[BLOCK.graph.end_stops[:, 2]])
    assert points(closed) == pytest.approx(BLOCK.layout.xy[BLOCK.graph.end_stops[:, 0]])


def test_a_planned_path_passes_every_stop_and_an_idle_robot_has_none():
    robots = tuple(Robot(budget_s, BLOCK.depot, BLOCK.depot) for budget_s in (170.0, 0.0))
    plan = make_plan(BLOCK, Mission(robots), Options(solver="pgpr"))
    (path,) = drawn(layers.planned_paths(plan))
    stops = shapely.points(BLOCK.layout.xy[plan.timetables[0].stops])
    assert shapely.distance(stops, shapely.LineString(points(path))).max() <= 0.1
    assert len(path.points) < len(stops) / 2


def test_hours_of_driving_keep_their_shape_in_few_points():
    steps = np.arange(10_000)
    driven = np.stack([steps // 500 * 2.4, 250 - np.abs(steps % 500 - 250.0)], axis=1)
    trail = layers.DrivenLine()
    assert all(trail.extend(x, y) for x, y in driven.tolist())
    assert not trail.extend(*driven[-1] + 0.05)
    (path,) = drawn(layers.driven_paths({3: trail}))
    assert shapely.distance(shapely.points(driven), shapely.LineString(points(path))).max() <= 0.1
    assert (len(path.points) < 400, code(path)) == (True, robot_colour(3))


def test_a_shortcut_is_marked_where_it_was_taken():
    ball, label = drawn(layers.shortcuts([Shortcut(robot=1, elapsed_s=3725.0, x_m=4.0, y_m=9.0)]))
    assert (ball.pose.position.x, ball.pose.position.y, code(ball)) == (4, 9, robot_colour(1))
    assert label.text == "shortcut at 1:02:05"


@pytest.mark.parametrize(("left_s", "shown"), [(754.6, "0:12:34 left"), (-5.0, "0:00:05 over")])
def test_a_robot_shows_its_time_left_and_why_it_stands(left_s, shown):
    status = RobotStatus(name="a200_0001", x_m=1.0, y_m=2.0, time_left_s=left_s, reason="e-stop")
    body, _, label = drawn(layers.robots([status]))
    assert (body.pose.position.x, body.pose.position.y) == (1, 2)
    assert label.text.splitlines() == ["a200_0001", shown, "e-stop"]
