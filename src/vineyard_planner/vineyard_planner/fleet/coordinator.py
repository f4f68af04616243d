"""The fleet's coordinator: it gives out rows, keeps the record and obeys the operator.

Every command is safe to repeat, and one that cannot be obeyed raises InputError. A command returns
what the operator should know about its effect, which is mostly nothing.
"""

import math
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from vineyard_planner.fleet.messages import USUAL_TIMING, Mode, Timing
from vineyard_planner.fleet.station.accounts import carry_doubt, mission_record
from vineyard_planner.fleet.station.contact import Contact, ContactWatch, Silence
from vineyard_planner.fleet.station.outcomes import OutcomeTable
from vineyard_planner.fleet.station.protocol import CoordinatorProtocol
from vineyard_planner.fleet.station.state import Doubt
from vineyard_planner.fleet.station.status import (
    FleetStatus,
    named_robots,
    order_statuses,
    robot_contact,
)
from vineyard_planner.fleet.store import PlanRevision, Store
from vineyard_planner.model.errors import InputError, require, require_positive
from vineyard_planner.model.handover import Handover
from vineyard_planner.model.io.record import Entry
from vineyard_planner.model.plan import Plan

_CLOCK_RATE, _CLOCK_ERROR_S = 1.1, 30.0
"""How far a robot's count of the time may run ahead of the coordinator's clock."""
_UNABLE = (Contact.OVERDUE, Contact.RELEASED, Contact.NEVER_HEARD, Contact.OTHER_PROTOCOL)


