"""`vineyard replay`, on bags of a synthetic drive and of real scans."""

import json
import math
import shutil
import subprocess
import sys

import numpy as np
import pytest

from testbed import ros_messages as ros
from testbed.bags import ranges_to_discs, riseholme_map, riseholme_records, trunks_of, write_bag
from testbed.fields import block_map
from tests.support import outside_data
from vineyard_planner.cli.main import main
from vineyard_planner.model.files import save_map
from vineyard_planner.model.site.ground import ground_of

BLOCK = block_map((16, 16, 16))
ANGLES = np.radians(np.arange(-135, 135, 0.5))
UPSIDE_DOWN = ros.rpy(math.pi, 0, 0)
ENTRY = complex(ground_of(BLOCK).ends[0, 1])


def drive(namespace="/a200_0001", map_off_m=0.0, leg_s=(0, 0), seconds=15, static=True):
    """North up row 1 at 1 m/s, with the IMU and the scanner upside down. The map is drawn
    `map_off_m` too far east, and for `leg_s` a leg stands just ahead of the robot."""
    trunks = trunks_of(BLOCK) - map_off_m
    links = [
        ("base_link", "imu_0_link", (0, 0, 0), UPSIDE_DOWN),
        ("base_link", "lidar2d_0_laser", (0.3, 0, 0.3), UPSIDE_DOWN),
        ("base_link", "gps_0_link", (-0.2, 0.3, 0.5), ros.LEVEL),
    ]
    if static:
        yield 100, f"{namespace}/tf_static", ros.static(*links)
    for gone_m in np.arange(0, seconds, 0.1):
        time_s, at = 100 + gone_m, ENTRY - map_off_m + 1j * (gone_m - 2)
        antenna = at + 1j * complex(-0.2, 0.3)
        place = BLOCK.layout.datum.to_lat_lon((antenna.real, antenna.imag))
        ranges = ranges_to_discs(at + 0.3j, math.pi / 2 - ANGLES, trunks, 0.05)
        if leg_s[0] <= gone_m < leg_s[1]:
            leg = [ENTRY - map_off_m + 1j * (leg_s[1] - 1.4)]
            ranges = np.minimum(ranges, ranges_to_discs(at + 0.3j, math.pi / 2 - ANGLES, leg, 0.06))
        for topic, message in (
            ("platform/odom/filtered", ros.odometry(time_s, gone_m, 0, 0, 1.0)),
            ("sensors/imu_0/data", ros.imu(time_s, force=(0, 0, -9.81))),
            ("sensors/gps_0/navsatfix", ros.fix(time_s, *place)),
            ("sensors/lidar2d_0/scan", ros.scan(time_s, ranges, ANGLES[0], ANGLES[1] - ANGLES[0])),
        ):
            yield time_s, f"{namespace}/{topic}", message


