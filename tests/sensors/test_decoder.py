"""Drivers' messages become readings in the robot's axes, however the sensors are mounted."""

import math

import numpy as np
import pytest

from testbed import ros_messages as ros
from testbed.ros_messages import LEVEL, rpy
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError
from vineyard_planner.sensors.decoder import Decoder
from vineyard_planner.sensors.settings import RobotSettings
from vineyard_planner.sensors.topics import GPS, INERTIAL, OWN_POSE, SCANNER

DATUM = Datum(-33.9, 18.9)
UP = np.array([0, 0, 9.81])
MOUNTS = [(0, 0, 0), (0, 0, 2.0), (math.pi, 0, 0), (math.pi, 0, -1.0), (math.pi / 2, 0.3, 1.0)]
ROBOT = rpy(0.2, -0.1, 2.0)


def read(sensor, message, **settings):
    return Decoder(RobotSettings(**settings)).read(sensor, message, DATUM)


def test_a_fix_has_its_worse_error_and_says_if_that_is_a_guess():
    def fix(**fields):
        return read(GPS, ros.fix(5.5, DATUM.latitude, DATUM.longitude, (0.01, 0.04), **fields))

    assert fix(status=-1) is None
    assert fix(kind=0) == pytest.approx((5.5, 0, 0, 0, False), abs=1e-6)
    assert fix(kind=1, status=1)[3:] == (pytest.approx(0.2), True)
    assert fix(kind=1, status=2)[3:] == (pytest.approx(0.2), False)
    assert fix(kind=2)[3:] == (pytest.approx(0.2), False)
    assert read(GPS, ros.fix(1, math.nan, math.nan)) is None


@pytest.mark.parametrize("mount", MOUNTS)
@pytest.mark.parametrize("accelerometer", [0, 1])
@pytest.mark.parametrize("source", ["parameter", "tf_static"])
def test_a_full_orientation_gives_the_robots_own(mount, accelerometer, source):
    sensor = ROBOT * rpy(*mount)
    force, rate = accelerometer * sensor.inv().apply(UP), rpy(*mount).inv().apply([0, 0, 0.4])
    decoder = Decoder(RobotSettings(imu_rpy=mount if source == "parameter" else None))
    in_tf = rpy(*mount) if source == "tf_static" else rpy(1, 1, 1)
    decoder.add_static(ros.static(("base_link", "imu_0_link", (0, 0, 0), in_tf)))
    reading = decoder.read(INERTIAL, ros.imu(3, sensor, rate, force), DATUM)
    assert reading == pytest.approx((3, 2.0, 0.4, 0.2, -0.1))


@pytest.mark.parametrize("mount", MOUNTS)
@pytest.mark.parametrize("orientation", [None, LEVEL, rpy(0, 0, 0.7)])
def test_without_one_the_accelerometer_gives_the_tilt_while_the_robot_turns(mount, orientation):
    decoder, rng = Decoder(RobotSettings(imu_rpy=mount)), np.random.default_rng(0)
    for time_s in np.arange(0, 6, 0.02):
        robot = rpy(0.25, 0, 0) * rpy(0, 0, 0.8 * time_s)
        force = (robot * rpy(*mount)).inv().apply(UP) + rng.normal(0, 1, 3)
        message = ros.imu(time_s, orientation, rpy(*mount).inv().apply([0, 0, 0.8]), force)
        reading = decoder.read(INERTIAL, message, DATUM)
    assert reading[3:] == pytest.approx(robot.as_euler("xyz")[:2], abs=0.03)
    has_yaw = orientation not in (None, LEVEL) and mount[0] == 0
    assert (reading.yaw is not None) == has_yaw


@pytest.mark.parametrize("force", [(0, 0, 0), (0, 0, 1), (0.4, 0.1, 0), (math.nan,) * 3])
def test_a_bare_yaw_with_no_gravity_tells_no_tilt(force):
    assert read(INERTIAL, ros.imu(1, rpy(0, 0, 0.7), force=force))[1:] == pytest.approx(
        (0.7, 0, None, None)
    )


