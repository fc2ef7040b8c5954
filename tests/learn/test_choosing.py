"""`family: auto`: which model is chosen."""

import pytest

from tests import files
from tests.files import sea
from tests.scenes import WIDE_AXES, with_clouds


@pytest.mark.parametrize("seed", range(3))
def test_auto_keeps_the_simple_model_when_it_is_true(mra, seed):
    mra("init", files.grid("scene.nc", with_clouds(sea((80, 100), seed), seed), **WIDE_AXES))
    fit = mra("fit", "--json").json
    assert fit["description"] == "exponential covariance, linear trend"
    assert len(fit["choice"]["crps"]) == 5


def test_auto_leaves_alone_what_the_user_set(mra):
    mra(
        "init",
        files.grid("scene.nc", with_clouds(sea((80, 100))), **WIDE_AXES),
        trend="constant",
        covariance__local_variance=False,
    )
    tried = mra("fit", "--json").json["choice"]["crps"]
    assert {name.split(" ", 1)[1] for name in tried} == {"covariance, constant trend"}
    assert (
        mra("fit", "--json", covariance={"smoothness": 1.5, "fixed": "smoothness"}).json[
            "parameters"
        ]["smoothness"]
        == 1.5
    )
