"""The console's page in Chromium, tapped at a phone's and a tablet's size, on a scripted fleet."""

import math
import os
import signal
from dataclasses import replace

import pytest
from playwright.sync_api import expect
from vineyard_msgs.msg import HeldRow, OperatorOrder, VineOutcomes

from testbed.browser import PHONE, TABLET, chromium, find_browser, tap, tap_field, touch_screen
from testbed.fields import block_map
from testbed.scripted_fleet import scripted_fleet
from tests.ros.harness import PATIENCE_S, plan_for

pytestmark = pytest.mark.skipif(
    not find_browser() and not os.environ.get("CI"), reason="needs Chromium"
)
expect.set_options(timeout=1000 * PATIENCE_S)
MARKUP = "<img src=x onerror=alert(1)></li>&amp;"
NAMES = ("A1", "A2", "A3", "<b>4", "A5", "A6")
MISFITS = """() => [...document.querySelectorAll("button, select, summary")].filter((control) => {
    const { width, height, left, right } = control.getBoundingClientRect();
    return width && (Math.min(width, height) < 48 || left < 0 || right > innerWidth);
}).map((control) => control.outerHTML)"""
COLOUR = """([x, y]) => {
    const pixel = $("ground").getContext("2d").getImageData(view.px(x), view.py(y), 1, 1).data;
    const hex = [...pixel.slice(0, 3)].map((part) => part.toString(16).padStart(2, "0")).join("");
    return VINES.find(({ colour }) => colour === `#${hex}`)?.name;
}"""


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    block = block_map((30,) * 6)
    block = replace(block, layout=replace(block.layout, row_names=NAMES))
    plan = plan_for(block, 4, 400, solver="pgpr")
    with scripted_fleet(plan, tmp_path_factory.mktemp("console")) as fleet, chromium() as browser:
        yield fleet, browser


@pytest.fixture
def fleet(running):
    running[0].reset()
    return running[0]


@pytest.fixture
def page(running, fleet, request):
    page, errors = touch_screen(running[1], getattr(request, "param", PHONE))
    page.set_default_timeout(1000 * PATIENCE_S)
    page.goto(fleet.link)
    expect(page.locator("#choose-row")).to_be_enabled()
    expect(page.locator("#robots li", has_text="On the headland")).to_have_count(4)
    yield page
    page.context.close()
    assert errors == []


def in_trouble(fleet):
    """Robot 0 is stuck, 1 overdue, 2 out of range as planned, and 3 charged."""
    offsets, (_, overdue, away, charged) = fleet.plan.map.graph.offsets, fleet.status.contacts
    for robot, row in enumerate((1, 3, 5)):
        fleet.put(robot, offsets[row] + 8)
    stuck = fleet.reports[0]
    stuck.state, stuck.reason, stuck.name = "stuck", f"row 1 is blocked by {MARKUP}", MARKUP
    stuck.battery, stuck.time_left_s = [0.12], math.nan
    overdue.contact, overdue.fault, overdue.silent_s = "overdue", True, 200.0
    overdue.summary = "it should have been back in range 60 s ago"
    away.contact, away.silent_s, away.reserved_rows = "out of range", 45.0, [5]
    charged.awaits_send_off, charged.trip, charged.trips = True, 1, 3
    fleet.status.held_rows = [HeldRow(row=2 * n + 1, holders=[n]) for n in range(3)]
    fleet.outcomes[offsets[4] + 3] = VineOutcomes.UNCONFIRMED
    fleet.outcomes[offsets[5] + 3] = VineOutcomes.UNREPORTED
    fleet.publish()


@pytest.mark.parametrize("page", [PHONE, TABLET], indirect=True)
def test_what_needs_a_person_comes_first(page, fleet):
    expect(page.locator("#attention")).to_be_hidden()
    in_trouble(fleet)
    layout, items = fleet.plan.map.layout, page.locator("#attention li")
    latitude, longitude = layout.datum.to_lat_lon(layout.xy[fleet.plan.map.graph.offsets[3] + 8])
    titles = ["0 is stuck", "1 is overdue", "3 waits to be sent off", "1 unconfirmed vine"]
    expect(items).to_contain_text(titles)
    expect(items).to_have_count(4)
    expect(items.nth(0)).to_contain_text(f"Row A2 is blocked by {MARKUP}")
    expect(items.nth(1)).to_contain_text(f"Row <b>4 at {latitude:.6f}, {longitude:.6f}")
    expect(items.nth(3)).to_contain_text("Row A5")
    expect(page.locator("img, b")).to_have_count(0)
    expect(items.first).to_be_in_viewport()

    robots = page.locator("#robots li")
    expect(robots).to_contain_text(
        ["Battery 12%", "0:10:00 left", "Out of range since 0:04:15", "2nd trip of 3"]
    )
    expect(robots.nth(2).locator(".fault")).to_have_count(0)
    expect(page.get_by_text("Pause is not an emergency stop.")).to_be_in_viewport()
    assert page.evaluate(MISFITS) == []

    fleet.status.contacts[2].contact, fleet.reports[2].time_left_s = "in touch", -5.0
    expect(items.nth(2)).to_contain_text("Robot 2 is past its budget, and not home")


