"""Bags for `vineyard replay`: of a synthetic drive, and of the real scans from Riseholme."""

import csv
import math

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer

from testbed import ros_messages as ros
from vineyard_planner.model.datum import Datum
from vineyard_planner.survey.mapping import map_from_lines


def write_bag(path, records, storage="MCAP"):
    """Each record is a time, a topic and a message."""
    with Writer(path, version=8, storage_plugin=StoragePlugin[storage]) as writer:
        links = {}
        for time_s, topic, message in sorted(records, key=lambda record: record[0]):
            kind = message.__msgtype__
            if topic not in links:
                links[topic] = writer.add_connection(topic, kind, typestore=ros.STORE)
            writer.write(links[topic], round(time_s * 1e9), ros.STORE.serialize_cdr(message, kind))
    return path


def riseholme_map(folder, shift=(0.0, 0.0)):
    """Its datum is found from a surveyed vine, whose place is given both ways."""
    with (folder / "landmarks.csv").open() as file:
        vine = next(csv.DictReader(file))
    there = Datum(float(vine["lat"]), float(vine["lon"]))
    datum = Datum(*map(float, there.to_lat_lon((-float(vine["x"]), -float(vine["y"])))))
    lines = np.loadtxt(folder / "rows.csv", delimiter=",", skiprows=1)[:, 1:].reshape(-1, 2, 2)
    samples = np.array([[-15.0, -15], [15, -15], [0, 15]])
    return map_from_lines(list(lines + shift), samples, [15.0, 20, 30], datum=datum)


def riseholme_records(folder, scans=slice(None)):
    """The scans, with the fixes and the odometry that go with them. There is no IMU.

    The data set keeps one scan in several, at irregular times, so fixes and odometry are filled in
    between them, as a bag would have them. The scans are left as they are.
    """
    with np.load(folder / "riseholme.npz") as data:
        angles, times_s = data["angles"], data["t"][scans]
        ranges, places, odometry = (data[name][scans] for name in ("ranges_mm", "latlon", "odom"))
    step_rad = float(angles[-1] - angles[0]) / (len(angles) - 1)
    for time_s, ranges_mm in zip(times_s, ranges, strict=True):
        yield time_s, "/scan", ros.scan(time_s, ranges_mm / 1000, angles[0], step_rad, (0.05, 30.0))
    even_s = np.arange(times_s[0], times_s[-1], 0.1)
    columns = (*places.T, *odometry.T[:2], np.unwrap(odometry[:, 2]))
    latitude, longitude, x, y, yaw = (np.interp(even_s, times_s, column) for column in columns)
    speed = (np.gradient(x + 1j * y, 0.1) * np.exp(-1j * yaw)).real
    turn = np.gradient(yaw, 0.1)
    for n, time_s in enumerate(even_s):
        yield time_s, "/odom", ros.odometry(time_s, x[n], y[n], yaw[n], speed[n], turn[n])
        if n % 2 == 0:
            yield time_s, "/gps/fix", ros.fix(time_s, latitude[n], longitude[n], (0.0025, 0.0025))
    yield (
        times_s[0],
        "/tf_static",
        ros.static(("base_link", "lidar2d_0_laser", (0, 0, 0), ros.LEVEL)),
    )


def ranges_to_discs(origin, angles_rad, centres, radius_m):
    """What a scanner at `origin` measures among upright cylinders. Places are east + north·i."""
    seen = (np.asarray(centres)[None, :] - origin) * np.exp(-1j * angles_rad)[:, None]
    hit = (seen.real > 0) & (np.abs(seen.imag) < radius_m)
    depth_m = np.sqrt(np.maximum(radius_m**2 - seen.imag**2, 0))
    return np.where(hit, seen.real - depth_m, math.inf).min(axis=1)


def trunks_of(vineyard_map, every_m=0.6):
    lines = (line[:, 0] + 1j * line[:, 1] for line in vineyard_map.layout.trellises)
    return np.concatenate(
        [np.linspace(a[0], a[-1], round(abs(a[-1] - a[0]) / every_m) + 1) for a in lines]
    )
