from xml.etree import ElementTree

import numpy as np
import pytest

from testbed.fields import block_map
from vineyard_planner.model.files import save_map
from vineyard_planner.model.vineyard_map import VineyardMap


@pytest.fixture
def block(tmp_path):
    save_map(block_map([18] * 4), tmp_path / "block.map")
    return tmp_path / "block.map"


def models(path):
    return [model.get("name") for model in ElementTree.parse(path).iter("model")]


def test_a_map_alone_gives_a_world_beside_it_with_one_husky(vineyard, block):
    done = vineyard("world", block)
    assert (done.status, done.stderr, done.figures["trellises"]) == (0, "", 4)
    assert models(block.with_suffix(".sdf")) == ["ground", "trellises", "depot", "robot_0"]


def test_a_world_for_clearpaths_robots_has_none_of_ours(vineyard, block, tmp_path):
    assert vineyard("world", block, "--robots", 0, "-o", tmp_path / "empty.sdf").status == 0
    assert models(tmp_path / "empty.sdf") == ["ground", "trellises", "depot"]


def test_a_true_field_has_plants_in_place_of_walls(vineyard, block):
    assert vineyard("world", block, "--field", "slope", "--gazebo", "11").status == 0
    names = models(block.with_suffix(".sdf"))
    assert "plants_0" in names and "trellises" not in names


@pytest.mark.parametrize("shape", [(1, 2), (2, 3), (16, 24)])
def test_a_grid_is_laid_out_with_a_warning(vineyard, tmp_path, shape):
    save_map(VineyardMap.from_grid(np.ones(shape)), tmp_path / "grid.map")
    done = vineyard("world", tmp_path / "grid.map")
    assert (done.status, done.figures["trellises"]) == (0, shape[0])
    assert "nominally" in done.stderr


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--patch", "1,2,3"], "four numbers"),
        (["--patch", "1,2,0,0.5"], "radius above 0"),
        (["--patch", "1,2,3,40"], "grip from 0 to 1"),
        (["--patch", "nan,2,3,0.5"], "finite"),
        (["--field", "slope", "--patch", "1,2,3,0.5"], "needs level ground"),
        (["--robots", "-1"], "--robots"),
        (["--robots", "200"], "parking"),
        (["--gazebo", "9"], "--gazebo"),
    ],
)
def test_bad_flags_are_refused_and_nothing_is_written(vineyard, block, flags, cause):
    done = vineyard("world", block, *flags)
    assert (done.status, cause in done.stderr) == (2, True)
    assert not block.with_suffix(".sdf").exists()


def test_the_map_is_never_overwritten(vineyard, block):
    named_like_a_world = block.rename(block.with_suffix(".sdf"))
    assert "also an input" in vineyard("world", named_like_a_world).stderr
