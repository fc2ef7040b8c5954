"""Which observations are hidden."""

import numpy as np

from mra_cli.learn import holdouts
from tests import files
from tests.files import FIXED, sea
from tests.problems import lattice


def test_cloud_holdouts_have_the_shapes_of_real_gaps(mra):
    places = lattice(60)
    hidden = holdouts.clouds(
        places, lambda at: (np.abs(at - 30) < 12).all(axis=1), [], np.random.default_rng(0)
    ).hidden
    image = hidden.reshape(60, 60)
    np.testing.assert_array_equal(image, np.outer(image.any(axis=1), image.any(axis=0)))
    assert 23**2 <= hidden.sum() <= 25**2
    stack = np.array([sea(), np.where(np.arange(30) < 9, np.nan, sea(seed=1))])
    mra(
        "init",
        files.grid("stack.nc", stack, days=[0, 1]),
        covariance=FIXED,
        validation={"holdout": "clouds", "splits": 1},
    )
    (split,) = mra("validate", "--date", "2020-01-01", "--json").json["configurations"][0]["splits"]
    assert (split["clouds"], split["scores"]["clouds"]["n"]) == ("another day", 9 * 24)
