"""Listens as rviz would: to the topics of the shipped configuration, with its QoS."""

import numpy as np
import yaml
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile, ReliabilityPolicy
from vineyard_msgs import msg
from visualization_msgs.msg import MarkerArray

from testbed.fields import block_map
from tests.ros.harness import Field
from tests.support import ROOT
from vineyard_planner.model.files import save_map
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.nodes.launch import processes
from vineyard_planner.nodes.ros import qos
from vineyard_planner.solvers.planning import Mission, make_plan

CONFIG = yaml.safe_load((ROOT / "src/vineyard_bringup/rviz/vineyard.rviz").read_text())
MANAGER = CONFIG["Visualization Manager"]


def open_rviz(ros):
    """What each display hears, by the last word of its topic."""
    heard = {}
    for display in MANAGER["Displays"]:
        if display["Class"] != "rviz_default_plugins/MarkerArray":
            continue  # One robot's own topics, which the launch tests cover.
        topic = display["Topic"]
        words = {key: str(value).upper().replace(" ", "_") for key, value in topic.items()}
        profile = QoSProfile(
            depth=topic["Depth"],
            history=HistoryPolicy[words["History Policy"]],
            durability=DurabilityPolicy[words["Durability Policy"]],
            reliability=ReliabilityPolicy[words["Reliability Policy"]],
        )
        heard[topic["Value"].rpartition("/")[2]] = ros.listen(MarkerArray, topic["Value"], profile)
    return heard


def shown(layers):
    return layers[-1].markers[1:] if layers else []


def test_rviz_opened_after_a_mission_shows_all_of_it(ros):
    block = block_map([14, 16, 12, 15])
    plan = make_plan(block, Mission((Robot(100.0, block.depot, block.depot),)), Options())
    slowed = {"exit_when_done": False, "disturbances": ["10,0,grip=0.6"]}
    rows = ros.listen(MarkerArray, "/fleet/markers/rows", qos.LATCHED)
    robots = ros.listen(MarkerArray, "/fleet/markers/robots", qos.LATCHED)
    field = Field(ros, plan, simulator=slowed, more=[processes.markers()])
    field.until(lambda: field.row(0) is not None)
    assert ros.until(lambda: shown(rows))[0].ns == "robot 0"
    assert ros.until(lambda: shown(robots))[0].ns == "robot 0"
    assert field.finish()["shortcuts"]

    heard = open_rviz(ros)
    assert set(heard) == {"heat_map", "rows", "planned", "driven", "shortcuts", "robots"}
    ros.until(lambda: heard["rows"] and not shown(heard["rows"]))
    del heard["rows"]
    ros.until(lambda: all(map(shown, heard.values())))
    frames = {marker.header.frame_id for layers in heard.values() for marker in shown(layers)}
    assert frames == {MANAGER["Global Options"]["Fixed Frame"]}


def test_a_heat_map_of_120_000_vines_arrives_and_is_not_sent_again(ros, tmp_path):
    save_map(
        VineyardMap.from_grid(np.arange(240 * 502).reshape(240, -1) % 97), tmp_path / "big.map"
    )
    map_server = processes.base_station("", ros.folder, tmp_path / "big.map")[0]
    ros.start(map_server, processes.markers())
    heard = open_rviz(ros)
    dots = [m for m in ros.until(lambda: shown(heard["heat_map"])) if m.ns == "reward"]
    assert sum(len(marker.points) for marker in dots) == 120_000

    sent = len(heard["heat_map"])
    robots = ros.node.create_publisher(msg.RobotStatus, "/fleet/robots", qos.LATCHED)
    moving = msg.RobotStatus(located=True)

    def drive():
        moving.x_m += 1.0
        robots.publish(moving)

    ros.node.create_timer(0.1, drive)
    ros.until(lambda: len(heard["driven"]) > 3)
    assert len(heard["heat_map"]) == sent
