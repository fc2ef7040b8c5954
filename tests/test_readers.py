"""Each family of files, written small, and what a careless reader would make of it."""

from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mra_cli.data.grid import Grid, Region
from mra_cli.data.times import parse_time
from mra_cli.readers.decoding.cf_times import to_seconds
from mra_cli.readers.granules import list_granules
from mra_cli.readers.options import Reading
from tests import files
from tests.files import FIXED, LAT, LON, cloudy, hdf4, load, sea


def read(path, **options):
    return list_granules(Path(path), Reading(**options))[0].read()


def assert_is_the_scene(path, **options):
    own = read(path, **options).observations
    order = np.lexsort(own.coordinates.T)
    expected = np.stack([*np.meshgrid(LON, LAT), cloudy(sea())], axis=-1).reshape(-1, 3)
    found = np.column_stack([own.coordinates, own.values])[order]
    np.testing.assert_allclose(found, expected[np.isfinite(expected[:, 2])], atol=6e-3)


def test_any_axis_order_with_extra_dimensions(tmp_path):
    stored = cloudy(sea()).T[None, :, None, :]
    files.write(
        tmp_path / "a.nc", files.axes() | {"sst": (("depth", "lon", "band", "lat"), stored, {})}
    )
    assert_is_the_scene(tmp_path / "a.nc")


def test_a_level_must_be_chosen(mra):
    files.write(
        "a.nc", files.axes() | {"sst": (("depth", "lat", "lon"), [sea(seed=1), cloudy(sea())], {})}
    )
    assert "input.level" in mra("inspect", "a.nc", expect=3).stderr
    assert_is_the_scene("a.nc", level=1)
    assert_is_the_scene("a.nc", level={"depth": 1})


def test_helpers_are_passed_over_and_a_real_choice_is_listed(mra):
    helpers = {name: (sea(), {}) for name in ("land_mask", "sstError", "quality_flags")}
    assert (
        mra("inspect", files.grid("one.nc", name="theta", more=helpers), "--json").json["variable"]
        == "theta"
    )
    message = mra(
        "inspect",
        files.grid("two.nc", name="theta", more=helpers | {"wind": (sea(), {})}),
        expect=3,
    ).stderr
    assert message.endswith("from: theta, wind.\n")
    assert (
        "Did you mean 'theta'" in mra("inspect", "two.nc", input__variable="teta", expect=3).stderr
    )


def test_options_name_what_is_not_recognised(mra):
    lon, lat = np.meshgrid(LON, LAT)
    layers = {
        "p": lon,
        "q": lat,
        "v": sea(),
        "s": 0 * lon + 0.4,
        "f": np.isnan(cloudy(sea())).astype("i1") * 3,
    }
    files.write(
        "odd.nc", {f"group/{name}": (("i", "j"), values, {}) for name, values in layers.items()}
    )
    assert "input.longitude" in mra("inspect", "odd.nc", input__variable="v", expect=3).stderr
    options = {"variable": "/group/v", "longitude": "p", "latitude": "q", "flag": "f", "error": "s"}
    assert_is_the_scene("odd.nc", **options)
    assert (read("odd.nc", **options).observations.errors == 0.4).all()
    assert mra("inspect", "odd.nc", "--json", input=options).json["dropped"] == {"flag": 56}


@pytest.mark.parametrize(
    "limits", [np.int16([-300, 4500]), np.float32([270, 320]), np.float32([-300, 4500])], ids=str
)
def test_one_value_out_of_range_is_dropped_alone(tmp_path, limits):
    raw, packing = files.pack(sea() + 273.15, 0.01, 273.15)
    raw[3, 4] = 5000
    pixels = read(
        files.grid(
            tmp_path / "a.nc", raw, valid_min=limits[0], valid_max=limits[1], units="K", **packing
        )
    )
    assert pixels.dropped == {"out_of_range": 1}


