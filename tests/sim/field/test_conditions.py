import gzip
import json
from dataclasses import asdict
from functools import reduce
from operator import xor

import numpy as np
import pytest

from tests.support import ROOT, outside_data
from vineyard_planner.model.errors import InputError
from vineyard_planner.sim.field.conditions import FIELDS, FieldConditions, load_field
from vineyard_planner.sim.field.nmea import read_wander


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n"


def gga(clock, minutes_north, quality=5):
    return sentence(f"GNGGA,{clock},53{minutes_north:011.8f},N,00031.4637172,W,{quality},08,1.2")


def test_a_file_changes_the_field_that_it_names_as_its_base(tmp_path):
    (tmp_path / "f.json").write_text('{"base": "realistic", "slope_deg": 5}', encoding="utf-16")
    assert asdict(load_field(tmp_path / "f.json")) == asdict(FIELDS["realistic"]) | {"slope_deg": 5}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "f.json"),
        ("slope_deg: 5", "line 1 is not JSON"),
        ("[1]", "write a JSON object"),
        ('{"slope": 5}', "Did you mean slope_deg"),
        ('{"slope_deg": 50}', "from 0 to 30, not 50"),
        ('{"slope_deg": NaN}', "not nan"),
        ('{"slope_deg": true}', "must be a number"),
        ('{"slope_deg": "5"}', "must be a number"),
        ('{"gps_guessed": 1}', "true or false"),
        ('{"slope_deg": 5, "slope_deg": 6}', "given twice"),
        ('{"base": ["bare"]}', "base must be one of"),
        ('{"gps_log": "none.nmea"}', "none.nmea"),
        ('{"gps_log": "f.json"}', "no NMEA log"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, text, cause):
    (tmp_path / "f.json").write_text(text)
    with pytest.raises(InputError, match=cause) as refusal:
        load_field(tmp_path / "f.json")
    assert "f.json" in str(refusal.value)


def test_an_unknown_name_is_answered_with_the_known_ones():
    with pytest.raises(InputError, match=r"no field named 'realistik'.*realistic"):
        load_field("realistik")


def test_the_manual_names_every_field_and_every_condition():
    manual = (ROOT / "docs" / "simulation.md").read_text()
    assert [name for name in (*FIELDS, *vars(FieldConditions())) if f"`{name}`" not in manual] == []


def test_a_log_is_replayed_to_and_fro_across_midnight_without_its_damaged_lines(tmp_path):
    lines = [
        gga("235959.00", 16.0),
        sentence("GNGST,235959.00,0.0,0.3,0.2,4.8,0.21,0.31,0.7"),
        gga("000000.00", 16.0001),
        gga("000000.50", 16.5).replace("16.5", "16.6"),
        gga("000000.70", 16.5, quality=0),
        gga("000001.00", 16.0002),
        "$GNGGA,0000",
    ]
    (tmp_path / "rest.gz").write_bytes(gzip.compress("".join(lines).encode()))
    (tmp_path / "f.json").write_text(json.dumps({"gps_log": "rest.gz"}))
    log = read_wander(load_field(tmp_path / "f.json").gps_log)
    north_m = [log.at(time_s)[0].imag for time_s in range(5)]
    assert north_m == pytest.approx([-0.185, 0, 0.185, 0, -0.185], abs=0.002)
    assert log.sigmas_m.tolist() == [0, 0.31, 0.31]


def test_a_log_of_a_receiver_on_the_move_is_refused(tmp_path):
    (tmp_path / "drive.nmea").write_text(gga("100000.00", 16) + gga("100100.00", 16.2))
    with pytest.raises(InputError, match="one at rest"):
        read_wander(str(tmp_path / "drive.nmea"))


def test_a_real_log_wanders_by_decimetres():
    log = read_wander(str(outside_data("gnss/log5.nmea.gz")))
    assert 0.1 < np.abs(log.errors).max() < 0.6 and log.times_s[-1] > 300
