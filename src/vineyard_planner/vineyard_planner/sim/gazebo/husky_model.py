"""Our own model of a Husky, from Clearpath's published dimensions: a hull on four wheels."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from vineyard_planner.model.problem import Robot
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.husky import A200, Husky, husky_for
from vineyard_planner.model.site.nominal_layout import layout_of
from vineyard_planner.model.site.parking import starting_places
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.sim.gazebo import sdf
from vineyard_planner.sim.gazebo.sdf import add

TYRE_SLIP_M_N_S = 0.005
"""A tyre creeps this fast for each newton along it, which is what lets a skid turn be smooth."""
_GRAVITY_M_S2 = 9.81
_WHEEL_KG = 2.64
_WHEEL_WIDTH_M = 0.114
_WHEEL_TORQUE_N_M = 40.0
_CLEARANCE_M = 0.13
_FRICTION_ALONG, _FRICTION_ACROSS = 1.0, 0.5
_SIDES = {"left": 1, "right": -1}
_AXLES = {"front": 1, "rear": -1}
_YELLOW, _BLACK = (0.95, 0.75, 0.05), (0.08, 0.08, 0.08)


class Spawn(NamedTuple):
    name: str
    husky: Husky
    pose: Pose


def fleet_of(vineyard_map: VineyardMap, robots: Sequence[Robot]) -> list[Spawn]:
    """The robots where a plan for them begins."""
    places = starting_places(replace(vineyard_map, layout=layout_of(vineyard_map)), robots)
    return [
        Spawn(f"robot_{number}", husky_for(robot.speed), place)
        for number, (robot, place) in enumerate(zip(robots, places, strict=True))
    ]


def add_husky(world: Element, spawn: Spawn, place: tuple[float, ...] | None = None) -> Element:
    """The model's origin is on the ground, under the robot's centre. `place` overrides its pose."""
    x, y, yaw = spawn.pose
    model = add(world, "model", {"pose": place or sdf.pose(x, y, 0, yaw)}, name=spawn.name)
    _add_hull(model, spawn.husky)
    for side in _SIDES:
        for axle in _AXLES:
            _add_wheel(model, spawn.husky, axle, side)
    return model


def rolling_slip(husky: Husky, creep: float) -> dict[str, float]:
    """The shares of a tyre's full slip that each rad/s of rolling, and of skidding, brings on.

    On a slope, a tyre that always slipped would carry a parked robot downhill. These make a robot
    that drives straight creep as `FieldConditions.creep` says, and one that turns skid as usual.
    """
    load_n = husky.mass_kg * _GRAVITY_M_S2 / 4
    skid_m_s = A200.turn_rate_rad_s * A200.track_m * A200.skid_multiplier
    return {
        "rolling": creep / load_n / TYRE_SLIP_M_N_S * husky.wheel_radius_m,
        "skidding": husky.wheel_radius_m / skid_m_s,
    }


def equip_for_harmonic(model: Element, spawn: Spawn) -> None:
    """Give a model its drive, GPS and IMU, on gz topics that are named like Clearpath's."""
    husky, hull = spawn.husky, model.findall("link")[0]
    for name, kind, rate_hz, topic in (("gps_0", "navsat", 1, "fix"), ("imu_0", "imu", 50, "data")):
        settings: dict[str, Any] = {
            "always_on": True,
            "update_rate": rate_hz,
            "topic": f"/{spawn.name}/sensors/{name}/{topic}",
        }
        if kind == "imu":
            settings["imu"] = {"orientation_reference_frame": {"localization": "ENU"}}
        add(hull, "sensor", settings, name=name, type=kind)

    settings = {
        "wheel_separation": husky.track_m * husky.skid_multiplier,
        "wheel_radius": husky.wheel_radius_m,
        "topic": f"/{spawn.name}/cmd_vel",
        "odom_topic": f"/{spawn.name}/platform/odom/filtered",
        "frame_id": "odom",
        "child_frame_id": "base_link",
    }
    for name, limit in (
        ("linear_velocity", husky.speed_m_s),
        ("linear_acceleration", husky.acceleration_m_s2),
        ("angular_velocity", husky.turn_rate_rad_s),
        ("angular_acceleration", husky.turn_acceleration_rad_s2),
    ):
        settings |= {f"max_{name}": limit, f"min_{name}": -limit}
    drive = sdf.add_system(model, "DiffDrive", settings)
    for side in _SIDES:
        for axle in _AXLES:
            add(drive, f"{side}_joint", f"{axle}_{side}_wheel_joint")