@pytest.mark.parametrize(
    "marks",
    [{"_Unsigned": "true"}, {"valid_max": np.int16(255)}, {"valid_range": np.int8([0, -2])}],
    ids=str,
)
def test_bytes_are_read_as_unsigned(tmp_path, marks):
    path = files.grid(
        tmp_path / "a.nc",
        np.full((24, 30), 200, "u1").view("i1"),
        form="NETCDF3_CLASSIC",
        units="1",
        **marks,
    )
    assert (read(path).observations.values == 200).all()


def test_an_undeclared_fill_is_a_gap(tmp_path):
    assert_is_the_scene(
        files.grid(tmp_path / "a.nc", np.nan_to_num(cloudy(sea()), nan=-9999.9).astype("f4"))
    )


@pytest.mark.parametrize(("quality", "count"), [("best", 1), ("good", 2), ("any", 3)])
def test_both_quality_scales_keep_the_same_pixels(tmp_path, quality, count):
    obdaac = np.resize(np.int8([0, 1, 2, 3, 4, -1]), (24, 30))
    ghrsst = np.resize(np.int8([5, 4, 3, 1, 0, -1]), (24, 30))
    first = read(
        files.grid(tmp_path / "a.nc", sea(), more={"qual_sst": (obdaac, {})}), quality=quality
    )
    second = read(
        files.grid(
            tmp_path / "b.nc",
            sea(),
            "sea_surface_temperature",
            more={"quality_level": (ghrsst, {})},
        ),
        quality=quality,
    )
    assert len(first.observations) == 120 * count
    np.testing.assert_array_equal(first.observations.coordinates, second.observations.coordinates)


def test_ghrsst_bias_errors_and_flags(mra):
    error, flags = np.full((24, 30), 0.3), np.zeros((24, 30), int)
    error[0, :2], flags[1, :3] = (np.nan, 0), (2, 4, -32768)
    files.l2p("a.nc", sea(), bias=0.25, error=error, flags=flags)
    pixels = read("a.nc")
    assert pixels.dropped == {"land_flag": 1, "ice_flag": 1}
    assert pixels.observations.values[0] == pytest.approx(sea()[0, 0] + 273.15 - 0.25, abs=0.006)
    np.testing.assert_allclose(pixels.observations.errors, 0.3)
    outcome = mra("inspect", "a.nc", "--json")
    assert (outcome.json["product"], outcome.json["error_fallbacks"]) == ("GHRSST L2P", 2)
    assert "median" in outcome.stderr


def test_adjusted_sst_is_preferred_and_not_corrected_twice(tmp_path):
    more = {"adjusted_sea_surface_temperature": (cloudy(sea()), {}), "sses_bias": (sea(), {})}
    assert_is_the_scene(
        files.grid(tmp_path / "a.nc", sea(seed=3), "sea_surface_temperature", more=more)
    )


def test_pixel_times_fall_on_their_own_day(mra):
    start = int(parse_time("2020-03-01T23:58") - parse_time("1981-01-01"))
    files.l2p("a.nc", sea(), start=start, delays=np.linspace(0, 300, 24)[:, None])
    counts = [
        mra("inspect", "a.nc", "--date", day, "--json").json["n"]
        for day in ("2020-03-01", "2020-03-02")
    ]
    assert counts == [10 * 30, 14 * 30]
    assert mra("inspect", "a.nc", "--json").json["n"] == 720


def test_obdaac_level_2_in_groups_with_flags_by_name(mra):
    lon, lat = files.swath()
    flags = np.zeros((24, 30), "i4")
    flags[0, :3] = (1, 2, -(2**31))
    meanings = {"flag_meanings": "CLDICE TURBIDW LAND", "flag_masks": np.int32([1, 2, -(2**31)])}
    pixel, control = (
        ("number_of_lines", "pixels_per_line"),
        ("number_of_lines", "pixel_control_points"),
    )
    variables = {
        "geophysical_data/chlor_a": (pixel, sea(), {}),
        "geophysical_data/Kd_490": (pixel, sea(), {}),
        "geophysical_data/l2_flags": (pixel, flags, meanings),
        "scan_line_attributes/clon": (pixel[:1], lon[:, 15], {"units": "degrees_east"}),
        "navigation_data/longitude": (control, lon, {}),
        "navigation_data/latitude": (control, lat, {}),
    }
    result = mra("inspect", files.write("a.nc", variables), "--json").json
    assert (result["variable"], result["transform"], result["dropped"]) == (
        "chlor_a",
        "log",
        {"l2_flags": 2},
    )
    np.testing.assert_array_equal(read("a.nc").observations.coordinates[0], (lon[0, 1], lat[0, 1]))


