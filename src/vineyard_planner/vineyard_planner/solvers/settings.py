"""A solver's own settings, from the text of --set NAME=VALUE."""

from collections.abc import Mapping
from typing import TypeVar, get_type_hints

from vineyard_planner.model.errors import InputError, require

Settings = TypeVar("Settings")


def read_settings(kind: type[Settings], typed: Mapping[str, str]) -> Settings:
    """Build the dataclass `kind`, whose fields are whole numbers, real numbers or text."""
    hints = {name.replace("_", "-"): hint for name, hint in get_type_hints(kind).items()}
    values = {}
    for name, text in typed.items():
        hint = hints.get(name.replace("_", "-"))
        require(hint, f"--set {name}: there is no such setting. Choose from: {', '.join(hints)}.")
        try:
            values[name.replace("-", "_")] = hints[name.replace("_", "-")](text)
        except ValueError:
            wanted = "a whole number" if hint is int else "a number"
            raise InputError(f"--set {name} needs {wanted}, not {text!r}.") from None
    return kind(**values)