def test_what_could_hurt_asks_first_and_pause_does_not(page, fleet):
    in_trouble(fleet)
    for name, within, verb, call in [
        ("Release its rows", "#attention", "Release", ("release_robot", 1)),
        ("Send off", "#attention", "Send off", ("send_off", 3)),
        ("Recall", "footer", "Recall", ("recall",)),
        ("Replan", "footer", "Replan", ("replan",)),
    ]:
        for answer in ("Cancel", verb):
            tap(page, name, within)
            assert page.evaluate(MISFITS) == []
            tap(page, answer, "#question")
        expect(page.locator("#reply")).to_contain_text(f"{verb}: accepted")
        assert fleet.calls == [call]
        fleet.calls.clear()
    tap(page, "Pause")
    expect(page.locator("#reply")).to_contain_text("Pause: accepted")
    assert fleet.calls == [("pause",)]


def test_start_names_the_robots_that_are_not_ready_and_still_starts(page, fleet):
    fleet.status.state, fleet.status.started = "waiting", False  # No scripted robot sends a check.
    tap(page, "Start")
    start = page.locator("#yes")
    place = start.bounding_box()
    expect(page.locator("#question")).to_contain_text("Robot 3 is not ready")
    assert (start.bounding_box(), fleet.calls) == (place, [])
    start.tap()
    expect(page.locator("#reply")).to_contain_text("Start: accepted")
    assert fleet.calls == [("start",)]


def test_a_tapped_row_is_closed_and_the_page_says_who_has_not_heard(page, fleet):
    stop = fleet.plan.map.graph.offsets[4] + 5
    tap_field(page, fleet.plan.map.layout.xy[stop])
    expect(page.locator("#row-order")).to_have_text("Close row A5")
    tap(page, "Next row")
    tap(page, "Close row A6")
    expect(page.locator("#reply")).to_contain_text("accepted")
    assert fleet.calls == [("close_row", 5)]

    order = OperatorOrder(name="close", row=[5], unheard_robots=[1, 2], may_enter_robots=[2])
    fleet.status.closed_rows, fleet.status.orders = [5], [order]
    warning = "Close row A6: Not yet heard by robots 1, 2. Robot 2 may still enter it."
    expect(page.locator("#unheard")).to_have_text(warning)
    expect(page.locator("#receipts")).to_contain_text("Heard by robots 0, 3.")
    order.unheard_robots, order.may_enter_robots = [], []
    expect(page.locator("#unheard")).to_be_hidden()
    expect(page.locator("#receipts")).to_contain_text("Heard by robots 0, 1, 2, 3.")


def test_vines_change_colour_and_the_map_follows_the_fingers(page, fleet):
    stop = int(fleet.plan.routes[0].serviced[3])
    vine = fleet.plan.map.layout.vine_xy[stop].tolist()
    assert page.evaluate(COLOUR, vine) == "to do"
    fleet.outcomes[stop] = VineOutcomes.ADJUSTED
    expect(page.locator("#progress")).to_contain_text("1 done")
    page.wait_for_function(f"(vine) => ({COLOUR})(vine) === 'done'", arg=vine)

    touch = page.context.new_cdp_session(page)

    def swipe(*moments):
        for kind, fingers in zip(("touchStart", "touchMove"), moments, strict=True):
            points = [{"x": x, "y": 250, "id": n} for n, x in enumerate(fingers)]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    scale, x = page.evaluate("[view.scale, view.x]")
    swipe([100], [160])
    assert page.evaluate("[view.scale, view.x]") == pytest.approx([scale, x + 60])
    swipe([150, 210], [120, 240])
    assert page.evaluate("view.scale") == pytest.approx(2 * scale)
    expect(page.locator("#row")).to_be_hidden()
    tap(page, "Show the whole field")
    assert page.evaluate("[view.scale, view.x]") == pytest.approx([scale, x])


def test_an_old_picture_is_called_old_until_the_news_comes_again(page, fleet):
    warning = page.locator("#connection")
    os.kill(fleet.console_pid, signal.SIGSTOP)  # Like Wi-Fi out of range, it closes no socket.
    try:
        expect(warning).to_contain_text("No connection to the base station. What you see is old")
        expect(page.locator("#replan")).to_be_disabled()
        expect(page.locator("#pause")).to_be_enabled()
    finally:
        os.kill(fleet.console_pid, signal.SIGCONT)
    expect(warning).to_be_hidden()

    fleet.silent = True
    expect(warning).to_contain_text("The coordinator is silent. What you see is old")
    fleet.silent = False
    expect(warning).to_be_hidden()
    expect(page.locator("#replan")).to_be_enabled()


def test_without_the_token_the_page_is_empty_and_asks_for_it(page, fleet):
    url, _, token = fleet.link.partition("#token=")
    assert page.url == url
    page.evaluate("sessionStorage.clear()")
    page.reload()
    for text, answer in (("guess", "The token is wrong."), (token, "Running")):
        expect(page.locator("#robots li")).to_have_count(0)
        page.get_by_label("Token", exact=True).fill(text)
        tap(page, "Sign in")
        expect(page.locator("dialog, #state").get_by_text(answer)).to_be_visible()
