"""Recognising a variable's quantity from its name and attributes."""

import pytest

from mra_cli.readers.granules import list_granules
from mra_cli.readers.options import Reading
from tests import files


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


def test_a_standard_name_outranks_a_word(tmp_path):
    path = files.grid(
        tmp_path / "a.nc", long_name="air over the sea surface", standard_name="air_temperature"
    )
    assert list_granules(path, Reading())[0].quantity.realm == "none"
