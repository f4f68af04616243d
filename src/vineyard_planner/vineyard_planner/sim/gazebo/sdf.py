"""The pieces of SDF that worlds and models are made of."""

from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement

GROUND = 0x01
"""A collision mask: what tyres touch."""
SOLID = 0x02
"""A collision mask: what hulls touch. So any contact among these is an accident."""
SEEN_ONLY = 0x00
"""A collision mask: what only a ray sensor meets."""

Colour = tuple[float, float, float]
SOIL, LEAF = (0.55, 0.47, 0.33), (0.2, 0.45, 0.15)


def add(parent: Element, tag: str, content: Any = None, **attributes: str) -> Element:
    """Append an element. A mapping becomes its children, and anything else its text."""
    element = SubElement(parent, tag, attributes)
    if isinstance(content, Mapping):
        for child, value in content.items():
            add(element, child, value)
    elif content is not None:
        element.text = _text(content)
    return element


def pose(x: float, y: float, z: float, yaw: float = 0.0) -> tuple[float, ...]:
    return tuple(round(float(value), 6) for value in (x, y, z, 0, 0, yaw))


def add_static(world: Element, name: str) -> Element:
    """The one link of a new model that physics does not move."""
    return add(add(world, "model", {"static": True}, name=name), "link", name="link")


def add_visual(link: Element, name: str, place: Any, geometry: Any, colour: Colour) -> None:
    material = {"ambient": (*colour, 1), "diffuse": (*colour, 1)}
    parts = {"pose": place, "geometry": geometry, "material": material}
    add(link, "visual", parts, name=f"{name}_visual")  # Its collision shape has the plain name.


def add_collision(
    link: Element, name: str, place: Any, geometry: Any, mask: int, **friction: Any
) -> None:
    surface: dict[str, Any] = {"contact": {"collide_bitmask": mask}}
    if friction:
        surface["friction"] = {"ode": friction}
    add(link, "collision", {"pose": place, "geometry": geometry, "surface": surface}, name=name)


def add_system(parent: Element, name: str, settings: Any = None) -> Element:
    """One of Harmonic's systems, such as UserCommands, which is in gz-sim-user-commands-system."""
    file = "navsat" if name == "NavSat" else "".join(f"-{c}" if c.isupper() else c for c in name)
    return add(
        parent,
        "plugin",
        settings,
        filename=f"gz-sim-{file.lower().lstrip('-')}-system",
        name=f"gz::sim::systems::{name}",
    )


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
