"""The executor against stand-ins for a real Husky's drivers, and `vineyard fleet check`."""

import cmath
import json
import math
import subprocess
import time

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import NavSatStatus
from tf2_msgs.msg import TFMessage
from vineyard_msgs.msg import Answer, ClockAck, FleetStatus, RobotStatus

from testbed.fields import block_map
from tests.ros.harness import PATIENCE_S, VINEYARD, plan_for
from tests.ros.stand_in import GPS_TOPIC, StandIn
from vineyard_planner.model.files import save_plan
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.nodes.launch.processes import base_station, executor, payload
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.base import ERROR
from vineyard_planner.nodes.ros.lock_step import seconds, to_stamp

BLOCK = block_map((20, 20, 20, 20))


def coordinator_of(ros, plan, **parameters):
    save_plan(plan, ros.folder / "a.plan")
    return base_station(ros.folder / "a.plan", ros.folder, listen_s=0, **parameters)[-1]


def fleet(ros, *words):
    line = [*VINEYARD, "fleet", *words, f"--simulation={ros.domain}", f"--timeout={PATIENCE_S}"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as command:
        ros.until(lambda: command.poll() is not None)
        return command.returncode, command.stdout.read()


def findings(ros, robot):
    status, out = fleet(ros, "check", "--json")
    report = json.loads(out)
    assert status == int(not report["ready"])
    return {f["item"]: f for f in report["findings"] if f["robot"] == robot}


def failed(found):
    return {item for item, finding in found.items() if finding["level"] == "fail"}


def yaw_of(q):
    return 2 * math.atan2(q.z, q.w)


def test_a_husky_with_turned_sensors_drives_its_row_and_tells_ros_where_it_is(ros):
    plan = plan_for(BLOCK, 1, 200, service_s=0.0)
    paced = {"use_sim_time": True, "lock_step": True}
    robot = executor("husky", 0, ros.folder, scanner=True, gps_topic=GPS_TOPIC, **paced)
    coordinator = coordinator_of(ros, plan, auto_start=True, **paced)
    ros.start(coordinator, robot, payload("husky", use_sim_time=True))
    husky, acked, ticks = StandIn(ros.node, "husky", plan), {}, iter(range(1, 1500))
    clock = ros.node.create_publisher(Clock, "/clock", qos.CLOCK)
    ros.node.create_subscription(
        ClockAck, "/clock_ack", lambda ack: acked.update({ack.node: ack.stamp}), qos.HISTORY
    )
    ros.listen(FleetStatus, "/fleet/status", qos.LATCHED)
    reports = ros.listen(RobotStatus, "/fleet/robots", qos.HISTORY)
    poses = ros.listen(PoseWithCovarianceStamped, "/husky/map_pose", qos.RELIABLE)
    transforms = ros.listen(TFMessage, "/husky/tf", qos.RELIABLE)
    diagnoses = ros.listen(DiagnosticArray, "/husky/diagnostics", qos.RELIABLE)

    def run(condition, each_tick=lambda: None):
        while not condition():
            now_s = next(ticks) / 10
            husky.move(0.1)
            husky.sense(now_s)
            each_tick()

            def acknowledged(now_s=now_s):
                clock.publish(Clock(clock=to_stamp(now_s)))
                return len(acked) == 2 and all(seconds(at) >= now_s for at in acked.values())

            ros.until(acknowledged)

    def wait(ticks, each_tick=lambda: None):
        left = iter(range(ticks))
        run(lambda: next(left, None) is None, each_tick)

    # With no tf_static, nothing says that the IMU is upside down. The robot stays, and says why.
    run(lambda: reports and "upside down" in reports[-1].reason)
    assert "imu_rpy" in reports[-1].reason and husky.point == husky.start

    husky.describe()
    ground, off_middle_m = ground_of(BLOCK), []

    def note_place():
        if place := ground.row_at(husky.point):
            off_middle_m.append(place.cross_track_m)

    run(lambda: len(off_middle_m) > 100, note_place)
    assert max(off_middle_m) < 0.1
    assert list(reports[-1].row) == [ground.row_at(husky.point).row]
    assert reports[-1].fix_quality.startswith("fine") and reports[-1].battery[0] > 0.89

    lock = "joy_teleop/bt_quality_stop"
    run(lambda: lock in reports[-1].reason, lambda: husky.lock(lock, True))
    wait(10)
    assert husky.speed == 0
    pose, link = poses[-1].pose, transforms[-1].transforms[0]
    assert abs(complex(pose.pose.position.x, pose.pose.position.y) - husky.point) < 0.15
    assert all(0 < pose.covariance[n] < 0.5 for n in (0, 7, 35))
    assert (link.header.frame_id, link.child_frame_id) == ("map", "odom")
    shift, turn = link.transform.translation, cmath.rect(1, yaw_of(link.transform.rotation))
    assert abs(complex(shift.x, shift.y) + turn * husky.in_odom[0] - husky.point) < 0.15
    assert abs(turn * cmath.rect(1, husky.in_odom[1]) - cmath.rect(1, husky.yaw)) < 0.05
    ros.until(lambda: any(lock in status.message for status in diagnoses[-1].status[1:]))

    # Once the user's own localisation publishes map -> odom, the executor leaves it alone.
    theirs = TransformStamped(child_frame_id="odom")
    theirs.header.frame_id = "map"
    tf = husky.publisher(TFMessage, "tf", 10)
    ros.until(lambda: tf.get_subscription_count() == 2)
    wait(10, lambda: tf.publish(TFMessage(transforms=[theirs])))
    before = len(transforms)
    run(lambda: abs(husky.speed) > 0.3, lambda: husky.lock(lock, False))
    assert all(message.transforms == [theirs] for message in transforms[before:])

    # A mount that changes in mid-row restarts the pilot, which finds its row again and goes on.
    husky.describe(mast_m=1.2)
    run(lambda: husky.speed == 0)
    stopped_at = husky.point
    run(lambda: abs(husky.point - stopped_at) > 3, note_place)
    assert max(off_middle_m) < 0.1 and "1.33 m up" in ros.nodes.log(robot.full_name)


def test_the_check_names_each_fault_with_its_cure_and_passes_once_they_are_cured(ros):
    plan = plan_for(BLOCK, 2, 1800)
    robot = executor("husky", 0, ros.folder, scanner=True)
    ros.start(coordinator_of(ros, plan), robot)
    husky = StandIn(ros.node, "husky", plan, command_type=Twist)
    husky.charge, husky.point = 0.05, husky.start - 4j
    ros.node.create_timer(0.1, lambda: husky.sense(time.time() - late_s))
    late_s = 60.0
    diagnoses = ros.listen(DiagnosticArray, "/husky/diagnostics", qos.RELIABLE)

    def until_diagnosed(condition):
        def latest():
            return {s.name.partition(": ")[2]: s.message for s in diagnoses[-1].status}

        diagnoses.clear()
        ros.until(lambda: diagnoses and condition(latest()))

    until_diagnosed(lambda said: {"gravity", "scanner"} < said.keys() and "5%" in str(said))
    found = findings(ros, 0)
    assert failed(found) >= {"GPS topic", "gravity", "cmd_vel", "clock", "battery", "payload"}
    assert found["GPS topic"]["cure"] == f"set gps_topic to {GPS_TOPIC}"
    assert found["cmd_vel"]["cure"] == "set stamped_cmd_vel to false"
    assert "imu_rpy" in found["gravity"]["cure"] and "behind" in found["clock"]["detail"]
    assert {found[item]["level"] for item in ("plan", "protocol", "e-stop")} == {"ok"}

    ros.nodes.kill(robot.full_name)
    husky.describe()
    husky.charge, husky.gps_status, late_s = 0.9, NavSatStatus.STATUS_SBAS_FIX, 0.0
    ros.start(robot.having(gps_topic=GPS_TOPIC, stamped_cmd_vel=False), payload("husky"))
    until_diagnosed(lambda said: "m from" in said.get("place", "") and "every" in said["payload"])
    status, text = fleet(ros, "check")
    assert status == 1 and text.endswith("Not ready: robots 0, 1.\n")
    lines = {line[8:].partition("  ")[0]: line for line in text.splitlines() if "FAIL" in line}
    assert lines.keys() >= {"fix", "place", "radio"} and "only a guess" in lines["fix"]
    assert "Cure: drive it" in lines["place"] and " m north" in lines["place"]
    assert "robot:=1" in lines["radio"]
    assert "-0.3 m ahead, 0.25 m to the left and 1.03 m up, from tf_static" in text

    status, text = fleet(ros, "start")
    assert status == 0 and "Robot 1 is not ready, and will set off once it is" in text


@pytest.mark.parametrize("kind", [Odometry, PoseWithCovarianceStamped])
def test_on_wall_time_a_robot_with_its_own_localisation_is_found_ready(ros, kind):
    plan = plan_for(BLOCK, 1, 200)
    robot = executor("husky", 0, ros.folder, pose_topic="mine")
    ros.start(coordinator_of(ros, plan), robot, payload("husky"))
    husky, pose = StandIn(ros.node, "husky", plan), kind()
    pose.header.frame_id, at = "map", pose.pose.pose.position
    at.x, at.y = husky.start.real, husky.start.imag
    reports = ros.listen(RobotStatus, "/fleet/robots", qos.HISTORY)
    ros.until(lambda: reports and "nothing publishes /husky/mine" in reports[-1].reason)

    def publish():
        pose.header.stamp = to_stamp(time.time())
        husky.publisher(kind, "mine").publish(pose)

    ros.node.create_timer(0.05, publish)
    ros.until(lambda: reports[-1].located)
    assert complex(reports[-1].x_m, reports[-1].y_m) == husky.start
    if kind is Odometry:
        diagnoses = ros.listen(DiagnosticArray, "/husky/diagnostics", qos.RELIABLE)
        ros.until(
            lambda: any(max(s.level for s in d.status) < ERROR for d in diagnoses if d.status[1:])
        )
        assert not failed(findings(ros, 0))
    else:
        # A message of another version, too short to deserialise, does not end the node.
        answers = ros.node.create_publisher(Answer, "/fleet/answers", qos.RADIO)
        ros.until(answers.get_subscription_count)
        answers.publish(serialize_message(Answer())[:40])
        heard = len(reports)
        ros.until(lambda: len(reports) > heard + 1)


def test_a_robot_that_waits_for_a_simulators_clock_is_told_so(ros):
    plan = plan_for(BLOCK, 1, 200)
    ros.start(coordinator_of(ros, plan), executor("husky", 0, ros.folder, use_sim_time=True))
    ros.until(lambda: ros.node.count_publishers("/fleet/checks"))
    assert findings(ros, 0)["clock"]["cure"] == "on a real robot, set use_sim_time to false"
