"""Steps a pilot that commands nothing through a recording."""

from typing import NamedTuple

from vineyard_planner.drive.rig import PERIOD_S
from vineyard_planner.drive.shadow import Assessment, ShadowPilot
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.replay.recording import Recording

_LONGEST_GAP_S = 30.0
"""Of a longer silence, as when the computer's clock is set, only this much is stepped through."""


class Moment(NamedTuple):
    time_s: float
    """Since the recording began."""
    assessment: Assessment


def shadow(
    recording: Recording, vineyard_map: VineyardMap, progress: Progress = quiet
) -> list[Moment]:
    """One moment for each of the pilot's cycles. Readings reach it when the recorder had them."""
    pilot = ShadowPilot(vineyard_map, recording.rig)
    readings = recording.readings(ground_of(vineyard_map).layout.datum)
    moments: list[Moment] = []
    began_s, cycle, last_s = None, 1, 0.0
    for count, (received_s, given) in enumerate(readings):
        began_s = received_s if began_s is None else began_s
        while (now_s := cycle * PERIOD_S) < received_s - began_s:
            if now_s > last_s + _LONGEST_GAP_S:
                cycle = int((received_s - began_s) / PERIOD_S) + 1
                break
            assessment = pilot.step(now_s)
            # The pilot knows only that a sensor is stale, and not that it is unusable.
            lasting = [p for p in recording.decoder.problems.values() if not p.passing]
            if assessment.reason and lasting:
                assessment = assessment._replace(reason=str(lasting[0]))
            moments.append(Moment(now_s, assessment))
            cycle += 1
        last_s = received_s - began_s
        for reading in given:
            pilot.sense(reading)
        if count % 500 == 0:
            progress(count / recording.messages, f"{last_s:,.0f} s replayed")
    return moments