@pytest.fixture
def replay(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(bag, *flags, field=BLOCK, as_json=True):
        save_map(field, "field.map")
        status = main(["replay", str(bag), "--map", "field.map", *flags, *["--json"] * as_json])
        out, err = capsys.readouterr()
        if status:
            assert status == 2 and not out and not list(tmp_path.glob("*.png"))
            return err.splitlines()[-1]
        return json.loads(out) if as_json else out

    return run


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_it_finds_the_rows_and_how_far_the_map_is_off(tmp_path, replay, storage):
    found = replay(write_bag(tmp_path / "bag", drive(map_off_m=0.4), storage))
    assert found["would_drive"] and found["stops"] == []
    (row,) = found["rows"]
    assert row["row"] == 1 and row["rows_seen_share"] > 0.9
    assert row["map_offset_east_north_m"] == pytest.approx([0.4, 0], abs=0.06)
    (note,) = found["notes"]
    assert "navsatfix" in note and "gps_topic" in note
    assert (tmp_path / "bag-replay.png").read_bytes().startswith(b"\x89PNG")


def test_it_says_where_the_robot_would_have_stopped_and_why(tmp_path, replay):
    records = [r for r in drive(leg_s=(4, 7)) if not ("imu" in r[1] and 110 < r[0] < 112)]
    bag = write_bag(tmp_path / "bag", records)
    leg, imu = replay(bag)["stops"]
    assert (leg["row"], leg["reason"]) == (1, "an obstacle is in the way")
    assert 0.5 < ENTRY.imag + 5.6 - leg["y_m"] < 2
    assert (imu["reason"], round(imu["at_s"])) == ("the IMU is stale", 11)
    assert replay(bag, as_json=False).startswith("The robot would have stopped 2 times")


def test_mounts_come_from_the_parameter_file_where_there_is_no_tf(tmp_path, replay):
    bag = write_bag(tmp_path / "bag", drive(seconds=8, static=False))
    found = replay(bag)
    assert not found["would_drive"] and "upside down" in found["stops"][-1]["reason"]
    (tmp_path / "husky.yaml").write_text(
        "/**/executor: {ros__parameters: {imu_rpy: [3.1416, 0.0, 0.0], antenna_xy: [-0.2, 0.3],"
        " scanner_rpy: [3.1416, 0.0, 0.0], scanner_xy: [0.3, 0.0]}}"
    )
    found = replay(bag, "--params", "husky.yaml")
    assert found["would_drive"] and found["map_offset_m"] < 0.05


def test_a_wrong_bag_is_named_as_such(tmp_path, replay):
    records = list(drive(seconds=1))
    assert "no such file" in replay("absent")
    assert "no ROS 2 bag" in replay("field.map")
    assert "no ROS 2 bag" in replay(".")
    assert "holds no messages" in replay(write_bag(tmp_path / "empty", []))
    blind = write_bag(tmp_path / "blind", [r for r in records if "gps" not in r[1]])
    assert "no GPS (NavSatFix)" in replay(blind)
    two = write_bag(tmp_path / "two", [*records, *drive("/other", seconds=1)])
    assert "several robots: /a200_0001, /other" in replay(two)
    assert "no GPS on /other/duro" in replay(two, "--namespace=other", "--gps-topic=duro")
    far = [(t, n, ros.fix(t, 10, 10) if "gps" in n else m) for t, n, m in records]
    assert "km from the rows" in replay(write_bag(tmp_path / "far", far))


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_damaged_bag_is_refused_and_one_without_metadata_is_read(tmp_path, replay, storage):
    bag = write_bag(tmp_path / "bag", drive(seconds=1), storage)
    (file,) = (path for path in bag.iterdir() if path.suffix != ".yaml")
    whole = file.read_bytes()
    for name, damage in [
        (file.name, whole[: len(whole) // 2]),
        (file.name, b""),
        (file.name, whole[:200] + b"\xff" * (len(whole) - 400) + whole[-200:]),
        ("metadata.yaml", b"rosbag2_bagfile_information: [1"),
    ]:
        shutil.copytree(bag, tmp_path / "damaged", dirs_exist_ok=True)
        (tmp_path / "damaged" / name).write_bytes(damage)
        assert "the bag is damaged" in replay("damaged")
    (bag / "metadata.yaml").unlink()
    assert replay(bag)["duration_s"] > 0.5


def test_it_imports_no_ros():
    code = "import sys, vineyard_planner.cli.replay; sys.exit('rclpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_on_real_scans_with_no_imu_it_finds_a_map_that_was_moved(tmp_path, replay):
    folder = outside_data("scans")
    bag = write_bag(tmp_path / "bag", riseholme_records(folder, slice(200, 620)))
    true, moved = (replay(bag, field=riseholme_map(folder, (east, 0))) for east in (0, 0.5))
    assert any("no IMU" in note for note in true["notes"])
    assert len(true["rows"]) >= 2 and true["rows_seen_share"] > 0.9 and true["map_offset_m"] < 0.15
    assert {stop["reason"] for stop in true["stops"]} == {"the laser scan is stale"}  # Its gaps.
    for row in moved["rows"]:
        assert row["map_offset_east_north_m"][0] == pytest.approx(0.5, abs=0.15)
