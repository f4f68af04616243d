import numpy as np
import pytest
import rasterio

from testbed.soil import write_image
from tests.support import outside_data
from tests.survey.files import ORIGIN, SAMPLE_XY, write_samples
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError
from vineyard_planner.survey.drift.imagery import image_drift
from vineyard_planner.survey.drift.lattice import layers_at
from vineyard_planner.survey.options import SampleOptions
from vineyard_planner.survey.readers.raster import open_raster

HERE = Datum(*ORIGIN)


def truth(xy):
    return 24 + 6 * np.sin(xy[:, 1] / 4) + 0.3 * xy[:, 0]


def on_row(xy):
    return np.abs((xy[:, 0] + 0.5) % 2.4 - 1.2) < 0.45


def misses(made):
    xy = made.layout.vine_xy - made.layout.datum.to_xy(*ORIGIN)
    return (made.moisture.estimate_percent - truth(xy))[made.is_vine], xy[made.is_vine]


def error(made):
    return np.sqrt(np.mean(misses(made)[0] ** 2))


@pytest.fixture
def image(tmp_path):
    def write(shade=truth, low=(-20, -20), high=(35, 65), name="image.tif", **options):
        return write_image(tmp_path / name, shade, low, high, datum=HERE, **options)

    return write


@pytest.fixture
def sparse(mapped, tmp_path):
    """Nine samples, all in the south, so that only an image can tell of the north."""
    xy = SAMPLE_XY[np.argsort(SAMPLE_XY[:, 1])[:9]]
    file = write_samples(tmp_path / "sparse.csv", xy, truth(xy).round(2))
    return lambda **changes: mapped(**{"samples": file, "interpolation": "kriging"} | changes)


@pytest.mark.parametrize(
    "options",
    [
        {"crs": "EPSG:4326"},
        {"crs": "EPSG:3857", "pixel_m": 2},
        {"crs": "EPSG:2226"},
        {"crs": "EPSG:32610+5773"},
        {"crs": "EPSG:32611", "pixel_m": 0.15, "tiled": True, "compress": "deflate"},
        {"dtype": "int16", "nodata": 0},
    ],
    ids=str,
)
def test_an_image_in_any_system_fills_in_the_map(sparse, image, options):
    made = sparse(covariates=image(lambda xy: 900 - 10 * truth(xy), **options))
    assert error(made.map) < 0.7 < 3 < error(sparse().map)
    assert made.figures["drift"][0]["used"]


@pytest.mark.parametrize("nodata", [-9999.0, None])
def test_an_image_of_the_canopy_alone_is_enough(sparse, image, nodata):
    canopy = image(lambda xy: np.where(on_row(xy), truth(xy), np.nan), nodata=nodata)
    assert error(sparse(covariates=canopy).map) < 0.7


def test_the_soil_between_the_rows_does_not_hide_the_canopy(sparse, image):
    def shade(xy):
        return np.where(on_row(xy), 0.5 + truth(xy) / 100, 0.2 + 0.06 * np.cos(xy[:, 1] / 5.5))

    made = sparse(covariates=image(shade, pixel_m=0.2))
    slopes = made.figures["drift"][0]["slopes"]
    assert max(slopes, key=lambda label: abs(slopes[label])) == "high pixels"
    assert error(made.map) < 1.2


def test_beyond_a_partial_image_the_map_is_less_sure(sparse, image):
    made = sparse(covariates=image(high=(35, 26)))
    missed, xy = misses(made.map)
    doubt = made.map.moisture.uncertainty[made.map.is_vine]
    assert any("covers" in warning for warning in made.warnings)
    assert np.abs(missed[xy[:, 1] < 20]).max() < 1.2
    assert doubt[xy[:, 1] > 36].min() > 3 * np.median(doubt[xy[:, 1] < 20])


def test_a_useless_image_is_not_used(mapped, image):
    noise = image(lambda xy: np.random.default_rng(0).random(len(xy)), pixel_m=3)
    told, plain = mapped(covariates=noise), mapped(interpolation="kriging")
    np.testing.assert_allclose(told.map.reward, plain.map.reward, atol=0.05)
    flat = mapped(covariates=image(lambda xy: np.ones(len(xy))))
    assert "the same all over" in flat.warnings[-1]


