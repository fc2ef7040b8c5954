"""Projected grids: found however they are spelled, worked in degrees, and kept in the output."""

import json
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
from compliance_checker.runner import CheckSuite, ComplianceChecker
from rasterio.warp import transform

import mra_cli
from mra_cli.data import coastline
from mra_cli.readers.granules import list_granules
from mra_cli.readers.options import Reading
from tests import files
from tests.files import FIXED, cloudy, load, sea

HEIGHT = 35786023.0
# Each one's PROJ string, a centre on the coast, a cell's size, and the axes' units and scale.
GRIDS = {
    "utm": ("EPSG:32629", (-9.0, 41.0), 4000, "m", 1),
    "polar": ("EPSG:3413", (-52.0, 64.0), 10_000, "km", 1000),
    "geostationary": (
        f"+proj=geos +h={HEIGHT} +lon_0=-75 +sweep=x",
        (-82.7, 27.5),
        4000,
        "rad",
        HEIGHT,
    ),
    "rotated": (
        "+proj=ob_tran +o_proj=longlat +o_lat_p=37.5 +o_lon_p=0 +lon_0=357.5 +datum=WGS84",
        *((4.5, 52.5), 0.05, "degrees", 1),
    ),
    "conic": ("+proj=lcc +lat_1=33 +lat_2=45 +lat_0=40 +lon_0=-97", (-124.0, 43.0), 5000, "m", 1),
}
EXPONENTIAL = {"covariance__family": "exponential"}


def projected(path, kind="utm", values=None, spelling="cf", days=None):
    """Write a scene, and return its cells' longitudes and latitudes."""
    text, centre, step, units, scale = GRIDS[kind]
    crs = pyproj.CRS(text)
    forward = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    x0, y0 = np.round(np.array(forward.transform(*centre)) / step) * step
    x, y = x0 + step * (np.arange(30) - 15), y0 - step * (np.arange(24) - 12)
    lon, lat = forward.transform(*np.meshgrid(x, y), direction="INVERSE")
    values = np.where(
        coastline.is_sea(lon, lat), cloudy(sea()) if values is None else values, np.nan
    )
    names = ("grid_longitude", "grid_latitude") if kind == "rotated" else ("x", "y")
    standard = names if kind == "rotated" else [f"projection_{own}_coordinate" for own in names]
    variables = {
        name: ((name,), own / scale, {"units": units, "standard_name": standard_name})
        for name, standard_name, own in zip(names, standard, (x, y), strict=True)
    }
    cf = {key: value for key, value in crs.to_cf().items() if key != "crs_wkt"}
    own, shared, mapping = {"grid_mapping": "crs"}, {}, cf
    if spelling in ("spatial_ref", "proj4", "epsg_code"):
        mapping = {spelling: crs.to_wkt("WKT1_GDAL") if spelling == "spatial_ref" else text}
    elif spelling == "extended":
        own = {"grid_mapping": "crs: x y"}
    elif spelling in ("erddap", "none"):
        own, mapping = {}, {}
        shared = {f"grid_mapping_{key.removeprefix('grid_mapping_')}": cf[key] for key in cf}
    variables["crs"] = (
        (),
        np.array(b"", "S1") if spelling == "character" else np.int32(0),
        mapping,
    )
    if days:
        variables["time"] = (("time",), np.array(days, float), {"units": "days since 2020-01-01"})
    dimensions = ("time", *names[::-1])[-values.ndim :]
    described = {"units": "degree_C", "standard_name": "sea_surface_temperature"}
    variables["sst"] = (dimensions, values, described | own)
    files.write(path, variables, shared if spelling == "erddap" else {})
    return lon, lat


@pytest.mark.parametrize(
    "spelling", ["cf", "character", "extended", "spatial_ref", "proj4", "epsg_code", "erddap"]
)
def test_every_spelling_places_the_grid(mra, spelling):
    lon, lat = projected("a.nc", spelling=spelling)
    is_seen = load("a.nc").sst.notnull().values
    expected = [end(own[is_seen]) for own in (lon, lat) for end in (np.min, np.max)]
    assert mra("inspect", "a.nc", "--json").json["extent"] == pytest.approx(expected, abs=1e-6)


