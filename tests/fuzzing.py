"""Arbitrary inputs. Given any text, a parser gives a value or an `MraError`, and soon."""

from contextlib import suppress

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from mra_cli.errors import MraError
from mra_cli.readers.containers.archive import Archive, Attributes, RawArray
from mra_cli.readers.geolocation.header_grids import grid_from_header

SHAPES = st.tuples(st.integers(1, 40), st.integers(1, 40))
many = settings(max_examples=150)
NUMBERS = ["0", "-1", "30", "24", "1e99", "1e999", ".", "1.2.3", "nan", "90000000", "9" * 400]


def texts(*words):
    """Return runs of a format's own words among any others, some repeated 2,000 times."""
    pieces = st.lists(
        st.sampled_from([*words, *NUMBERS, " ", "\n"]) | st.text(max_size=4), max_size=12
    )
    return st.builds(
        lambda words, times: "".join(words) * times, pieces, st.sampled_from([1, 1, 1, 2000])
    )


def archive(attributes, name="field"):
    values = np.zeros((24, 30))
    variable = RawArray(
        name, ("", ""), values.shape, values.dtype, Attributes({}), values.__getitem__
    )
    return Archive("a file", "hdf4", Attributes(attributes), [variable]), variable


def assert_is_a_grid_or_nothing(attributes, name="field"):
    with suppress(MraError):
        if placed := grid_from_header(*archive(attributes, name)):
            assert sorted(placed.grid.shape) == [24, 30]
            assert (
                np.isfinite(placed.grid.x.values).all() and np.isfinite(placed.grid.y.values).all()
            )