def test_only_the_fields_window_is_read(tmp_path):
    path, (east, north) = tmp_path / "county.tif", (552_000, 4_262_000)
    place = rasterio.Affine(0.05, 0, east, 0, -0.05, north)
    options = {"tiled": True, "sparse_ok": True, "blockxsize": 1024, "blockysize": 1024}
    with rasterio.open(
        path,
        "w",
        "GTiff",
        60_000,
        60_000,
        1,
        "EPSG:32610",
        place,
        "float32",
        BIGTIFF="yes",
        **options,
    ):
        pass
    with open_raster(path, HERE, np.array([[0, 0], [60, 60.0]])) as window:
        assert 190**2 < window.read(1).size < 210**2


@pytest.mark.parametrize(
    ("pixel_m", "scale", "told"), [(0.5, 1, None), (3, 1, None), (1, 0.01, "fraction")]
)
def test_samples_may_be_an_image_of_moisture(mapped, image, pixel_m, scale, told):
    file = image(lambda xy: scale * truth(xy), pixel_m=pixel_m)
    made = mapped(samples=file, sample_options=SampleOptions(moisture_unit=told))
    assert error(made.map) < 0.3


def test_probe_readings_calibrate_an_image_of_moisture(sparse, image, tmp_path):
    made = sparse(samples=[tmp_path / "sparse.csv", image(lambda xy: truth(xy) + 9)])
    assert error(made.map) < 0.7


@pytest.mark.parametrize(
    ("shade", "name", "said"),
    [
        (lambda xy: truth(xy) / 100, "image.tif", "--moisture-unit"),
        (lambda xy: truth(xy) * 100, "image.tif", "no moisture in %"),
        (truth, "block_thermal.tif", "--covariate"),
        (truth, "soil_kPa.tif", "in kPa"),
    ],
)
def test_an_image_that_may_not_be_moisture_is_refused(mapped, image, shade, name, said):
    with pytest.raises(InputError, match=said):
        mapped(samples=image(shade, name=name, pixel_m=2))


def test_a_bad_image_is_refused_with_the_cause(mapped, image, tmp_path):
    (tmp_path / "cut.tif").write_bytes(image().read_bytes()[:9000])
    faults = {
        "damaged": tmp_path / "cut.tif",
        "no such file": tmp_path / "none.tif",
        "not a GeoTIFF": tmp_path / "clean.csv",
        "no data over the field. It lies": image(low=(900, 0), high=(920, 20), name="far.tif"),
        "no data over the field": image(lambda xy: np.full(len(xy), np.nan), name="blank.tif"),
    }
    for said, file in faults.items():
        with pytest.raises(InputError, match=said):
            mapped(covariates=file)


def test_an_image_without_a_system_takes_it_from_the_flag(sparse, image, tmp_path):
    with rasterio.open(image()) as whole:
        values, profile = whole.read(), whole.profile | {"crs": None}
    with rasterio.open(tmp_path / "bare.tif", "w", **profile) as bare:
        bare.write(values)
    with pytest.raises(InputError, match="--crs"):
        sparse(covariates=tmp_path / "bare.tif")
    told = SampleOptions(crs="EPSG:32610")
    assert error(sparse(covariates=tmp_path / "bare.tif", sample_options=told).map) < 0.7


@pytest.mark.parametrize("name", ["a_canopy_ndvi", "a_thermal_C", "b_thermal_C"])
def test_real_images_give_layers_without_the_rows_stripes(name):
    path = outside_data(f"rasters/vineyard_{name}.tif")
    with rasterio.open(path) as file:
        datum = Datum(*file.lnglat()[::-1])
    xy = np.random.default_rng(0).uniform(-25, 25, (2000, 2))
    drift = image_drift(path, datum, xy, None, [])
    here = layers_at([drift], xy)[:, 0]
    assert here.std() == pytest.approx(1, abs=0.2)
    for step in ((1.5, 0), (0, 1.5)):  # Half a row's spacing, from canopy to soil.
        assert np.corrcoef(here, layers_at([drift], xy + step)[:, 0])[0, 1] > 0.75