def test_a_grid_that_names_no_projection_can_be_given_one(mra):
    projected("a.nc", spelling="none")
    assert "input.crs" in mra("fill", "a.nc", input__mask="sea", expect=2).stderr
    assert "EPSG:3411" in mra("inspect", "a.nc", input__crs="somewhere", expect=2).stderr
    assert mra("inspect", "a.nc", "--json", input__crs="EPSG:32629").json["surface"] == "sphere"


@pytest.mark.parametrize("kind", GRIDS)
def test_the_output_opens_in_gdal_at_the_right_place_and_complies(mra, kind):
    lon, lat = projected("a.nc", kind)
    (step,) = mra("fill", "a.nc", "--json", **EXPONENTIAL).json["steps"]
    assert 5 < step["parameters"]["range"] < 500  # ten cells, in km
    result = load("filled.nc")
    np.testing.assert_array_equal(result.sst.notnull(), coastline.is_sea(lon, lat))
    np.testing.assert_allclose(result.longitude, lon, atol=1e-4)
    again = mra("inspect", "filled.nc", "--json").json["extent"]
    assert again[0] == pytest.approx(lon[result.sst.notnull()].min(), abs=1e-5)
    names = ["netcdf:filled.nc:sst"]
    if kind != "rotated":
        names += mra("fill", "a.nc", "-o", "filled.tif", "--json", **EXPONENTIAL).json["outputs"]
    for name in names:
        with rasterio.open(name) as file:
            cells = zip(*transform("EPSG:4326", file.crs, lon.ravel(), lat.ravel()), strict=True)
            found = np.ma.concatenate(list(file.sample(cells, 1, masked=True))).filled(np.nan)
        np.testing.assert_allclose(found, result.sst.values.ravel(), atol=1e-4)
    CheckSuite.load_all_available_checkers()
    passed, crashed = ComplianceChecker.run_checker(
        "filled.nc", ["cf:1.8"], 0, "normal", output_filename="report.txt"
    )
    assert passed and not crashed, Path("report.txt").read_text()


