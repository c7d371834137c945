"""Padé approximants and their bounds."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import interpolate

import nce
from nce import Conduction, media, series
from nce.series.moments import moments

small_images = arrays(bool, array_shapes(min_dims=2, max_dims=3, max_side=5), fill=st.nothing())


def assert_nested_around_the_solver(image, physics, order):
    truth = nce.solve(image, physics, tolerance=1e-13).tensor
    approximants = series.pade(image, order)
    lower, upper = zip(*(approximants.bounds(physics, n) for n in range(1, order + 1)), strict=True)
    steps = np.diff([*lower, truth, *upper[::-1]], axis=0)
    assert np.linalg.eigvalsh(steps).min() > -1e-8 * max(physics.matrix, physics.inclusion)
    return [np.linalg.norm(t - truth) / np.linalg.norm(truth) for t in (lower[-1], upper[-1])]


@pytest.mark.parametrize("shape", [(95, 95), (64, 96), (14, 15, 16)])
@pytest.mark.parametrize("physics", [Conduction(1, 100), Conduction(100, 1)])
def test_30_moments_give_half_a_per_cent_at_contrast_100(shape, physics):
    image = nce.gaussian_field(shape, 3, rng=0)
    assert np.mean(assert_nested_around_the_solver(image, physics, 30)) < 0.005


def test_high_orders_stay_stable():
    image = nce.gaussian_field((48, 48), (2, 5), angle=0.4, rng=0)
    assert max(assert_nested_around_the_solver(image, Conduction(1, 1000), 300)) < 1e-6


@settings(max_examples=40, deadline=None)
@given(small_images, st.floats(-3, 3))
def test_bounds_hold_on_any_small_image(image, exponent):
    assert_nested_around_the_solver(image, Conduction(1, 10**exponent), 12)


def test_an_insulating_inclusion_has_only_an_upper_bound():
    image, physics = media.disc_array(31, 0.3), Conduction(2, 0)
    assert assert_nested_around_the_solver(image, physics, 30) == pytest.approx([1, 0], abs=1e-3)


@pytest.mark.parametrize("physics", [Conduction(2, 30), Conduction(30, 2)])
def test_the_first_three_orders_are_the_classical_bounds(physics):
    image = media.disc_array(63, 0.5)
    fraction, zeta = image.mean(), series.three_point_parameter(image)
    classical = [
        series.wiener_bounds(physics, fraction),
        series.hashin_shtrikman_bounds(physics, fraction),
        series.three_point_bounds(physics, fraction, zeta),
    ]
    for order, pair in enumerate(classical, 1):
        found = series.pade(image, order).bounds(physics)
        np.testing.assert_allclose(found, np.multiply.outer(pair, np.eye(2)), atol=1e-8)


def test_the_lower_bound_is_the_textbook_approximant_of_the_moments():
    image, physics = media.disc_array(31, 0.6), Conduction(1, 50)
    top, bottom = interpolate.pade([0, *moments(image, physics, 6)[:, 0, 0]], 3)
    response = top(physics.beta(2)) / bottom(physics.beta(2))
    lower, _ = series.pade(image, 6).bounds(physics)
    assert lower[0, 0] == pytest.approx((1 + response) / (1 - response), rel=1e-8)


def test_a_laminate_and_uniform_media_are_exact():
    physics = Conduction(2, 500)
    for image in (media.laminate((8, 8), 8, 0.25), np.ones((3, 3), bool), np.zeros((3, 3), bool)):
        expected = np.diag(series.wiener_bounds(physics, image.mean()))
        np.testing.assert_allclose(series.pade(image, 9).tensor(physics), expected, atol=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda image: series.pade(image, 0), "order"),
        (lambda image: series.pade(image[0]), "image"),
        (lambda image: series.pade(np.broadcast_to(True, (2**13, 2**13))), "pixels"),
        (lambda image: series.pade(image, 4).bounds(Conduction(1, 2), 5), "order"),
        (lambda image: series.pade(image, 4).bounds(100), "physics"),
        (lambda image: series.pade(image, 4).tensor(Conduction(0, 1)), "Swap the phases"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(media.checkerboard(4))
