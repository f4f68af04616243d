import os
import re
from dataclasses import replace

import numpy as np
import pytest

from testbed.browser import evaluate, find_browser
from testbed.fields import block_map
from tests.support import plan_for
from vineyard_planner.cli.main import main
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.files import save_map
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.report.html import write_report
from vineyard_planner.sim.events.simulate import simulate

needs_browser = pytest.mark.skipif(
    not find_browser() and not os.environ.get("CI"), reason="needs Chromium"
)
TITLE = "</title><script>faults.push('ran')</script> & \"Côte\""
LOOK = """
    const colours = (id) => {
        const { width, height } = $(id);
        const { data } = $(id).getContext("2d").getImageData(0, 0, width, height);
        return [...new Set(new Uint32Array(data.buffer))].map((c) =>
            "#" + [0, 8, 16].map((by) => ((c >> by) & 255).toString(16).padStart(2, "0")).join(""));
    };
    const seen = { text: document.body.innerText };
    seen.heading = document.querySelector("h1").textContent;
    seen.layers = [...$("layers").children].map((button, index) => {
        button.click();
        const drawn = new Set(colours("ground"));
        const shades = layers[index].shades.filter((shade) => drawn.has(shade)).length;
        const [name, unit, high] = [button, $("unit"), $("high")].map((e) => e.textContent);
        return { name, unit, high, shades };
    });
    seen.timeline = data.colours.filter((colour) => colours("timeline").includes(colour)).length;
    $("time").value = $("time").max;
    $("time").dispatchEvent(new Event("input"));
    seen.end = $("now").textContent;
    seen.places = replayed.map((journey) => placeAt(journey, 60)).map(({ x, y }) => [x, y]);
    seen.pointed = describeNearest(cells.xy[0], cells.xy[1]);
    return seen;
"""


@needs_browser
def test_the_report_shows_a_recorded_run(tmp_path):
    vineyard = block_map((30, 34, 28, 31), interpolation="kriging")
    plan, runs = plan_for(vineyard, 170, 2, risk=0.1, delays=Delays(0.5)), []
    simulate(plan, 1, on_run=lambda tables, _: runs.append(tables))
    write_report(plan, tmp_path / "r.html", runs[0], TITLE)
    seen = evaluate(tmp_path / "r.html", LOOK)

    assert seen["heading"] == TITLE
    for figure in (f"{plan.gap:.2%}", f"{plan.predicted_risk:.2%}", f"{plan.reward:.1f}"):
        assert figure in seen["text"]
    assert [layer["name"] for layer in seen["layers"]] == ["Reward", "Moisture", "Uncertainty"]
    assert all(layer["shades"] > 10 and layer["unit"] for layer in seen["layers"])
    assert float(seen["layers"][0]["high"]) == pytest.approx(vineyard.reward.max(), rel=0.01)
    assert seen["timeline"] == 2
    assert seen["pointed"].startswith("Row 0, stop 1: reward")
    driven = sum(vineyard.reward[table.stops[table.serviced]].sum() for table in runs[0])
    assert float(seen["end"].split()[-1]) == pytest.approx(driven, rel=0.01)
    for place, table in zip(seen["places"], runs[0], strict=True):
        xy = [np.interp(60, table.arrive_s, axis) for axis in vineyard.layout.xy[table.stops].T]
        assert place == pytest.approx(xy, abs=0.3)


@needs_browser
def test_an_empty_plan_on_a_grid_draws(tmp_path):
    write_report(plan_for(VineyardMap.from_grid([[0, 1, 2, 0]]), 0), tmp_path / "r.html")
    seen = evaluate(tmp_path / "r.html", LOOK)
    assert "The plan is empty" in seen["text"]
    assert [(layer["name"], layer["shades"]) for layer in seen["layers"]] == [("Reward", 2)]


