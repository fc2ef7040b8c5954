"""What stored numbers mean: their packing, units, quality and times, and the last check on them."""

from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest

from mra_cli.data.times import to_text
from mra_cli.data.units import conversion, is_temperature
from mra_cli.errors import MraError
from mra_cli.readers.granules import list_granules
from mra_cli.readers.options import Reading
from tests import files
from tests.files import FIXED, cloudy, hdf4, load, sea

PLANE, SEEN = ("lat", "lon"), 24 * 30 - 56
PLACES = dict(
    zip(("Longitude", "Latitude"), ((own.astype("f4"), {}) for own in files.swath()), strict=True)
)
COLUMN = np.broadcast_to(np.arange(30), (24, 30))


def seen(mra, path, **settings):
    result = mra("inspect", path, "--json", **settings).json
    return result["n"], result["min"], result["max"]


def of(values):
    ends = np.nanmin(values), np.nanmax(values)
    return pytest.approx((np.isfinite(values).sum(), *ends), abs=0.01)


@pytest.mark.parametrize(
    ("dtype", "scale", "offset", "attributes"),
    [
        ("i2", 0.01, 327.68, {"SCALE FACTOR": 0.01, "OFFSET": 327.68}),
        ("u1", 0.05, 15.49, {"scale_factor": 0.05, "add_offset": 15.49}),
        ("u2", 0.075, -3, {"scale_factor": 0.075, "add_off": -3.0}),
    ],
    ids=["AMSR-E", "MOD21", "Pathfinder"],
)
def test_an_hdf4_offset_that_is_no_count_is_added_after_scaling(
    mra, dtype, scale, offset, attributes
):
    raw = np.round((sea() - offset) / scale).astype(dtype)
    expected = raw * scale + offset
    if "add_off" in attributes:
        raw[:2], expected[:2] = 0, np.nan
    assert seen(mra, hdf4("a.hdf", PLACES | {"field": (raw, attributes)})) == of(expected)


def test_what_was_never_written_is_missing_beside_a_missing_value(mra):
    with netCDF4.Dataset(files.write("a.nc", files.axes()), "a") as file:
        layer = file.createVariable("field", "i2", PLANE)
        layer.setncatts({"scale_factor": 0.01, "missing_value": np.int16(-999)})
        layer[:20] = sea()[:20]
    assert seen(mra, "a.nc") == of(sea()[:20])


def test_unsigned_bytes_may_be_meant_as_signed(mra):
    raw = np.round(10 * (sea() - 20)).astype("i1")
    files.grid("a.nc", raw.view("u1"), "sst_anomaly", scale_factor=0.1, _Unsigned="false")
    assert seen(mra, "a.nc") == of(raw / 10)


def test_a_valid_range_left_from_packing_is_ignored_but_one_against_codes_is_not(mra):
    limits = {"valid_range": np.array([7500, 65535], "u2"), "units": "K"}
    assert (
        "Ignored the valid"
        in mra("inspect", files.grid("a.nc", cloudy(sea()) + 280, **limits)).stderr
    )
    assert seen(mra, "a.nc")[0] == SEEN
    assert mra("inspect", files.grid("a.nc", COLUMN % 3 + 251.0, **limits), "--json").json["n"] == 0


def test_a_field_with_special_codes_is_still_the_data(mra):
    raw = np.where(COLUMN < 3, -4, np.round(4 * sea())).astype("i1")
    codes = {"flag_values": np.array([-4], "i1"), "flag_meanings": "land", "scale_factor": 0.01}
    files.grid("a.nc", raw, "ice", units="1", standard_name="sea_ice_area_fraction", **codes)
    assert seen(mra, "a.nc")[0] == 24 * 27


def test_a_file_of_impossible_values_is_refused_with_a_remedy_that_works(mra):
    raw = np.round(100 * (sea() + 200) - 15000).astype("i2")
    files.grid(
        "a.nc", raw, "cloud_top_temperature", units="K", scale_factor=0.01, add_offset=-15000.0
    )
    message = mra("fill", "a.nc", expect=3).stderr
    assert "stored * 0.01 + -15000" in message and "input.offset" in message
    assert seen(mra, "a.nc", input__offset=150) == of(sea() + 200)
    assert seen(mra, "a.nc", input__valid_range="none")[0] == 720


