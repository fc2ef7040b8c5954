"""The grids and projections that HDF-EOS describes."""

import h5py
import numpy as np
import pyproj
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from rasterio.warp import transform

from tests import files
from tests.files import EXPONENTIAL, cloudy, hdf4, load, sea
from tests.fuzzing import assert_is_a_grid_or_nothing, many, texts
from tests.reading import assert_is_the_scene

EOS = {
    "XDim": "30",
    "YDim": "24",
    "UpperLeftPointMtrs": "(10,60)",
    "LowerRightMtrs": "(30,40)",
    "ProjParams": "(6371228,0,0,0,0,30000000,0,0)",
    "SphereCode": "-1",
    "ZoneCode": "10",
    "GridOrigin": "HDFE_GD_UL",
}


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
        found = transform(file.crs, "EPSG:4326", *([coordinate] for coordinate in file.xy(0, 0)))
    assert np.ravel(found) == pytest.approx(expected, abs=1e-3)


@many
@given(
    st.sampled_from(["GEO", "PS", "BCEA", "UTM", "SNSOID", "LAMCC", "SOM", ""]),
    st.dictionaries(st.sampled_from([*EOS]), texts("(", ",", ")", "GROUP=GRID_1"), max_size=2),
)
def test_hdf_eos_metadata(projection, changes):
    header = " ".join(f"{key}={value}" for key, value in (EOS | changes).items())
    assert_is_a_grid_or_nothing(
        files.eos_structure(f"Projection=GCTP_{projection} {header}", "field")
    )
