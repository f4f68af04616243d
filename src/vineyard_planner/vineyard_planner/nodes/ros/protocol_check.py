"""Finds nodes that speak another version of the fleet protocol, from the DDS graph.

Their messages have other fields, so they may not deserialise, and the version that they carry is
then never seen. Each endpoint announces a hash of its type's definition, from ROS 2 Iron on.
"""

from rclpy.node import Node


def other_protocol(node: Node, topic: str) -> list[str]:
    """The nodes that publish another definition of the type that `node` reads from `topic`."""
    own = {
        _type_hash(end)
        for end in node.get_subscriptions_info_by_topic(topic)
        if (end.node_name, end.node_namespace) == (node.get_name(), node.get_namespace())
    }
    return sorted(
        f"{end.node_namespace.rstrip('/')}/{end.node_name}"
        for end in node.get_publishers_info_by_topic(topic)
        if own and _type_hash(end) not in own
    )


def _type_hash(endpoint: object) -> str:
    return str(getattr(endpoint, "topic_type_hash", ""))