def test_a_few_impossible_values_are_dropped_and_counted(mra):
    files.grid("a.nc", np.where(COLUMN == 0, 99.9, sea()))
    files.table(
        "a.csv",
        "lon,lat,sst (C)",
        *(own.ravel() for own in (*files.swath(), load("a.nc").sst.values)),
    )
    for name in ("a.nc", "a.csv"):
        outcome = mra("inspect", name, "--json")
        assert outcome.json["dropped"] == {"impossible": 24}
        assert "such as 99.9" in outcome.stderr
        assert mra("inspect", name, "--json", input__fill=99.9).json["dropped"] == {"missing": 24}
        assert seen(mra, name, input__valid_range=[20, 50])[0] == (sea()[:, 1:] >= 20).sum()


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("C", "K", (1, 273.15)),
        ("°F", "degC", (5 / 9, -160 / 9)),
        ("µg/l", "mg m^-3", (1, 0)),
        ("MG/M3", "kg m⁻³", (1e-6, 0)),
        ("knots", "m s-1", (1852 / 3600, 0)),
        ("%", "1", (0.01, 0)),
        ("my units", "My  Units", (1, 0)),
    ],
)
def test_units_convert(source, target, expected):
    assert conversion(source, target, "") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("source", "target"), [("K", "m"), ("s", "Hz"), ("", "K"), ("furlongs/x", "m")]
)
def test_unlike_units_are_refused(source, target):
    with pytest.raises(MraError, match="cannot be converted"):
        conversion(source, target, "")
    assert not is_temperature("K m-1")


def test_logarithmic_units_get_no_second_logarithm_and_convert(mra):
    logarithms = cloudy(sea() - 20) / 3
    files.grid("lg.nc", logarithms, "CHL_NN", units="lg(re mg.m-3)")
    result = mra("inspect", "lg.nc", "--json").json
    assert (result["n"], result["transform"]) == (SEEN, "none")
    files.grid("plain.nc", 10 ** logarithms[:, :9], "CHL_NN", files.LON[:9] - 2, units="mg m-3")
    result = mra("inspect", "plain.nc", "lg.nc", "--json").json
    assert result["max"] == pytest.approx(10 ** np.nanmax(logarithms))


@pytest.mark.parametrize(
    ("units", "stored", "relative"),
    [
        ("0.01%", 1000, True),
        ("mK", 100, False),
        ("K", 0.1, False),
        ("K2", 0.01, False),
        ("", 0.1, False),
    ],
)
def test_an_error_layer_has_units_of_its_own(tmp_path, units, stored, relative):
    more = {"error": (np.full((24, 30), stored), {"units": units})}
    (granule,) = list_granules(files.grid(tmp_path / "a.nc", more=more), Reading(error="error"))
    own = granule.read().observations
    np.testing.assert_allclose(own.errors, 0.1 * own.values if relative else 0.1)


def test_an_error_layer_of_another_quantity_is_refused(mra):
    files.grid("a.nc", more={"error": (np.ones((24, 30)), {"units": "m s-1"})})
    assert "input.error" in mra("inspect", "a.nc", input__error="error", expect=3).stderr


def counts(mra, path, **settings):
    """Return the columns of thirty that each quality keeps."""
    return [
        mra("inspect", path, "--json", input__quality=own, **settings).json["n"] // 24
        for own in ("best", "good", "any")
    ]


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        (
            {
                "flag_values": [0, 1, 2, 3],
                "flag_meanings": "good_qf degraded_qf severely_degraded_qf invalid_qf",
            },
            [8, 16, 16],
        ),
        (
            {
                "flag_values": [0, 1, 2, 3],
                "flag_masks": [3, 3, 3, 3],
                "flag_meanings": "high_quality, medium_quality, low_quality, no_retrieval",
            },
            [8, 16, 23],
        ),
        ({"flag_values": [3, 2, 1], "flag_meanings": "good suspect bad"}, [7, 7, 14]),
        ({"flag_masks": [2], "flag_meanings": "cloud"}, [16, 16, 16]),
    ],
)
def test_a_quality_layer_whose_meaning_is_clear_is_applied(mra, attributes, expected):
    more = {"DQF": ((COLUMN % 4).astype("u1"), attributes | {"standard_name": "status_flag"})}
    assert counts(mra, files.grid("a.nc", sea(), more=more, ancillary_variables="DQF")) == expected


