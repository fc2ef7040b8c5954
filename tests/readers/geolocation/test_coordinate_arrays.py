"""Finding the arrays that hold a variable's coordinates."""

import shutil

import h5py
import numpy as np
import pytest

from tests import files
from tests.files import LAT, LON, cloudy, sea
from tests.reading import PLACES, assert_is_the_scene, count_and_ends, inspected, read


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


def test_jaxa_names_its_coordinates_in_a_sentence(mra):
    with h5py.File("a.h5", "w") as file:
        file["Geophysical Data"] = sea()[..., None]
        for name, (values, _) in PLACES.items():
            file[f"{name} of Observation Point"] = values
    assert inspected(mra, "a.h5") == count_and_ends(sea())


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
