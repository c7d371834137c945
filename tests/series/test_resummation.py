"""The continued fraction against exact answers, the power series and the bounds."""

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import nce
from nce import Conduction, media, series
from nce.series.resummation import continued_fraction, level, self_consistent

shares = st.floats(0.01, 0.99)
conductivities = st.one_of(st.just(0.0), st.floats(1e-4, 1e4))


def double(*values):
    return torch.tensor(values, dtype=torch.float64)


@given(shares, shares, conductivities)
def test_the_last_level_is_a_fixed_point(share, depolarisation, matrix):
    f, n = double(share), double(depolarisation)
    medium = self_consistent(f, n, matrix, 1.0)
    assert level(f, n, medium, matrix, 1.0).item() == pytest.approx(medium.item(), 1e-7, 1e-12)


@given(st.lists(st.tuples(shares, shares), min_size=1, max_size=5), conductivities)
def test_any_levels_obey_wiener_and_ignore_the_phases_names(levels, matrix):
    f, n = double(*levels).T
    value = continued_fraction(f, n, matrix, 1.0).item()
    low, high = series.wiener_bounds(Conduction(matrix, 1), f[0].item())
    assert low * (1 - 1e-9) <= value <= high * (1 + 1e-9)
    assert continued_fraction(1 - f, n, 1.0, matrix).item() == pytest.approx(value, 1e-7, 1e-12)


@pytest.mark.parametrize("shape", [(16, 16), (8, 8, 8)])
@pytest.mark.parametrize("physics", [Conduction(1, 1000), Conduction(0, 1), Conduction(2, 0)])
def test_a_laminate_is_exact(shape, physics):
    found = nce.expand(media.laminate(shape, 8, 0.25), physics, resum=True).tensor
    across, along = series.wiener_bounds(physics, 0.25)
    expected = np.diag([across] + [along] * (len(shape) - 1))
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("shape", [(31, 31), (15, 15, 15)])
def test_it_agrees_with_the_solver_to_third_order(shape):
    image = nce.gaussian_field(shape, (3, 1.5, 2)[: len(shape)], 0.3, angle=0.4, rng=0)
    errors = [
        abs(
            nce.expand(image, Conduction(1, 1 + step), resum=True).tensor
            - nce.solve(image, Conduction(1, 1 + step), tolerance=1e-14).tensor
        ).max()
        for step in (0.04, 0.02)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.2)


def test_order_one_is_bruggeman():
    image = nce.gaussian_field((10, 10, 10), 2, 0.6, rng=0)
    found = nce.expand(image, Conduction(0, 1), resum=True).truncated(1)
    np.testing.assert_allclose(found, (3 * 0.6 - 1) / 2 * np.eye(3), atol=1e-12)


def test_waves_and_high_orders_are_refused():
    image = media.checkerboard(16)
    with pytest.raises(ValueError, match="must be a Conduction"):
        nce.expand(image, nce.Wave(1, 2, 0.1), resum=True)
    with pytest.raises(ValueError, match="pade"):
        nce.expand(image, Conduction(1, 2), 4, resum=True)
