"""The states of a fleet of two robots, and every step that can follow each."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from testbed.model_check.body import Body
from testbed.model_check.computers import BASE, TIMING, Computers, Delivery, Effect
from testbed.model_check.scenarios import Scenario
from testbed.model_check.snapshots import Snapshot, renumbered
from vineyard_planner.fleet.store import PlanRevision
from vineyard_planner.model.plan import Plan
from vineyard_planner.sim.events.faulty_mission import Software
from vineyard_planner.sim.events.monitor import ADJUSTED_TWICE, RECORD_LOST, SHARED_ROW

FAULTS = ("lag", "delay", "repeat", "outage", "crash", "replan", "release")
ENDLESS = "endless exchange"
BREACHES = (SHARED_ROW, ADJUSTED_TWICE, RECORD_LOST, ENDLESS)
ROBOTS = (0, 1)
_NAMES = ("robot 0", "robot 1", "the coordinator")
_MOST_WAITS = 3
_MOST_QUEUED = 2
"""Each way."""
_MOST_INPUTS = 100
"""In one step, which takes no time."""
_SILENCE_S = TIMING.lost_s + 1
_BOOTS_APART = 8
"""Each computer has restarted a different number of times, so their counters are ranked apart."""


class State(NamedTuple):
    computers: tuple[Snapshot, ...]
    bodies: tuple[Body, ...]
    revisions: tuple[PlanRevision, ...]
    """[computer]: the newest that it has been sent or, for the coordinator, has published."""
    now_s: float = 0.0
    waits: int = 0
    down: frozenset[int] = frozenset()
    out_of_range: frozenset[int] = frozenset()
    in_flight: tuple[Delivery, ...] = ()
    """Messages that may come at any time, or never."""
    lagging: int | None = None
    """The robot whose messages, both ways, come in order but whenever they like."""
    queued: tuple[Delivery, ...] = ()
    """Those of them that are on their way."""
    adjusted: tuple[int, ...] = ()
    replan: Plan | str = "not asked"
    """Then "asked", the plan that waits to be installed, and "over"."""
    released: int | None = None
    endless: bool = False


class Step(NamedTuple):
    """A state, and how it came about."""

    state: State
    story: tuple[str, ...]
    faults: int = 0


class Fleet:
    """A step is one move of a body, one timer or one of the operator's commands, with all the
    messages that follow from it. Each of those comes at once, unless a fault is spent on it."""

    def __init__(self, scenario: Scenario, software: Software, kinds: Collection[str]) -> None:
        self._plan, self._kinds = scenario.plan(), kinds
        self._computers = Computers(self._plan, software, scenario.max_unheard_s)

    def first_state(self) -> State:
        """Everyone is up and in touch, and the mission is about to be started."""
        revisions = (PlanRevision(1, 0, self._plan),) * 3
        bodies = tuple(Body(robot.start) for robot in self._plan.fleet)
        state = State(tuple(map(self._computers.new, range(3))), bodies, revisions)
        for number in (BASE, *ROBOTS):
            for _ in range(1 + _BOOTS_APART * ((number + 1) % 3)):
                booted = self._computers.call(state.computers[number], _boot(state, number), 0.0)
                state = _having(state, number, self._computers.switched_off(booted.computer))
        boots = tuple(_boot(state, number) for number in (BASE, *ROBOTS))
        return next(self._settled(Step(state, ()), boots, 0)).state

    def start(self, state: State, spare: int) -> Iterator[Step]:
        order = Delivery(BASE, None, verb="start")
        yield from self._settled(Step(state, ("the mission starts",)), (order,), spare)
        for robot in ROBOTS if spare and "lag" in self._kinds else ():
            story = f"the mission starts, and the radio of robot {robot} lags"
            yield from self._settled(
                Step(state._replace(lagging=robot), (story,), 1), (order,), spare
            )

    def steps(self, state: State, spare: int) -> Iterator[Step]:
        """All that can follow, with at most `spare` faults."""
        due = list(self._due(state))
        away = not all(body.parked for body in state.bodies)
        # Once, a heartbeat may also pass while nothing is due but lagging messages.
        lagged = state.queued and len(due) == len({message.to for message in state.queued})
        if away and ((state.waits < _MOST_WAITS and not due) or (lagged and not state.waits)):
            later = state._replace(now_s=state.now_s + TIMING.heartbeat_s, waits=state.waits + 1)
            due.append((Step(later, ("a heartbeat passes",)), _timers()))
        faults = self._faults(state) if spare else ()
        for step, deliveries in (*due, *self._optional(state), *faults):
            yield from self._settled(step, deliveries, spare)

    def reduced(self, state: State, spare: int) -> State:
        """One state for all that must behave alike from here on."""
        computers = state.computers
        if not spare or not {"crash", "release"} & {*self._kinds}:
            computers = tuple(
                computer if number in state.down else self._computers.without_journal(computer)
                for number, computer in enumerate(computers)
            )
        messages, count = (*state.in_flight, *state.queued), len(state.in_flight)
        ranked = renumbered([*computers, *(message.event for message in messages)])
        renamed = [m._replace(event=event) for m, event in zip(messages, ranked[3:], strict=True)]
        return state._replace(
            computers=tuple(ranked[:3]),
            in_flight=tuple(sorted(renamed[:count])),
            queued=tuple(sorted(renamed[count:], key=lambda message: message.to)),
        )

    def violation(self, state: State, breaches: Collection[str]) -> str | None:
        one, other = state.bodies
        if ENDLESS in breaches and state.endless:
            return f"{ENDLESS}: each message is answered by another, though no time passes"
        if SHARED_ROW in breaches and one.depth and other.depth and one.end.row == other.end.row:
            return f"{SHARED_ROW}: both robots are in row {one.end.row}"
        if ADJUSTED_TWICE in breaches and len(set(state.adjusted)) < len(state.adjusted):
            return f"{ADJUSTED_TWICE}: the stops adjusted are {state.adjusted}"
        if RECORD_LOST in breaches and state.adjusted and BASE not in state.down:
            lost = set(state.adjusted) - self._computers.in_record(state.computers[BASE])
            if lost:
                return (
                    f"{RECORD_LOST}: stop {min(lost)} was adjusted, and the record leaves it open"
                )
        return None

    def _due(self, state: State) -> Iterator[tuple[Step, tuple[Delivery, ...]]]:
        """What happens sooner or later."""
        for robot, body in enumerate(state.bodies):
            if body.order is not None:
                body, report = body.moved(self._plan.map.graph, self._plan.fleet[robot].goal)
                moved = state._replace(bodies=_put(state.bodies, robot, body))
                told = () if report is None else (Delivery(robot, report),)
                yield Step(moved, (f"robot {robot} drives to {body.place}",)), told
            newest = state.revisions[BASE]
            if state.revisions[robot] != newest and robot not in state.down | state.out_of_range:
                sent = state._replace(revisions=_put(state.revisions, robot, newest))
                yield Step(sent, (f"robot {robot} gets the new plan",)), (Delivery(robot, newest),)
        for to in sorted({message.to for message in state.queued}):
            rest, message = _dequeued(state, to)
            yield Step(rest, (f"the next message comes to {_NAMES[to]}",)), (message,)
        for number in sorted(state.down - {state.released}):
            yield _restart(state, number)
        if isinstance(state.replan, Plan):
            install = Delivery(BASE, state.replan, verb="install")
            yield Step(state._replace(replan="over"), ("the new plan is installed",)), (install,)

    def _optional(self, state: State) -> Iterator[tuple[Step, tuple[Delivery, ...]]]:
        """What may happen at any time, or never."""
        for index, message in enumerate(state.in_flight):
            rest = state.in_flight[:index] + state.in_flight[index + 1 :]
            story = f"a late message comes to {_NAMES[message.to]}"
            yield Step(state._replace(in_flight=rest), (story,)), (message,)
        for robot in sorted(state.out_of_range):
            back = state._replace(out_of_range=state.out_of_range - {robot})
            later = back._replace(now_s=back.now_s + TIMING.heartbeat_s)
            yield Step(later, (f"robot {robot} is back in range",)), _timers()
        if state.released in state.down:
            yield _restart(state, state.released)

    def _faults(self, state: State) -> Iterator[tuple[Step, tuple[Delivery, ...]]]:
        later = state._replace(now_s=state.now_s + _SILENCE_S)
        for robot in ROBOTS:
            if "outage" in self._kinds and robot not in state.out_of_range:
                cut = later._replace(out_of_range=state.out_of_range | {robot})
                yield Step(cut, (f"robot {robot} is out of range, and time passes",), 1), _timers()
            if "release" in self._kinds and state.released is None and BASE not in state.down:
                off = self._crashed(later, robot)
                home = _put(state.bodies, robot, Body(self._plan.fleet[robot].goal))
                story = f"robot {robot} is switched off, carried home and released"
                step = Step(off._replace(bodies=home, released=robot), (story,), 1)
                yield step, (*_timers(), Delivery(BASE, robot, verb="release"))
        for number in sorted({*ROBOTS, BASE} - state.down) if "crash" in self._kinds else ():
            yield Step(self._crashed(state, number), (f"{_NAMES[number]} crashes",), 1), ()
        if "replan" in self._kinds and state.replan == "not asked" and BASE not in state.down:
            yield Step(state._replace(replan="asked"), ("a replan is asked for",), 1), ()

    def _settled(
        self, step: Step, deliveries: tuple[Delivery, ...], spare: int, asks: int = 2
    ) -> Iterator[Step]:
        """Every way in which the deliveries, and those that they cause, can turn out.

        A replan that has been asked for is tried again once all is quiet, `asks` times.
        """
        state, story, faults = step
        number = 0
        while deliveries or (asks and state.replan == "asked"):
            if not deliveries:
                deliveries, asks = (Delivery(BASE, None, verb="replan"),), asks - 1
            delivery, deliveries, number = deliveries[0], deliveries[1:], number + 1
            if number > _MOST_INPUTS:
                state = state._replace(endless=True)
                break  # The rest are lost.
            if delivery.to in state.down or delivery.link in state.out_of_range:
                continue
            if delivery.link is not None and delivery.link == state.lagging:
                state = state._replace(queued=(*state.queued, delivery))
                if sum(message.to == delivery.to for message in state.queued) <= _MOST_QUEUED:
                    continue
                state, delivery = _dequeued(state, delivery.to)
            effect = self._computers.call(state.computers[delivery.to], delivery, state.now_s)
            if faults < spare:
                for upset, rest, what in self._upsets(state, delivery, effect):
                    told = (*story, f"input {number} from there, to {_NAMES[delivery.to]}, {what}")
                    yield from self._settled(
                        Step(upset, told, faults + 1), deliveries + rest, spare, asks
                    )
            state, sent = _after(state, delivery.to, effect)
            deliveries += sent
        yield Step(state, story, faults)

    def _upsets(
        self, state: State, delivery: Delivery, effect: Effect
    ) -> Iterator[tuple[State, tuple[Delivery, ...], str]]:
        """The faults that can strike one delivery."""
        if delivery.link is not None:
            held = state._replace(in_flight=(*state.in_flight, delivery))
            if "delay" in self._kinds:
                yield held, (), "is delayed or lost"
            if "repeat" in self._kinds:
                yield *_after(held, delivery.to, effect), "comes, and may come again"
        if "crash" in self._kinds:
            yield self._crashed(state, delivery.to), (), "finds it crashed"
            for writes in range(1, effect.writes + 1):
                computer = state.computers[delivery.to]
                torn = self._computers.call(computer, delivery, state.now_s, writes).computer
                crashed = self._crashed(_having(state, delivery.to, torn), delivery.to)
                yield crashed, (), f"sees it crash after write {writes}"

    def _crashed(self, state: State, number: int) -> State:
        state = _having(state, number, self._computers.switched_off(state.computers[number]))
        state = state._replace(down=state.down | {number})
        if number == BASE:
            return state if state.replan == "not asked" else state._replace(replan="over")
        halted = state.bodies[number]._replace(order=None)
        return state._replace(bodies=_put(state.bodies, number, halted))


def _after(state: State, number: int, effect: Effect) -> tuple[State, tuple[Delivery, ...]]:
    state = _having(state, number, effect.computer)
    if effect.order is not None:
        body = state.bodies[number].given(effect.order)
        state = state._replace(bodies=_put(state.bodies, number, body))
    if effect.adjusted:
        state = state._replace(adjusted=tuple(sorted(state.adjusted + effect.adjusted)))
    if effect.replan is not None:
        state = state._replace(replan=effect.replan)
    if effect.installed is not None:
        state = state._replace(revisions=_put(state.revisions, BASE, effect.installed))
    return state, effect.sent


def _dequeued(state: State, to: int) -> tuple[State, Delivery]:
    """The oldest message to that computer, which is now past the radio."""
    index = [message.to for message in state.queued].index(to)
    rest = state.queued[:index] + state.queued[index + 1 :]
    return state._replace(queued=rest), state.queued[index]._replace(link=None)


def _restart(state: State, number: int) -> tuple[Step, tuple[Delivery, ...]]:
    up = state._replace(down=state.down - {number})
    return Step(up, (f"{_NAMES[number]} restarts",)), (_boot(state, number),)


def _boot(state: State, number: int) -> Delivery:
    place = None if number == BASE else state.bodies[number].place
    return Delivery(number, (state.revisions[number], place), verb="boot")


def _timers() -> tuple[Delivery, ...]:
    return tuple(Delivery(number, None) for number in (*ROBOTS, BASE))


def _having(state: State, number: int, computer: Snapshot) -> State:
    return state._replace(computers=_put(state.computers, number, computer))


def _put(items: tuple[Any, ...], index: int, item: object) -> tuple[Any, ...]:
    return (*items[:index], item, *items[index + 1 :])
