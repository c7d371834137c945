"""The series, its direct sum over chains, and the classical bounds."""

import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import nce
from nce import Conduction, media, series
from nce.correlations import total_correlation
from nce.series.tensors import d_from_tensor
from nce.solvers import exact
from nce.studies.configurations import direct_sum, expand_short_chains, grid_kernel

MILD = Conduction(1, 1.5)
small_images = arrays(bool, array_shapes(min_dims=2, max_dims=3, max_side=5), fill=st.nothing())


def noise(shape):
    return np.random.default_rng(0).random(shape) < 0.4


def error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize("shape", [(63, 63), (64, 64), (48, 81)])
@pytest.mark.parametrize("physics", [Conduction(5, 20), Conduction(20, 5)])
def test_order_21_meets_the_solver_at_contrast_4(shape, physics):
    image = nce.gaussian_field(shape, (3, 6), 0.4, angle=0.5, rng=0)
    truth = nce.solve(image, physics, tolerance=1e-12).tensor
    expansion = nce.expand(image, physics, 21)
    errors = [error(expansion.truncated(order), truth) for order in (1, 3, 7, 13, 21)]
    assert errors == sorted(errors, reverse=True)
    assert error(expansion.tensor, truth) < 1e-6


@pytest.mark.parametrize("shape", [(15, 15, 15), (16, 16, 16), (9, 12, 14)])
@pytest.mark.parametrize("physics", [Conduction(1, 2.5), Conduction(4, 1)])
def test_the_series_meets_the_solver_in_3d(shape, physics):
    image = nce.gaussian_field(shape, (2, 3, 4), 0.4, rng=0)
    truth = nce.solve(image, physics, tolerance=1e-12).tensor
    assert error(nce.expand(image, physics, 30).tensor, truth) < 1e-7


@settings(max_examples=30, deadline=None)
@given(small_images, st.floats(0.5, 2))
def test_the_series_meets_the_solver_on_any_small_image(image, contrast):
    physics = Conduction(1, contrast)
    truth = nce.solve(image, physics, tolerance=1e-12).tensor
    assert error(nce.expand(image, physics, 35).tensor, truth) < 1e-9


@pytest.mark.parametrize("shape", [(6, 8), (3, 6, 8)])
def test_order_2_is_exact_for_a_laminate(shape):
    physics = Conduction(2, 7)
    across, along = series.wiener_bounds(physics, 0.25)
    tensor = nce.expand(media.laminate(shape, 8, 0.25), physics, 2).tensor
    np.testing.assert_allclose(tensor, np.diag([across, along, along][: len(shape)]), atol=1e-12)


@pytest.mark.parametrize("shape", [(9, 10), (5, 6, 7)])
def test_order_1_is_the_hashin_shtrikman_bound(shape):
    image, physics = noise(shape), Conduction(2, 7)
    lower, _ = series.hashin_shtrikman_bounds(physics, image.mean(), len(shape))
    np.testing.assert_allclose(nce.expand(image, physics, 1).tensor, lower * np.eye(len(shape)))


def test_the_tensor_satisfies_the_series_for_d():
    image, physics = noise((9, 10)), Conduction(2, 7)
    expansion, beta = nce.expand(image, physics, 5), physics.beta(2)
    terms = sum(beta**n * a for n, a in expansion.coefficients.items())
    d = d_from_tensor(expansion.tensor, image.mean(), physics)
    np.testing.assert_allclose(d, beta * image.mean() * np.eye(2) - terms, atol=1e-14)
    np.testing.assert_allclose(expansion.truncated(3), nce.expand(image, physics, 3).tensor)


@pytest.mark.parametrize("shape", [(1, 1), (6, 7), (3, 4, 5)])
def test_uniform_media(shape):
    identity = np.eye(len(shape))
    for image, physics, value in [
        (noise(shape), Conduction(3, 3), 3),
        (np.zeros(shape, bool), Conduction(3, 8), 3),
        (np.ones(shape, bool), Conduction(3, 8), 8),
        (np.ones(shape, bool), Conduction(3, 0), 0),
    ]:
        np.testing.assert_allclose(
            nce.expand(image, physics, 6).tensor, value * identity, atol=1e-12
        )


def test_3d_divergence_warns_and_swapping_the_phases_cures_it():
    image = nce.gaussian_field((15, 15, 15), 3, 0.3, rng=0)
    truth = nce.solve(image, Conduction(1, 10), tolerance=1e-12).tensor
    with pytest.warns(series.DivergenceWarning, match="better conductor the matrix"):
        assert error(nce.expand(image, Conduction(1, 10), 40).tensor, truth) > 0.1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert error(nce.expand(~image, Conduction(10, 1), 40).tensor, truth) < 1e-4
        nce.expand(image[0], Conduction(1, 1e6), 40)


@pytest.mark.parametrize(
    ("shape", "order"), [((5, 5), 2), ((5, 5), 3), ((5, 5), 4), ((4, 3), 5), ((2, 3, 3), 4)]
)
def test_the_determinant_formula_equals_the_recursion(shape, order):
    image = noise(shape)
    fast = nce.expand(image, MILD, order).coefficients[order]
    assert abs(fast).max() > 1e-4
    np.testing.assert_allclose(direct_sum(image, MILD, order).coefficient, fast, atol=1e-14)


def test_each_chain_has_the_total_correlation_found_by_counting():
    image = noise((2, 4))
    lags = np.array(list(np.ndindex(image.shape)))[:, ::-1]
    found = direct_sum(image, MILD, 4).total_correlations
    for chain in itertools.product(range(image.size), repeat=3):
        points = np.cumsum([(0, 0), *lags[list(chain)]], axis=0)
        assert found[chain] == pytest.approx(total_correlation(image, points), abs=1e-14)


