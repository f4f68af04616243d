"""The console's server on loopback, with a link that only notes the orders that get through."""

import http.client
import json
import logging
import socket
import ssl
import subprocess
from contextlib import ExitStack, closing
from datetime import datetime
from shutil import which
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from vineyard_planner.console.access import WRONG_TRIES
from vineyard_planner.console.connections import MAX_CONNECTIONS
from vineyard_planner.console.fleet_view import FleetView
from vineyard_planner.console.orders import LOG_FILE, NoAnswerError, OrderLog
from vineyard_planner.console.routes import Backend
from vineyard_planner.console.server import ConsoleServer, Endpoint
from vineyard_planner.model.errors import InputError

TOKEN = "open-sesame-0123456789"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
ORDERS = ["start", "pause", "resume", "recall", "replan"]
ORDERS += ["rows/3/close", "rows/3/open", "robots/1/release", "robots/1/send-off"]
ROUTES = [("POST", f"/api/{name}") for name in (*ORDERS, "check")]
ROUTES += [("GET", f"/api/{name}") for name in ("status", "field", "vines", "record", "other")]


class NotingLink:
    def __init__(self):
        self.orders = []

    async def send(self, order):
        self.orders.append(tuple(order))
        if order.name == "replan":
            raise NoAnswerError("no answer")
        return order.name != "resume", "a word"


@pytest.fixture
def serve(tmp_path):
    with ExitStack() as stack:

        def start(**endpoint):
            link, told = NotingLink(), []
            backend = Backend(FleetView(lambda _: tmp_path), link, OrderLog(tmp_path, told.append))
            server = ConsoleServer(Endpoint(port=0, **endpoint), TOKEN, backend)
            stack.callback(server.close)
            port = urlsplit(server.url).port
            return SimpleNamespace(url=server.url, port=port, orders=link.orders, told=told)

        yield start


def connect(console):
    return http.client.HTTPConnection("127.0.0.1", console.port, timeout=30)


def ask(console, method, route, headers=BEARER, body=None):
    with closing(connect(console)) as connection:
        return exchange(connection, method, route, headers, body)


def exchange(connection, method, route, headers=BEARER, body=None):
    connection.request(method, route, body, headers)
    response = connection.getresponse()
    response.text = response.read().decode()
    return response


def test_it_listens_on_loopback_unless_told_otherwise(serve):
    assert serve().url.startswith("http://127.0.0.1:")


def test_every_route_but_the_page_needs_the_token(serve):
    console = serve()
    for method, route in ROUTES:
        for shown in ({}, {"Cookie": f"token={TOKEN}"}, {"Authorization": f"Basic {TOKEN}"}):
            assert ask(console, method, f"{route}?token={TOKEN}", shown).status == 401, route
    for wrong in ("", TOKEN[:-1], TOKEN + "0", TOKEN.upper(), "ü"):
        assert (
            ask(console, "POST", "/api/pause", {"Authorization": f"Bearer {wrong}"}).status == 401
        )
    assert console.orders == []
    page = ask(console, "GET", "/", {})
    assert page.status == 200 and TOKEN not in page.text
    assert "http:" not in page.text and "https:" not in page.text


def test_orders_get_through_and_are_logged_with_their_time(serve, tmp_path):
    console, began = serve(), datetime.now().astimezone().replace(microsecond=0)
    answers = {name: ask(console, "POST", f"/api/{name}", body="{}") for name in ORDERS}
    assert console.orders[4:7] == [("replan", None), ("close", 3), ("open", 3)]
    assert json.loads(answers["pause"].text) == {"success": True, "message": "a word"}
    assert json.loads(answers["resume"].text)["success"] is False
    assert [name for name, answer in answers.items() if answer.status != 200] == ["replan"]

    lines = [json.loads(line) for line in (tmp_path / LOG_FILE).read_text().splitlines()]
    assert [line["outcome"] for line in lines[2:6]] == ["sent", "accepted", "sent", "refused"]
    assert (lines[9]["order"], lines[9]["outcome"]) == ("replan", "unanswered")
    assert all(datetime.fromisoformat(line["time"]) >= began for line in lines)


def test_an_order_is_given_though_the_log_cannot_be_written(serve, tmp_path):
    (tmp_path / LOG_FILE).mkdir()
    console = serve()
    assert ask(console, "POST", "/api/pause").status == 200
    assert any("cannot be written" in line for line in console.told)


@pytest.mark.parametrize(
    ("method", "route", "status"),
    [
        ("GET", "/api/pause", 405),
        ("POST", "/api/rows/-1/close", 404),
        ("POST", "/api/rows/99999999999/close", 404),
        ("GET", "/api/status", 503),
        ("GET", "/api/record", 503),
    ],
)
def test_what_cannot_be_done_is_refused_in_json(serve, method, route, status):
    console = serve()
    answer = ask(console, method, route)
    assert (answer.status, json.loads(answer.text)["success"]) == (status, False)
    assert console.orders == []


