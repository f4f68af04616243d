"""The console's HTTP interface. docs/console.md lists the routes."""

import asyncio
import gzip
import json
import logging
from typing import Any, NamedTuple

from tornado.web import Application, Finish, HTTPError, RequestHandler, stream_request_body

from vineyard_planner.console.access import AccessControl, Refusal
from vineyard_planner.console.connections import MAX_BODY_BYTES, ConnectionLimit
from vineyard_planner.console.fleet_view import FleetView
from vineyard_planner.console.html import render_page
from vineyard_planner.console.orders import FleetLink, NoAnswerError, OrderLog, OrderRequest

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
_NUMBER = "([0-9]{1,9})"
_NOT_HEARD = "The console has not heard from the coordinator yet."


class Backend(NamedTuple):
    view: FleetView
    link: FleetLink
    log: OrderLog


def make_application(
    backend: Backend, access: AccessControl, limit: ConnectionLimit
) -> Application:
    return Application(
        [
            ("/", _Page),
            ("/api/status", _Status),
            ("/api/field", _Field),
            ("/api/vines", _Vines),
            ("/api/record", _Record),
            ("/api/check", _Check),
            ("/api/(start|pause|resume|recall|replan)", _FleetOrder),
            (f"/api/rows/{_NUMBER}/(close|open)", _NumberedOrder),
            (f"/api/robots/{_NUMBER}/(release|send-off)", _NumberedOrder),
        ],
        default_handler_class=_Unknown,
        compress_response=True,
        log_function=lambda _: None,
        backend=backend,
        access=access,
        limit=limit,
        page=render_page(),
    )


@stream_request_body  # So that `prepare` can refuse a request before its body is read.
class _Handler(RequestHandler):
    @property
    def backend(self) -> Backend:
        return self.settings["backend"]

    def set_default_headers(self) -> None:
        self.clear_header("Server")
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        if refusal := self.check_access(self.settings["access"]):
            raise self.refuse(*refusal)
        length = self.request.headers.get("Content-Length", "0")
        if length.isdecimal() and float(length) > MAX_BODY_BYTES:
            raise self.refuse(413, f"A request's body may have {MAX_BODY_BYTES} bytes at most.")

    def check_access(self, access: AccessControl) -> Refusal | None:
        refusal = access.check(self.request.remote_ip or "", self.request.headers)
        if refusal is None:
            self.settings["limit"].authorise(self.request.connection.stream)  # type: ignore[union-attr]
        return refusal

    def data_received(self, chunk: bytes) -> None:
        pass

    def compute_etag(self) -> None:
        return None

    def refuse(self, status: int, message: str, headers: Any = ()) -> Finish:
        self.set_status(status)
        for name, value in dict(headers).items():
            self.set_header(name, value)
        self.send_json({"success": False, "message": message})
        return Finish()

    def send_json(self, value: object) -> None:
        self.set_header("Content-Type", "application/json")
        self.write(json.dumps(value, allow_nan=False, separators=(",", ":")))

    def send_gzipped(self, body: bytes, kind: str) -> None:
        self.set_header("Content-Type", kind)
        if "gzip" in self.request.headers.get("Accept-Encoding", ""):
            self.set_header("Content-Encoding", "gzip")
            self.write(body)
        else:
            self.write(gzip.decompress(body))

    def write_error(self, status_code: int, **_: Any) -> None:
        self.refuse(status_code, f"{HTTPError(status_code)}.")

    def log_exception(self, typ: Any, value: Any, tb: Any) -> None:
        """Without the request, in which a careless client may have put the token."""
        if not isinstance(value, HTTPError):
            logging.getLogger(__name__).error("a request failed", exc_info=(typ, value, tb))


class _Page(_Handler):
    def check_access(self, access: AccessControl) -> Refusal | None:
        return access.check_host(self.request.headers)

    def get(self) -> None:
        self.set_header("Content-Security-Policy", self.settings["page"].policy)
        self.write(self.settings["page"].html)


class _Unknown(_Handler):
    def prepare(self) -> None:
        super().prepare()
        raise self.refuse(404, "The console has no such route.")


class _Status(_Handler):
    def get(self) -> None:
        status = self.backend.view.status()
        if status is None:
            raise self.refuse(503, _NOT_HEARD)
        self.send_json(status | {"orders": list(self.backend.log.recent)})


class _Field(_Handler):
    def get(self) -> None:
        shown = self.backend.view.shown_plan
        if shown is None:
            raise self.refuse(503, _NOT_HEARD)
        self.send_gzipped(shown.field_gzip, "application/json")


class _Vines(_Handler):
    def get(self) -> None:
        vines = self.backend.view.vines
        if vines is None:
            raise self.refuse(503, _NOT_HEARD)
        self.send_json(vines.changes(self.get_query_argument("since", "")))


class _Record(_Handler):
    async def get(self) -> None:
        file = self.backend.view.record_file
        if file is None:
            raise self.refuse(503, _NOT_HEARD)
        try:
            body = await asyncio.to_thread(lambda: gzip.compress(file.read_bytes(), 1))
        except OSError as error:
            raise self.refuse(
                503,
                f"{file} cannot be read: {error.strerror}. The coordinator writes it within a few "
                "seconds of starting, and the console needs the same state_dir.",
            ) from None
        self.set_header("Content-Disposition", f'attachment; filename="{file.name}"')
        self.send_gzipped(body, "text/csv; charset=utf-8")


class _Check(_Handler):
    async def post(self) -> None:
        try:
            self.send_json(await self.backend.link.check())
        except NoAnswerError as error:
            raise self.refuse(503, str(error)) from None


class _OrderHandler(_Handler):
    async def give(self, order: OrderRequest) -> None:
        """A refusal by the coordinator is an answer too, and has the status 200."""
        log, address = self.backend.log, self.request.remote_ip or ""
        entry = log.given(order, address)
        try:
            success, message = await self.backend.link.send(order)
        except NoAnswerError as error:
            log.answered(entry, "unanswered", str(error))
            raise self.refuse(503, str(error)) from None
        log.answered(entry, "accepted" if success else "refused", message)
        self.send_json({"success": success, "message": message})


class _FleetOrder(_OrderHandler):
    async def post(self, name: str) -> None:
        await self.give(OrderRequest(name))


class _NumberedOrder(_OrderHandler):
    async def post(self, number: str, name: str) -> None:
        await self.give(OrderRequest(name, int(number)))
