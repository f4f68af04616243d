import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from testbed.fields import block_map
from tests.support import plan_for
from vineyard_planner.model.errors import CheckError, InputError
from vineyard_planner.model.files import (
    FORMAT_VERSION,
    load_map,
    load_plan,
    map_to_bytes,
    plan_from_bytes,
    plan_to_bytes,
    save_plan,
)
from vineyard_planner.model.options import delays_for

RELEASED = Path(__file__).parent / "released"


@pytest.fixture(scope="module")
def plan():
    vineyard = block_map(interpolation="kriging")
    return plan_for(vineyard, 200, robots=2, risk=0.1, delays=delays_for(0.1, None, 0))


def parts(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return json.loads(archive.read("header.json")), archive.read("arrays.bin")


def packed(header, block):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("header.json", json.dumps(header))
        archive.writestr("arrays.bin", block)
    return buffer.getvalue()


def slots(tree):
    for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield tree, key
        if isinstance(value, dict | list):
            yield from slots(value)


def test_a_plan_comes_back_whole(plan, tmp_path):
    save_plan(plan, tmp_path / "plan")
    loaded = load_plan(tmp_path / "plan")
    assert (loaded.reward, loaded.options) == (plan.reward, plan.options)
    assert loaded.problem.robots == plan.problem.robots
    assert np.array_equal(loaded.map.layout.xy, plan.map.layout.xy)
    assert np.array_equal(loaded.timetables[1].depart_s, plan.timetables[1].depart_s)
    assert loaded.policies[0].decide(0, 20.0).visit == plan.policies[0].decide(0, 20.0).visit


def test_an_unsound_plan_is_never_saved(plan, tmp_path):
    with pytest.raises(CheckError):
        save_plan(replace(plan, route_reward=plan.route_reward + 1), tmp_path / "plan")
    assert not list(tmp_path.iterdir())


def test_damaged_bytes_are_refused_or_change_nothing(plan):
    data, rng = plan_to_bytes(plan), np.random.default_rng(0)
    whole = plan_to_bytes(plan_from_bytes(data, "p"))
    for place in rng.integers(len(data), size=150):
        with pytest.raises(InputError, match=r"^p: damaged"):
            plan_from_bytes(data[:place], "p")
        flipped = bytearray(data)
        flipped[place] ^= 1 << rng.integers(8)
        try:
            assert plan_to_bytes(plan_from_bytes(bytes(flipped), "p")) == whole
        except InputError as error:
            assert str(error).startswith("p: damaged")


def test_an_edited_header_raises_nothing_but_an_input_error(plan):
    header, block = parts(plan_to_bytes(plan))
    rng, refused = np.random.default_rng(1), 0
    for holder, key in list(slots(header)):
        kept = holder[key]
        holder[key] = [None, -1, 10**30, "x", [], {}, 0.5, 3][rng.integers(8)]
        try:
            plan_from_bytes(packed(header, block), "p")
        except InputError:
            refused += 1
        holder[key] = kept
    assert refused > 0.8 * len(list(slots(header)))


def test_an_edited_budget_fails_the_checker(plan):
    header, block = parts(plan_to_bytes(plan))
    header["plan"]["problem"]["robots"][0]["budget_s"] = 50
    with pytest.raises(InputError, match="after its limit"):
        plan_from_bytes(packed(header, block), "p")


def test_a_later_version_asks_for_an_upgrade(plan):
    header, block = parts(plan_to_bytes(plan))
    with pytest.raises(InputError, match=rf"version {FORMAT_VERSION + 1} .* Upgrade"):
        plan_from_bytes(packed({**header, "version": FORMAT_VERSION + 1}, block), "p")


def test_a_field_from_a_later_release_is_never_dropped(plan):
    header, block = parts(plan_to_bytes(plan))
    header["plan"]["problem"]["tides"] = True
    with pytest.raises(InputError, match=r"plan\.problem\.tides.* Upgrade"):
        plan_from_bytes(packed(header, block), "p")


def test_a_field_without_a_default_must_be_there(plan):
    header, block = parts(plan_to_bytes(plan))
    del header["plan"]["problem"]["robots"][0]["goal"]
    with pytest.raises(InputError, match=r"damaged.*robots must hold goal"):
        plan_from_bytes(packed(header, block), "p")


def test_a_map_is_not_taken_for_a_plan(plan):
    with pytest.raises(InputError, match="vineyard-map file, not a plan"):
        plan_from_bytes(map_to_bytes(plan.map), "p")


@pytest.mark.parametrize("expected", json.loads((RELEASED / "figures.json").read_text()))
def test_files_of_every_released_version_open(expected):
    """These synthetic files are never made again: a new format version adds its own."""
    vineyard, plan = load_map(RELEASED / expected["map"]), load_plan(RELEASED / expected["plan"])
    assert vineyard.total_reward == pytest.approx(expected["total_reward"])
    assert plan.reward == pytest.approx(expected["reward"])
    assert plan.predicted_risk == expected["predicted_risk"]
    assert [table.end_s for table in plan.timetables] == pytest.approx(expected["home_s"])
