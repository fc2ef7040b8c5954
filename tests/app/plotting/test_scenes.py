"""Maps, films and sheets, checked by their dots and their text."""

import numpy as np

from tests import series
from tests.pictures import frames, levels, texts


def middle(frame):
    return frame[len(frame) // 3, frame.shape[1] // 2]


def test_a_film_has_a_frame_for_each_step_on_one_scale(mra):
    mra("plot", levels(10, 20, np.nan, np.nan, 10, 15), "-o", "film.gif")
    film = frames("film.gif")
    cold, warm, empty, _, cold_again, mild = map(middle, film)
    assert (cold == cold_again).all() and (empty > 240).all()
    assert cold.sum() < mild.sum() < warm.sum()
    assert all((frame[-40:] == film[0][-40:]).all() for frame in film)  # the colour bar
    mra("plot", "stack.nc", "-o", "clipped.gif", "--limits", 0, 12, "--to", "2020-01-02")
    assert (middle(frames("clipped.gif")[1]) == warm).all() and len(frames("clipped.gif")) == 2
    assert middle(frames("clipped.gif")[0]).sum() > mild.sum()


def test_one_map_of_a_series_names_the_rest_and_an_empty_one_says_so(mra):
    assert "2020-01-02, one of 3 steps" in mra("plot", levels(np.nan, 3, 4)).stderr
    mra("plot", "stack.nc", "--date", "2020-01-01", "-o", "empty.svg")
    assert "no value" in texts("empty.svg")


def test_hours_are_told_apart(mra):
    mra("plot", levels(1, 2, days=[0.25, 0.5]), "--sheet", "-o", "sheet.svg")
    assert {"2020-01-01 06:00", "2020-01-01 12:00"} <= set(texts("sheet.svg"))
    mra("plot", "stack.nc", "--step", 2, "-o", "noon.svg")
    assert "sst, 2020-01-01 12:00" in texts("noon.svg")
    other = series.stack("other.nc", [0], days=[0.5])
    assert "Draw them apart" in mra("plot", "stack.nc", other, "--mean", expect=2).stderr
