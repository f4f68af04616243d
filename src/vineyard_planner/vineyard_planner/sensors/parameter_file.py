"""Reads a ROS parameter file, for the launch files and `vineyard replay`."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from vineyard_planner.model.errors import InputError, require

_PARAMETERS = "ros__parameters"
_WILDCARDS = {"**": r"(/\w+)*", "*": r"/\w+"}


def parameters_for(path: str | Path, node: str) -> dict[str, Any]:
    """What the file sets for the node of this full name."""
    try:
        document = yaml.safe_load(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, yaml.YAMLError) as error:
        raise InputError(
            f"{path}: this is no parameter file: {' '.join(str(error).split())}"
        ) from None
    parameters: dict[str, Any] = {}
    for words, values in _sections(document, [], str(path)):
        pattern = "".join(_WILDCARDS.get(word, f"/{re.escape(word)}") for word in words)
        if re.fullmatch(pattern, node):
            parameters |= values
    return parameters


def _sections(tree: Any, words: list[str], path: str) -> Iterator[tuple[list[str], dict[str, Any]]]:
    """ROS ends a node whose file has another shape, and it would be started again for ever."""
    shape = f"{path}: each node's name must be followed by {_PARAMETERS}: and its parameters"
    require(isinstance(tree, dict) and tree, shape)
    for key, inner in tree.items():
        if key == _PARAMETERS:
            require(words and isinstance(inner, dict), shape)
            for name, value in inner.items():
                kinds = {type(item) for item in value} if isinstance(value, list) else set()
                mixed = f"{path}: write every number of {name} with a point: 0.0"
                require(kinds != {int, float}, mixed)
            yield words, inner
        else:
            yield from _sections(inner, [*words, *filter(None, str(key).split("/"))], path)