@pytest.mark.parametrize("kind", GRIDS)
def test_regions_points_areas_and_plots_are_in_degrees(mra, kind):
    lon, lat = projected("a.nc", kind)
    region = [lon.min() - 1, float(lon[12, 12]), float(lat[20, 10]), lat.max() + 1]
    mra("init", "a.nc", covariance=FIXED, input__region=region, input__coordinates="degrees")
    mra("fit")
    mra("predict", "--grid")
    result = load("filled.nc")
    is_inside = (lon <= region[1]) & (lat >= region[2]) & coastline.is_sea(lon, lat)
    assert abs(result.sst.count() - is_inside.sum()) <= 2
    cells = result.stack(cell=result.sst.dims).dropna("cell")
    files.table("points.csv", "lon,lat", cells.longitude, cells.latitude)
    mra("predict", "--points", "points.csv", "-o", "out.csv")
    means = np.genfromtxt("out.csv", delimiter=",", names=True)["mean"]
    np.testing.assert_allclose(means, cells.sst, atol=0.02)
    (west, south), (east, north) = np.quantile([cells.longitude, cells.latitude], [0.2, 0.8], 1)
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    Path("area.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    mra("predict", "--areas", "area.json", "-o", "out.csv")
    held = (np.abs(cells.longitude - (west + east) / 2) < (east - west) / 2) & (
        np.abs(cells.latitude - (south + north) / 2) < (north - south) / 2
    )
    mean = np.genfromtxt("out.csv", delimiter=",", names=True)["mean"]
    assert mean == pytest.approx(float(cells.sst[held].mean()), abs=0.08)
    mra("plot", "filled.nc")


def test_what_worked_in_the_grids_own_units_keeps_working(mra):
    projected("a.nc")
    x, y = (load("a.nc")[name].values for name in "xy")
    region = [x[2], x[11], y[20], y[3]]
    mra("fill", "a.nc", input__region=region, covariance=FIXED)
    assert load("filled.nc").sst.shape == (18, 10)
    mra("fill", "a.nc", "--resolution", 8000, covariance=FIXED)
    assert "crs_wkt" in load("filled.nc").crs.attrs
    assert np.diff(load("filled.nc").x) == pytest.approx(8000)
    mra("fill", "a.nc", "--resolution", 0.05, covariance=FIXED)
    assert np.diff(load("filled.nc").lon) == pytest.approx(0.05)
    maps = []
    for length in (100, 100_000):  # in km, and in metres
        assert "fits" not in mra("fill", "a.nc", covariance=FIXED | {"range": length}).stderr
        maps.append(load("filled.nc").sst)
    np.testing.assert_allclose(*maps, atol=0.02)


def test_where_both_readings_fit_the_old_one_holds_until_a_key_chooses(mra):
    projected("a.nc")
    covariance = FIXED | {"range": 1000}
    outcome = mra("fill", "a.nc", "--json", covariance=covariance)
    assert "input.coordinates" in outcome.stderr
    assert outcome.json["steps"][0]["geometry"]["surface"] == "plane"
    outcome = mra("fill", "a.nc", "--json", covariance=covariance, input__coordinates="degrees")
    assert "input.coordinates" not in outcome.stderr
    assert outcome.json["steps"][0]["geometry"]["surface"] == "sphere"


def test_a_model_keeps_its_surface_and_its_transform(mra):
    projected("a.nc")
    mra("init", "a.nc", **EXPONENTIAL)
    old = {"input__coordinates": "grid", "input__transform": "log"}
    assert mra("fit", "--json", **old).json["parameters"]["range"] > 5000
    mra("predict", "--grid", "-o", "old.nc", **old)
    mra("predict", "--grid")
    np.testing.assert_array_equal(load("filled.nc").sst_upper, load("old.nc").sst_upper)


def test_other_files_may_have_only_x_and_y(mra):
    projected("a.nc")
    projected("bare.nc", values=sea(), spelling="none")
    mra("init", "a.nc", covariates={"file": "bare.nc"}, covariance=FIXED)
    assert mra("validate", "--truth", "bare.nc", "--json").json["scores"]["truth"]["rmspe"] < 1e-3
    mra("fit")
    cell = load("bare.nc").sst[10, 11]
    files.table("points.csv", "x,y", [float(cell.x)], [float(cell.y)])
    mra("predict", "--points", "points.csv", "-o", "out.csv")
    assert np.genfromtxt("out.csv", delimiter=",", names=True)["mean"] == pytest.approx(
        float(cell), 1e-3
    )


def test_a_projected_series_is_remembered_by_the_nightly_job(mra):
    for day in range(3):
        projected(f"2020010{day + 1}.nc", "polar", cloudy([sea(seed=day)]), days=[day])
    settings = {"input": {"files": "{date:%Y%m%d}.nc"}, "output": {"grid": "out/{date:%d}.nc"}}
    Path("config.yaml").write_text(json.dumps(settings))
    mra("nightly", "--from", "2020-01-01", "--to", "2020-01-02")
    Path("20200101.nc").unlink()
    assert mra("nightly", "--date", "2020-01-03", "--json").json["days"][-1]["history_days"] == 2
    assert "crs_wkt" in load("out/03.nc").crs.attrs


def test_degrees_that_rioxarray_calls_x_and_y_lie_on_the_sphere(mra):
    variables = {
        "x": (("x",), -10.5 + 0.1 * np.arange(30), {}),
        "y": (("y",), 40 + 0.1 * np.arange(24), {}),
        "spatial_ref": ((), np.int32(0), {"crs_wkt": pyproj.CRS(4326).to_wkt()}),
        "sst": (
            ("y", "x"),
            np.where(np.arange(30) < 15, cloudy(sea()), np.nan),
            {"grid_mapping": "spatial_ref"},
        ),
    }
    mra("fill", files.write("a.nc", variables), covariance=FIXED)
    result = load("filled.nc")
    assert result.x.standard_name == "longitude"
    assert result.sst[:, -1].isnull().all()


def test_an_array_brings_its_projection_along(mra):
    projected("a.nc")
    array = load("a.nc").set_coords("crs").sst
    assert mra_cli.fill(array, covariance=FIXED).sst.isnull().any()


def test_longitudes_that_contradict_the_mapping_win(mra):
    lon, lat = projected("a.nc")
    with netCDF4.Dataset("a.nc", "a") as file:
        file["crs"].longitude_of_central_meridian = 171.0
        for name, values in (("lon", lon), ("lat", lat)):
            file.createVariable(name, "f4", ("y", "x"))[:] = values
    assert "contradicts" in mra("fill", "a.nc", **EXPONENTIAL).stderr
    np.testing.assert_array_equal(load("filled.nc").sst.notnull(), coastline.is_sea(lon, lat))


@pytest.mark.parametrize(
    ("header", "code", "corner"),
    [
        (
            "Projection=GCTP_PS UpperLeftPointMtrs=(-3850000,5850000) "
            "LowerRightMtrs=(-850000,3450000) "
            "ProjParams=(6378273,-0.006693883,0,0,-45000000,70000000,0,0) SphereCode=-1",
            *(3411, (-3800000, 5800000)),
        ),
        (
            "Projection=GCTP_UTM ZoneCode=-33 SphereCode=12 UpperLeftPointMtrs=(500000,7000000) "
            "LowerRightMtrs=(530000,6976000)",
            *(32733, (500500, 6999500)),
        ),
        (
            "Projection=GCTP_LAMAZ UpperLeftPointMtrs=(0,2400000) LowerRightMtrs=(3000000,0) "
            "ProjParams=(6371228,0,0,0,0,90000000,0,0)",
            *("+proj=laea +lat_0=90 +R=6371228", (50000, 2350000)),
        ),
        (
            "Projection=GCTP_BCEA UpperLeftPointMtrs=(10000000,60000000) "
            "LowerRightMtrs=(30000000,40000000) ProjParams=(6371228,0,0,0,0,30000000,0,0)",
            *("+proj=cea +lat_ts=30 +R=6371228", (995111, 6337013)),
        ),
        (
            "Projection=GCTP_SNSOID UpperLeftPointMtrs=(-8895000,4447000) "
            "LowerRightMtrs=(-8865000,4423000) ProjParams=(6371007.181,0,0,0,0,0,0,0)",
            *("+proj=sinu +R=6371007.181", (-8894500, 4446500)),
        ),
    ],
)
def test_hdf_eos_projections(mra, header, code, corner):
    structure = files.eos_structure(f"XDim=30 YDim=24 {header}", "tb")
    files.hdf4("a.hdf", {"tb": (cloudy(sea()).astype("f4"), {})}, structure)
    mra("fill", "a.hdf", **EXPONENTIAL)
    expected = pyproj.Transformer.from_crs(code, 4326, always_xy=True).transform(*corner)
    with rasterio.open("netcdf:filled.nc:tb") as file:
        found = transform(file.crs, "EPSG:4326", *([own] for own in file.xy(0, 0)))
    assert np.ravel(found) == pytest.approx(expected, abs=1e-3)


def test_arrays_outrank_a_header_whose_corners_are_centres(mra):
    lon, lat = (own.astype("f4") for own in np.meshgrid(files.LON, files.LAT))
    header = "XDim=30 YDim=24 UpperLeftPointMtrs=(-40,30) LowerRightMtrs=(-37.1,32.3)"
    datasets = {"Longitude": (lon, {}), "Latitude": (lat, {}), "co2": (sea().astype("f4"), {})}
    files.hdf4("a.hdf", datasets, files.eos_structure(header, *datasets))
    assert mra("inspect", "a.hdf", "--json").json["extent"] == pytest.approx([-40, -37.1, 30, 32.3])


def test_a_geotiff_comes_in_and_goes_out(mra):
    raw, profile = files.pack(cloudy(sea())[::-1], 0.01, 10)[0], {"dtype": "int16", "count": 1}
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.1, 0, -40.05, 0, -0.1, 32.35)}
    with rasterio.open(
        "a.tif", "w", width=30, height=24, nodata=-32768, **profile, **place
    ) as file:
        file.write(raw, 1)
        file.scales, file.offsets, file.units, file.descriptions = [0.01], [10], ["C"], ["sst"]
    mra("fill", "a.tif", "-o", "out.tif", covariance=FIXED)
    mra("fill", files.grid("a.nc"), covariance=FIXED)
    with rasterio.open("out.tif") as file:
        assert file.descriptions[:2] == ("sst", "sst_sd")
        assert file.transform.almost_equals(place["transform"])
        np.testing.assert_allclose(file.read(1)[::-1], load("filled.nc").sst, atol=0.01)
    mra("plot", "out.tif")
    files.grid("stack.nc", cloudy([sea(), sea(seed=1)]), days=[0, 1])
    assert "{date" in mra("fill", "stack.nc", "-o", "out.tif", expect=2).stderr
    mra("fill", "stack.nc", "-o", "day{date:%d}.tif", covariance=FIXED)
    assert len(mra("inspect", "day*.tif", "--json").json["steps"]) == 2
    Path("cut.tif").write_bytes(Path("a.tif").read_bytes()[:600])
    assert "damaged" in mra("inspect", "cut.tif", expect=3).stderr


