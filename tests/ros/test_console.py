"""The console on a simulated mission: every node is real, and so are DDS and the browser."""

import json
import os
import subprocess
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, Request, build_opener

import pytest
from playwright.sync_api import expect
from vineyard_msgs.msg import FleetStatus

from testbed.browser import PHONE, TABLET, chromium, find_browser, tap, tap_field, touch_screen
from testbed.fields import block_map
from testbed.scripted_fleet import await_link
from tests.ros.harness import PATIENCE_S, VINEYARD, assert_safe, plan_for
from vineyard_planner.console.credentials import TOKEN_VARIABLE
from vineyard_planner.console.orders import LOG_FILE
from vineyard_planner.model.files import save_plan
from vineyard_planner.model.io.record import read_record
from vineyard_planner.nodes.launch import processes
from vineyard_planner.nodes.launch.supervisor import await_outcome
from vineyard_planner.nodes.ros import qos

expect.set_options(timeout=1000 * PATIENCE_S)


def agree(page, order):
    tap(page, order, "footer")
    tap(page, order, "#question")
    expect(page.locator("#reply")).to_contain_text(f"{order}: accepted")


def assert_not_logged(token, folder):
    logs = [file for file in (folder / "logs").rglob("*") if file.is_file()]
    assert len(logs) > 5
    assert not [file for file in (*logs, folder / LOG_FILE) if token in file.read_text()]


@pytest.mark.skipif(not find_browser() and not os.environ.get("CI"), reason="needs Chromium")
def test_a_mission_is_run_from_a_tablet_and_a_phone_through_a_restart(ros):
    plan = plan_for(block_map((36,) * 8), 2, 7200, solver="sectioning")
    save_plan(plan, file := ros.folder / "mission.plan")
    fleet = processes.simulated_fleet(
        plan, file, ros.folder, simulator={"pace": 8.0}, coordinator={"auto_start": False}
    )
    statuses = ros.listen(FleetStatus, "/fleet/status", qos.LATCHED)
    ros.start(console := processes.console(ros.folder, port=0), *fleet)
    link = await_link(ros.nodes, ros.folder)
    with chromium() as browser:
        (tablet, errors), (phone, more) = (touch_screen(browser, size) for size in (TABLET, PHONE))
        for page in (tablet, phone):
            page.set_default_timeout(1000 * PATIENCE_S)
            page.goto(link)
        expect(tablet.locator("#state")).to_have_text("Waiting to start")
        expect(tablet.locator("#robots li", has_text="Battery 100%")).to_have_count(2)
        tap(tablet, "Check")
        expect(tablet.locator("#question")).to_contain_text("Robot 1, radio: a200_0001 is heard")
        tap(tablet, "Close", "#question")

        tap_field(tablet, plan.map.layout.xy[plan.map.graph.offsets[2] + 10])
        tap(tablet, "Close row 2")
        expect(phone.locator("#closed-rows")).to_have_text("Closed: row 2.")
        agree(tablet, "Start")
        phone.wait_for_function("() => picture.states.includes(2)")
        tap(phone, "Pause")
        expect(tablet.locator("#robots strong")).to_have_text(["Paused"] * 2)
        newest = tablet.locator("#receipts li").first
        expect(newest).to_contain_text("Pause at")
        expect(newest).to_contain_text("Heard by robots 0, 1.")

        ros.nodes.kill(console.full_name)
        expect(tablet.locator("#connection")).to_contain_text("What you see is old")
        ros.until(lambda: statuses and statuses[-1].state == "paused")
        then_s = statuses[-1].elapsed_s
        ros.until(lambda: statuses[-1].elapsed_s > then_s + 5)  # The mission needs no console.
        (coordinator,) = (process for process in fleet if process.name == "coordinator")
        ros.nodes.kill(coordinator.full_name)
        ros.start(coordinator, console.having(port=urlsplit(link).port))
        expect(tablet.locator("#connection")).to_be_hidden()
        expect(tablet.locator("#state")).to_have_text("Paused")

        tap(phone, "Choose a row")
        phone.locator("#row-name").select_option("2")
        tap(phone, "Open row 2", "#row")
        tap(phone, "Open row 2", "#question")
        expect(tablet.locator("#closed-rows")).to_be_hidden()
        agree(phone, "Resume")
        expect(tablet.locator("#robots strong", has_text="Paused")).to_have_count(0)
        agree(tablet, "Replan")
        expect(phone.locator("#replan-result")).to_contain_text("Last replan:")
        agree(phone, "Recall")
        outcome = await_outcome(ros.nodes, ros.folder)
        expect(tablet.locator("#state")).to_have_text("Finished")
        expect(tablet.locator("#progress")).to_contain_text(f" {outcome['adjusted']} done")
        with tablet.expect_download() as download:
            tap(tablet, "Download the record")
        assert len(read_record(download.value.path(), plan.map)) == outcome["adjusted"] > 0
        expect(tablet.locator("#attention")).to_be_hidden()
        assert errors + more == []

    assert_safe(outcome)
    assert outcome["replans"] == 1 and None not in outcome["home_s"]
    lines = map(json.loads, (ros.folder / LOG_FILE).read_text().splitlines())
    accepted = [line["order"] for line in lines if line["outcome"] == "accepted"]
    assert accepted == ["close", "start", "pause", "open", "resume", "replan", "recall"]
    assert_not_logged(link.partition("#token=")[2], ros.folder)


def test_vineyard_run_serves_the_console_to_a_script(ros, tmp_path):
    save_plan(plan_for(block_map((10, 10)), 1, 200), tmp_path / "p")
    token, folder = "a-token-that-was-given", tmp_path / "run"
    line = [*VINEYARD, "run", tmp_path / "p", "--console", "0", "--wait", "--state-dir", folder]
    line += ["--pace", "15"]
    environment = os.environ | {TOKEN_VARIABLE: token}

    def ask(method, route):
        request = Request(f"{url}api/{route}", None, {"Authorization": f"Bearer {token}"})
        request.method = method
        try:
            return json.load(build_opener(ProxyHandler({})).open(request, timeout=PATIENCE_S))
        except HTTPError as error:
            assert error.code == 503
            return None

    with subprocess.Popen(line, env=environment, stdout=-1, stderr=-1, text=True) as run:
        try:
            url = next(text for text in run.stderr if text.startswith("Console: ")).split()[1]
            assert ros.until(lambda: ask("GET", "status"))["state"] == "waiting"
            refused = ask("POST", "pause")
            assert not refused["success"] and "not started" in refused["message"]
            assert ask("POST", "start")["success"]
            out, err = run.communicate(timeout=PATIENCE_S)
        finally:
            run.terminate()
    assert run.returncode == 0 and out.startswith("Mission complete")
    assert token not in url + out + err
    assert_not_logged(token, folder)
