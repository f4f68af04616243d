import json
import sys

import numpy as np
import openpyxl
import pyproj
import pytest

from vineyard_planner.model.errors import InputError
from vineyard_planner.survey.options import SampleOptions
from vineyard_planner.survey.readers import sample_lines
from vineyard_planner.survey.readers.samples import read_samples

LON_LAT = [[-96.6, 39.1], [-96.61, 39.11]]
PERCENT = [20.5, 31.0]
SPELLINGS = {
    "plain": "latitude,longitude,moisture\n39.1,-96.6,20.5\n39.11,-96.61,31\n",
    "any order and case": "VWC\tLNG\tLat\n20.5\t-96.6\t39.1\n31\t-96.61\t39.11",
    "title and semicolons": (
        "Soil moisture, by latitude and longitude\nBlock;7\n\n"
        "Breite (°);Länge (°);Bodenfeuchte [%]\n39,1;-96,6;20,5\n;;\n39,11;-96,61;31\n"
    ),
    "units in cells": "GPS Lat,GPS Long,SoilMoisture\n39°6'N,96°36'W,20.5 %\nN39.11,W96.61,31%\n",
    "a line of units": "lat,lon,water content\ndeg,deg,m3/m3\n39.1,-96.6,.205\n39.11,-96.61,.31\n",
    "theta": "lat,lon,theta_g,theta_v\n39.1,-96.6,0.1,0.205\n39.11,-96.61,0.2,0.31\n",
    "letters against the header": "lat,lon,vwc\n96.6W,39.1N,20.5\n96.61W,39.11N,31\n",
    "hemisphere columns": "Lat,N/S,Lon,E/W,VWC\n39.1,N,96.6,W,20.5\n39.11,N,96.61,W,31\n",
    "west in the header": "Lat (°N),Lon (°W),VW\n39.1,96.6,20.5\n39.11,96.61,31\n",
    "compact times": "Timestamp,lat,lon,vwc\n20240718T0942,39.1,-96.6,20.5\n"
    "2024-07-18_09.50,39.11,-96.61,31\n",
    "x and y": "X,Y,target moisture,moisture\n-96.6,39.1,25,20.5\n-96.61,39.11,25,31\n",
    "joined exports": "lat,lon,vwc\n39.1,-96.6,20.5\n# probe 2\nlat,lon,vwc\n39.11,-96.61,31\n",
    "numbered with #": "id,lat,lon,vwc,note\n#a,39.1,-96.6,20.5,dry, hard\n#b,39.11,-96.61,31\n",
    "past midnight": (
        "time,lat,lon,vwc\n7/31/19 11:50 PM,39.1,-96.6,20.5\n8/1/19 12:10 AM,39.11,-96.61,31\n"
    ),
    "one day spelled twice": (
        "date,lat,lon,vwc\n7/18/19,39.1,-96.6,20.5\n2019-07-18,39.11,-96.61,31\n"
    ),
    "seconds for a time": "time,lat,lon,vwc\n12.5,39.1,-96.6,20.5\n80,39.11,-96.61,31\n",
    "HydroSense II": (
        "TimeStamp,Record,Zone,Latitude,Longitude,Moisture,Period,Probe Model,,Sensor\r\n"
        '7/18/19 6:07,1,"ZONE 1, ZONE 2",39.1,-96.6,20.5,1.6,CD659 12cm rods,,35\r\n'
        "7/18/19 6:09,2,ZONE 2,39.11,-96.61,31,1.4,CD659 12cm rods,,35\r\n"
    ),
    "FieldScout": (
        "Meter: 10001\nTime,VWC%,Period,EC,Temp_Soil,Longitude,Latitude,Satellites,Fix,"
        "Rod Length,Soil Type,VWC Mode\n"
        "07/18/2024 09:42:12,20.5,2210,0.05,21,-96.6,39.1,9,1,M,S,V\n"
        "07/18/2024 09:43:12,31.0,2290,0.05,21,-96.61,39.11,9,1,M,S,V\n"
    ),
    "TOA5": (
        '"TOA5","Cart","CR1000","1","Std.32","CPU:soil.CR1","1","Soil"\n'
        '"TIMESTAMP","RECORD","Latitude_A","Latitude_B","Longitude_A","Longitude_B","VWC_Avg"\n'
        '"TS","RN","degrees","minutes","degrees","minutes","m^3/m^3"\n'
        '"","","Smp","Smp","Smp","Smp","Avg"\n'
        '"2024-07-18 09:00:00",0,39,6,-96,-36,0.205\n'
        '"2024-07-18 09:01:00",1,39,6.6,-96,-36.6,0.31\n'
    ),
}
DEPTHS = "lat,lon,top_depth,bottom_depth,vwc\n" + "".join(
    f"{lat},{lon},0,5,9\n{lat},{lon},5,10.0,{vwc}\n"
    for (lon, lat), vwc in zip(LON_LAT, PERCENT, strict=True)
)
DATES = (
    "when,Date,lat,lon,vwc\nam,7/12/19 7:00,39.1,-96.6,9\n"
    "am,7/13/19 7:00,39.1,-96.6,20.5\npm,7/13/19 17:00,39.11,-96.61,31\n"
)
# text: (the flag that the refusal names, the options that settle it)
UNCLEAR = {
    "lat,lon,vwc\n39.1,-96.6,0.205\n39.11,-96.61,0.31\n": (
        "--moisture-unit",
        {"moisture_unit": "fraction"},
    ),
    "lat,lon,vwc (m3/m3)\n39.1,-96.6,20.5\n39.11,-96.61,31\n": (
        "--moisture-unit",
        {"moisture_unit": "percent"},
    ),
    "lat,lon,VWC_10cm,VWC_30cm\n39.1,-96.6,9,20.5\n39.11,-96.61,9,31\n": (
        "--moisture-column",
        {"moisture_column": "vwc_30cm"},
    ),
    "lat,lon,probe\n39.1,-96.6,20.5\n39.11,-96.61,31\n": (
        "--moisture-column",
        {"moisture_column": "3"},
    ),
    "39.1,-96.6,20.5\n39.11,-96.61,31\n": (
        "--latitude-column",
        {"latitude_column": "1", "longitude_column": "2", "moisture_column": "3"},
    ),
    DEPTHS: ("--depth", {"depth": "5-10"}),
    DEPTHS + "\n": ("--depth", {"depth": "5"}),
    DATES: ("--date", {"date": "7/13/19"}),
    DATES + "\n": ("--date", {"date": "2019-07-13"}),
}


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8", **options):
        (tmp_path / "s.csv").write_bytes(text.encode(encoding))
        return read_samples(tmp_path / "s.csv", SampleOptions(**options))

    return read_text


