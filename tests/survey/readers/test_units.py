import numpy as np
import pytest

from tests.survey.files import LINES, SAMPLE_XY, lon_lat, write_geojson
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.files import map_from_bytes, map_to_bytes
from vineyard_planner.survey.options import GeometryOptions, SampleOptions
from vineyard_planner.survey.readers import samples as reader
from vineyard_planner.survey.readings import write_readings
from vineyard_planner.survey.rewards import with_readings

KPA = np.round(20 + 3 * SAMPLE_XY[:, 1].clip(0))
"""Wet in the south, and far drier than 100 would allow in the north."""


@pytest.fixture
def probe(tmp_path):
    def write(header, cells=KPA, below=""):
        rows = zip(lon_lat(SAMPLE_XY), cells, strict=True)
        lines = "".join(f"{lat:.8f},{lon:.8f},{cell}\n" for (lon, lat), cell in rows)
        (tmp_path / "probe.csv").write_text(f"lat,lon,{header}\n{below}{lines}")
        return tmp_path / "probe.csv"

    return write


@pytest.mark.parametrize(
    ("header", "named"),
    [
        ("Soil Moisture (kPa)", "in kPa"),
        ("moisture_cb", "in cb"),
        ("SoilMoistureKPa", "in kPa"),
        ("Moisture 30 cm [centibars]", "in cb"),
        ("Soil tension", "a tension"),
        ("Soil Moisture (mm)", "in mm"),
        ("soil_moisture_mm", "in mm"),
        ("Water content (in/ft)", "in in/ft"),
        ("Moisture (in)", "in in"),
        ("Moisture (mV)", "in mV"),
        ("Moisture (kOhm)", "in kOhm"),
        ("Moisture (% w/w)", "in w/w"),
        ("Moisture (g/g)", "in g/g"),
        ("Moisture (% of field capacity)", "field capacity"),
        ("Bodenfeuchte (% nFK)", "in nFK"),
    ],
)
def test_a_unit_that_is_not_water_content_is_refused_by_name(mapped, probe, header, named):
    with pytest.raises(InputError, match=f"{named}, which is not volumetric water content"):
        mapped(samples=probe(header, KPA / 2))


@pytest.mark.parametrize("unit", ["kPa", "mm"])
@pytest.mark.parametrize("where", ["cells", "line", "column"])
def test_the_unit_is_found_wherever_it_stands(mapped, probe, where, unit):
    file = {
        "cells": lambda: probe("moisture", [f"{x} {unit}" for x in KPA]),
        "line": lambda: probe("moisture", below=f"deg,deg,{unit}\n"),
        "column": lambda: probe("moisture,unit", [f"{x},{unit}" for x in KPA]),
    }[where]()
    with pytest.raises(InputError, match=f"in {unit}, which is not"):
        mapped(samples=file, sample_options=SampleOptions(moisture_unit="percent"))


@pytest.mark.parametrize(
    "header",
    ["Moisture (10 cm)", "VWC_100mm", "moisture 0-6 in (%)", "Moisture in %", "SM (mm/100mm)"],
)
def test_a_depth_in_a_header_is_no_unit(mapped, probe, header):
    made = mapped(samples=probe(header, KPA / 4)).map
    np.testing.assert_allclose(made.moisture.sample_percent, KPA / 4)


@pytest.mark.parametrize(
    ("header", "cells", "target", "told"),
    [
        ("Soil Moisture (kPa)", KPA, "80kPa", None),
        ("Soil Moisture (kPa)", KPA, 80, "kPa"),
        ("Watermark (cb)", KPA, "80 cb", None),
        ("Soil Tension (K Pa)", KPA, "80kPa", None),
        ("Tension (m bar)", 10 * KPA, "80kPa", None),
        ("Tension", KPA, "80kPa", None),
        ("moisture", KPA, "80", "cb"),
        ("Matric potential (kPa)", -KPA, "-80kPa", None),
        ("Suction (hPa)", 10 * KPA, "0.8bar", None),
        ("VWC (%),Tension (kPa)", [f"30,{x}" for x in KPA], "80kPa", None),
    ],
)
def test_high_tension_is_dry_soil_and_opens_the_emitter(mapped, probe, header, cells, target, told):
    options = SampleOptions(moisture_unit=told)
    made = mapped(samples=probe(header, cells), target=target, sample_options=options).map
    made = map_from_bytes(map_to_bytes(made), "map")
    np.testing.assert_allclose(made.moisture.sample_percent, KPA)
    tension = made.moisture.estimate_percent[made.is_vine]
    assert made.quantity.unit == "kPa" and tension.max() > 100
    np.testing.assert_allclose(made.reward[made.is_vine], np.abs(tension - 80), atol=1e-6)
    assert (made.too_wet[made.is_vine] == (tension < 80)).all()


@pytest.mark.parametrize(
    ("header", "target", "said"),
    [
        ("VWC (%)", "40kPa", "while the target is a tension"),
        ("moisture", "40kPa", "--moisture-unit kPa"),
        ("moisture", "40mm", "--target is in mm"),
    ],
)
def test_a_target_in_another_unit_is_refused(mapped, probe, header, target, said):
    with pytest.raises(InputError, match=said):
        mapped(samples=probe(header, KPA / 4), target=target)


def test_block_targets_follow_the_targets_unit(mapped, probe, tmp_path):
    rows = write_geojson(tmp_path / "named.geojson", LINES, [{"block": x} for x in "aaabbb"])
    tension = {"samples": probe("Tension (kPa)"), "target": "800hPa"}
    rule = GeometryOptions(block_targets=("block=b:500",))
    made = mapped(**tension, rows=rows, geometry_options=rule).map
    assert set(made.moisture.target_percent) == {80, 50}
    in_percent = write_geojson(tmp_path / "percent.geojson", LINES, [{"target": 22}] * 6)
    with pytest.raises(InputError, match="`target` is in percent"):
        mapped(**tension, rows=in_percent)


def test_robots_readings_of_tension_are_taken_and_saved_as_tension(mapped, probe, tmp_path):
    before = mapped(samples=probe("Tension (kPa)"), target="80kPa", interpolation="kriging").map
    stop = np.flatnonzero(before.too_wet)[0]
    xy = before.layout.vine_xy[[stop]]
    after = with_readings(before, xy, [180.0])
    assert (after.reward[stop], after.too_wet[stop]) == (pytest.approx(100), False)
    write_readings(tmp_path / "robot.csv", before.layout.datum, xy, [180.0], before.quantity)
    assert mapped(samples=tmp_path / "robot.csv", target="80kPa").figures["too_wet_vines"] == 0
    with pytest.raises(InputError, match="in kPa"):
        mapped(samples=tmp_path / "robot.csv")


def test_too_many_samples_are_refused_before_any_is_read(mapped, tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "SampleLines", None)
    files = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for file, count in zip(files, (500_000, 500_000), strict=True):
        file.write_text("Meter 7\nlat,lon,vwc 10cm\n" + "38.5,-122.4,25\n" * count)
    reader.require_few_samples(files)
    with files[1].open("a") as more:
        more.write("38.5,-122.4,25\n")
    with pytest.raises(InputError, match="limit of 1,000,000 samples"):
        mapped(samples=files)
