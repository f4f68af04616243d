import base64

import numpy as np

from vineyard_planner.console.vine_states import VineState, VineStates


def test_a_viewer_catches_up_from_any_version_even_of_another_console():
    rng, vines = np.random.default_rng(0), VineStates(5000)
    seen = {"": np.zeros(5000), VineStates(5000).version: np.ones(5000)}
    for changes in (3, 4000, 0, 1, 50, 7):
        states = vines.states.copy()
        states[rng.choice(5000, changes)] = rng.choice(list(VineState), changes)
        vines.update(states)
        seen[vines.version] = states
    sizes = []
    for version, states in seen.items():
        answer, states = vines.changes(version), states.copy()
        if "all" in answer:
            states = np.frombuffer(base64.b64decode(answer["all"]), np.uint8)
        else:
            states[answer["stops"]] = answer["states"]
            sizes.append(len(answer["stops"]))
        assert np.array_equal(states, vines.states) and answer["version"] == vines.version
    assert sizes[-1] == 0 < sizes[-2] <= 7
    assert vines.counts["done"] == (vines.states == VineState.DONE).sum()