def assert_clean(samples):
    np.testing.assert_allclose(samples.lon_lat, LON_LAT, atol=1e-7, rtol=0)
    np.testing.assert_allclose(samples.percent, PERCENT)
    assert not samples.dropped


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_clean_readings(read, name, encoding):
    assert_clean(read(SPELLINGS[name], encoding))


@pytest.mark.parametrize("encoding", ["cp850", "mac-roman", "cp1251", "cp932", "gbk"])
def test_the_degree_sign_of_any_code_page_is_read(read, encoding):
    assert_clean(read(SPELLINGS["units in cells"], encoding))


@pytest.mark.parametrize("text", UNCLEAR)
def test_an_unclear_file_names_the_flag_that_settles_it(read, text):
    flag, options = UNCLEAR[text]
    with pytest.raises(InputError, match=rf"s\.csv.*{flag}"):
        read(text)
    assert_clean(read(text, **options))


def test_depths_may_be_mixed_and_a_wrong_one_lists_the_others(read):
    assert len(read(DEPTHS, depth="all").percent) == 4
    with pytest.raises(InputError, match="0-5, 5-10"):
        read(DEPTHS, depth="30")


def test_failed_readings_are_dropped_with_their_line_numbers(read):
    samples = read(
        "id,lat,lon,fix,vwc\n1,0,0,,20\n2,39,-96,,\n3,39,-96,,NAN\n4,39,-96,,-9999\n\n"
        "5,39,-96,,100.5\n6,,,,20\n7,39,-96,No Fix,20\n8,39,-96,,20,5\n9,39,-96,,22\n"
        "Average,39,-96,,21\n"
    )
    assert samples.percent.tolist() == [22]
    assert sorted(samples.dropped.values()) == [[2, 9], [3], [4], [5, 7], [8], [10], [12]]
    assert "2 readings with no GPS fix (lines 2, 9)" in samples.faults()