@pytest.mark.parametrize("mount", [(math.pi, 0, 0), (1.57, 0, 0), (0, 1.57, 0), (0, -1.57, 0)])
def test_an_imu_that_is_not_mounted_as_stated_is_refused_with_a_cure_that_works(mount):
    message = ros.imu(1, force=rpy(*mount).inv().apply(UP))
    decoder = Decoder(RobotSettings())
    assert decoder.read(INERTIAL, message, DATUM) is None
    cure = decoder.problems[INERTIAL].cure.partition("[")[2].partition("]")[0]
    cured = read(INERTIAL, message, imu_rpy=tuple(map(float, cure.split(","))))
    assert cured[3:] == pytest.approx((0, 0), abs=0.01)


def test_a_scan_follows_rep_117():
    scan = read(SCANNER, ros.scan(1, [0.0, -math.inf, 2.0, 99.0, math.inf]))
    assert scan.ranges_m.tolist() == [math.inf, 0.25, 2, math.inf, math.inf]


@pytest.mark.parametrize("mount", [*MOUNTS[:4], (0, math.pi, 0), (0, 0, math.pi)])
@pytest.mark.parametrize("step", [0.5, -0.5])
def test_each_return_lies_where_the_mount_puts_it(mount, step):
    ranges, angles = np.arange(1.0, 8), 0.3 + step * np.arange(7)
    beams = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    x, y, _ = rpy(*mount).apply(beams * ranges[:, None]).T
    scan = read(SCANNER, ros.scan(1, ranges, 0.3, step), scanner_rpy=mount)
    points = scan.ranges_m * np.exp(1j * (scan.first_rad + scan.step_rad * np.arange(7)))
    assert scan.step_rad > 0
    assert points[np.argsort(scan.ranges_m)] == pytest.approx(x + 1j * y)


def test_a_scanner_that_looks_at_the_ground_is_refused():
    decoder = Decoder(RobotSettings(scanner_rpy=(0, 0.5, 0)))
    assert decoder.read(SCANNER, ros.scan(1, [1, 2, 3]), DATUM) is None
    assert "tilted by 29°" in str(decoder.problems[SCANNER])


def described(**settings):
    decoder = Decoder(RobotSettings(scanner=True, **settings))
    decoder.read(GPS, ros.fix(1, DATUM.latitude, DATUM.longitude), DATUM)
    decoder.read(SCANNER, ros.scan(1, [1, 2, 3]), DATUM)
    assert decoder.rig.antenna_xy == settings.get("antenna_xy", (0, 0))
    decoder.add_static(ros.static(("mast", "gps_0_link", (0.1, 0, 0.8), LEVEL)))
    decoder.add_static(
        ros.static(
            ("base_footprint", "base_link", (0, 0, 0.15), LEVEL),
            ("/base_link", "mast", (-0.3, 0, 0.2), rpy(0, 0, math.pi / 2)),
            ("base_link", "lidar2d_0_laser", (0.4, 0.05, 0.2), LEVEL),
        )
    )
    return decoder


def test_mounts_follow_the_chain_in_tf_static_and_parameters_override_them():
    rig = described().rig
    assert (rig.antenna_xy, rig.antenna_height_m, rig.scanner_xy) == (
        (-0.3, 0.1),
        1.15,
        (0.4, 0.05),
    )
    assert rig.scanner_height_m == 0.35
    rig = described(antenna_xy=(0.0, 0.0), antenna_height_m=0.0).rig
    assert (rig.antenna_xy, rig.antenna_height_m, rig.scanner_xy) == ((0, 0), 0, (0.4, 0.05))


def test_a_faulty_tree_is_survived():
    decoder = described()
    decoder.add_static(ros.static(("mast", "gps_0_link", (0, 0, 800), LEVEL)))
    assert "0 to 3 m above the ground" in decoder.rig_error
    decoder.add_static(ros.static(("gps_0_link", "mast", (0, 0, 0), LEVEL)))
    assert (decoder.rig_error, decoder.rig.antenna_xy) == ("", (0, 0))


def test_angles_in_degrees_are_refused():
    with pytest.raises(InputError, match="radians, not degrees"):
        RobotSettings(imu_rpy=(180, 0, 0))


def test_an_own_pose_is_of_the_robots_centre_and_in_the_map():
    decoder = described()
    of_the_mast = ros.odometry(1, 5, 5, math.pi / 2, frame="map", child="mast")
    assert decoder.read(OWN_POSE, of_the_mast, DATUM) == pytest.approx((1, 5.3, 5, 0))
    assert decoder.read(OWN_POSE, ros.odometry(1, 5, 5, 0), DATUM) is None
    assert "in frame 'odom'" in str(decoder.problems[OWN_POSE])
