"""The SDF world of a map. Its x is east and its y is north of the map's datum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from xml.etree.ElementTree import Element, indent, tostring

import numpy as np
import shapely

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import require
from vineyard_planner.model.site.layout import Layout
from vineyard_planner.model.site.nominal_layout import layout_of
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.sim.field.true_field import TrueField
from vineyard_planner.sim.gazebo import field_models, sdf
from vineyard_planner.sim.gazebo.hillside import Hillside
from vineyard_planner.sim.gazebo.husky_model import (
    TYRE_SLIP_M_N_S,
    Spawn,
    add_husky,
    equip_for_harmonic,
    rolling_slip,
)
from vineyard_planner.sim.gazebo.sdf import add
from vineyard_planner.sim.kinematic.conditions import Patch

WORLD_NAME = "vineyard"
STEP_S = 0.005
_TRELLIS_HEIGHT_M = 1.8
_TRELLIS_WIDTH_M = 0.2
_TRELLIS_TOLERANCE_M = 0.03
"""A trellis is a few long boxes, this close to its line, however many its vines."""
_MARGIN_M = 30.0
_PATCH_HEIGHT_M = 0.0001
"""Enough to lift a tyre off the soil. At 3 mm the rim is a kerb, which steers slipping tyres."""
_PATCH_FRICTION = 0.4
_MUD_DRAG_N_S_M = 40.0
"""On each wheel in a patch, for each metre a second."""
_LEAST_GRIP = 0.01
_MUD, _BLUE = (0.25, 0.18, 0.12), (0.15, 0.35, 0.8)


@dataclass(frozen=True, eq=False)
class Scene:
    map: VineyardMap
    robots: Sequence[Spawn] = ()
    """Placed as on the map."""
    patches: Sequence[Patch] = ()
    field: TrueField | None = None
    """With None the ground is level, and each trellis is a wall where the map has it."""

    def __post_init__(self) -> None:
        if self.field and self.patches:
            require(
                not (self.field.conditions.slope_deg or self.field.conditions.undulation_deg),
                "in Gazebo a --patch needs level ground, and this --field slopes or undulates.",
            )

    @cached_property
    def hillside(self) -> Hillside | None:
        return Hillside(self.field) if self.field else None

    @property
    def most_obstacles(self) -> int:
        """That can stand in a true field at once: two people for each robot, and a few more."""
        return 4 * len(self.robots) + 4 if self.field else 0


def harmonic_world(scene: Scene) -> str:
    root, world = _world(scene, real_time=True)
    for system in ("Physics", "UserCommands", "SceneBroadcaster", "Contact", "Imu", "NavSat"):
        sdf.add_system(world, system)
    for spawn in scene.robots:
        equip_for_harmonic(_add_robot(world, scene, spawn), spawn)
    return _document(root)


def gazebo11_world(scene: Scene, lockstep_plugin: str | None = None) -> str:
    """With the plugin, the world runs as fast as it is stepped."""
    root, world = _world(scene, real_time=lockstep_plugin is None)
    for spawn in scene.robots:
        model = _add_robot(world, scene, spawn)
        if scene.field:
            field_models.add_scanner(model, spawn.husky, scene.field.conditions)
    if lockstep_plugin is not None:
        settings = {"mud_drag": _MUD_DRAG_N_S_M}
        plugin = add(world, "plugin", settings, name="lockstep", filename=lockstep_plugin)
        for spawn in scene.robots:
            slip = rolling_slip(spawn.husky, scene.field.conditions.creep) if scene.field else {}
            add(plugin, "robot", {"name": spawn.name, **slip})
        for number in range(scene.most_obstacles):
            field_models.add_obstacle(world, f"obstacle_{number}")
            add(plugin, "obstacle", f"obstacle_{number}")
    return _document(root)


def _add_robot(world: Element, scene: Scene, spawn: Spawn) -> Element:
    if scene.field and scene.hillside:
        return add_husky(world, spawn, scene.hillside.standing(scene.field.true_pose(spawn.pose)))
    return add_husky(world, spawn)


def _world(scene: Scene, real_time: bool) -> tuple[Element, Element]:
    layout = layout_of(scene.map)
    root = Element("sdf", version="1.7")  # The newest that Gazebo 11 reads.
    world = add(root, "world", name=WORLD_NAME)
    physics = {
        "max_step_size": STEP_S,
        "real_time_update_rate": real_time / STEP_S,
        # The default, iterative solver lets a standing robot creep by a centimetre a second.
        # And by default a tyre sinks by more than a patch is high.
        "ode": {"solver": {"type": "world"}, "constraints": {"contact_surface_layer": 0}},
    }
    add(world, "physics", physics, name="default", type="ode")
    position = {
        "surface_model": "EARTH_WGS84",
        "world_frame_orientation": "ENU",
        "latitude_deg": float(layout.datum.latitude),
        "longitude_deg": float(layout.datum.longitude),
        "elevation": 0,
        "heading_deg": 0,
    }
    add(world, "spherical_coordinates", position)
    add(world, "light", {"direction": (-0.4, 0.3, -0.9)}, name="sun", type="directional")
    if scene.field and scene.hillside:
        field_models.add_hillside(world, scene.hillside)
        field_models.add_plants(world, scene.field.plants.visible.all, scene.hillside, real_time)
    else:
        depot = layout.xy[scene.map.graph.end_stop(scene.map.depot)]
        _add_ground(sdf.add_static(world, "ground"), layout)
        _add_trellises(sdf.add_static(world, "trellises"), layout.trellises)
        _add_depot(sdf.add_static(world, "depot"), depot)
    if scene.patches:
        _add_patches(sdf.add_static(world, "patches"), scene.patches)
    return root, world


def _add_ground(link: Element, layout: Layout) -> None:
    points = np.concatenate([layout.xy, *layout.trellises])
    low, high = points.min(axis=0), points.max(axis=0)
    x, y = (low + high) / 2
    plane = {"plane": {"normal": (0, 0, 1), "size": tuple(np.ceil(high - low + 2 * _MARGIN_M))}}
    sdf.add_collision(link, "soil", sdf.pose(x, y, 0), plane, sdf.GROUND)
    sdf.add_visual(link, "soil", sdf.pose(x, y, 0), plane, sdf.SOIL)


def _add_trellises(link: Element, trellises: Sequence[FloatArray]) -> None:
    for number, points in enumerate(trellises):
        corners = shapely.LineString(points).simplify(_TRELLIS_TOLERANCE_M).coords
        for piece, ((x0, y0), (x1, y1)) in enumerate(pairwise(corners)):
            yaw = math.atan2(y1 - y0, x1 - x0)
            place = sdf.pose((x0 + x1) / 2, (y0 + y1) / 2, _TRELLIS_HEIGHT_M / 2, yaw)
            length_m = max(round(math.hypot(x1 - x0, y1 - y0), 3), _TRELLIS_WIDTH_M)
            box = {"box": {"size": (length_m, _TRELLIS_WIDTH_M, _TRELLIS_HEIGHT_M)}}
            sdf.add_collision(link, f"trellis_{number}_{piece}", place, box, sdf.SOLID)
            sdf.add_visual(link, f"trellis_{number}_{piece}", place, box, sdf.LEAF)


def _add_depot(link: Element, xy: FloatArray) -> None:
    mark = {"cylinder": {"radius": 1.0, "length": 0.01}}
    sdf.add_visual(link, "mark", sdf.pose(xy[0], xy[1], 0), mark, _BLUE)


def _add_patches(link: Element, patches: Sequence[Patch]) -> None:
    for number, patch in enumerate(patches):
        # Against the mud's drag, tyres that creep this much keep `grip` of their speed.
        creep = (1 / max(patch.grip, _LEAST_GRIP) - 1) / _MUD_DRAG_N_S_M
        slip = max(creep - TYRE_SLIP_M_N_S, 0.0)
        # Mostly buried, so that a tyre is never nearer its underside than its top.
        place = sdf.pose(patch.x, patch.y, _PATCH_HEIGHT_M - 0.5)
        disc = {"cylinder": {"radius": patch.radius_m, "length": 1.0}}
        friction = {"mu": _PATCH_FRICTION, "mu2": _PATCH_FRICTION, "slip1": slip, "slip2": slip}
        sdf.add_collision(link, f"patch_{number}", place, disc, sdf.GROUND, **friction)
        sdf.add_visual(link, f"patch_{number}", sdf.pose(patch.x, patch.y, -0.49), disc, _MUD)


def _document(root: Element) -> str:
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'
