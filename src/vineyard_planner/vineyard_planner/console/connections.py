"""Tornado's HTTP server, with limits on what a client can make it hold."""

import ssl
from collections import Counter
from typing import Any

from tornado.httpserver import HTTPServer
from tornado.iostream import IOStream
from tornado.web import Application

MAX_CONNECTIONS = 64
MAX_BODY_BYTES = 1024
"""No route reads a body. This much is allowed for clients that send one anyway."""
_MAX_HEADER_BYTES = 16 * 1024
_IDLE_S = 10.0
"""For a request's headers, a TLS handshake included, and again for its body."""


class ConnectionLimit:
    """When it is full, a connection that has not shown the token makes way for a new one.

    So idle or slow connections cannot keep the operator out.
    """

    def __init__(self) -> None:
        self._anonymous: dict[IOStream, str] = {}
        """Each with its address, oldest first."""
        self._authorised: set[IOStream] = set()

    def admit(self, stream: IOStream, address: str) -> bool:
        self._anonymous = {s: at for s, at in self._anonymous.items() if not s.closed()}
        self._authorised = {s for s in self._authorised if not s.closed()}
        if len(self._anonymous) + len(self._authorised) >= MAX_CONNECTIONS:
            if not self._anonymous:
                return False
            busiest, _ = Counter(self._anonymous.values()).most_common(1)[0]
            next(s for s, at in self._anonymous.items() if at == busiest).close()
        self._anonymous[stream] = address
        return True

    def authorise(self, stream: IOStream) -> None:
        self._anonymous.pop(stream, None)
        self._authorised.add(stream)


class LimitedServer(HTTPServer):
    def initialize(  # type: ignore[override]
        self, application: Application, limit: ConnectionLimit, tls: ssl.SSLContext | None
    ) -> None:
        self._limit = limit
        super().initialize(
            application,
            ssl_options=tls,
            max_header_size=_MAX_HEADER_BYTES,
            max_body_size=MAX_BODY_BYTES,
            max_buffer_size=8 * _MAX_HEADER_BYTES,
            idle_connection_timeout=_IDLE_S,
            body_timeout=_IDLE_S,
        )

    def handle_stream(self, stream: IOStream, address: tuple[Any, ...]) -> None:
        if self._limit.admit(stream, address[0]):
            super().handle_stream(stream, address)
        else:
            stream.close()
