"""A folder as it was downloaded: which files belong to the series, and on which day."""

import pytest

from tests import files
from tests.series import mapped, seen, steps_of, truth


@pytest.mark.parametrize(
    ("name", "attributes"),
    [("A.2.sst.NRT.nc", {}), ("early.nc", {"processing_version": "R2019.0QL"})],
    ids=["named", "quick look"],
)
def test_a_final_file_replaces_its_near_real_time_twin(mra, name, attributes):
    for step in range(4):
        mapped(f"in/A.{step}.sst.nc", seen(step), 24 * step, 24 * step + 26)
    mapped(f"in/{name}", seen(2) + 0.3, 48.5, 73, **attributes)
    mapped("in/A.4.sst.NRT.nc", seen(4), 96, 122)
    steps, messages = steps_of(mra, "in/*")
    assert [names for _, names in steps][2:] == [["A.2.sst.nc"], ["A.3.sst.nc"], ["A.4.sst.NRT.nc"]]
    assert f"Left out {name}" in messages


def test_a_later_version_replaces_an_earlier_one_but_not_another_sensor(mra):
    mapped("in/old.nc", seen(0) + 0.3, 0, 26, product_version="9.1")
    mapped("in/new.nc", seen(0), 0, 26, product_version="10.0")
    mapped("in/viirs.nc", seen(0) + 0.1, 0, 26, product_version="2.0", instrument="VIIRS")
    assert steps_of(mra, "in/*")[0] == [(1104, ["new.nc", "viirs.nc"])]


def test_composites_and_analyses_among_days_are_left_out(mra):
    for step in range(3):
        mapped(f"in/day{step}.nc", seen(step), 24 * step, 24 * step + 26)
    mra("fill", "in/day1.nc", "-o", "in/earlier_fill.nc")
    mapped("in/week.nc", truth(1), -72, 120)
    steps, messages = steps_of(mra, "in/*")
    assert steps == [(552, [f"day{step}.nc"]) for step in range(3)]
    assert "week.nc: a composite of 8 days" in messages
    assert "earlier_fill.nc: an analysis" in messages


def test_files_without_a_time_go_by_their_names_or_are_not_mixed_in_silence(mra):
    for step, name in enumerate(["sst_20200101.nc", "sst_2020-01-02.nc", "A2020003.nc"]):
        files.grid(name, seen(step))
    steps, messages = steps_of(mra, "*.nc")
    assert [count for count, _ in steps] == [552] * 3
    assert "from the name" in messages
    files.grid("one.nc", seen(3))
    assert "one.nc does not say when" in mra("inspect", "*.nc", expect=3).stderr
    assert "pooled" in steps_of(mra, "one.nc", files.grid("two.nc", seen(4)))[1]
