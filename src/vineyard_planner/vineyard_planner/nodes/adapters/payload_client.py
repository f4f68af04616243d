"""The executor's jobs, carried out through the payload's two actions."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from vineyard_msgs.action import AdjustEmitter, Probe
from vineyard_msgs.msg import SoilReadings

from vineyard_planner.fleet.commands import Job, Served
from vineyard_planner.fleet.messages import Act
from vineyard_planner.model.io.atomic import write_text
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.model.site.travel_times import work_s
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.nodes.launch.processes import FLEET
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.action_call import ActionCall
from vineyard_planner.nodes.ros.lock_step import PacedNode

_NO_SERVER_S = 0.5
"""After this a goal is not sent at all, since the robot may have moved on."""
_OVERRUN_S = 20.0
"""After this a goal is cancelled, well before the executor gives the job up and drives on."""


@dataclass
class _Work:
    job: Job
    map: VineyardMap
    goals: list[Any]
    """Those that are left. The first is the call's."""
    call: ActionCall | None = None
    began_s: float = 0.0
    acts: set[Act] = field(default_factory=set)


class PayloadClient:
    def __init__(self, node: PacedNode, robot: int, folder: Path) -> None:
        self.trouble = ""
        """What went wrong with the last goal, if anything did."""
        self._node, self._robot, self._folder = node, robot, folder
        self._clients = {
            AdjustEmitter.Goal: ActionClient(node, AdjustEmitter, "adjust_emitter"),
            Probe.Goal: ActionClient(node, Probe, "probe"),
        }
        self._publisher = node.publisher(SoilReadings, f"{FLEET}/soil_readings", qos.LATCHED)
        self._works: list[_Work] = []
        self._served: list[Served] = []
        self._mission = 0
        self._readings: list[list[float]] = []

    @property
    def _file(self) -> Path:
        return self._folder / f"soil-{self._mission:x}.json"

    def answer(self, probe: bool) -> bool:
        """Whether the emitter tool is there, and the probe too if it is needed."""
        needed = [AdjustEmitter.Goal, Probe.Goal] if probe else [AdjustEmitter.Goal]
        return all(self._clients[kind].server_is_ready() for kind in needed)

    def begin_mission(self, mission: int) -> None:
        """Readings from before a restart are sent again, since they may never have arrived."""
        self._mission = mission
        self._readings = json.loads(self._file.read_text()) if self._file.exists() else []
        self._publish_readings()

    def start(self, job: Job, vineyard_map: VineyardMap) -> None:
        rows = vineyard_map.graph.row_of
        goals = [Probe.Goal(stop=int(stop), row=int(rows[stop])) for stop in job.probe]
        goals += [
            AdjustEmitter.Goal(
                stop=int(stop),
                row=int(rows[stop]),
                close=bool(vineyard_map.too_wet[stop]),
                error_percent=float(vineyard_map.reward[stop]),
            )
            for stop in job.adjust
        ]
        for goal in goals:
            goal.planned_s = float(work_s(job.service_s)) / len(goals)
        self._works.append(_Work(job, vineyard_map, goals))

    def take_served(self) -> list[Served]:
        self.poll()
        served, self._served = self._served, []
        return served

    def poll(self) -> bool:
        """Move the calls along, and say whether a goal is still on its way to the payload."""
        for work in self._works:
            while work.goals and self._call_is_over(work):
                self._note(work, work.goals.pop(0))
                work.call = None
            if not work.goals:
                act = work.acts.pop() if len(work.acts) == 1 else Act.BEGUN
                self._served.append(Served(work.job.number, act))
        self._works = [work for work in self._works if work.goals]
        return any(work.call and work.call.sent and not work.call.under_way for work in self._works)

    def _call_is_over(self, work: _Work) -> bool:
        goal, now_s = work.goals[0], self._node.now_s
        if work.call is None:
            work.call, work.began_s = ActionCall(self._clients[type(goal)], goal), now_s
        if now_s - work.began_s > (goal.planned_s + _OVERRUN_S if work.call.sent else _NO_SERVER_S):
            work.call.cancel()
            return True
        return work.call.poll()

    def _note(self, work: _Work, goal: Any) -> None:
        call = work.call
        assert call is not None
        result = call.result
        done = call.status == GoalStatus.STATUS_SUCCEEDED and not result.error_code
        if isinstance(goal, AdjustEmitter.Goal):
            missed = result is not None and result.error_code == result.NOT_AT_VINE
            untouched = missed or call.rejected or not call.sent
            work.acts.add(Act.ADJUSTED if done else Act.FAILED if untouched else Act.BEGUN)
        elif not work.job.adjust:
            work.acts.add(Act.ADJUSTED if done else Act.FAILED)
        if done and isinstance(goal, Probe.Goal):
            x, y = ground_of(work.map).layout.vine_xy[goal.stop].tolist()
            self._readings.append([x, y, result.moisture_percent])
            write_text(self._file, json.dumps(self._readings))
            self._publish_readings()
        self.trouble = ""
        if not done:
            cause = "it did not answer" if result is None else result.error_message
            self.trouble = f"the payload failed at stop {goal.stop}: {cause}"
            self._node.get_logger().warning(self.trouble)

    def _publish_readings(self) -> None:
        message = SoilReadings(stamp=self._node.stamp, mission=self._mission, robot=self._robot)
        if self._readings:
            message.x_m, message.y_m, message.moisture_percent = zip(*self._readings, strict=True)
            self._publisher.publish(message)
