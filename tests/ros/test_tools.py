"""The executor's jobs against stand-in payloads that refuse, fail, hang or are not there."""

import pytest
from rclpy.action import ActionServer, GoalResponse
from rclpy.task import Future
from vineyard_msgs.action import AdjustEmitter

from testbed.fields import block_map
from vineyard_planner.fleet.commands import Job, Served
from vineyard_planner.fleet.messages import Act
from vineyard_planner.nodes.adapters.payload_client import PayloadClient

Result = AdjustEmitter.Result


@pytest.mark.parametrize(
    ("behaviour", "act", "goals_seen"),
    [
        ("works", Act.ADJUSTED, 1),
        ("rejects", Act.FAILED, 1),
        ("misses", Act.FAILED, 1),
        ("absent", Act.FAILED, 0),
        ("breaks", Act.BEGUN, 1),
        ("hangs", Act.BEGUN, 1),
    ],
)
def test_an_emitter_counts_as_untouched_only_when_it_surely_is(ros, behaviour, act, goals_seen):
    node, goals, never = ros.node, [], Future()
    node.now_s, node.publisher = 0.0, node.create_publisher

    def consider(goal):
        goals.append(goal)
        return GoalResponse.REJECT if behaviour == "rejects" else GoalResponse.ACCEPT

    async def work(goal):
        if behaviour == "hangs":
            await never
        code = {"misses": Result.NOT_AT_VINE, "breaks": Result.PAYLOAD_FAULT}.get(behaviour, 0)
        (goal.abort if code else goal.succeed)()
        return Result(error_code=code)

    tools, block = PayloadClient(node, 0, ros.folder), block_map()
    if behaviour != "absent":
        ActionServer(node, AdjustEmitter, "adjust_emitter", work, goal_callback=consider)
        ros.until(lambda: not tools.missing(probe=False))
    tools.start(Job(7, (3,), (3,), (), 4.0), block)
    assert tools.take_served() == []
    if behaviour in ("absent", "hangs"):
        ros.until(lambda: len(goals) == goals_seen)
        node.now_s = 60.0

    assert ros.until(tools.take_served) == [Served(7, act)]
    assert [(goal.stop, goal.close) for goal in goals] == [(3, block.too_wet[3])] * goals_seen
    assert bool(tools.trouble) == (behaviour != "works")
