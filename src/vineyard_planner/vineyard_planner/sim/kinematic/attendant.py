"""The person at the depot, who charges or swaps each robot's battery between trips."""

from collections.abc import Sequence
from dataclasses import dataclass

from vineyard_planner.drive.rig import PERIOD_S
from vineyard_planner.model.plan import Plan
from vineyard_planner.sim.judge import Judge
from vineyard_planner.sim.kinematic.world import World

CHARGING = "charging"
"""An executor's state between two trips."""

_BUDGET_USES = 0.6
"""Of a full battery. A shift's budget stands for one charge, however short it is."""
_AT_REST_M_S = 0.01
_CABLE_M = 0.2


@dataclass
class DrivenTrip:
    """Times are on the world's clock."""

    robot: int
    budget_s: float
    depart_s: float
    home_s: float | None = None

    @property
    def in_budget(self) -> bool:
        return self.home_s is not None and self.home_s - self.depart_s <= self.budget_s


@dataclass
class _Service:
    place: complex
    share_per_s: float
    """Of the whole job, at the planned rate."""
    needed: float
    """The charge that the battery lacked."""
    done: float = 0.0


class Attendant:
    """It serves only a robot that is truly at its parking place, and records every trip."""

    def __init__(self, plan: Plan, world: World, judge: Judge, swap: bool = False) -> None:
        self._plan, self._world, self._judge, self._swap = plan, world, judge, swap
        self._trips: list[list[DrivenTrip]] = [[] for _ in plan.fleet]
        self._services: dict[int, _Service] = {}
        self._served: set[int] = set()
        """Robots that have not set off since their service began."""
        self._been_away: set[int] = set()
        self._drains_per_s = [
            max(battery.drain_per_s, _BUDGET_USES / max(robot.budget_s, 1.0))
            for battery, robot in zip(world.batteries, plan.fleet, strict=True)
        ]
        self.faults: dict[int, str] = {}
        """By robot: it moved while it was being served."""
        self.delay_s = 0.0
        """That slow chargers have added, over all robots."""

    @property
    def switched_off(self) -> set[int]:
        return set(self._services) if self._swap else set()

    @property
    def trips(self) -> list[list[DrivenTrip]]:
        """[robot]: those begun so far."""
        for number, trips in enumerate(self._trips):
            if trips and number not in self._served:
                trips[-1].home_s = self._judge.home_s[number]
        return self._trips

    def start(self, now_s: float) -> None:
        for number in range(len(self._trips)):
            self._depart(number, now_s)

    def step(self, states: Sequence[str | None]) -> None:
        """`states` has what each executor says that it is doing, or None where none is running."""
        if self._plan.shift is None:
            return
        world = self._world
        for number, state in enumerate(states):
            at_home = self._judge.home_s[number] is not None
            world.batteries[number].drain_per_s = 0.0 if at_home else self._drains_per_s[number]
            if number in self._services:
                self._serve(number)
            if number in self._served and state not in (None, CHARGING):
                self._depart(number, world.now_s)
            elif not at_home and number not in self._served:
                self._been_away.add(number)
            elif state == CHARGING and number in self._been_away:
                self._begin_service(number)

    def _depart(self, number: int, now_s: float) -> None:
        self._served.discard(number)
        self._trips[number].append(DrivenTrip(number, self._plan.fleet[number].budget_s, now_s))

    def _begin_service(self, number: int) -> None:
        state = self._world.states[number]
        if abs(state.speed_m_s) + abs(state.turn_rad_s) < _AT_REST_M_S:
            self._trips[number][-1].home_s = self._judge.home_s[number]
            self._been_away.remove(number)
            self._served.add(number)
            share_per_s = 1 / max(self._plan.recharge_s, 1.0)
            needed = 1 - self._world.battery(number)
            self._services[number] = _Service(state.pose.point, share_per_s, needed)
            self._serve(number)

    def _serve(self, number: int) -> None:
        world, service = self._world, self._services[number]
        battery, rate = world.batteries[number], world.robots[number].charge_rate
        if abs(world.poses[number].point - service.place) > _CABLE_M:
            self.faults.setdefault(
                number, f"robot {number} drove off while plugged in at {world.now_s:.1f} s"
            )
        if service.done >= 1 or number in self.faults:
            battery.charger_per_s = None
            battery.charge = 1.0 if service.done >= 1 else battery.charge
            del self._services[number]
            if self._swap:
                world.power_on(number)
            return
        service.done += rate * service.share_per_s * PERIOD_S
        self.delay_s += (1 - rate) * PERIOD_S if rate else 0.0
        if not self._swap:
            battery.charger_per_s = rate * service.share_per_s * service.needed
