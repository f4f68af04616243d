"""Our Husky on Gazebo's ground, commanded directly."""

import math
from contextlib import closing

import numpy as np
import pytest

from testbed.random_orders import field, idle_plan
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.husky import A200
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.sim.gazebo.bodies import GazeboBodies
from vineyard_planner.sim.gazebo.husky_model import Spawn
from vineyard_planner.sim.gazebo.server import Collision, Server
from vineyard_planner.sim.gazebo.world_file import Scene
from vineyard_planner.sim.kinematic.conditions import Patch

OPEN_GROUND = [(-0.9, 0.0), (0.0, 0.0), (0.0, 0.8), (0.0, -0.1), (0.4, 0.5), (-0.4, 0.5)]


def hold(bodies, commands, seconds):
    for _ in range(round(seconds / 0.1)):
        states = bodies.step(commands, 0.1)
    return states


@pytest.mark.parametrize("speed", [1.0, 2.0], ids=["a200", "a300"])
def test_the_wheels_give_the_commanded_motion_with_clearpaths_skid_multiplier(speed):
    with closing(GazeboBodies(idle_plan(field("square"), speed=speed))) as bodies:
        for command in OPEN_GROUND:
            (state,) = hold(bodies, [command], 4)
            assert (state.speed_m_s, state.turn_rad_s) == pytest.approx(command, abs=0.02)
        assert bodies.contacts == []


def test_a_robot_with_no_command_stays_where_it_is():
    with closing(GazeboBodies(idle_plan(field("square")))) as bodies:
        (first,), (last,) = hold(bodies, [(0, 0)], 0.1), hold(bodies, [(0, 0)], 60)
    assert last.pose == pytest.approx(first.pose, abs=1e-3)


@pytest.mark.parametrize("grip", [0.2, 0.5, 0.9])
def test_on_a_patch_the_wheels_outrun_the_robot(grip):
    plan = idle_plan(field("square"))
    x, y = plan.map.layout.xy[0]
    with closing(GazeboBodies(plan, [Patch(x, y + 9, 6, grip)])) as bodies:
        (before,), (inside,) = hold(bodies, [(0.9, 0)], 2), hold(bodies, [(0.9, 0)], 7)
        assert bodies.contacts == []
    assert before.speed_m_s == pytest.approx(0.9, abs=0.01)
    assert inside.wheel_speed_m_s == pytest.approx(0.9, abs=0.01)
    assert inside.speed_m_s == pytest.approx(0.9 * grip, rel=0.1)


def test_a_robot_steered_into_a_trellis_is_stopped_and_reported():
    plan = idle_plan(field("square"))
    with closing(GazeboBodies(plan)) as bodies:
        hold(bodies, [(0.9, 0)], 8)
        hold(bodies, [(0, 0)], 2)
        hold(bodies, [(0, -0.5)], math.pi)
        assert bodies.contacts == []
        (state,) = hold(bodies, [(0.5, 0)], 6)
        (contact,) = bodies.contacts
    assert contact.startswith("robot_0::base_link::hull touched trellises::link::trellis_1_0 at")
    assert state.x + A200.length_m / 2 < plan.map.layout.trellises[1][0, 0]


def test_robots_that_collide_are_reported():
    robots = [Spawn("a", A200, Pose(-20, 0, 0)), Spawn("b", A200, Pose(-16, 0, math.pi))]
    with closing(Server(Scene(field("square"), robots))) as server:
        for _ in range(50):
            server.step([(3, 3), (3, 3)], 0.1)
    gap_m, closing_m_s = 4 - A200.length_m, 2 * 3 * A200.wheel_radius_m
    assert server.contacts == {
        Collision("a::base_link::hull", "b::base_link::hull"): pytest.approx(
            gap_m / closing_m_s, abs=0.2
        )
    }


def test_the_same_commands_give_the_same_poses():
    def drive():
        rng = np.random.default_rng(1)
        with closing(GazeboBodies(idle_plan(field("square"), robots=2))) as bodies:
            return [hold(bodies, rng.uniform(-0.5, 0.5, (2, 2)), 1) for _ in range(10)]

    assert drive() == drive()


def test_a_world_of_120_000_vines_loads_and_its_furthest_trellis_collides():
    robot = Spawn("a", A200, Pose(239 * 2.4 + 1.2, 800, math.pi))
    with closing(Server(Scene(VineyardMap.from_grid(np.ones((240, 502))), [robot]))) as server:
        server.step([(6, 6)], 3)
    assert list(server.contacts) == [("a::base_link::hull", "trellises::link::trellis_239_0")]