class Coordinator(CoordinatorProtocol):
    def __init__(
        self,
        revision: PlanRevision,
        store: Store,
        now_s: float,
        timing: Timing = USUAL_TIMING,
        *,
        max_unheard_s: float = math.inf,
        wait_for_send_off: bool = False,
        radio_range_m: float | None = None,
    ) -> None:
        """`radio_range_m` serves only to tell sooner that a robot is overdue."""
        if radio_range_m is not None:
            require_positive("radio_range_m", radio_range_m)
        super().__init__(
            revision,
            store,
            now_s,
            timing,
            max_unheard_s=max_unheard_s,
            wait_for_send_off=wait_for_send_off,
        )
        self._watch = ContactWatch(self._roster, radio_range_m)
        self._outcomes: OutcomeTable | None = None

    @property
    def handover(self) -> Handover | None:
        """Of the replan that is under way."""
        return self._replans.handover

    def start(self, now_s: float) -> str:
        now_s = self._clock.read(now_s)
        require(not self.refused, self.refused)
        if self._durable.mode != Mode.WAITING:
            return ""
        self._durable.write("clock", self._clock.set(0.0))
        return self._set_mode("start", Mode.RUNNING, now_s)

    def pause(self, now_s: float) -> str:
        """Robots stand where they are, and keep their rows. Their budgets run on."""
        return self._set_mode("pause", Mode.PAUSED, self._require_started(now_s))

    def resume(self, now_s: float) -> str:
        """After a pause or a recall. A trip that has ended is not taken up again."""
        return self._set_mode("resume", Mode.RUNNING, self._require_started(now_s))

    def recall(self, now_s: float) -> str:
        now_s = self._require_started(now_s)
        self.cancel_replan()
        return self._set_mode("recall", Mode.RECALLED, now_s)

    def close_row(self, row: int, now_s: float) -> str:
        """A robot that is in it finishes its visit."""
        now_s, durable = self._require_row(row, now_s), self._durable
        if row not in durable.closed:
            durable.write("close", row)
            self._give_order("close", row)
        unheard = self._out_of_touch(now_s)
        may_enter = [robot for robot in unheard if row in durable.rows_of(robot)]
        warning = f" {named_robots(may_enter).capitalize()} may still enter row {row}."
        return _not_heard(unheard) + warning * bool(may_enter)

    def open_row(self, row: int, now_s: float) -> str:
        now_s = self._require_row(row, now_s)
        if row in self._durable.closed:
            self._durable.write("open", row)
            self._give_order("open", row)
        return _not_heard(self._out_of_touch(now_s))

    def release_row(self, row: int, now_s: float) -> str:
        """On the operator's word that its robot is switched off, and out of that row."""
        now_s = self._require_row(row, now_s)
        holders = self._durable.holders(row)
        lost = [robot for robot in holders if self._is_lost(robot, now_s)]
        if holders and not lost:
            raise InputError(self._still_driving(holders[0], f"row {row}"))
        return " ".join([self._release(robot, {row}, now_s) for robot in lost])

    def release_robot(self, robot: int, now_s: float) -> str:
        """All of its rows, on the operator's word that it is switched off and out of them."""
        now_s = self._require_robot(robot, now_s)
        if not (rows := self._durable.rows_of(robot)):
            return f"Robot {robot} holds no row."
        require(self._is_lost(robot, now_s), self._still_driving(robot, "rows"))
        return self._release(robot, rows, now_s)

    def send_off(self, robot: int, now_s: float) -> str:
        """Lets a robot that is parked between trips begin the next, though it be not quite full."""
        now_s, roster = self._require_robot(robot, now_s), self._roster
        require(self._durable.mode == Mode.RUNNING, "the fleet is not running. Start or resume it.")
        require(roster.is_in_touch(robot, now_s), f"robot {robot} is not in touch.")
        if not self._dispatcher.is_waiting(robot, now_s):
            require(not roster.is_done(robot), f"robot {robot} has no trip left to make.")
            return f"Robot {robot} is on a trip already."
        state = roster.heard[robot].state
        require(
            not state.retired, f"robot {robot} does no more work: its adjustments keep failing."
        )
        require(
            state.able_to_depart,
            f"robot {robot} is plugged in, or its battery is too low for its next trip.",
        )
        require(not self._replans.is_under_way(now_s), "its trips are being replanned. Try again.")
        self._dispatcher.send_off(robot, now_s)
        self._owed.add(robot)
        return f"Robot {robot} sets off."

    def begin_replan(self, now_s: float) -> Handover | None:
        """The operator's replan. No row is given out until it is installed or cancelled.

        None while robots are giving their rows back: call `poll_replan` until the handover comes.
        """
        now_s = self._require_started(now_s)
        require(self._durable.mode != Mode.RECALLED, "the fleet is recalled. Resume it first.")
        if not self._replans.reroutes(now_s):
            robots = self._roster.robots
            in_touch = any(self._roster.is_in_touch(robot, now_s) for robot in robots)
            require(in_touch, "no robot is in touch and able to drive")
            self._give_order("replan")
            self._replans.begin(len(self._durable.orders), now_s)
        return self._hand_over(now_s)

    def poll_replan(self, now_s: float) -> Handover | None:
        """The handover of the replan that is under way, once it is ready.

        If none is, and a shift's later trips need planning again, this begins that replan.
        """
        now_s = self._clock.read(now_s)
        if not self._replans.is_under_way(now_s):
            if self._durable.mode != Mode.RUNNING or self._roster.plan(0).shift is None:
                return None
            if not self._replans.is_due(self._unable(now_s)):
                return None
            self._replans.begin(None, now_s)
        return self._hand_over(now_s)

    def install(self, plan: Plan, now_s: float) -> str:
        handover = self.handover
        self._replans.prepare_install(plan, self._clock.read(now_s))
        self._save()
        revision = self.revision._replace(number=self.revision.number + 1, plan=plan)
        self._store.keep(revision)
        self._roster.plan(self.revision.number)  # Kept robots still follow it.
        self._roster.latest = revision
        self._replans.complete_install()
        self._save()
        self._owed.update(self._roster.heard)
        vines = sum(len(route.serviced) for route in plan.routes)
        result = f"plan {revision.number} has {vines:,} vines, worth {plan.reward:,.1f}"
        if handover is not None and handover.kept:
            result += f"; no change to the present trip of {named_robots(sorted(handover.kept))}"
        return result + "."

    def cancel_replan(self) -> None:
        self._replans.cancel(self._unable(self._clock.now_s))
        self._save()

    def record(self) -> list[Entry]:
        """Whole at any moment: what a robot may have done unheard is in it as unconfirmed."""
        return mission_record(self._roster)

    def outcomes(self) -> NDArray[np.uint8]:
        """The record as a code for each stop. Cheap enough to ask for several times a second."""
        self._outcomes = self._outcomes or OutcomeTable(self._roster)
        return self._outcomes.codes()

    def status(self, now_s: float) -> FleetStatus:
        now_s, durable, roster = self._clock.read(now_s), self._durable, self._roster
        state = durable.mode.name.lower()
        if self._replans.is_under_way(now_s):
            state = "replanning"
        elif all(roster.is_done(robot) or roster.is_written_off(robot) for robot in roster.robots):
            state = "finished"
        contacts = (
            robot_contact(
                roster, r, self._judge(r, now_s), now_s, self._dispatcher.is_waiting(r, now_s)
            )
            for r in roster.robots
        )
        stale_s = roster.timing.stale_s
        return FleetStatus(
            state=state,
            started=durable.mode != Mode.WAITING,
            elapsed_s=self._clock.elapsed_s,
            holds=tuple(sorted((hold.row, robot) for robot, hold in durable.holds.items())),
            closed_rows=tuple(sorted(durable.closed)),
            silent_robots=tuple(r for r in roster.robots if roster.silence_s(r, now_s) >= stale_s),
            heard_robots=tuple(sorted(roster.heard)),
            vines_adjusted=durable.adjusted.total(),
            replans=self.revision.number,
            contacts=tuple(contacts),
            orders=order_statuses(roster),
        )

    def _judge(self, robot: int, now_s: float) -> Silence:
        if robot in self._foreign and not self._roster.is_in_touch(robot, now_s):
            return Silence(Contact.OTHER_PROTOCOL)
        return self._watch.judge(robot, now_s, self._clock.elapsed_s)

    def _unable(self, now_s: float) -> frozenset[int]:
        """The robots that are to be given no more trips."""
        heard = self._roster.heard
        return frozenset(
            robot
            for robot in self._roster.robots
            if (self._is_lost(robot, now_s) and self._judge(robot, now_s).contact in _UNABLE)
            or (robot in heard and heard[robot].state.retired)
        )

    def _hand_over(self, now_s: float) -> Handover | None:
        try:
            return self._replans.hand_over(self._unable(now_s), now_s, self._clock.elapsed_s)
        except InputError:
            self.cancel_replan()
            raise

    def _release(self, robot: int, rows: Collection[int], now_s: float) -> str:
        durable = self._durable
        hold, reserved = durable.holds.get(robot), durable.reserved.get(robot, frozenset())
        until_s = self._latest_trip_s(robot, now_s)
        row_use = self._roster.row_use(robot)
        reached = {row for row in rows if row_use.earliest_work_s(row) <= until_s}
        reached |= {hold.row} if hold else set()
        until = Doubt(durable.tickets.get(robot, 0), 0, (), durable.reservations[robot] + 1)
        carry_doubt(self._roster, robot, until, reached)
        if hold is not None and hold.row in rows:
            durable.write("free", robot, hold.ticket)
        durable.write("release", robot, sorted(reserved.intersection(rows)))
        self._save()
        self._owed.update(self._roster.heard)
        unheard = sum(e.robot == robot and e.elapsed_s is None for e in self.record())
        return (
            f"Released {len(rows)} row{'s' * (len(rows) > 1)} of robot {robot}. {unheard:,} vines "
            "that it may have adjusted unheard stay unconfirmed, unless it reports."
        )

    def _latest_trip_s(self, robot: int, now_s: float) -> float:
        """How far into its trip a silent robot may take itself to be."""
        heard = self._roster.heard.get(robot)
        if heard is None or not self._clock_checked:
            return math.inf
        silence_s = now_s - heard.at_s
        heard_s = max(self._clock.elapsed_s - silence_s, heard.state.elapsed_s)
        departed_s = self._durable.assignments[robot].departed_s or 0.0
        return heard_s + _CLOCK_RATE * silence_s + _CLOCK_ERROR_S - departed_s

    def _is_lost(self, robot: int, now_s: float) -> bool:
        return self._roster.silence_s(robot, now_s) >= self._roster.timing.lost_s

    def _still_driving(self, robot: int, what: str) -> str:
        return (
            f"robot {robot} holds {what} and may still be driving. Bring it out to the depot's "
            f"headland, switch it off, and release it once it has been silent for "
            f"{self._roster.timing.lost_s:g} s."
        )

    def _out_of_touch(self, now_s: float) -> list[int]:
        """The robots that have not heard the latest order, and will not within a moment."""
        orders = order_statuses(self._roster)
        unheard = orders[-1].unheard_robots if orders else ()
        return [robot for robot in unheard if not self._roster.is_in_touch(robot, now_s)]

    def _set_mode(self, name: str, mode: Mode, now_s: float) -> str:
        if mode != self._durable.mode:
            self._durable.write("mode", mode)
            self._give_order(name)
        return _not_heard(self._out_of_touch(now_s))

    def _give_order(self, name: str, row: int | None = None) -> None:
        self._durable.write("order", name, row, self._clock.elapsed_s)
        self._save()
        self._owed.update(self._roster.heard)

    def _require_started(self, now_s: float) -> float:
        require(self._durable.mode != Mode.WAITING, "the mission has not started. Start it first.")
        return self._clock.read(now_s)

    def _require_row(self, row: int, now_s: float) -> float:
        rows = self.revision.plan.problem.graph.rows
        require(0 <= row < rows, f"there is no row {row}: rows run 0 to {rows - 1}")
        return self._clock.read(now_s)

    def _require_robot(self, robot: int, now_s: float) -> float:
        robots = len(self._roster.robots)
        require(0 <= robot < robots, f"there is no robot {robot}: robots run 0 to {robots - 1}")
        return self._clock.read(now_s)


def _not_heard(robots: list[int]) -> str:
    if not robots:
        return ""
    verb = "is out of touch, and has" if len(robots) == 1 else "are out of touch, and have"
    return f"{named_robots(robots).capitalize()} {verb} not heard it yet."