def test_old_obdaac_hdf4(tmp_path):
    raw = np.full((4, 8), 40000, "u2")
    raw[0, 0] = 65535
    edges = {
        "Northernmost Latitude": 90.0,
        "Southernmost Latitude": -90.0,
        "Westernmost Longitude": -180.0,
        "Easternmost Longitude": 180.0,
    }
    header = edges | {
        "Slope": 7.17185e-4,
        "Intercept": -2.0,
        "Scaling": "linear\0",
        "Units": "deg-C\0",
        "Start Time": "2004032000000000\0",
    }
    (granule,) = list_granules(hdf4(tmp_path / "a.L3m", {"l3m_data": (raw, {})}, header), Reading())
    pixels = granule.read()
    np.testing.assert_allclose(pixels.observations.values, 26.69, atol=0.005)
    assert pixels.dropped == {"missing": 1}
    assert tuple(pixels.observations.coordinates[0]) == (-112.5, 67.5)
    assert (granule.quantity.units, granule.time) == ("degree_Celsius", parse_time("2004-02-01"))
    scaled = hdf4(
        tmp_path / "b.L3m",
        {"l3m_data": (raw, {})},
        header | {"Scaling": "logarithmic", "Base": 10.0, "Slope": 5e-5},
    )
    np.testing.assert_allclose(read(scaled).observations.values, 1.0)


def test_modis_hdf4_subtracts_its_offset_first(tmp_path):
    lon, lat = (part.astype("f4") for part in np.meshgrid(LON, LAT))
    raw = np.nan_to_num(np.round(cloudy(sea()) / 0.01 - 1500), nan=-32768).astype("i2")
    datasets = {
        "Longitude": (lon, {}),
        "Latitude": (lat, {}),
        "Temperature": (raw, {"scale_factor": 0.01, "add_offset": -1500.0}),
    }
    assert_is_the_scene(hdf4(tmp_path / "a.hdf", datasets, {}))


def test_a_grid_that_only_a_header_describes(tmp_path):
    sides = (
        "NorthBoundingCoordinate=32.35;SouthBoundingCoordinate=29.95;"
        "EastBoundingCoordinate=-37.05;WestBoundingCoordinate=-40.05;"
    )
    header = {
        "GridHeader": f"LatitudeResolution=0.1;LongitudeResolution=0.1;{sides}Origin=SOUTHWEST;"
    }
    assert_is_the_scene(
        hdf4(tmp_path / "a.HDF", {"rain": (cloudy(sea()).T.astype("f4"), {})}, header)
    )


def eos_structure(*lines):
    fields = [
        'GridName="G"',
        "XDim=30",
        "YDim=24",
        *lines,
        'DataFieldName="field"',
        'DimList=("YDim","XDim")',
    ]
    return "GROUP=GRID_1\n" + "\n".join(fields) + "\nEND_GROUP=GRID_1\n"


def test_an_hdf_eos5_grid(tmp_path):
    with h5py.File(tmp_path / "a.he5", "w") as file:
        corners = (
            "UpperLeftPointMtrs=(-40003000.0,32021000.0)",
            "LowerRightMtrs=(-37003000.0,29057000.0)",
        )
        file["HDFEOS INFORMATION/StructMetadata.0"] = np.bytes_(
            eos_structure(*corners, "Projection=HE5_GCTP_GEO")
        )
        field = file.create_dataset(
            "HDFEOS/GRIDS/G/Data Fields/field",
            data=np.nan_to_num(cloudy(sea())[::-1] / 2, nan=-1e30),
        )
        field.attrs.update({"MissingValue": [-1e30], "ScaleFactor": [2.0], "Offset": [0.0]})
    assert_is_the_scene(tmp_path / "a.he5")


