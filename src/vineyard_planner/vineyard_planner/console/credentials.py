"""The console's token, and the link that hands it to a browser."""

import os
import secrets
from pathlib import Path
from urllib.parse import quote

from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.io.atomic import atomic_write

TOKEN_VARIABLE = "VINEYARD_TOKEN"
TOKEN_FILE, LINK_FILE = "console-token", "console-link"
"""In the state_dir, and readable only by their owner."""


def load_token(folder: Path) -> str:
    """The token from the environment, or else a random one.

    The random one is kept in `folder`, so that an open page outlives a restart of the console.
    """
    if given := os.environ.get(TOKEN_VARIABLE):
        return _checked(given, TOKEN_VARIABLE)
    file = folder / TOKEN_FILE
    try:
        if not file.exists():
            _write_private(file, secrets.token_urlsafe(16))
        return _checked(file.read_text(errors="replace"), str(file))
    except OSError as error:
        raise InputError(
            f"{file}: cannot be read: {error.strerror}. Delete it, or set {TOKEN_VARIABLE}."
        ) from None


def write_link(folder: Path, url: str, token: str) -> Path:
    """A random token rides in the fragment, which a browser never sends. A given one is left
    for its owner to type."""
    fragment = "" if os.environ.get(TOKEN_VARIABLE) else f"#token={quote(token, safe='')}"
    _write_private(folder / LINK_FILE, url + fragment)
    return folder / LINK_FILE


def _checked(text: str, source: str) -> str:
    token = text.strip()
    require(
        0 < len(token) <= 512 and token.isascii() and token.isprintable(),
        f"{source} must hold a token of 1 to 512 printable ASCII characters, to fit a header.",
    )
    return token


def _write_private(path: Path, line: str) -> None:
    with atomic_write(path) as file:
        os.fchmod(file.fileno(), 0o600)
        file.write(f"{line}\n".encode())