@pytest.mark.parametrize("shape", [(7, 7), (4, 7), (3, 4, 4)])
def test_short_chains_are_a_subset_of_the_direct_sum(shape):
    image = noise(shape)
    squares = [
        sum(min(i, n - i) ** 2 for i, n in zip(p, shape, strict=True)) for p in np.ndindex(shape)
    ]
    short = np.array(squares) <= 2
    subset = direct_sum(image, MILD, 4).terms[np.ix_(short, short, short)].sum(axis=(0, 1, 2))
    found = expand_short_chains(image, MILD, 4, reach=1.5).coefficients[4]
    np.testing.assert_allclose(found, subset, atol=1e-14)
    whole = expand_short_chains(image, MILD, 4, reach=10).tensor
    np.testing.assert_allclose(whole, nce.expand(image, MILD, 4).tensor, atol=1e-14)


def test_the_grid_kernel_gives_a_disc_the_field_of_a_dipole():
    disc = media.disc_array(255, 0.005)
    spectrum = np.fft.fft2(grid_kernel(MILD, disc.shape)) * np.fft.fft2(disc)
    field = np.fft.ifft2(spectrum).real
    np.testing.assert_allclose(field[..., 127, 127], 0, atol=1e-12)
    dipole = disc.sum() * MILD.kernel([np.array(30), np.array(10)])
    assert error(field[..., 137, 157], dipole) < 0.05


@pytest.mark.parametrize("size", [4, 32, 128])
def test_obnosovs_squares_have_zeta_one_twelfth_on_any_grid(size):
    zeta = series.three_point_parameter(media.square_inclusion(size))
    assert zeta == pytest.approx(1 / 12, abs=1e-12)


def test_an_isotropic_gaussian_field_has_no_a2_and_zeta_one_half():
    image = nce.gaussian_field((768, 768), 4, rng=0)
    found = nce.expand(image, MILD, 3).coefficients
    np.testing.assert_allclose(found[2], 0, atol=0.004)
    np.testing.assert_allclose(found[3], np.eye(2) / 8, atol=0.004)
    assert series.three_point_parameter(image) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("shape", [(31, 31), (15, 15, 15)])
def test_the_two_phases_zetas_sum_to_one(shape):
    image = nce.gaussian_field(shape, 2, 0.3, rng=0)
    image = image | image.T if len(shape) == 2 else image | image.T | image.swapaxes(0, 1)
    zetas = [series.three_point_parameter(phase) for phase in (image, ~image)]
    assert sum(zetas) == pytest.approx(1, abs=0.02)


def test_bounds_against_closed_forms():
    physics = Conduction(1, 4)
    assert series.wiener_bounds(physics, 0.5) == pytest.approx((8 / 5, 5 / 2))
    assert series.hashin_shtrikman_bounds(physics, 0.5) == pytest.approx((13 / 7, 28 / 13))
    assert series.hashin_shtrikman_bounds(physics, 0.5, 3) == pytest.approx((2, 16 / 7))
    assert series.hashin_shtrikman_bounds(Conduction(1, 0), 0.5) == pytest.approx((0, 1 / 3))
    assert series.wiener_bounds(Conduction(1, 0), 0) == (1, 1)


@given(st.floats(1e-3, 1e3))
def test_nested_bounds_enclose_the_exact_solutions(contrast):
    physics = Conduction(1, contrast)
    for value, fraction, zeta in [
        (exact.square_inclusion(physics), 1 / 4, 1 / 12),
        (exact.checkerboard(physics), 1 / 2, 1 / 2),
    ]:
        lower, upper = zip(
            series.wiener_bounds(physics, fraction),
            series.hashin_shtrikman_bounds(physics, fraction),
            series.three_point_bounds(physics, fraction, zeta),
            strict=True,
        )
        assert np.diff([*lower, value, *upper[::-1]]).min() > -1e-12


@pytest.mark.parametrize("contrast", [0.1, 1.2, 10])
def test_three_point_bounds_enclose_a_cubic_array_in_3d(contrast):
    image = np.pad(np.ones((9, 9, 9), bool), 3)
    physics = Conduction(1, contrast)
    zeta = series.three_point_parameter(image)
    lower, upper = series.three_point_bounds(physics, image.mean(), zeta, 3)
    assert lower < nce.solve(image, physics, tolerance=1e-12).tensor[0, 0] < upper


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nce.expand(noise((4, 4)), MILD, 0), "order"),
        (lambda: nce.expand(noise((4, 4)), MILD, 2.5), "order"),
        (lambda: nce.expand(noise((4, 4)), MILD, 3).truncated(4), "order"),
        (lambda: nce.expand(noise(4), MILD), "image"),
        (lambda: nce.expand(np.arange(9).reshape(3, 3), MILD), "two values"),
        (lambda: nce.expand(noise((4, 4)), (1, 4)), "physics"),
        (lambda: nce.expand(noise((4, 4)), Conduction(0, 1)), "matrix must be above 0"),
        (lambda: nce.expand(np.broadcast_to(True, (2**14, 2**14)), MILD), "pixels"),
        (lambda: direct_sum(noise((4, 4)), MILD, 1), "order"),
        (lambda: direct_sum(noise((4, 4)), None, 2), "physics"),
        (lambda: direct_sum(noise((64, 64)), MILD, 4), "Use nce.expand"),
        (lambda: expand_short_chains(noise((4, 4)), MILD, 3, -1), "reach"),
        (lambda: series.wiener_bounds(MILD, 1.5), "fraction"),
        (lambda: series.three_point_bounds(MILD, 0.5, -0.1), "zeta"),
        (lambda: series.hashin_shtrikman_bounds(MILD, 0.5, 4), "ndim"),
        (lambda: series.three_point_parameter(np.ones((4, 4), bool)), "both phases"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