def test_a_sinusoidal_tile_keeps_its_projection(mra):
    corners = "UpperLeftPointMtrs=(0.0,5559752.6)", "LowerRightMtrs=(555975.26,5114972.4)"
    structure = eos_structure(
        *corners, "Projection=GCTP_SNSOID", "ProjParams=(6371007.181,0,0,0,0,0,0,0)"
    )
    mra(
        "fill",
        hdf4("a.hdf", {"field": (cloudy(sea()).astype("f4"), {})}, {"StructMetadata.0": structure}),
    )
    result = load("filled.nc")
    assert result.crs.grid_mapping_name == "sinusoidal"
    assert result.latitude[0, 0] == pytest.approx(50 - 4 / 48, abs=1e-4)
    assert result.longitude[0, -1] == pytest.approx(
        (5 - 5 / 60) / np.cos(np.radians(50 - 4 / 48)), abs=1e-3
    )


@pytest.mark.parametrize("layout", ["axes", "cells", "points", "table"])
def test_plain_hdf5(tmp_path, layout):
    lon, lat = (LON, LAT) if layout == "axes" else np.meshgrid(LON, LAT)
    arrays = {"Longitude": lon, "Latitude": lat, "temperature": cloudy(sea())}
    with h5py.File(tmp_path / "a.h5", "w") as file:
        if layout == "table":
            file["points"] = np.rec.fromarrays(
                [array.ravel() for array in arrays.values()], names=list(arrays)
            )
        for name, array in arrays.items() if layout != "table" else ():
            file[f"scene/{name}"] = array.ravel() if layout == "points" else array
    assert_is_the_scene(tmp_path / "a.h5")


def test_a_huge_sparse_swath_grid_is_cropped_to_its_pass(mra):
    with netCDF4.Dataset("a.nc", "w") as dataset:
        dataset.setncatts({"processing_level": "L3U", "gds_version_id": "2.0"})
        for name, values in (
            ("lat", np.arange(-89.95, 90, 0.1)),
            ("lon", np.arange(-179.95, 180, 0.1)),
        ):
            dataset.createDimension(name, len(values))
            dataset.createVariable(name, "f4", (name,))[:] = values
        sst = dataset.createVariable(
            "sea_surface_temperature", "f4", ("lat", "lon"), zlib=True, fill_value=-999.0
        )
        sst[1200:1224, 1400:1430] = np.ma.masked_invalid(cloudy(sea()))
    mra("fill", "a.nc", covariance=FIXED)
    assert load("filled.nc").sea_surface_temperature.notnull().sum() == 720
    assert dict(load("filled.nc").sizes) == {"lat": 24, "lon": 30}


def test_a_file_past_the_limit_is_refused_unread(mra):
    with netCDF4.Dataset("a.nc", "w") as dataset:
        for name in ("lat", "lon"):
            dataset.createDimension(name, 200_000)
            dataset.createVariable(name, "f8", (name,))[:] = np.linspace(0, 50, 200_000)
        dataset.createVariable("sst", "f4", ("lat", "lon"), zlib=True)
    assert "limit" in mra("inspect", "a.nc", expect=3).stderr


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "hdf4"])
@pytest.mark.parametrize("kept", [0, 0.002, 0.5, 0.99])
def test_a_file_cut_short_is_named(mra, kind, kept):
    path = Path(
        hdf4("a.nc", {"l3m_data": (sea().astype("f4"), {})}, {})
        if kind == "hdf4"
        else files.grid("a.nc", form=kind)
    )
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    assert "a.nc" in mra("fill", path, expect=3).stderr


