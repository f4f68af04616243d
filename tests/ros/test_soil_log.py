"""Soil readings that pile up while nobody listens."""

from types import SimpleNamespace

from rclpy.serialization import serialize_message
from vineyard_msgs.msg import SoilReadings

from vineyard_planner.nodes.adapters.soil_log import SoilLog
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.lock_step import to_stamp


def test_all_arrive_in_messages_that_fit_one_frame(ros):
    robot = SimpleNamespace(now_s=1.0, stamp=to_stamp(1.0), publisher=ros.node.create_publisher)
    log = SoilLog(robot, 0, ros.folder)
    log.begin_mission(7, "kPa")
    taken = {(float(n), 1.0, n / 10) for n in range(3 * qos.HISTORY.depth + 5)}
    for reading in sorted(taken):
        log.add(*reading)
    pages = ros.listen(SoilReadings, "/fleet/soil_readings", qos.HISTORY)

    def arrived():
        return {r for p in pages for r in zip(p.x_m, p.y_m, p.moisture_percent, strict=True)}

    ros.until(lambda: max(taken) in arrived())
    assert arrived() < taken  # DDS has kept only the latest.

    def all_arrived():
        robot.now_s += 1.0
        log.repeat()
        return arrived() == taken

    ros.until(all_arrived)
    assert max(len(serialize_message(page)) for page in pages) < 1200
    assert {(page.mission, page.unit) for page in pages} == {(7, "kPa")}
