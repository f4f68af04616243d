"""Checks on a robot's topics: who publishes them, of what type, how often and by which clock."""

import math
from difflib import SequenceMatcher

from vineyard_planner.nodes.adapters.senses import Senses, Stream
from vineyard_planner.nodes.checks.finding import Finding, fail, ok, warn
from vineyard_planner.nodes.ros.lock_step import PacedNode
from vineyard_planner.sensors.topics import CMD_VEL, GPS, Sensor

_SILENT_S = 3.0
_SKEW_S = 2.0
_LATE_FIX_S = 10.0
"""A fix may come over a slow link, and is of use as long as its stamp is true."""


def check_topic(node: PacedNode, senses: Senses, sensor: Sensor, now_s: float) -> Finding:
    stream, item = senses.streams[sensor], f"{sensor.name} topic"
    topic = senses.resolve(stream.topic)
    if not is_flowing(stream, now_s):
        return fail(item, *why_silent(node, sensor, topic))
    stamps_s = sorted(set(stream.stamps_s))
    kind = type(stream.message).__name__
    if len(stamps_s) == 1 and len(stream.stamps_s) > 2:
        return fail(item, f"every message on {topic} has the same stamp", "restart its driver")
    if len(stamps_s) == 1:
        return warn(item, f"{topic} ({kind}) has only just begun", "check again")
    # The median gap, so that an outage that is over does not count.
    gaps_s = sorted(b - a for a, b in zip(stamps_s, stamps_s[1:], strict=False))  # noqa: RUF007
    rate_hz = 1 / gaps_s[len(gaps_s) // 2]
    detail = f"{topic} ({kind}) at {rate_hz:.3g} Hz"
    if rate_hz < sensor.least_hz:
        cure = f"set its driver to {math.ceil(sensor.least_hz)} Hz or more"
        return fail(item, f"{detail} is too slow", cure, blocks=False)
    return ok(item, detail)


def is_flowing(stream: Stream, now_s: float) -> bool:
    return stream.heard_s is not None and 0 <= now_s - stream.heard_s < _SILENT_S


def why_silent(node: PacedNode, sensor: Sensor, topic: str) -> tuple[str, str]:
    """The cause and the cure."""
    offered = {info.topic_type for info in node.get_publishers_info_by_topic(topic)}
    wanted = " or ".join(_short(kind) for kind in sensor.types)
    if offered & set(sensor.types):
        cause, cure = (
            f"{topic} has a publisher, but is silent",
            "check the sensor's power and cable",
        )
    elif offered:
        cause = f"{topic} is a {_short(min(offered))}, not a {wanted}"
        cure = f"set {sensor.parameter} to a topic of that type"
    else:
        cause, cure = f"nothing publishes {topic}", f"start its driver, or set {sensor.parameter}"
    own, elsewhere = likely_topics(node, sensor.types, topic)
    if own:
        cure = f"set {sensor.parameter} to {own[0]}"
        cure += f" (or {', '.join(own[1:3])})" if own[1:] else ""
    elif elsewhere and not offered:
        cure += f". If {elsewhere[0]} is this robot's, correct the namespace"
    return cause, cure


def likely_topics(
    node: PacedNode, types: tuple[str, ...], instead_of: str
) -> tuple[list[str], list[str]]:
    """Published topics of these types, the most alike first: in the robot's namespace and
    relative to it, and elsewhere."""
    prefix = node.get_namespace().rstrip("/") + "/"

    def is_driven(name: str) -> bool:
        publishers = node.get_publishers_info_by_topic(name)
        return any(info.node_name != node.get_name() for info in publishers)

    names = [
        name
        for name, kinds in node.get_topic_names_and_types()
        if name != instead_of and set(kinds) & set(types) and is_driven(name)
    ]
    names.sort(key=lambda name: (-SequenceMatcher(None, name, instead_of).ratio(), name))
    own = [name.removeprefix(prefix) for name in names if name.startswith(prefix)]
    return own, [name for name in names if not name.startswith(prefix)]


def check_cmd_vel(node: PacedNode, sent: str) -> Finding:
    item, topic = "cmd_vel", node.resolve_topic_name(CMD_VEL)
    taken = {
        info.topic_type
        for info in node.get_subscriptions_info_by_topic(topic)
        if not info.node_name.startswith("rosbag2")
    }
    if sent in taken:
        return ok(item, f"{topic} takes {_short(sent)}")
    if taken:
        cure = f"set stamped_cmd_vel to {str(not sent.endswith('Stamped')).lower()}"
        return fail(item, f"{topic} takes {_short(min(taken))}, and is sent {_short(sent)}", cure)
    return fail(item, f"nothing listens to {topic}", "start the platform, and check the namespace")


def check_clock(node: PacedNode, senses: Senses, now_s: float) -> Finding:
    item, simulated = "clock", node.get_parameter("use_sim_time").value
    if node.now_s <= 0:
        if not simulated:
            return warn(item, "the executor has only just started", "check again")
        cure = "on a real robot, set use_sim_time to false"
        return fail(item, "use_sim_time is true, and no time has come on /clock", cure)
    for sensor in senses.needed:
        stream = senses.streams[sensor]
        if stream.heard_s is None or not is_flowing(stream, now_s):
            continue
        late_s = stream.heard_s - stream.stamps_s[-1]
        if not -_SKEW_S < late_s < (_LATE_FIX_S if sensor is GPS else _SKEW_S):
            cure = "have its driver stamp with the computer's time, and keep that true with chrony"
            if not simulated and node.count_publishers("/clock"):
                cure = "a simulator publishes /clock, so set use_sim_time to true"
            way = "behind" if late_s > 0 else "ahead of"
            detail = f"the {sensor.name}'s stamps are {abs(late_s):,.1f} s {way} the robot's clock"
            return fail(item, detail, cure, blocks=False)
    return ok(item, f"the sensors' stamps agree with the {'simulated ' * simulated}clock")


def _short(type_name: str) -> str:
    return type_name.rpartition("/")[2]
