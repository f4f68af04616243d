"""The executor's jobs, carried out through the payload's two actions."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from vineyard_msgs.action import AdjustEmitter, Probe

from vineyard_planner.fleet.commands import Job, Served
from vineyard_planner.fleet.messages import Act
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.model.site.travel_times import work_s
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.nodes.adapters.soil_log import SoilLog
from vineyard_planner.nodes.ros.action_call import ActionCall
from vineyard_planner.nodes.ros.lock_step import PacedNode

_ACTIONS = {AdjustEmitter.Goal: "adjust_emitter", Probe.Goal: "probe"}
_NO_SERVER_S = 0.5
"""After this a goal is not sent at all, since the robot may have moved on."""
_OVERRUN_S = 20.0
"""After this a goal is cancelled, well before the executor gives the job up and drives on."""


@dataclass
class _JobProgress:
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
        self._node = node
        self._clients = {
            AdjustEmitter.Goal: ActionClient(node, AdjustEmitter, _ACTIONS[AdjustEmitter.Goal]),
            Probe.Goal: ActionClient(node, Probe, _ACTIONS[Probe.Goal]),
        }
        self._soil = SoilLog(node, robot, folder)
        self._jobs: list[_JobProgress] = []
        self._served: list[Served] = []

    @property
    def busy(self) -> bool:
        return bool(self._jobs or self._served)

    def missing(self, probe: bool) -> list[str]:
        """The actions that nothing serves. The probe counts only if it is needed."""
        needed = [AdjustEmitter.Goal, Probe.Goal] if probe else [AdjustEmitter.Goal]
        return [_ACTIONS[kind] for kind in needed if not self._clients[kind].server_is_ready()]

    def begin_mission(self, mission: int, unit: str) -> None:
        self._soil.begin_mission(mission, unit)

    def start(self, job: Job, vineyard_map: VineyardMap) -> None:
        rows = vineyard_map.graph.row_of
        goals = [Probe.Goal(stop=int(stop), row=int(rows[stop])) for stop in job.probe]
        goals += [
            AdjustEmitter.Goal(
                stop=int(stop),
                row=int(rows[stop]),
                close=bool(vineyard_map.too_wet[stop]),
                error_percent=float(vineyard_map.reward[stop]),
                unit=vineyard_map.quantity.unit,
            )
            for stop in job.adjust
        ]
        for goal in goals:
            goal.planned_s = float(work_s(job.service_s)) / len(goals)
        self._jobs.append(_JobProgress(job, vineyard_map, goals))

    def take_served(self) -> list[Served]:
        self.poll()
        self._soil.repeat()
        served, self._served = self._served, []
        return served

    def poll(self) -> bool:
        """Move the calls along, and say whether a goal is still on its way to the payload."""
        for progress in self._jobs:
            while progress.goals and self._call_is_over(progress):
                self._note(progress, progress.goals.pop(0))
                progress.call = None
            if not progress.goals:
                act = progress.acts.pop() if len(progress.acts) == 1 else Act.BEGUN
                self._served.append(Served(progress.job.number, act))
        self._jobs = [progress for progress in self._jobs if progress.goals]
        return any(
            progress.call and progress.call.sent and not progress.call.under_way
            for progress in self._jobs
        )

    def _call_is_over(self, progress: _JobProgress) -> bool:
        goal, now_s = progress.goals[0], self._node.now_s
        if progress.call is None:
            progress.call, progress.began_s = ActionCall(self._clients[type(goal)], goal), now_s
        if now_s - progress.began_s > (
            goal.planned_s + _OVERRUN_S if progress.call.sent else _NO_SERVER_S
        ):
            progress.call.cancel()
            return True
        return progress.call.poll()

    def _note(self, progress: _JobProgress, goal: Any) -> None:
        call = progress.call
        assert call is not None
        result = call.result
        done = call.status == GoalStatus.STATUS_SUCCEEDED and not result.error_code
        if isinstance(goal, AdjustEmitter.Goal):
            missed = result is not None and result.error_code == result.NOT_AT_VINE
            untouched = missed or call.rejected or not call.sent
            progress.acts.add(Act.ADJUSTED if done else Act.FAILED if untouched else Act.BEGUN)
        elif not progress.job.adjust:
            progress.acts.add(Act.ADJUSTED if done else Act.FAILED)
        self.trouble = ""
        if not done:
            cause = "it did not answer" if result is None else result.error_message
            self.trouble = f"the payload failed at stop {goal.stop}: {cause}"
        elif isinstance(goal, Probe.Goal):
            self._keep_reading(progress.map, goal.stop, result)
        if self.trouble:
            self._node.get_logger().warning(self.trouble)

    def _keep_reading(self, vineyard_map: VineyardMap, stop: int, result: Any) -> None:
        unit, wanted = result.unit or "%", vineyard_map.quantity.unit
        if unit == wanted:
            x, y = ground_of(vineyard_map).layout.vine_xy[stop].tolist()
            self._soil.add(x, y, result.moisture_percent)
        else:
            self.trouble = f"the probe reads in {unit}, and the map is in {wanted}: reading dropped"
