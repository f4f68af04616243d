"""rosdep installs whatever the packages import or launch."""

import ast
import re
import sys
from xml.etree import ElementTree

import pytest
import yaml

from tests.support import ROOT
from vineyard_planner.nodes.launch.network import loopback_environment

KEYS = {"yaml": "python3-yaml", "mpl_toolkits": "python3-matplotlib"}
EXTRAS = {"pyogrio", "rosbags"}
"""Ubuntu packages neither. Fiona stands in for the first, and `replay` asks for the other."""


def declared(package, *kinds):
    manifest = ElementTree.parse(ROOT / "src" / package / "package.xml").getroot()
    return {package} | {entry.text for entry in manifest if entry.tag in ("depend", *kinds)}


def needed(*folders):
    names = set()
    for path in (path for folder in folders for path in folder.rglob("*.py")):
        text = path.read_text()
        names.update(re.findall(r'(?:\bpackage=|get_package_share_directory\()"(\w+)"', text))
        names.update(re.findall(r'optional_library\("(\w+)"', text))
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                names.update(alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                names.add(node.module.partition(".")[0])
    return names - sys.stdlib_module_names - EXTRAS


def missing(names, keys):
    return {name for name in names if not {name, KEYS.get(name, f"python3-{name}")} & keys}


@pytest.mark.parametrize(
    ("package", "folders"),
    [
        ("vineyard_planner", ["vineyard_planner"]),
        ("vineyard_bringup", ["vineyard_bringup", "launch"]),
    ],
)
def test_what_runs_is_declared(package, folders):
    names = needed(*(ROOT / "src" / package / folder for folder in folders))
    assert len(names) > 3
    assert missing(names, declared(package, "exec_depend")) == set()


def test_what_the_launch_tests_use_is_declared():
    folder = ROOT / "src/vineyard_bringup/test"
    names = needed(folder) - {path.stem for path in folder.glob("*.py")}
    assert "launch_testing" in names
    assert missing(names, declared("vineyard_bringup", "exec_depend", "test_depend")) == set()


def test_the_images_copy_every_manifest_before_rosdep_reads_them():
    before = (ROOT / "docker/Dockerfile").read_text().partition("rosdep install")[0]
    manifests = {str(path.relative_to(ROOT)) for path in ROOT.glob("src/*/package.xml")}
    assert set(re.findall(r"^COPY (\S+)", before, re.MULTILINE)) == manifests


def test_compose_passes_the_middlewares_settings_and_forces_no_parameter():
    services = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]
    for name in ("base_station", "husky", "rviz"):
        passed = {key for key, value in services[name]["environment"].items() if value is None}
        # Whatever a simulation must override to stay on loopback, a robot must be able to set.
        assert passed | {"ROS_DOMAIN_ID"} >= loopback_environment(0).keys()
    assert "profile:=${" not in services["husky"]["command"]