@pytest.mark.parametrize(
    "foreign",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "other.example", "Origin": "http://other.example"},
    ],
)
def test_another_site_is_refused_even_with_the_token(serve, foreign):
    console = serve()
    for method in ("POST", "OPTIONS"):
        answer = ask(console, method, "/api/pause", BEARER | foreign)
        assert answer.status == 403
        assert not any(name.startswith("Access-Control") for name in answer.headers)
    assert console.orders == []


def test_the_page_cannot_be_framed_and_may_go_by_a_given_name(serve):
    console = serve(host_names=["Base.Example"])
    own = {"Host": "base.example:8080", "Origin": "http://base.example:8080"}
    assert ask(console, "POST", "/api/pause", BEARER | own).status == 200
    policy = ask(console, "GET", "/", own).getheader("Content-Security-Policy")
    assert "frame-ancestors 'none'" in policy and "unsafe" not in policy


def test_wrong_tries_run_out(serve):
    console, wrong = serve(), {"Authorization": "Bearer guess"}
    answers = [ask(console, "GET", "/api/status", wrong) for _ in range(3 * WRONG_TRIES)]
    assert {answer.status for answer in answers[:WRONG_TRIES]} == {401}
    refused = [answer for answer in answers if answer.status == 429]
    assert len(refused) > WRONG_TRIES and int(refused[0].getheader("Retry-After")) > 0


def test_a_large_body_is_refused_before_it_is_sent(serve):
    console = serve()
    assert ask(console, "POST", "/api/pause", BEARER | {"Content-Length": "9" * 12}).status == 413
    chunked = BEARER | {"Transfer-Encoding": "chunked"}
    assert ask(console, "POST", "/api/pause", chunked, b"ffffff\r\n").status == 400
    assert console.orders == []


def test_idle_connections_make_way_for_the_operator(serve):
    console = serve()
    with ExitStack() as stack:
        tablet = stack.enter_context(closing(connect(console)))
        assert exchange(tablet, "POST", "/api/pause").status == 200
        idle = [
            stack.enter_context(socket.create_connection(("127.0.0.1", console.port), 5))
            for _ in range(MAX_CONNECTIONS + 20)
        ]
        assert ask(console, "POST", "/api/pause").status == 200
        assert exchange(tablet, "POST", "/api/pause").status == 200
        assert [connection.recv(1) for connection in idle[:20]] == [b""] * 20


def test_one_viewer_too_many_is_turned_away(serve):
    console = serve()
    with ExitStack() as stack:
        for _ in range(MAX_CONNECTIONS):
            exchange(stack.enter_context(closing(connect(console))), "GET", "/api/status")
        with pytest.raises(ConnectionError):
            ask(console, "GET", "/api/status")


def test_the_token_stays_out_of_the_logs(serve, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    console = serve()
    ask(console, "POST", f"/api/pause?token={TOKEN}")
    ask(console, "GET", f"/{TOKEN}", {})
    for mangled in (f"GET / HTTP/1.1\r\nBearer {TOKEN}\r\n\r\n", f"{TOKEN}\r\n\r\n"):
        with socket.create_connection(("127.0.0.1", console.port), 30) as connection:
            connection.sendall(mangled.encode())
            assert b"200" not in connection.recv(20)
    assert TOKEN not in caplog.text + "".join(console.told) + (tmp_path / LOG_FILE).read_text()


@pytest.mark.skipif(not which("openssl"), reason="needs openssl to make a certificate")
def test_it_serves_tls_from_a_given_certificate(serve, tmp_path):
    certificate, key = str(tmp_path / "certificate.pem"), str(tmp_path / "key.pem")
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=base"
    more = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key]
    subprocess.run([*make.split(), *more], check=True, capture_output=True)
    console = serve(certificate_file=certificate, key_file=key)
    assert console.url.startswith("https://")
    with pytest.raises((ConnectionError, http.client.BadStatusLine)):
        ask(console, "POST", "/api/pause")
    trust = ssl.create_default_context(cafile=certificate)
    with closing(http.client.HTTPSConnection("127.0.0.1", console.port, context=trust)) as secure:
        assert exchange(secure, "POST", "/api/pause").status == 200
    assert len(console.orders) == 1
    with pytest.raises(InputError, match="its own key"):
        serve(certificate_file=certificate)


def test_an_endpoint_that_will_not_do_says_why(serve):
    with pytest.raises(InputError, match="already in use"):
        Endpoint(port=serve().port).bind()
    for wrong, cause in [
        ({"port": 70000}, "0 to 65535"),
        ({"address": ""}, "empty"),
        ({"key_file": "key.pem"}, "needs certificate_file"),
        ({"certificate_file": "missing.pem"}, "missing.pem"),
    ]:
        with pytest.raises(InputError, match=cause):
            Endpoint(**wrong).tls()
