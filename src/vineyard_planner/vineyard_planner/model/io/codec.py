"""The model's records as JSON and one block of array bytes, guided by their type annotations.

Nothing in a file chooses what is built: the annotations alone do, so a file cannot run code.
A field with a default may be absent, which is how a record grows while older files still open.
"""

import math
import types
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.model.errors import InputError, require

_DTYPES: dict[Any, str] = {FloatArray: "<f8", IntArray: "<i8", BoolArray: "|b1"}


class UnknownFieldError(Exception):
    """A record holds a field, named by the message, that its class lacks."""


def encode(value: Any) -> tuple[Any, bytes]:
    block = bytearray()
    offsets: dict[tuple[int, str], int] = {}

    def convert(item: Any, hint: Any) -> Any:
        if item is None:
            return None
        hint = _without_none(hint)
        if hint in _DTYPES:
            key = (id(item), _DTYPES[hint])
            if key not in offsets:
                offsets[key] = len(block)
                block.extend(np.asarray(item, dtype=_DTYPES[hint]).tobytes())
                block.extend(bytes(-len(block) % 8))
            return {"offset": offsets[key], "shape": list(item.shape)}
        if get_origin(hint) is tuple:
            return [convert(part, get_args(hint)[0]) for part in item]
        if get_origin(hint) is dict:
            return {name: convert(part, get_args(hint)[1]) for name, part in item.items()}
        if hint in (float, int, bool, str):
            return hint(item)
        return {name: convert(getattr(item, name), kind) for name, kind in _members(hint).items()}

    return convert(value, type(value)), bytes(block)


def decode(tree: Any, block: bytes, hint: Any, place: str) -> Any:
    if tree is None and type(None) in get_args(hint):
        return None
    hint = _without_none(hint)
    if hint in _DTYPES:
        return _array(tree, block, np.dtype(_DTYPES[hint]), place)
    if hint in (float, int, bool, str):
        fits = type(tree) is hint or (hint is float and type(tree) is int)
        require(fits, f"{place} is not of type {hint.__name__}")
        return hint(tree)
    if get_origin(hint) is tuple:
        require(isinstance(tree, list), f"{place} is not a list")
        return tuple(decode(part, block, get_args(hint)[0], place) for part in tree)
    require(isinstance(tree, dict), f"{place} is not a record")
    if get_origin(hint) is dict:
        return {name: decode(part, block, get_args(hint)[1], place) for name, part in tree.items()}
    members = _members(hint)
    lacking = [name for name in _required(hint) if name not in tree]
    require(not lacking, f"{place} must hold {', '.join(lacking)}")
    if unknown := [name for name in tree if name not in members]:
        raise UnknownFieldError(f"{place}.{unknown[0]}")
    return hint(
        **{
            name: decode(part, block, members[name], f"{place}.{name}")
            for name, part in tree.items()
        }
    )


def _array(tree: Any, block: bytes, dtype: np.dtype, place: str) -> np.ndarray:
    try:
        shape = tree["shape"]
        if min(shape, default=0) < 0:
            raise ValueError
        return np.frombuffer(block, dtype, math.prod(shape), tree["offset"]).reshape(shape).copy()
    except (TypeError, KeyError, ValueError, OverflowError):
        raise InputError(f"{place} is not an array") from None


def _without_none(hint: Any) -> Any:
    if get_origin(hint) in (Union, types.UnionType):
        (hint,) = (option for option in get_args(hint) if option is not type(None))
    return hint


@cache
def _members(record: Any) -> dict[str, Any]:
    """The annotations of a dataclass or a named tuple."""
    hints = get_type_hints(record)
    names = [member.name for member in fields(record)] if is_dataclass(record) else record._fields
    return {name: hints[name] for name in names}


@cache
def _required(record: Any) -> list[str]:
    """The fields of a dataclass or a named tuple that have no default."""
    if is_dataclass(record):
        return [f.name for f in fields(record) if f.default is f.default_factory is MISSING]
    return [name for name in record._fields if name not in record._field_defaults]
