"""When each step was measured, by its time coordinate or by a header's period."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mra_cli.data.times import to_text
from mra_cli.readers.containers.archive import Attributes, held
from mra_cli.readers.decoding.period import covered_period
from mra_cli.readers.decoding.stamps import stamps
from mra_cli.readers.granules import list_granules
from mra_cli.readers.options import Reading
from tests.files import FIXED, load
from tests.fuzzing import archive, many, texts
from tests.reading import timed_stack


@pytest.mark.parametrize(
    ("times", "attributes"),
    [
        ([20240731.5, 20240801.5, 20240802.5], {"units": "day as %Y%m%d.%f"}),
        ([0, 24, 48], {"units": "hours since 2024-07-31 12"}),
        ([0.5, 1.5, 2.5], {"units": "days since 2024-07-31", "calendar": "utc"}),
        ([1, 2, 3], {"units": "days since 2024-07-31", "bounds": [[0, 1], [1, 2], [2, 3]]}),
    ],
)
def test_the_day_asked_for_is_the_day_read(mra, times, attributes):
    path = timed_stack("a.nc", times, **attributes)
    assert to_text(list_granules(path, Reading())[1].time) == "2024-08-01T12:00:00Z"
    mra("fill", path, "--date", "2024-08-01", covariance=FIXED, time__history="off")
    assert load("filled.nc").sst.mean() == pytest.approx(12, abs=0.1)
    assert to_text(list_granules(Path("filled.nc"), Reading())[0].time) == "2024-08-01T12:00:00Z"
    mra("fill", path, "--date", "1999-01-01", expect=4)


def test_a_time_that_cannot_be_decoded_is_no_day(mra):
    timed_stack("a.nc", [1, 2, 3], units="tides after the flood")
    assert "1 tides after" in mra("fill", "a.nc", "--date", "2024-08-01", expect=3).stderr
    assert len(mra("fill", "a.nc", "--json", covariance=FIXED).json["steps"]) == 3
    names = [timed_stack(f"{number}.nc", [number], units="tides") for number in (1, 2)]
    mra("fill", names[0], "--date", "2024-08-01", expect=3)
    mra("fill", *names, expect=3)
    names = [path.rename(f"2024080{path.name}") for path in names]
    assert len(mra("fill", *names, "--json", covariance=FIXED).json["steps"]) == 2


@many
@given(
    st.sampled_from(
        ["time_coverage_start", "Start Time", "Period Start Year", "FileHeader", "CoreMetadata.0"]
    ),
    texts(
        "OBJECT = RANGEBEGINNINGDATE ",
        "VALUE = ",
        "StartGranuleDateTime=",
        "2024-01-01",
        "2004032000000000",
    ),
)
def test_periods(key, text):
    period = covered_period(Attributes({key: text, "Period Start Day": 3}))
    assert period is None or np.isfinite(period).all()


@many
@given(
    texts("days since ", "months since ", "day as %Y%m%d.%f", "2024-01-01", "-", ":", "T", "+"),
    st.sampled_from(["", "360_day", "noleap", "utc", "julian", "mine"]),
    st.floats(),
)
def test_time_axes(units, calendar, value):
    container, variable = archive({})
    container.variables.append(
        held("time", np.array([value]), {"units": units, "calendar": calendar})
    )
    (stamp,) = stamps(container, variable, None)
    assert stamp.time is None or np.isfinite(stamp.time)
