"""Breadth-first search of a fleet's states, with the fewest faults first."""

from collections import deque
from collections.abc import Collection, Iterable
from typing import NamedTuple

from testbed.fleet_sabotage import SABOTAGE
from testbed.model_check.body import Body
from testbed.model_check.fleet import BREACHES, FAULTS, Fleet, State, Step
from testbed.model_check.scenarios import SCENARIOS, Scenario
from vineyard_planner.sim.events.faulty_mission import Software

UNSAFE = [sabotage for sabotage, (_, breach) in SABOTAGE.items() if breach in BREACHES]
"""The sabotages that break safety. The search does not judge whether robots get on."""
_HINTS = (
    ("silent robot", "one shared row", "outage"),
    ("stale messages", "three rows, none reserved", "repeat"),
    ("journals no", "one shared row", "crash"),
    ("has not heard of", "one shared row", "lag"),
    ("gave back", "taking turns", "lag"),
    ("forgets", "one shared row", "crash"),
)
"""Words of a sabotage, and the scenario and the kind of fault that show it soonest."""


class Exploration(NamedTuple):
    states: int
    steps: int
    sights: frozenset[tuple[tuple[Body, ...], tuple[int, ...]]]
    """Each pair of bodies that was reached, with the stops adjusted by then."""
    violation: str | None
    story: tuple[str, ...]
    """How the violation comes about."""


def explore(
    scenario: Scenario,
    faults: int,
    software: Software = Software(),  # noqa: B008
    kinds: Collection[str] = FAULTS,
    breaches: Collection[str] = BREACHES,
    reduce: bool = True,
) -> Exploration:
    """Every state that at most `faults` faults of those kinds lead to, or the first with one of
    those breaches."""
    fleet, steps = Fleet(scenario, software, kinds), 0
    parents: dict[State, tuple[State | None, tuple[str, ...]]] = {}
    waiting: list[deque[tuple[State, State | None, tuple[str, ...]]]] = [
        deque() for _ in range(faults + 1)
    ]
    """By the faults that are spent."""

    def offer(found: Iterable[Step], parent: State | None, spent: int) -> None:
        nonlocal steps
        for state, story, more in found:
            steps += 1
            state = fleet.reduced(state, faults - spent - more) if reduce else state
            if state not in parents:
                waiting[spent + more].append((state, parent, story))

    def story_of(state: State | None) -> tuple[str, ...]:
        story: tuple[str, ...] = ()
        while state is not None:
            state, part = parents[state]
            story = part + story
        return story

    def result(violation: str | None = None, state: State | None = None) -> Exploration:
        sights = frozenset((seen.bodies, seen.adjusted) for seen in parents)
        return Exploration(len(parents), steps, sights, violation, story_of(state))

    offer(fleet.start(fleet.first_state(), faults), None, 0)
    for spent, queue in enumerate(waiting):
        while queue:
            state, parent, story = queue.popleft()
            if state in parents:
                continue
            parents[state] = (parent, story)
            if violation := fleet.violation(state, breaches):
                return result(violation, state)
            try:
                offer(fleet.steps(state, faults - spent), state, spent)
            except Exception as error:
                raise RuntimeError("\n".join(("a step after:", *story_of(state)))) from error
    return result()


def counterexample(sabotage: str) -> Exploration:
    """How one fault makes a sabotaged fleet unsafe. A new sabotage needs no hint, but time."""
    software, breach = SABOTAGE[sabotage]
    hinted = [(name, [kind]) for words, name, kind in _HINTS if words in sabotage]
    for name, kinds in (*hinted, *((name, FAULTS) for name in SCENARIOS)):
        if (found := explore(SCENARIOS[name], 1, software, kinds, [breach])).violation:
            break
    return found