def test_the_report_needs_no_other_file(tmp_path):
    write_report(plan_for(block_map(), 100), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert re.findall(r'(?:src|href)="([^"]*)"', page) == ["data:,"]
    assert "default-src 'none'" in page


@needs_browser
def test_the_report_of_a_shift_shows_each_trip_and_reward_against_hours(shift, tmp_path):
    write_report(shift, tmp_path / "r.html")
    seen = evaluate(
        tmp_path / "r.html",
        """
        const cells = (id) => [...$(id).tBodies[0].rows].map((row) => row.innerText.split("\\t"));
        const ink = (id) => $(id).getContext("2d").getImageData(0, 0, $(id).width, $(id).height)
            .data.filter((value, i) => i % 4 === 3 && value).length;
        const routes = ["", "0", "1"].map((trip) => {
            $("show-trip").value = trip;
            $("show-trip").dispatchEvent(new Event("change"));
            return ink("robots");
        });
        const rewards = [250, endS].map((timeS) => collected(planned, timeS));
        const curve = ink("curve");
        return { trips: cells("trips"), shift: cells("shift"), routes, rewards, curve };
        """,
    )
    assert [line[:2] for line in seen["trips"]] == [["0", "0"], ["0", "1"], ["1", "0"], ["1", "1"]]
    first = sum(trip.reward for trip in shift.trips if trip.number == 0)
    assert seen["rewards"] == pytest.approx([first, shift.reward], rel=1e-4)
    assert [line[2] for line in seen["shift"]] == [f"{first:.1f}", f"{shift.reward:.1f}"]
    assert seen["routes"][0] > max(seen["routes"][1:]) and len(set(seen["routes"])) == 3
    assert seen["curve"] > 5000


@needs_browser
def test_the_report_of_a_map_shows_its_doubts_names_and_unreachable_vines(tmp_path):
    block = block_map()
    unsure = np.where(block.graph.row_of == 1, 100.0, 0.0)
    lost = np.array([[30.0, 5.0], [30.0, 7.0]])
    block = replace(
        block,
        layout=replace(block.layout, row_names=(TITLE, "B", "C"), unreachable_xy=lost),
        moisture=replace(block.moisture, uncertainty=unsure, unit="kPa"),
    )
    save_map(block, tmp_path / "m")
    assert main(["report", str(tmp_path / "m"), "-o", str(tmp_path / "r.html")]) == 0
    seen = evaluate(
        tmp_path / "r.html",
        """
        const pixel = $("ground").getContext("2d").getImageData(view.px(30), view.py(5), 1, 1).data;
        const pointed = describeNearest(cells.xy[0], cells.xy[1]);
        return { text: document.body.innerText, pixel: [...pixel], pointed };
        """,
    )
    in_row = int(block.is_vine[block.graph.row_of == 1].sum())
    assert f"{in_row} of the {block.vines} vines to adjust are so uncertain" in seen["text"]
    assert "2 vines that no robot can reach" in seen["text"]
    assert seen["pixel"] == [0xB3, 0x26, 0x1E, 255]
    assert seen["pointed"].startswith(f"Row {TITLE}, stop 1")
    assert "kPa off target" in seen["text"] and "points of moisture" not in seen["text"]


def test_a_plans_report_counts_the_uncertain_vines_that_it_adjusts(tmp_path):
    block = block_map()
    block = replace(block, moisture=replace(block.moisture, uncertainty=block.reward))
    plan = plan_for(block, 60)
    write_report(plan, tmp_path / "r.html")
    adjusted = len(plan.routes[0].serviced)
    assert 0 < adjusted < block.vines
    assert f"The plan adjusts {adjusted} of them." in (tmp_path / "r.html").read_text()


def test_a_map_has_no_run_to_replay(tmp_path, capsys):
    save_map(block_map(), tmp_path / "m")
    (tmp_path / "t").touch()
    words = ["report", tmp_path / "m", "--trace", tmp_path / "t", "-o", tmp_path / "r.html"]
    assert main(list(map(str, words))) == 2
    assert "is a map" in capsys.readouterr().err
