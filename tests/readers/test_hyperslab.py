"""One level of a variable, whatever the order of its axes."""

from tests import files
from tests.files import cloudy, sea
from tests.reading import assert_is_the_scene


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
