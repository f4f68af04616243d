"""The console with 120,000 vines and 30 robots: opening it, its delay, and its traffic."""

import os
import time
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import Bench
from testbed.browser import TABLET, chromium, find_browser, touch_screen
from testbed.fields import block_map
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.solvers.planning import Mission, make_plan

_NETWORKS = {"Loopback": (0, -1), "5 Mbit/s, 50 ms": (50, 5e6 / 8)}
"""Latency in milliseconds, and bytes a second."""
_USABLE = """addEventListener("DOMContentLoaded", () => new MutationObserver((_, observer) => {
    if ($("choose-row").disabled) return;
    observer.disconnect();
    $("ground").getContext("2d").getImageData(0, 0, 1, 1);
    window.usableMs = performance.now();
}).observe($("choose-row"), { attributes: true }));"""
_SHOWN = """([stop, reason]) => {
    window.shownAt = new Promise((resolve) => {
        const look = () => picture.states[stop] === 2 && $("robots").textContent.includes(reason)
            ? requestAnimationFrame(() => resolve(Date.now())) : setTimeout(look, 10);
        look();
    });
}"""


def run(bench: Bench) -> None:
    if not (find_browser() and find_spec("rclpy")):
        return print("console: skipped, for want of Chromium or ROS")
    from testbed.scripted_fleet import scripted_fleet

    rows, vines, robots = (8, 40, 2) if bench.quick else (240, 500, 30)
    block = block_map([1.68 * (vines - 1)] * rows, 3.2, samples=2000, vine_spacing_m=1.68)
    # As surveyed vines do, these stray from their lines. That makes the map harder to compress.
    strayed = block.layout.vine_xy + np.random.default_rng(0).normal(0, 0.1, (block.graph.stops, 2))
    block = replace(block, layout=replace(block.layout, vine_xy=strayed))
    team = (Robot(3 * 3600, block.depot, block.depot),) * robots
    plan = make_plan(block, Mission(team, 2.0), Options(solver="sectioning"))
    table = []
    with scripted_fleet(plan, bench.scratch) as fleet, chromium() as browser:
        script = _Script(fleet)
        for name, network in list(_NETWORKS.items())[: 1 if bench.quick else None]:
            table.append([name, *_measure(browser, script, network, bench.quick)])
    header = ["Network", "Usable, s: median", "worst", "Page's CPU, s", "First load, kB"]
    header += ["A change shows, s: median", "worst", "kB/s a viewer", "Console's CPU, %"]
    bench.write("case", f"{block.vines:,} vines in {rows} rows, and {robots} robots.")
    return bench.table("console", header, table)


class _Script:
    """Every robot half way through its route, with all its rows reserved, and driving on."""

    def __init__(self, fleet: Any) -> None:
        self.fleet, self._rng = fleet, np.random.default_rng(0)
        self._ahead = []
        for robot, route in enumerate(fleet.plan.routes):
            done, ahead = np.array_split(route.serviced, 2)
            fleet.outcomes[done] = 1
            self._ahead.append(ahead.tolist())
            rows = np.unique(fleet.plan.map.graph.row_of[route.serviced])
            fleet.status.contacts[robot].reserved_rows = rows.tolist()
        self.step()

    def step(self) -> tuple[int, str]:
        """Each robot does a vine. Gives one of those, and a new reason of the first robot's."""
        fleet = self.fleet
        fleet.status.elapsed_s += 1
        for robot, ahead in enumerate(self._ahead):
            fleet.put(robot, stop := ahead.pop())
            fleet.outcomes[stop] = 1
            report = fleet.reports[robot]
            report.yaw_rad, report.time_left_s = self._rng.uniform((0, 900), (6, 5000)).tolist()
            report.battery, report.state = [self._rng.random()], f"in row {report.row[0]}"
        fleet.reports[0].reason = f"Held up at {fleet.status.elapsed_s:.0f} s"
        return stop, fleet.reports[0].reason

    def wait(self, page: Any) -> None:
        """Out of step with the page's polling."""
        page.wait_for_timeout(self._rng.uniform(300, 900))


def _measure(browser: Any, script: _Script, network: tuple[float, float], quick: bool) -> list:
    opens_s, page_cpu_s, fleet = [], [], script.fleet
    # The first opening waits for the console to take in the plan, and is not counted.
    for remaining in reversed(range(2 if quick else 6)):
        page, received = _viewer(browser, *network)
        page.goto(fleet.link)
        opens_s.append(page.wait_for_function("() => window.usableMs").json_value() / 1000)
        page_cpu_s.append(_renderers_cpu_s(browser))
        first_kb = sum(received) / 1000
        if remaining:
            page.context.close()

    delays_s, began, cpu_s = [], time.time(), _cpu_s(fleet.console_pid)
    received.clear()
    for _ in range(2 if quick else 25):
        script.wait(page)
        changed = time.time()
        change = script.step()
        fleet.publish()
        page.evaluate(_SHOWN, change)
        delays_s.append(page.evaluate("() => window.shownAt") / 1000 - changed)
    took_s, cpu_s = time.time() - began, _cpu_s(fleet.console_pid) - cpu_s
    page.context.close()
    opening = [float(np.median(opens_s[1:])), max(opens_s[1:])]
    opening += [float(np.median(page_cpu_s[1:])), first_kb]
    delay = [float(np.median(delays_s)), max(delays_s)]
    return [*opening, *delay, sum(received) / 1000 / took_s, 100 * cpu_s / took_s]


def _viewer(browser: Any, latency_ms: float, bytes_s: float) -> tuple[Any, list[int]]:
    """A page with an empty cache, and the sizes of the responses that reach it."""
    page, _ = touch_screen(browser, TABLET)
    page.set_default_timeout(120_000)
    page.add_init_script(_USABLE)
    devtools, received = page.context.new_cdp_session(page), []
    devtools.on("Network.loadingFinished", lambda done: received.append(done["encodedDataLength"]))
    devtools.send("Network.enable")
    speeds = {"downloadThroughput": bytes_s, "uploadThroughput": bytes_s}
    devtools.send(
        "Network.emulateNetworkConditions", {"offline": False, "latency": latency_ms, **speeds}
    )
    return page, received


def _renderers_cpu_s(browser: Any) -> float:
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    return max(process["cpuTime"] for process in processes if process["type"] == "renderer")


def _cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
