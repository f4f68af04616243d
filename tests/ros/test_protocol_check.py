import rclpy
from vineyard_msgs.msg import Answer, RobotState

from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.protocol_check import other_protocol


def test_only_a_publisher_of_another_definition_is_named(ros):
    """Another type stands in for another release's definition: either has another hash."""
    ros.listen(RobotState, "/fleet/states", qos.RADIO)
    ros.node.create_publisher(RobotState, "/fleet/states", qos.RADIO)
    context = rclpy.Context()
    context.init(args=[], domain_id=ros.domain)
    old = rclpy.create_node("executor", namespace="old", context=context)
    try:
        old.create_publisher(Answer, "/fleet/states", qos.RADIO)
        ros.until(lambda: "/old/executor" in other_protocol(ros.node, "/fleet/states"))
        assert other_protocol(ros.node, "/fleet/states") == ["/old/executor"]
    finally:
        old.destroy_node()
        context.try_shutdown()
