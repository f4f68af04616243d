"""What kind of file some bytes are, whatever its name says."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.io.text_table import MAX_FILE_BYTES, open_text

_SIGNATURES = {b"SQLite format 3": "gpkg", b"\0\0\x27\x0a": "shp", b"PK\3\4": "zip"}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def file_kind(data: bytes, source: str) -> str:
    """One of text, json, kml, xlsx, zip, gpkg and shp."""
    require(
        not data.startswith(_OLD_EXCEL),
        f"{source}: this is an old or a locked Excel file. Save it as xlsx or CSV.",
    )
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            if kind == "zip":
                with opened_zip(data, source) as archive:
                    return "xlsx" if "xl/workbook.xml" in archive.namelist() else kind
            return kind
    start = open_text(data).read(4000).lstrip("\ufeff\x1e \t\n")
    require(start, f"{source}: the file is empty. Export it again.")
    if start.startswith("<") and "<kml" in start:
        return "kml"
    return "json" if start.lstrip("[ \t\n").startswith("{") else "text"


@contextmanager
def opened_zip(data: bytes, source: str) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            require(
                sum(member.file_size for member in archive.infolist()) <= MAX_FILE_BYTES,
                f"{source}: unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MB. "
                "Give a part of it.",
            )
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{source}: the archive is damaged ({error}). Export it again.") from None


def optional_library(name: str, source: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(
            f"{source}: this format needs {name}. Install it with `pip install {name}` in a "
            f"virtual environment, or with `sudo apt install python3-{name}` beside ROS; or save "
            "the file as CSV or GeoJSON."
        ) from None