@pytest.mark.parametrize(
    ("name", "sibling", "end"),
    [("chl_nn", "geo_coordinates", ""), ("LST_in", "geodetic_in", "_in")],
)
def test_sentinel_3_keeps_its_coordinates_beside_the_data(mra, name, sibling, end):
    plane, (lon, lat) = ("rows", "columns"), files.swath()
    files.write(f"{name}.nc", {"field": (plane, sea(), {"coordinates": "latitude longitude"})})
    assert "geo_coordinates.nc" in mra("inspect", f"{name}.nc", expect=3).stderr
    places = {
        f"longitude{end}": (plane, lon, {"standard_name": "longitude"}),
        f"latitude{end}": (plane, lat, {"standard_name": "latitude"}),
    }
    shutil.move(files.write("places.nc", places), f"{sibling}.nc")
    assert mra("inspect", f"{name}.nc", "--json").json["extent"][0] == -40


@pytest.mark.parametrize(
    ("pattern", "count", "projection"),
    [
        ("OR_ABI*", 139_428, "geostationary"),
        ("ice_conc*", 398_928, "polar_stereographic"),
        ("nsidc*", 55_843, "polar_stereographic"),
    ],
)
def test_real_projected_files_lie_on_their_coasts(mra, real_data, pattern, count, projection):
    (path,) = real_data.glob(f"formats/{pattern}")
    result = mra("inspect", path, "--json").json
    assert (result["n"], result["projection"]) == (count, projection)
    (granule,) = list_granules(path, Reading())
    at_sea = coastline.is_sea(*granule.read().observations.coordinates.T).mean()
    assert at_sea > 0.95 if granule.quantity.realm == "sea" else at_sea < 0.05