def _add_hull(model: Element, husky: Husky) -> None:
    length_m, height_m = husky.length_m, husky.height_m - _CLEARANCE_M
    chassis_m = husky.track_m - _WHEEL_WIDTH_M
    centre = sdf.pose(0, 0, _CLEARANCE_M + height_m / 2)
    kg = husky.mass_kg - 4 * _WHEEL_KG
    link = add(model, "link", name="base_link")
    moments = (chassis_m**2 + height_m**2, length_m**2 + height_m**2, length_m**2 + chassis_m**2)
    add(link, "inertial", {"pose": centre, **_inertia(kg, *(kg * m2 / 12 for m2 in moments))})
    # It collides as the whole footprint, wheels included.
    footprint = {"box": {"size": (length_m, husky.width_m, height_m)}}
    sdf.add_collision(link, "hull", centre, footprint, sdf.SOLID)
    sdf.add_visual(
        link, "hull", centre, {"box": {"size": (length_m, chassis_m, height_m)}}, _YELLOW
    )


def _add_wheel(model: Element, husky: Husky, axle: str, side: str) -> None:
    name, radius_m = f"{axle}_{side}_wheel", husky.wheel_radius_m
    hub = sdf.pose(_AXLES[axle] * husky.wheelbase_m / 2, _SIDES[side] * husky.track_m / 2, radius_m)
    rolling = _WHEEL_KG * radius_m**2 / 2
    tilting = rolling / 2 + _WHEEL_KG * _WHEEL_WIDTH_M**2 / 12
    inertial = _inertia(_WHEEL_KG, tilting, rolling, tilting)
    link = add(model, "link", {"pose": hub, "inertial": inertial}, name=name)

    # A turn drags the tyres sideways. Their creep that way sets how much of the turn is lost,
    # and this much gives Clearpath's skid multiplier.
    across = (husky.wheelbase_m / husky.track_m) ** 2 / (husky.skid_multiplier - 1)
    # A sphere meets the ground at one steady point, where a cylinder rocks between two.
    sdf.add_collision(
        link,
        "tyre",
        sdf.pose(0, 0, 0),
        {"sphere": {"radius": radius_m}},
        sdf.GROUND,
        fdir1=(0, 1, 0),  # The axle: the one direction that does not turn with the wheel.
        mu=_FRICTION_ACROSS,
        mu2=_FRICTION_ALONG,
        slip1=TYRE_SLIP_M_N_S * across,
        slip2=TYRE_SLIP_M_N_S,
    )
    tyre = {"cylinder": {"radius": radius_m, "length": _WHEEL_WIDTH_M}}
    sdf.add_visual(link, "tyre", (0, 0, 0, math.pi / 2, 0, 0), tyre, _BLACK)

    limit = {"lower": -1e16, "upper": 1e16, "effort": _WHEEL_TORQUE_N_M}
    joint = {"parent": "base_link", "child": name, "axis": {"xyz": (0, 1, 0), "limit": limit}}
    add(model, "joint", joint, name=f"{name}_joint", type="revolute")


def _inertia(kg: float, ixx: float, iyy: float, izz: float) -> dict[str, Any]:
    return {"mass": kg, "inertia": {"ixx": ixx, "iyy": iyy, "izz": izz}}
