"""The console's web server, on a thread of its own."""

import asyncio
import ipaddress
import logging
import socket
import ssl
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from tornado.netutil import bind_sockets

from vineyard_planner.console.access import AccessControl
from vineyard_planner.console.connections import ConnectionLimit, LimitedServer
from vineyard_planner.console.routes import Backend, make_application
from vineyard_planner.model.errors import InputError, require


@dataclass(frozen=True)
class Endpoint:
    """Where the console listens, and how."""

    address: str = "127.0.0.1"
    port: int = 8080
    """0 takes any that is free."""
    certificate_file: str = ""
    key_file: str = ""
    """May be left empty if the certificate's file holds the key too."""
    host_names: Sequence[str] = ()

    def __post_init__(self) -> None:
        require(self.address, "the console's address is empty. For every interface give 0.0.0.0.")
        require(0 <= self.port < 2**16, f"the console's port must be 0 to 65535, not {self.port}")
        require(self.certificate_file or not self.key_file, "key_file needs certificate_file.")
        require(all(isinstance(n, str) for n in self.host_names), "host_names must be names.")

    def bind(self) -> list[socket.socket]:
        try:
            return bind_sockets(self.port, self.address)
        except (OSError, UnicodeError) as error:
            raise InputError(
                f"the console cannot listen on {self.address} port {self.port}: "
                f"{getattr(error, 'strerror', error)}. Give a free port, and an address of this "
                "machine."
            ) from None

    def tls(self) -> ssl.SSLContext | None:
        if not self.certificate_file:
            return None
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        try:
            # With no password given, OpenSSL would wait for one at the terminal.
            context.load_cert_chain(self.certificate_file, self.key_file or None, password="")
        except OSError as error:
            files = " and ".join(filter(None, (self.certificate_file, self.key_file)))
            raise InputError(
                f"{files}: TLS cannot be served: {error.strerror}. Give a PEM certificate and its "
                "own key, with no password."
            ) from None
        return context


class ConsoleServer:
    """Once it is made, the backend belongs to its thread: reach it through `call`."""

    def __init__(self, endpoint: Endpoint, token: str, backend: Backend) -> None:
        tls, sockets = endpoint.tls(), endpoint.bind()
        bound, port = sockets[0].getsockname()[:2]
        address = ipaddress.ip_address(bound)
        host = socket.gethostname() if address.is_unspecified else endpoint.address
        host = f"[{host}]" if ":" in host else host
        self.url = f"{'https' if tls else 'http'}://{host}:{port}/"
        self.is_exposed = not (tls or address.is_loopback)
        """Whether the token crosses a network in the clear."""

        # Tornado quotes the requests that it cannot parse, and one may hold the token.
        logging.getLogger("tornado.general").setLevel(logging.CRITICAL)
        names = None if tls else [endpoint.address, *endpoint.host_names]
        limit = ConnectionLimit()
        application = make_application(backend, AccessControl(token, names), limit)
        self._loop, self._closing = asyncio.new_event_loop(), asyncio.Event()
        serving = self._serve(LimitedServer(application, limit, tls), sockets)
        self._thread = threading.Thread(
            target=self._loop.run_until_complete, args=[serving], name="console", daemon=True
        )
        self._thread.start()

    def call(self, function: Callable[..., object], *arguments: Any) -> None:
        self._loop.call_soon_threadsafe(function, *arguments)

    def close(self) -> None:
        self.call(self._closing.set)
        self._thread.join()
        self._loop.close()

    async def _serve(self, server: LimitedServer, sockets: list[socket.socket]) -> None:
        server.add_sockets(sockets)
        await self._closing.wait()
        server.stop()
        await server.close_all_connections()
        requests = asyncio.all_tasks() - {asyncio.current_task()}
        for request in requests:
            request.cancel()
        await asyncio.gather(*requests, return_exceptions=True)