def test_the_real_geotiff_and_the_real_damaged_file(mra, real_data):
    result = mra("inspect", *real_data.glob("formats/*.tif"), "--json").json
    assert (result["units"], round(result["min"]), round(result["max"])) == ("K", 288, 343)
    assert "damaged" in mra("inspect", *real_data.glob("formats/coastwatch*"), expect=3).stderr


def test_a_grid_round_the_pole_has_every_longitude_and_a_cap(mra):
    axis = 4e4 * (np.arange(24) - 11.5)
    variables = {name: ((name,), axis, {"units": "m"}) for name in "xy"}
    values = 3 * np.hypot(*np.meshgrid(axis, axis)) / 4e5 + sea((24, 24))
    variables["field"] = (("y", "x"), values, {"proj4": "EPSG:3413"})
    mra("init", files.write("a.nc", variables), covariance=FIXED)
    mra("fit")
    mra("predict", "--grid", "--resolution", 1)
    assert load("filled.nc").sizes["lon"] == 360
    ring = [[lon, 88] for lon in (*range(-175, 180, 10), -175)]
    Path("cap.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    mra("predict", "--areas", "cap.json", "-o", "out.csv")
    inside = np.hypot(*np.meshgrid(axis, axis)) < 216e3
    mean = np.genfromtxt("out.csv", delimiter=",", names=True)["mean"]
    assert mean == pytest.approx(values[inside].mean(), abs=0.05)
