"""Which requests the console answers: those with the token, from its own page or a script."""

import hashlib
import hmac
import ipaddress
import math
import socket
import time
from collections import OrderedDict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple
from urllib.parse import urlsplit

WRONG_TRIES = 10
SECONDS_A_TRY = 3.0
"""An address may make WRONG_TRIES at once, and after those one in this time."""
_REMEMBERED = 4096
"""Addresses, so that memory is bounded."""


class Refusal(NamedTuple):
    status: int
    message: str
    headers: Mapping[str, str] = {}


class AccessControl:
    def __init__(
        self,
        token: str,
        host_names: Iterable[str] | None = (),
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """`host_names` are the console's, besides the machine's own. With None, any name will do:
        under TLS the browser checks it against the certificate."""
        self._digest = _digest(token)
        own = socket.gethostname()
        names = ["localhost", own, f"{own}.local", *(host_names or ())]
        self._names = None if host_names is None else {name.lower() for name in names}
        self._clock = clock
        self._clear_at_s: OrderedDict[str, float] = OrderedDict()
        """When each address will have all its tries again: a leaky bucket."""
        self._trusted: OrderedDict[str, bool] = OrderedDict()

    def check_host(self, headers: Mapping[str, str]) -> Refusal | None:
        """Stops DNS rebinding, by which another site's name is made to lead here."""
        name = _host_name(headers.get("Host", "localhost"))
        if self._names is None or name in self._names or _is_address(name):
            return None
        return Refusal(
            403, "The console does not go by this name. Use its IP address, or set host_names."
        )

    def check(self, address: str, headers: Mapping[str, str]) -> Refusal | None:
        """Another site is turned away before its token is read, so it cannot use up tries."""
        return self.check_host(headers) or _check_site(headers) or self._check(address, headers)

    def _check(self, address: str, headers: Mapping[str, str]) -> Refusal | None:
        scheme, _, offered = headers.get("Authorization", "").partition(" ")
        challenge = {"WWW-Authenticate": "Bearer"}
        if scheme.lower() != "bearer":
            return Refusal(401, "This needs the header Authorization: Bearer TOKEN.", challenge)
        now_s = self._clock()
        clear_at_s = max(now_s, self._clear_at_s.get(address, now_s))
        wait_s = clear_at_s - now_s - (WRONG_TRIES - 1) * SECONDS_A_TRY
        # Out of tries, even the right token is refused, or guessing could go on. An address that
        # has shown the token before is excepted: a stray script must not lock out the operator.
        right = hmac.compare_digest(_digest(offered.strip()), self._digest)
        if right and (wait_s <= 0 or address in self._trusted):
            _remember(self._trusted, address, True)
            return None
        if wait_s > 0:
            retry = {"Retry-After": str(math.ceil(wait_s))}
            return Refusal(429, "Too many wrong tokens. Wait a few seconds.", retry)
        _remember(self._clear_at_s, address, clear_at_s + SECONDS_A_TRY)
        return Refusal(401, "The token is wrong.", challenge)


def _check_site(headers: Mapping[str, str]) -> Refusal | None:
    """A browser says which site a request comes from. A script says nothing."""
    origin, host = headers.get("Origin"), headers.get("Host", "")
    own_origin = origin is None or origin.partition("://")[2].lower() == host.lower()
    if own_origin and headers.get("Sec-Fetch-Site", "none") in ("same-origin", "none"):
        return None
    return Refusal(403, "Other sites may not use the console.")


def _digest(token: str) -> bytes:
    """Digests are all one length, so comparing them does not betray the token's."""
    return hashlib.sha256(token.encode(errors="replace")).digest()


def _host_name(host: str) -> str:
    try:
        return (urlsplit(f"//{host}").hostname or "").rstrip(".")
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True


def _remember(table: OrderedDict[str, Any], address: str, value: object) -> None:
    table[address] = value
    table.move_to_end(address)
    if len(table) > _REMEMBERED:
        table.popitem(last=False)
