"""Map and plan files: a ZIP archive of header.json and arrays.bin."""

import io
import json
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from vineyard_planner.model.checker import check_plan
from vineyard_planner.model.errors import CheckError, InputError
from vineyard_planner.model.io import codec
from vineyard_planner.model.io.atomic import atomic_write
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.vineyard_map import VineyardMap

FORMAT_VERSION = 2
"""Version 2 only adds fields, so a file of version 1 is read as it is, with their defaults."""
_MAX_BYTES = 2**31
_TYPES = {"map": VineyardMap, "plan": Plan}
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    NotImplementedError,
    OSError,
    OverflowError,
    RuntimeError,
    TypeError,
    ValueError,
)


def save_map(vineyard_map: VineyardMap, path: str | Path) -> None:
    _write(map_to_bytes(vineyard_map), path)


def load_map(path: str | Path) -> VineyardMap:
    return map_from_bytes(_read(path, "map"), str(path))


def save_plan(plan: Plan, path: str | Path) -> None:
    _write(plan_to_bytes(plan), path)


def load_plan(path: str | Path) -> Plan:
    return plan_from_bytes(_read(path, "plan"), str(path))


def load_map_or_plan(path: str | Path) -> VineyardMap | Plan:
    """Whichever the file says that it is. Anything else is reported as a bad plan."""
    data, is_map = _read(path, "plan"), False
    with suppress(*_DAMAGE):
        is_map = _members(data)[0]["format"] == "vineyard-map"
    return (map_from_bytes if is_map else plan_from_bytes)(data, str(path))


def map_to_bytes(vineyard_map: VineyardMap) -> bytes:
    return _pack("map", vineyard_map)


def map_from_bytes(data: bytes, source: str) -> VineyardMap:
    return _unpack("map", data, source)


def plan_to_bytes(plan: Plan) -> bytes:
    """No plan is stored or sent without passing the route checker."""
    check_plan(plan)
    return _pack("plan", plan)


def plan_from_bytes(data: bytes, source: str) -> Plan:
    plan = _unpack("plan", data, source)
    try:
        check_plan(plan)
    except CheckError as error:
        raise _damaged("plan", source, str(error)) from None
    return plan


def _write(data: bytes, path: str | Path) -> None:
    with atomic_write(path) as file:
        file.write(data)


def _read(path: str | Path, kind: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read: {error.strerror}. Give a file from `vineyard {kind}`."
        ) from None


def _pack(kind: str, value: VineyardMap | Plan) -> bytes:
    tree, block = codec.encode(value)
    header = {"format": f"vineyard-{kind}", "version": FORMAT_VERSION, kind: tree}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in (("header.json", json.dumps(header).encode()), ("arrays.bin", block)):
            # A ZipInfo has a fixed date, so equal plans make equal files.
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=1)
    return buffer.getvalue()


def _members(data: bytes) -> tuple[Any, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
            raise ValueError("it unpacks to more than 2 GB")
        return json.loads(archive.read("header.json")), archive.read("arrays.bin")


def _unpack(kind: str, data: bytes, source: str) -> Any:
    try:
        header, block = _members(data)
        found, version = header["format"], header["version"]
        if found == f"vineyard-{kind}" and version in range(1, FORMAT_VERSION + 1):
            return codec.decode(header[kind], block, _TYPES[kind], kind)
    except codec.UnknownFieldError as error:
        raise InputError(
            f"{source}: it holds {error}, which is unknown to this release. "
            "Upgrade vineyard-planner."
        ) from None
    except _DAMAGE as error:
        raise _damaged(kind, source, str(error) if data else "it is empty") from None
    if found != f"vineyard-{kind}":
        raise InputError(
            f"{source}: this is a {found} file, not a {kind}. Give a file from `vineyard {kind}`."
        )
    raise InputError(
        f"{source}: format version {version} is unknown to this release, which reads up to "
        f"{FORMAT_VERSION}. Upgrade vineyard-planner."
    )


def _damaged(kind: str, source: str, cause: str) -> InputError:
    return InputError(
        f"{source}: damaged, or not a {kind} file ({cause}). Make it again with `vineyard {kind}`."
    )
