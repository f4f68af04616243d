"""The worlds, as Gazebo's own parser reads them. Any warning fails a test."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from testbed.fields import block_map
from vineyard_planner.model.files import save_map

MODELS = ["ground", "trellises", "depot", "patches", "robot_0", "robot_1"]


@pytest.fixture(scope="module")
def parse(tmp_path_factory):
    known = subprocess.getoutput("pkg-config --list-all")
    newest = max(map(int, re.findall(r"^sdformat(\d+)", known, re.MULTILINE)), default=0)
    if newest < 12:
        assert os.environ.get("CI") != "true", "CI needs libsdformat-dev, 12 or later"
        pytest.skip("needs libsdformat-dev, 12 or later")
    flags = subprocess.getoutput(f"pkg-config --cflags --libs sdformat{newest}").split()
    folder, source = tmp_path_factory.mktemp("parser"), Path(__file__).with_name("check_sdf.cc")
    subprocess.run(["g++", "-std=c++17", source, "-o", folder / "check", *flags], check=True)
    return lambda path: subprocess.run(
        [folder / "check", path], capture_output=True, text=True, env={"HOME": folder}, check=False
    )


@pytest.fixture
def write_world(vineyard, tmp_path):
    def write(*flags):
        save_map(block_map([18, 22, 16, 20], starts_m=[0, 1, -1, 0]), tmp_path / "block.map")
        done = vineyard("world", tmp_path / "block.map", "--robots=2", "--patch=1,9,2,.4", *flags)
        assert done.status == 0
        return tmp_path / "block.sdf"

    return write


@pytest.mark.parametrize("version", ["harmonic", "11"])
@pytest.mark.parametrize("profile", ["a200", "a300"])
def test_libsdformat_loads_the_world(parse, write_world, version, profile):
    parsed = parse(write_world("--gazebo", version, "--profile", profile))
    assert (parsed.returncode, parsed.stderr, parsed.stdout.split()) == (0, "", MODELS)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [("heading_deg", "heading"), ('type="navsat"', 'type="satnav"'), ("<parent>b", "<parent>x")],
)
def test_libsdformat_would_notice_a_wrong_name(parse, write_world, right, wrong):
    path = write_world()
    path.write_text(path.read_text().replace(right, wrong))
    assert parse(path).stderr


@pytest.mark.parametrize("version", ["harmonic", "11"])
def test_libsdformat_loads_a_true_field(parse, write_world, version):
    parsed = parse(write_world("--gazebo", version, "--field", "missing-vines"))
    assert (parsed.returncode, parsed.stderr) == (0, "") and "plants_0" in parsed.stdout.split()


def test_gazebo_11_accepts_its_world(gazebo, write_world):
    path = write_world("--gazebo", "11")
    checked = gazebo.run(path.parent, ["gz", "sdf", "--check", path.name])
    assert (checked.returncode, checked.stdout.strip()) == (0, "Check complete")