def test_error_codes_do_not_hide_a_fraction(read):
    with pytest.raises(InputError, match="--moisture-unit"):
        read("lat,lon,vwc\n39,-96,0.2\n39,-96,9999\n39,-96,7999\n")


def test_projected_coordinates_take_a_crs(read):
    to_utm = pyproj.Transformer.from_crs(4326, 32614, always_xy=True)
    text = "Easting (m),Northing (m),vwc\n" + "".join(
        "{},{},{}\n".format(*to_utm.transform(*place), vwc)
        for place, vwc in zip(LON_LAT, PERCENT, strict=True)
    )
    with pytest.raises(InputError, match="--crs"):
        read(text)
    with pytest.raises(InputError, match="not a known system"):
        read(text, crs="EPSG:1")
    assert_clean(read(text, crs="EPSG:32614"))
    assert_clean(read(SPELLINGS["plain"], crs="EPSG:32614"))


def test_geojson_points_are_placed_by_their_geometry(read):
    features = [
        {
            "type": "Feature",
            "properties": {"Latitude": 1, "moisture": vwc},
            "geometry": {"type": "Point", "coordinates": [*place, 350]},
        }
        for place, vwc in zip(LON_LAT, PERCENT, strict=True)
    ]
    assert_clean(read(json.dumps({"type": "FeatureCollection", "features": features})))


def write_workbook(path, surveys):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    for name in surveys:
        sheet = book.create_sheet(name)
        sheet.append(["Latitude", "Longitude", "Moisture"])
        for (lon, lat), vwc in zip(LON_LAT, PERCENT, strict=True):
            sheet.append([lat, lon, vwc / 100])
            sheet.cell(sheet.max_row, 3).number_format = "0.0%"
    book.save(path)
    return path


def test_a_workbook_is_read_as_it_is_shown(tmp_path):
    assert_clean(read_samples(write_workbook(tmp_path / "s.xlsx", ["July"]), SampleOptions()))


def test_two_sheets_of_samples_need_a_choice(tmp_path):
    path = write_workbook(tmp_path / "s.xlsx", ["July", "August"])
    with pytest.raises(InputError, match=r"July, August.*--sheet"):
        read_samples(path, SampleOptions())
    assert_clean(read_samples(path, SampleOptions(sheet="august")))


def test_without_the_extra_a_workbook_says_what_to_install(tmp_path, monkeypatch):
    path = write_workbook(tmp_path / "s.xlsx", ["July"])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="pip install openpyxl"):
        read_samples(path, SampleOptions())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (",,\n\n", "empty"),
        ("lat,lon,vwc\n", "only a header"),
        ("lat,vwc\n39,20\n", "line 1: no longitude column"),
        ("lat,lon,vwc\n0,0,20\n", "no GPS fix"),
    ],
)
def test_a_file_without_readings_is_refused_with_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_too_many_samples_are_refused(read, monkeypatch):
    monkeypatch.setattr(sample_lines, "MAX_SAMPLES", 2)
    assert_clean(read(SPELLINGS["plain"]))
    with pytest.raises(InputError, match="limit"):
        read(SPELLINGS["plain"] + "39,-96,20\n")
