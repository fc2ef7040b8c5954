"""Student's t tails on the noise."""

from dataclasses import replace

import numpy as np
import pytest

from mra_cli.data.geometry import Geometry
from mra_cli.data.scene import Scene
from mra_cli.model.covariance import GaussianField
from mra_cli.model.mean import Mean
from mra_cli.model.model import Model
from mra_cli.model.noise import Noise
from tests.problems import drawn, lattice, matern

PLACES = lattice(20)
VALUES = drawn(PLACES, matern(10, nugget=0.01, variance=1)).columns[:, 1]
FIELD = GaussianField("exponential", {"variance": 1.0, "range": 10.0})


def mapped(values, **noise):
    model = Model(Geometry("plane"), Mean("constant"), FIELD, Noise({"": 0.01}, **noise))
    return model.condition(Scene.of(PLACES, values)).at(PLACES).field


def test_gaussian_pixels_are_left_as_they_are():
    np.testing.assert_array_equal(mapped(VALUES, freedom=4).location, mapped(VALUES).location)


def test_a_wild_pixel_loses_its_pull_and_keeps_an_error_bar():
    wild = VALUES - 8 * (np.arange(400) == 210)
    plain, robust = mapped(wild), mapped(wild, freedom=4)
    assert plain.location[210] - VALUES[210] < -6
    assert np.abs(robust.location - VALUES).max() < 0.8
    assert robust.scale[210] > 2 * plain.scale[210]


def test_a_noise_that_the_user_states_is_taken_at_its_word():
    wild, stated = VALUES - 8 * (np.arange(400) == 210), frozenset([""])
    robust, plain = mapped(wild, freedom=4, stated=stated), mapped(wild, stated=stated)
    np.testing.assert_array_equal(robust.location, plain.location)


def test_far_out_the_added_variance_is_that_of_students_t():
    added = Noise(freedom=4).tail_variances(np.array([4.9, 1000]) ** 2, np.ones(2), 5)
    assert added == pytest.approx([0, (4 + 1000**2) / (4 + 1)], rel=1e-3)


def test_a_sensor_that_the_model_does_not_know_has_the_first_ones_noise():
    noise = Noise({"a": 1.0, "b": 2.0}, frozenset("b"))
    assert np.array(noise.variances(("b", "c"))).tolist() == [[0, 1], [2, 0]]
    assert replace(noise, stated=frozenset("a")).variances(("c",))[1] == [1]
