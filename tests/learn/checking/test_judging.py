"""Faults planted in a simulated sea, and real changes that must get through."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from mra_cli.learn.checking.expectation import Expectation, Look
from mra_cli.learn.checking.judging import find_faults
from mra_cli.model.pyramid import Pyramid

SHAPE, STEPS, BAD = (32, 32), 16, 9
PATCH, BUOY = np.s_[8:18, 12:22], np.s_[:, 12, 16]


def sea(seed):
    random = np.random.default_rng(seed)
    fields = ndimage.gaussian_filter(
        random.normal(size=(STEPS + 1, *SHAPE)), (0, 3, 3), mode="wrap"
    )
    fields /= fields.std()
    return 20 + fields[0] + 0.15 * fields[1:].cumsum(axis=0) + 0.1 * np.arange(STEPS)[:, None, None]


def seen(truth, seed):
    random = np.random.default_rng(seed + 1)
    clouds = ndimage.gaussian_filter(random.normal(size=truth.shape), (0, 4, 4), mode="wrap")
    clouds[BAD][PATCH] = -1
    return np.where(clouds > 0.02, np.nan, truth + 0.1 * random.normal(size=truth.shape))


def readings(truth):
    table = np.full(truth.shape, np.nan)
    table[BUOY] = truth[BUOY] + 0.5 + 0.05 * np.random.default_rng(0).normal(size=STEPS)
    return table


def looks_of(**sensors):
    return [
        Look(step, name, name, cells, stack[step].ravel()[cells].astype("f4"))
        for step in range(len(next(iter(sensors.values()))))
        for name, stack in sensors.items()
        if len(cells := np.flatnonzero(np.isfinite(stack[step])))
    ]


def judged(**sensors):
    looks = looks_of(**sensors)
    return find_faults(looks, {"buoy"}, np.arange(looks[-1].step + 1.0), 1.0, Pyramid(SHAPE))


def found(**sensors):
    return [(fault.look.step, fault.look.sensor, fault.kind) for fault in judged(**sensors)]


@given(st.integers(0, 1000), st.integers(1, STEPS))
def test_a_clean_series_of_any_length_has_no_fault(seed, steps):
    truth = sea(seed)
    assert not found(a=seen(truth, seed)[:steps], buoy=readings(truth)[:steps])


def test_departures_have_the_stated_spread():
    looks = looks_of(a=seen(sea(0), 0))
    departures = Expectation(looks, np.arange(STEPS * 1.0), 1.0, Pyramid(SHAPE)).departures
    scores = np.concatenate([one.pattern / one.sd for one in departures])
    assert 0.92 < np.mean(np.abs(scores[np.isfinite(scores)]) < 1.96) < 0.98


@pytest.mark.parametrize("steps", [BAD + 1, STEPS], ids=["that night", "later"])
@pytest.mark.parametrize(
    ("kind", "spoil"),
    [
        ("offset", lambda stack: stack[BAD] - 2),
        ("offset", lambda stack: stack[BAD] * 1.8 + 32),
        ("pattern", lambda stack: stack[BAD] + 1.5 * np.sign(np.indices(SHAPE).sum(0) % 2 - 0.5)),
        ("stuck", lambda stack: 0 * stack[BAD] + np.nanmedian(stack[BAD])),
        ("copy", lambda stack: stack[BAD - 1]),
    ],
)
def test_a_bad_pass_fails_and_no_other(kind, spoil, steps):
    stack = seen(sea(1), 1)
    stack[BAD] = spoil(stack)
    assert found(a=stack[:steps]) == [(BAD, "a", kind)]


def test_a_copy_of_a_later_day_is_the_one_that_fails():
    stack = seen(sea(1), 1)
    stack[3] = stack[12]
    assert found(a=stack) == [(3, "a", "copy")]


@given(st.integers(0, 1000), st.sampled_from([-4, 2.5]))
def test_a_patch_fails_whole_and_takes_little_with_it(seed, height):
    stack, is_bad = seen(sea(seed), seed), np.zeros(SHAPE, bool)
    is_bad[PATCH] = True
    stack[BAD] += height * is_bad
    (fault,) = judged(a=stack)
    assert is_bad.ravel()[fault.cells].sum() >= 95 and len(fault.cells) < 140
    assert fault.departure == pytest.approx(height, abs=0.4)


def test_a_change_is_doubted_twice_and_accepted_on_its_third_step():
    stack = seen(sea(2), 2)
    stack[BAD:] += 3
    assert found(a=stack[: BAD + 2]) == [(BAD, "a", "offset"), (BAD + 1, "a", "offset")]
    assert found(a=stack[: BAD + 3]) == found(a=stack) == [(BAD, "a", "shift")]


@pytest.mark.parametrize("where", [PATCH, np.s_[:, :]])
def test_what_a_second_sensor_sees_too_is_real(where):
    truth, changed = sea(3), sea(3)
    changed[BAD][where] -= 3
    assert not found(a=seen(changed, 3), b=seen(changed, 4) + 1)
    assert [one[:2] for one in found(a=seen(changed, 3), b=seen(truth, 4) + 1)] == [(BAD, "a")]


def test_a_wake_that_fades_over_days_is_real():
    truth = sea(4)
    truth[(np.s_[BAD:], *PATCH)] -= 3 * 0.85 ** np.arange(STEPS - BAD)[:, None, None]
    assert not found(a=truth + 0.1 * np.random.default_rng(0).normal(size=truth.shape))


def test_a_lasting_reading_is_believed_only_where_the_imager_is_blind():
    truth = sea(5)
    stack, buoy = truth + 0.1 * np.random.default_rng(0).normal(size=truth.shape), readings(truth)
    buoy[12:] += 6
    assert found(a=stack, buoy=buoy) == [(step, "buoy", "reading") for step in range(12, STEPS)]
    stack[(np.s_[12:], *PATCH)] = np.nan
    assert not found(a=stack, buoy=buoy)
    assert found(a=stack[:13], buoy=buoy[:13]) == [(12, "buoy", "reading")]


def test_a_bad_pass_does_not_accuse_a_good_buoy():
    stack = seen(truth := sea(6), 6)
    stack[BAD] += 5
    assert found(a=stack, buoy=readings(truth)) == [(BAD, "a", "offset")]


def test_a_copy_does_not_accuse_another_granule_of_the_step_that_it_repeats():
    west, east = np.repeat([seen(sea(1), 1)], 2, axis=0)
    west[:, :, 16:] = east[:, :, :16] = np.nan
    east[4] = east[3]
    west[3] += 0.4 * np.random.default_rng(0).normal(size=SHAPE)  # rough, and yet sound
    looks = [look._replace(sensor="a") for look in looks_of(west=west, east=east)]
    faults = find_faults(looks, set(), np.arange(float(STEPS)), 1.0, Pyramid(SHAPE))
    assert [fault.look.name for fault in faults if fault.kind == "copy"] == ["east"]
