"""A reference system, however the file spells it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mra_cli.readers.containers.archive import Attributes
from mra_cli.readers.geolocation.grid_mappings import projection_of
from tests.files import load
from tests.fuzzing import texts
from tests.projections import projected


@pytest.mark.parametrize(
    "spelling", ["cf", "character", "extended", "spatial_ref", "proj4", "epsg_code", "erddap"]
)
def test_every_spelling_places_the_grid(mra, spelling):
    lon, lat = projected("a.nc", spelling=spelling)
    is_seen = load("a.nc").sst.notnull().values
    expected = [end(coordinate[is_seen]) for coordinate in (lon, lat) for end in (np.min, np.max)]
    assert mra("inspect", "a.nc", "--json").json["extent"] == pytest.approx(expected, abs=1e-6)


def test_a_grid_that_names_no_projection_can_be_given_one(mra):
    projected("a.nc", spelling="none")
    assert "input.crs" in mra("fill", "a.nc", input__mask="sea", expect=2).stderr
    assert "EPSG:3411" in mra("inspect", "a.nc", input__crs="somewhere", expect=2).stderr
    assert mra("inspect", "a.nc", "--json", input__crs="EPSG:32629").json["surface"] == "sphere"


@given(
    st.sampled_from(["proj4", "crs_wkt", "grid_mapping_name"]),
    texts("+proj=", "stere", "EPSG:", "4978", "["),
)
def test_reference_systems(key, text):
    projection = projection_of(Attributes({key: text}), "m", "a file")
    assert projection is None or projection.crs.is_projected or projection.crs.is_geographic