@pytest.mark.parametrize(
    ("content", "word"),
    [
        (b"\n<!DOCTYPE html><title>Login</title>", "login"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a NetCDF"),
        (b"\x1f\x8b\x08\0", "gzip"),
        (b'{"error": 401}', "not a NetCDF"),
    ],
)
def test_a_file_of_another_type_is_named(mra, content, word):
    Path("a.nc").write_bytes(content)
    assert word in mra("fill", "a.nc", expect=3).stderr


@given(
    st.integers(-400, 400),
    st.integers(1, 300),
    st.sampled_from([-180, 0]),
    st.sampled_from([1, -1]),
)
def test_a_region_crops_a_globe_to_one_run_in_any_convention(west, width, start, direction):
    grid = Grid.of("sphere", (start + 0.5 + np.arange(360))[::direction], np.arange(3.0))
    cropped = grid.crop(
        *grid.rows_and_columns(
            Region(
                west, (west + width + 180) % 360 - 180 if abs(west) < 180 else west + width, 0, 2
            )
        )
    )
    assert (np.diff(cropped.x.values) == direction).all()
    assert set((cropped.x.values - west) % 360) == set(0.5 + np.arange(width))


@pytest.mark.parametrize(
    ("value", "units", "calendar", "expected"),
    [
        (36, "hours since 2020-1-1 00:00:00 -06:00", "", "2020-01-02T18:00"),
        (86400, "Seconds since 1993-1-1 00:00:00.0 0", "", "1993-01-02"),
        (365 * 20 + 59, "days since 2000-01-01", "noleap", "2020-03-01"),
        (737426, "days since 0001-01-01", "standard", "2020-01-01"),
        (3.6e9, "us since 2020-01-01", "", "2020-01-01T01:00"),
        (720.5, "months since 1960", "360", "2020-01-16"),
    ],
)
def test_times(value, units, calendar, expected):
    assert to_seconds(np.array([value], float), units, calendar)[0] == parse_time(expected)


def test_a_second_retrieval_has_its_own_layers(tmp_path):
    layers = {
        "quality_level": (np.full((24, 30), 5, "i1"), {}),
        "quality_level_4um": (np.where(np.isnan(cloudy(sea())), 1, 5).astype("i1"), {}),
        "sses_bias_4um": (np.ones((24, 30)), {}),
    }
    assert_is_the_scene(
        files.grid(tmp_path / "a.nc", sea() + 1, "sea_surface_temperature_4um", more=layers)
    )


def test_a_swath_located_at_control_points_alone(tmp_path):
    (lon, lat), columns = files.swath(178), np.array([0, 8, 16, 24, 29])
    datasets = {
        "longitude": ((lon[:, columns] + 180) % 360 - 180, {}),
        "latitude": (lat[:, columns], {}),
    }
    path = hdf4(
        tmp_path / "a.hdf",
        datasets | {"cntl_pt_cols": (np.int32(columns + 1), {}), "sst": (sea(), {})},
        {},
    )
    found = read(path).observations.coordinates
    np.testing.assert_allclose(found % 360, np.column_stack([lon.ravel(), lat.ravel()]), atol=2e-3)


@pytest.mark.parametrize(
    ("name", "long_name", "realm"),
    [
        ("MODISA_L3m_PAR_2018_par", "", "sea"),
        ("OClO", "Chlorine dioxide", "none"),
        ("SIF", "solar-induced chlorophyll fluorescence", "land"),
    ],
)
def test_where_a_quantity_exists(tmp_path, name, long_name, realm):
    (granule,) = list_granules(
        files.grid(tmp_path / "a.nc", name=name, long_name=long_name), Reading()
    )
    assert (granule.quantity.realm, granule.quantity.spans_decades) == (realm, False)


def test_a_fill_in_another_precision_than_its_data(tmp_path):
    assert_is_the_scene(
        files.grid(
            tmp_path / "a.nc",
            np.nan_to_num(cloudy(sea()), nan=-1e34),
            missing_value=np.float32(-1e34),
        )
    )
