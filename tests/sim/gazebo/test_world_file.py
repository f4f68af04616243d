import math
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from shapely import affinity

from testbed.fields import block_map
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.husky import A200, A300
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.sim.gazebo.husky_model import Spawn
from vineyard_planner.sim.gazebo.world_file import Scene, gazebo11_world, harmonic_world
from vineyard_planner.sim.kinematic.conditions import Patch

both_writers = pytest.mark.parametrize("write", [harmonic_world, gazebo11_world])


def world_of(text):
    return ElementTree.fromstring(text).find("world")


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def outline(collision):
    x, y, _, _, _, yaw = numbers(collision, "pose")
    length, width, _ = numbers(collision, "geometry/box/size")
    box = shapely.box(x - length / 2, y - width / 2, x + length / 2, y + width / 2)
    return affinity.rotate(box, yaw, use_radians=True)


@both_writers
@pytest.mark.parametrize("datum", [Datum(36.95011234, -120.07994876), Datum(-41.5, 173.9)])
def test_the_world_is_at_the_maps_datum(write, datum):
    position = world_of(write(Scene(block_map(datum=datum)))).find("spherical_coordinates")
    assert numbers(position, "latitude_deg") == [datum.latitude]
    assert numbers(position, "longitude_deg") == [datum.longitude]
    assert position.findtext("world_frame_orientation") == "ENU"


@both_writers
def test_the_boxes_cover_a_curved_trellis_and_little_else(write):
    along = np.linspace(0, 1, 200)
    curve = 60 * np.stack([np.cos(along), np.sin(along)], axis=1)
    plain = block_map()
    curved = replace(plain, layout=replace(plain.layout, trellises=(curve,)))
    boxes = world_of(write(Scene(curved))).findall("model[@name='trellises']/link/collision")
    solid, line = shapely.union_all([outline(box) for box in boxes]), shapely.LineString(curve)
    assert solid.buffer(0.005).covers(line)
    assert line.buffer(0.15).covers(solid)
    assert len(boxes) < 40


@both_writers
def test_a_straight_row_is_one_box_however_many_its_vines(write):
    text = write(Scene(VineyardMap.from_grid(np.ones((240, 502)))))
    assert len(world_of(text).findall("model[@name='trellises']/link/collision")) == 240
    assert len(text) < 250_000


@both_writers
def test_the_depot_and_the_patches_are_where_they_belong(write):
    vineyard_map = block_map()
    world = world_of(write(Scene(vineyard_map, patches=[Patch(3, -4, 2.5, 0.4)])))
    assert numbers(world, "model[@name='depot']/link/visual/pose")[:2] == pytest.approx(
        vineyard_map.layout.xy[0]
    )
    patch = world.find("model[@name='patches']/link/collision")
    assert numbers(patch, "pose")[:2] + numbers(patch, "geometry/cylinder/radius") == [3, -4, 2.5]
    assert numbers(patch, "surface/friction/ode/mu")[0] < 0.5


@both_writers
@pytest.mark.parametrize(
    ("husky", "kg", "size_m", "wheel_m"),
    [
        (A200, 50, (0.990, 0.670), (0.256, 0.2775, 0.1651)),
        (A300, 80, (0.990, 0.698), (0.256, 0.281, 0.1625)),
    ],
)
def test_the_husky_has_clearpaths_dimensions(write, husky, kg, size_m, wheel_m):
    scene = Scene(block_map(), [Spawn("one", husky, Pose(1, 2, 0.5))])
    model = world_of(write(scene)).find("model[@name='one']")
    assert numbers(model, "pose") == [1, 2, 0, 0, 0, 0.5]
    assert math.fsum(float(mass.text) for mass in model.iter("mass")) == pytest.approx(kg)
    assert numbers(model, "link/collision/geometry/box/size")[:2] == list(size_m)
    assert numbers(model, "link[@name='front_left_wheel']/pose")[:3] == list(wheel_m)


def test_harmonics_systems_are_named_as_upstream_names_them():
    world = world_of(harmonic_world(Scene(block_map(), [Spawn("one", A200, Pose(0, 0, 0))])))
    assert {plugin.get("name"): plugin.get("filename") for plugin in world.iter("plugin")} == {
        "gz::sim::systems::Physics": "gz-sim-physics-system",
        "gz::sim::systems::UserCommands": "gz-sim-user-commands-system",
        "gz::sim::systems::SceneBroadcaster": "gz-sim-scene-broadcaster-system",
        "gz::sim::systems::Contact": "gz-sim-contact-system",
        "gz::sim::systems::Imu": "gz-sim-imu-system",
        "gz::sim::systems::NavSat": "gz-sim-navsat-system",
        "gz::sim::systems::DiffDrive": "gz-sim-diff-drive-system",
    }
    drive = world.find("model[@name='one']/plugin")
    driven = [joint.text for side in ("left", "right") for joint in drive.iter(f"{side}_joint")]
    assert driven == [joint.get("name") for joint in world.iter("joint")]


@both_writers
def test_no_two_parts_of_one_element_share_a_name(write):
    scene = Scene(block_map(), [Spawn("one", A200, Pose(0, 0, 0))], [Patch(3, -4, 2.5, 0.4)])
    for parent in world_of(write(scene)).iter():
        names = [part.get("name") for part in parent if part.get("name")]
        assert len(set(names)) == len(names)


def test_a_world_for_gazebo_11_needs_no_plugin():
    scene = Scene(block_map(), [Spawn("one", A200, Pose(0, 0, 0))])
    assert not list(world_of(gazebo11_world(scene)).iter("plugin"))
