"""Probe, krige again, replan: the whole loop over DDS."""

import numpy as np
import pytest

from testbed.fields import block_map
from tests.ros.harness import assert_home_in_time, plan_for
from vineyard_planner.model.files import load_plan, save_plan
from vineyard_planner.model.io.record import read_record
from vineyard_planner.model.moisture_units import TENSION
from vineyard_planner.sim.hidden_field import hidden_moisture
from vineyard_planner.survey.rewards import Survey, reward_map, with_readings


@pytest.mark.long
def test_readings_improve_the_map_and_the_rest_is_replanned(tmp_path, vineyard):
    block = block_map((24, 26, 24, 26, 24, 26), samples=8, interpolation="kriging")
    plan = plan_for(block, 2, 220, probe_s=4.0, weight=0.5)
    save_plan(plan, tmp_path / "both.plan")
    files = "--readings", tmp_path / "soil.csv", "--record", tmp_path / "record.csv"
    files += "--state-dir", tmp_path / "state"
    run = vineyard("run", tmp_path / "both.plan", "--seed", 4, "--replan-after", 3, *files)

    assert_home_in_time(run.figures)
    assert run.figures["replans"] >= 1
    assert run.figures["probes"] > 3

    latitude, longitude, percent = np.loadtxt(tmp_path / "soil.csv", delimiter=",", skiprows=1).T
    xy, truth = block.layout.datum.to_xy(latitude, longitude), hidden_moisture(block, 4)
    stops = np.linalg.norm(block.layout.vine_xy - xy[:, None], axis=2).argmin(axis=1)
    assert len(stops) == run.figures["probes"]
    assert np.allclose(percent, truth[stops], atol=1e-3)
    before, after = (
        np.abs(known.moisture.estimate_percent - truth)[block.is_vine].mean()
        for known in (block, with_readings(block, xy, percent))
    )
    assert after < before

    # The last plan was made on a map that held the first readings.
    (last,) = (tmp_path / "state" / "coordinator").glob(f"*-{run.figures['replans']}.plan")
    assert len(load_plan(last).map.moisture.sample_percent) >= 8 + 3
    assert len(read_record(tmp_path / "record.csv", block)) >= run.figures["adjusted"] > 0


def test_on_a_map_of_tension_the_robots_readings_are_kept_in_kpa(tmp_path, vineyard):
    block = block_map((16, 16), samples=8)
    xy, kpa = block.moisture.sample_xy, 8 * block.moisture.sample_percent
    survey = Survey(xy, kpa, "kriging", quantity=TENSION)
    block = reward_map(block, survey, np.full(block.graph.stops, 200.0))
    save_plan(plan_for(block, 1, 120, probe_s=2.0, weight=0.5), tmp_path / "kpa.plan")
    files = "--readings", tmp_path / "soil.csv", "--state-dir", tmp_path / "state"
    run = vineyard("run", tmp_path / "kpa.plan", *files)

    header, *lines = (tmp_path / "soil.csv").read_text().splitlines()
    assert header == "latitude,longitude,tension (kPa)"
    assert len(lines) == run.figures["probes"] > 0
    assert min(float(line.split(",")[2]) for line in lines) > 100
