"""Checks on what a robot's sensors say. Each is made only of a sensor whose topic flows."""

import math

import numpy as np

from vineyard_planner.drive.localization.gps import quality_of, why_unfit
from vineyard_planner.nodes.adapters.senses import Senses
from vineyard_planner.nodes.checks.finding import Finding, fail, ok, warn
from vineyard_planner.sensors.rotations import roll_and_pitch
from vineyard_planner.sensors.topics import ESTOP, GPS, INERTIAL, OWN_POSE, SCANNER, Sensor

_HALF_A_ROW_M = 0.9
_PARKED_TILT_DEG = 20
_BLOCKED_SHARE = 0.5
_COARSEST_RAD = math.radians(1.05)
_AHEAD_RAD = math.radians(45)


def check_sensor(senses: Senses, sensor: Sensor, room_m: float) -> list[Finding]:
    """`room_m` is what the robot has to spare on each side in an aisle."""
    item = {GPS: "fix", INERTIAL: "gravity"}.get(sensor, sensor.name)
    if (problem := senses.decoder.problems.get(sensor)) is not None:
        return [fail(item, problem.cause, problem.cure)]
    if sensor is GPS:
        return [_check_fix(senses, room_m), _check_antenna(senses)]
    if sensor is INERTIAL:
        return [_check_gravity(senses)]
    if sensor is SCANNER:
        return [_check_scanner(senses)]
    return [ok(item, "in the frame map")] if sensor is OWN_POSE else []


def check_locks(senses: Senses) -> Finding:
    raised = senses.raised_locks
    if ESTOP in raised:
        return fail("e-stop", "the e-stop is pressed", "release it, and reset the robot")
    if raised:
        cure = "reconnect the gamepad" if "joy" in min(raised) else "clear it on the robot"
        return fail("e-stop", f"the lock {min(raised)} holds the wheels, as an e-stop does", cure)
    return ok("e-stop", "released, and no other lock is raised")


def _check_fix(senses: Senses, room_m: float) -> Finding:
    """By the pilot's own rule. With a scanner, a poor fix is no reason to stay."""
    fix, rig = senses.streams[GPS].reading, senses.decoder.rig
    stated = f"{fix.sigma_m:.2f} m is stated"
    if unfit := why_unfit(fix, rig, room_m):
        cure = "give the receiver RTK corrections and open sky, and wait for a fixed solution"
        if rig.scanner_xy is None:
            return fail("fix", f"{unfit} ({stated})", cure)
        detail = f"{unfit} ({stated}), so the robot may doubt which aisle it faces"
        if fix.guessed or fix.sigma_m > _HALF_A_ROW_M:
            return fail("fix", detail, cure, blocks=False)
        return warn("fix", detail, cure)
    if not fix.sigma_m:
        detail = f"the receiver states no error, so {rig.gps_sigma_m:g} m is assumed"
        return warn("fix", detail, "make sure that it has RTK, or set gps_sigma_m to the truth")
    return ok("fix", quality_of(fix, rig))


def _check_antenna(senses: Senses) -> Finding:
    decoder, given = senses.decoder, senses.settings
    (ahead, left), height_m = decoder.rig.antenna_xy, decoder.rig.antenna_height_m
    detail = f"{ahead:g} m ahead, {left:g} m to the left and {height_m:g} m up"
    frame = decoder.frames[GPS]
    sources = [decoder.mounts.source(v, frame) for v in (given.antenna_xy, given.antenna_height_m)]
    if all(sources):
        return ok("antenna", f"{detail}, from {' and '.join(dict.fromkeys(sources))}")
    names = zip(("antenna_xy", "antenna_height_m"), sources, strict=True)
    cure = f"set {' and '.join(name for name, source in names if not source)}"
    return warn("antenna", f"assumed {detail}, as tf_static has no frame {frame!r}", cure)


def _check_gravity(senses: Senses) -> Finding:
    up = senses.decoder.attitude.up
    if up is None:
        detail = "the IMU does not tell which way is up, so no tilt is allowed for"
        return warn("gravity", detail, "have it publish its acceleration, with gravity in it")
    roll, pitch = map(math.degrees, roll_and_pitch(up))
    detail = f"the robot is rolled {round(roll)}° and pitched {round(pitch)}°"
    if math.hypot(roll, pitch) > _PARKED_TILT_DEG:
        return fail("gravity", detail, "if it stands on level ground, set imu_rpy", blocks=False)
    return ok("gravity", detail)


def _check_scanner(senses: Senses) -> Finding:
    item, decoder, scan = "scanner", senses.decoder, senses.streams[SCANNER].reading
    angles = scan.first_rad + scan.step_rad * np.arange(len(scan.ranges_m))
    ahead = np.abs(np.angle(np.exp(1j * angles))) < _AHEAD_RAD
    if ahead.sum() * scan.step_rad < 1.8 * _AHEAD_RAD:
        cure = "turn it to face forward, or correct scanner_rpy"
        return fail(item, "it does not see all of the way ahead", cure, blocks=False)
    if np.mean(scan.ranges_m[ahead] < 0.2) > _BLOCKED_SHARE:
        return fail(item, "something covers it", "clean it, and clear its view")
    hits = int(np.isfinite(scan.ranges_m).sum())
    detail = f"{math.degrees(scan.step_rad * len(angles)):.0f}° in {len(angles):,} beams"
    if not hits:
        cure = "it should see the vines from here: check that it is level and working"
        return warn(item, f"{detail}, and none hits anything", cure)
    if scan.step_rad > _COARSEST_RAD:
        return warn(item, f"{detail}, which may miss a leg or a trunk", "set it to 1° or finer")
    source = decoder.mounts.source(senses.settings.scanner_xy, decoder.frames[SCANNER])
    ahead_m, left_m = decoder.rig.scanner_xy or (0.0, 0.0)
    place = f"{ahead_m:g} m ahead and {left_m:g} m to the left"
    if not source:
        return warn(item, f"{detail}, assumed {place}", "set scanner_xy and scanner_rpy")
    return ok(item, f"{detail}, {hits:,} returns; {place}, from {source}")