def test_a_quality_layer_that_is_not_clear_is_named(mra):
    attributes = {"flag_values": [0, 1], "flag_meanings": "high_wind low_wind"}
    files.grid("a.nc", sea(), more={"qc": ((COLUMN % 2).astype("u1"), attributes)})
    assert "by qc" in mra("inspect", "a.nc").stderr
    assert counts(mra, "a.nc") == [30, 30, 30]
    assert "by qc" not in mra("inspect", "a.nc", input__flag="qc").stderr


@pytest.mark.parametrize(
    ("name", "layer", "words", "expected"),
    [
        ("LST_Day_1km", "QC_Day", [0, 0b01000001, 0b10000001, 2, 3], [6, 12, 18]),
        ("250m 16 days EVI", "250m 16 days VI Quality", [0, 1, 2, 3, 4], [12, 18, 24]),
        ("Lai_500m", "FparLai_QC", [0, 32, 65, 97, 129], [6, 12, 24]),
        ("Optical_Depth_Land_And_Ocean", "Land_Ocean_Quality_Flag", [3, 2, 1, 0, 0], [6, 18, 30]),
        (
            "Optical_Depth_Land_And_Ocean",
            "Quality_Assurance_Ocean",
            [119, 51, 17, 0, 0],
            [6, 12, 30],
        ),
    ],
)
def test_modis_quality_bits(mra, name, layer, words, expected):
    flags = np.array(words, "u1")[COLUMN % 5]
    flags = np.stack([flags, 0 * flags], axis=-1) if "Assurance" in layer else flags
    hdf4("a.hdf", PLACES | {name: (sea().astype("f4"), {}), layer: (flags, {})})
    assert counts(mra, "a.hdf", input__variable=name) == expected


def test_obdaac_keeps_land_for_the_lands_variables(mra):
    plane = ("line", "pixel")
    variables = {key.lower(): (plane, *own) for key, own in PLACES.items()}
    variables |= {
        "ndvi": (plane, sea() / 40, {}),
        "l2_flags": (plane, np.full((24, 30), 2, "i4"), {}),
    }
    assert counts(mra, files.write("a.nc", variables)) == [30, 30, 30]


def test_an_empty_adjusted_layer_is_passed_over(mra):
    for adjusted, chosen in ((np.nan, "sea_surface_temperature"), (0, "adjusted_sea")):
        more = {"adjusted_sea_surface_temperature": (sea() + adjusted, {"units": "degC"})}
        files.grid(
            "a.nc", None, "sea_surface_temperature", more=more, attributes={"gds_version_id": "2"}
        )
        assert mra("inspect", "a.nc", "--json").json["variable"].startswith(chosen)


def test_a_standard_name_outranks_a_word(tmp_path):
    path = files.grid(
        tmp_path / "a.nc", long_name="air over the sea surface", standard_name="air_temperature"
    )
    assert list_granules(path, Reading())[0].quantity.realm == "none"


def test_jaxa_names_its_coordinates_in_a_sentence(mra):
    with h5py.File("a.h5", "w") as file:
        file["Geophysical Data"] = sea()[..., None]
        for name, (values, _) in PLACES.items():
            file[f"{name} of Observation Point"] = values
    assert seen(mra, "a.h5") == of(sea())


def stack(path, times, bounds=None, **attributes):
    """Step k holds the level 11 + k."""
    levels = 11 + np.arange(len(times))[:, None, None]
    variables = files.axes() | {"sst": (("time", *PLANE), cloudy(levels + (sea() - 20) / 20), {})}
    variables["time"] = (("time",), np.array(times, float), attributes)
    if bounds:
        attributes["bounds"], variables["ends"] = (
            "ends",
            (("time", "two"), np.array(bounds, float), {}),
        )
    return files.write(path, variables)


@pytest.mark.parametrize(
    ("times", "attributes"),
    [
        ([20240731.5, 20240801.5, 20240802.5], {"units": "day as %Y%m%d.%f"}),
        ([0, 24, 48], {"units": "hours since 2024-07-31 12"}),
        ([0.5, 1.5, 2.5], {"units": "days since 2024-07-31", "calendar": "utc"}),
        ([1, 2, 3], {"units": "days since 2024-07-31", "bounds": [[0, 1], [1, 2], [2, 3]]}),
    ],
)
def test_the_day_asked_for_is_the_day_read(mra, times, attributes):
    path = stack("a.nc", times, **attributes)
    assert to_text(list_granules(path, Reading())[1].time) == "2024-08-01T12:00:00Z"
    mra("fill", path, "--date", "2024-08-01", covariance=FIXED, time__history="off")
    assert load("filled.nc").sst.mean() == pytest.approx(12, abs=0.1)
    assert to_text(list_granules(Path("filled.nc"), Reading())[0].time) == "2024-08-01T12:00:00Z"
    mra("fill", path, "--date", "1999-01-01", expect=4)


