import numpy as np
import pytest
import shapely

from tests.support import ROOT, outside_data
from tests.survey.files import LINES, write_geojson, write_samples
from vineyard_planner.model.files import load_map

SAMPLES = ("--samples", ROOT / "examples/samples.csv")
ROWS = ("--rows", ROOT / "examples/rows.geojson")
SIZES = ("--target", 25, "--vine-spacing", 1.8)


@pytest.fixture
def run(vineyard, tmp_path):
    return lambda *words: vineyard("map", *words, "-o", tmp_path / "out.map")


@pytest.mark.parametrize("interpolation", ["linear", "kriging"])
def test_the_example_maps_without_a_warning(run, tmp_path, interpolation):
    done = run(*SAMPLES, *ROWS, *SIZES, "--interpolation", interpolation)
    saved = load_map(tmp_path / "out.map")
    assert (done.status, done.figures["warnings"]) == (0, [])
    assert (done.figures["rows"], done.figures["samples_used"]) == (10, 35)
    assert (done.figures["vines"], done.figures["total_reward"]) == (
        saved.vines,
        saved.total_reward,
    )
    assert 0 < done.figures["leave_one_out_rmse"] < saved.moisture.sample_percent.std()
    assert (saved.second is not None) == (interpolation == "kriging")


def test_two_grids_make_a_map(run, tmp_path):
    (tmp_path / "a.csv").write_text("0,1,2,0\n0,3,4,0\n")
    (tmp_path / "b.csv").write_text("0,0,5,0\n0,0,0,0\n")
    figures = run("--grid", tmp_path / "a.csv", "--second-grid", tmp_path / "b.csv").figures
    assert [figures[key] for key in ("rows", "vines", "samples_used", "total_reward")] == [
        2,
        4,
        0,
        10,
    ]
    assert np.flatnonzero(load_map(tmp_path / "out.map").second).tolist() == [2]

    (tmp_path / "b.csv").write_text("0,0,5,0\n")
    assert (
        "one size" in run("--grid", tmp_path / "a.csv", "--second-grid", tmp_path / "b.csv").stderr
    )


def test_a_southern_depot_is_not_taken_for_a_flag(run, tmp_path):
    origin = (-33.9, 18.9)
    samples = write_samples(tmp_path / "s.csv", origin=origin)
    rows = write_geojson(tmp_path / "r.geojson", LINES, origin=origin)
    done = run("--samples", samples, "--rows", rows, *SIZES, "--depot", "-33.8996,18.9")
    assert done.figures["depot"] == {"row": 0, "side": 1}


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        ((), "--samples"),
        ((*SAMPLES, *ROWS), "--target"),
        ((*SAMPLES, *SIZES), "--rows"),
        ((*SAMPLES, *SIZES, "--boundary", ROWS[1]), "--row-spacing"),
        ((*SAMPLES, *SIZES, "--boundary", ROWS[1], "--row-spacing", 240), "in metres"),
        (
            (*SAMPLES, *SIZES, "--boundary", ROWS[1], "--row-spacing", 3, "--heading", "nan"),
            "north",
        ),
        ((*SAMPLES, *SIZES, *ROWS, "--heading", 10), "Leave out"),
        ((*SAMPLES, *SIZES, *ROWS, "--vine-spacing", 0.0018), "in metres"),
        ((*SAMPLES, *SIZES, *ROWS, "--vine-spacing", 180), "in metres"),
        ((*SAMPLES, *SIZES, *ROWS, "--vine-spacing", "nan"), "in metres"),
        ((*SAMPLES, *SIZES, *ROWS, "--target", 0.25), "percentage"),
        ((*SAMPLES, *SIZES, *ROWS, "--target", -5), "percentage"),
        ((*SAMPLES, *SIZES, *ROWS, "--depot", "gate"), "not a place"),
        ((*SAMPLES, *SIZES, *ROWS, "--second-grid", SAMPLES[1]), "--grid"),
        ((*SAMPLES, "--grid", SAMPLES[1]), "whole map"),
        (("--samples", "nowhere.csv", *SIZES, *ROWS), "nowhere.csv: cannot be read"),
        (("--samples", ROWS[1], *SIZES, *ROWS), "no points"),
        ((*SAMPLES, *SIZES, "--rows", SAMPLES[1]), "no clear rows"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_no_file(run, tmp_path, words, cure):
    done = run(*words)
    assert (done.status, done.stderr.count("\n")) == (2, 1)
    assert cure in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("day", "readings", "failed"), [(12, 323, 0), (18, 260, 2), (22, 283, 1)])
def test_the_kona_surveys_load_unedited(run, tmp_path, day, readings, failed):
    done = run(
        *("--samples", outside_data(f"kona/kona_{day}_jul_2019.csv")),
        *("--boundary", outside_data("kona/kona.json")),
        *("--row-spacing", 3.2, "--vine-spacing", 1.68, "--target", 25),
    )
    assert (done.figures["readings_used"], done.figures["readings_dropped"]) == (readings, failed)
    assert done.figures["samples_used"] < readings
    assert done.figures["unreachable_vines"] == 0
    assert 0.9 < done.figures["vines"] * 3.2 * 1.68 / 136_000 < 1
    assert "far outside the sampled area" in done.stderr
    assert load_map(tmp_path / "out.map").layout.headland_width_m.min() >= 4.5


def test_the_soil_cores_load_once_a_depth_is_chosen(run, tmp_path):
    field = write_geojson(
        tmp_path / "f.geojson", [shapely.box(-50, -50, 50, 50)], origin=(38.2346, -97.571)
    )
    words = ("--samples", outside_data("soil_cores.csv"), "--boundary", field, "--row-spacing", 3)
    assert "--depth '0-5'" in run(*words, *SIZES).stderr
    assert run(*words, *SIZES, "--depth", "0-5").figures["samples_used"] == 14
    assert load_map(tmp_path / "out.map").moisture.sample_percent[0] == pytest.approx(18.4403451)
