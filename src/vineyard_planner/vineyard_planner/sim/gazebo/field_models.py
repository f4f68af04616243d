"""A true field in SDF: ground, trunks, posts, leaves and grass, and the scanners that see it."""

import math
from collections import defaultdict
from xml.etree.ElementTree import Element

from vineyard_planner.model.site.husky import Husky
from vineyard_planner.sim.field.conditions import FieldConditions
from vineyard_planner.sim.field.plants import GRASS, LEAVES, POST, TRUNK, Discs
from vineyard_planner.sim.field.scanner import NEAREST_M, SCANNER_HEIGHT_M, SCANNER_XY
from vineyard_planner.sim.gazebo import sdf
from vineyard_planner.sim.gazebo.hillside import Hillside
from vineyard_planner.sim.gazebo.sdf import add

OBSTACLE_HEIGHT_M = 1.6

_TILE_M = 4.0
"""The plants of a tile are one model, so a ray is tested only against the tiles that it crosses."""
_BURIED_M = 0.2
_LOAD_HEIGHT_M = 0.4
_SCANNER_PITCH_RAD = -0.005
"""ODE has a ray that is parallel to a box's top hit the box's far end, even from above it. With
this, and a roll that puts the level line between two beams, none is parallel to the ground."""
_PLANTS = {  # name, height in metres, collision mask, colour
    TRUNK: ("trunk", 1.0, sdf.SOLID, (0.3, 0.2, 0.1)),
    POST: ("post", 1.8, sdf.SOLID, (0.6, 0.6, 0.6)),
    LEAVES: ("leaves", 1.6, sdf.SEEN_ONLY, sdf.LEAF),
    GRASS: ("grass", 0.7, sdf.SEEN_ONLY, (0.5, 0.6, 0.2)),
}


def add_hillside(world: Element, hillside: Hillside) -> None:
    link = sdf.add_static(world, "ground")
    for number, slab in enumerate(hillside.slabs()):
        box = {"box": {"size": slab.size_m}}
        sdf.add_collision(link, f"soil_{number}", slab.pose, box, sdf.GROUND)
        sdf.add_visual(link, f"soil_{number}", slab.pose, box, sdf.SOIL)


def add_plants(world: Element, plants: Discs, hillside: Hillside, visible: bool) -> None:
    """Upright cylinders. A world that nobody looks at loads faster without their visuals."""
    tiles = defaultdict(list)
    for centre, radius_m, kind in zip(*(column.tolist() for column in plants), strict=True):
        tiles[centre.real // _TILE_M, centre.imag // _TILE_M].append((centre, radius_m, kind))
    for tile, members in enumerate(tiles.values()):
        link = sdf.add_static(world, f"plants_{tile}")
        for number, (centre, radius_m, kind) in enumerate(members):
            name, height_m, mask, colour = _PLANTS[kind]
            middle_m = hillside.height_m(centre) + (height_m - _BURIED_M) / 2
            place = sdf.pose(centre.real, centre.imag, middle_m)
            shape = {"cylinder": {"radius": round(radius_m, 4), "length": height_m + _BURIED_M}}
            sdf.add_collision(link, f"{name}_{number}", place, shape, mask)
            if visible:
                sdf.add_visual(link, f"{name}_{number}", place, shape, colour)


def add_obstacle(world: Element, name: str) -> None:
    """A cylinder that the lock-step plugin places and sizes, such as a person's leg."""
    shape = {"cylinder": {"radius": 0.05, "length": OBSTACLE_HEIGHT_M}}
    sdf.add_collision(sdf.add_static(world, name), "body", sdf.pose(0, 0, 0), shape, sdf.SOLID)


def add_scanner(model: Element, husky: Husky, conditions: FieldConditions) -> None:
    """Gazebo's ray sensor, and a load on the deck that is high enough for other robots' to see."""
    hull, first_rad = model.findall("link")[0], -math.radians(conditions.scan_deg) / 2
    last_rad = first_rad + math.radians(conditions.scan_step_deg) * (conditions.beams - 1)
    fan = {"samples": conditions.beams, "min_angle": first_rad, "max_angle": last_rad}
    ray = {
        "scan": {"horizontal": fan},
        "range": {"min": NEAREST_M, "max": float(conditions.scan_range_m)},
        "noise": {"type": "gaussian", "mean": 0, "stddev": float(conditions.scan_sigma_m)},
    }
    roll_rad = _SCANNER_PITCH_RAD * math.tan(math.radians(conditions.scan_step_deg) / 2)
    place = (*SCANNER_XY, SCANNER_HEIGHT_M, roll_rad, _SCANNER_PITCH_RAD, 0)
    add(hull, "sensor", {"pose": place, "always_on": False, "ray": ray}, name="scanner", type="ray")
    load = {"box": {"size": (husky.length_m, husky.width_m, _LOAD_HEIGHT_M)}}
    middle = sdf.pose(0, 0, husky.height_m + _LOAD_HEIGHT_M / 2)
    sdf.add_collision(hull, "load", middle, load, sdf.SEEN_ONLY)