def test_bounds_are_written(mra):
    for day in range(2):
        stack(f"{day}.nc", [1], [[0, 1]], units=f"days since 2024-08-0{day + 1}")
    for names in (["0.nc"], ["0.nc", "1.nc"]):
        mra("fill", *names, covariance=FIXED)
        result = load("filled.nc")
        assert result.time_bnds.dt.day.values.tolist() == [[1, 2], [2, 3]][: len(names)]
        assert result.time_coverage_duration == f"P{len(names)}D"


def test_a_time_that_cannot_be_decoded_is_no_day(mra):
    stack("a.nc", [1, 2, 3], units="tides after the flood")
    assert "1 tides after" in mra("fill", "a.nc", "--date", "2024-08-01", expect=3).stderr
    assert len(mra("fill", "a.nc", "--json", covariance=FIXED).json["steps"]) == 3
    names = [stack(f"{own}.nc", [own], units="tides") for own in (1, 2)]
    mra("fill", names[0], "--date", "2024-08-01", expect=3)
    mra("fill", *names, expect=3)
    names = [own.rename(f"2024080{own.name}") for own in names]
    assert len(mra("fill", *names, "--json", covariance=FIXED).json["steps"]) == 2


@pytest.mark.parametrize(
    "cells",
    [
        ["31 Jan 2024", "1 February 2024"],
        ["31.01.2024", "01.02.2024"],
        ["1/31/2024 12:00 AM", "2/1/2024 0:00"],
        ["Jan 31st, 2024", "01-Feb-2024"],
        ["31-Jan-24", "1-Feb-24"],
        ["2024-1-31 0:0:00", "2024/2/1"],
    ],
)
def test_dates_as_people_type_them(mra, cells):
    Path("a.csv").write_text("lon;lat;time;sst\n" + "".join(f"0;0;{own};20\n" for own in cells))
    assert list(map(to_text, list_granules(Path("a.csv"), Reading())[0].period)) == [
        "2024-01-31T00:00:00Z",
        "2024-02-01T00:00:00Z",
    ]


@pytest.mark.parametrize(
    ("cells", "words"), [(["1/2/2024"], "month first"), (["31/1/2024", "1/31/2024"], "line 3")]
)
def test_dates_that_fit_both_orders_or_neither_are_refused(mra, cells, words):
    Path("a.csv").write_text("lon,lat,time,sst\n" + "".join(f"0,0,{own},20\n" for own in cells))
    assert words in mra("inspect", "a.csv", expect=3).stderr


def test_bounds_in_the_inventory_alone_are_named_as_the_cause(mra):
    hdf4("a.hdf", {"field": (sea().astype("f4"), {})}, {"CoreMetadata.0": "WESTBOUNDINGCOORDINATE"})
    assert "gdal_translate" in mra("inspect", "a.hdf", expect=3).stderr


def test_the_level_4_file_follows_one_version(mra):
    files.l2p("a.nc", cloudy(sea()), bias=-0.17)
    mra("fill", "a.nc", "-o", "l4.nc", covariance=FIXED, output__format="ghrsst_l4")
    header = load("l4.nc").attrs
    assert (header["gds_version_id"], header["start_time"]) == ("2.0", "19810101T000000Z")
    assert header["northernmost_latitude"] == pytest.approx(header["geospatial_lat_max"])
    assert isinstance(header["geospatial_lat_resolution"], np.floating)
    assert header["sensor"] == "AVHRR" and "sses_bias" in header["comment"]


def test_a_360_day_calendar_keeps_its_last_days_of_february_apart(tmp_path):
    path = stack(
        tmp_path / "a.nc", range(26, 32), units="days since 2023-02-01", calendar="360_day"
    )
    assert (np.diff([own.time for own in list_granules(path, Reading())]) > 0).all()


def test_a_series_on_a_line_is_read_back(mra):
    files.table(
        "a.csv", "x,time,v", np.tile(np.arange(30), 3), np.repeat([1, 2, 3], 30), sea()[:3].ravel()
    )
    mra("fill", "a.csv", covariance=FIXED)
    assert len(mra("inspect", "filled.nc", "--json").json["steps"]) == 3
