"""For colcon. pip installs the same package from the pyproject.toml at the repository's root."""

from pathlib import Path

from setuptools import find_packages, setup

NAME = "vineyard_planner"
NODES = [
    "map_server",
    "planner",
    "coordinator",
    "executor",
    "kinematic_simulator",
    "payload",
    "gazebo_bridge",
    "markers",
    "console",
]
PACKAGE = Path(__file__).resolve().parent / NAME
DATA = [
    str(path.relative_to(PACKAGE))
    for path in PACKAGE.rglob("*")
    if path.is_file() and path.suffix not in (".py", ".pyc")
]

setup(
    name=NAME,
    version="0.1.0",
    description="Plan and drive irrigation missions for a fleet of robots in a vineyard",
    license="Apache-2.0",
    packages=find_packages(),
    package_data={NAME: DATA},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
    ],
    install_requires=["setuptools"],
    entry_points={
        "console_scripts": [
            f"vineyard = {NAME}.cli.main:main",
            *(f"{node} = {NAME}.nodes.{node}:main" for node in NODES),
        ]
    },
)
