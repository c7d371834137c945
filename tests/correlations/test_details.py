"""The statistics beside S₂ and S₃, against exact answers and slow formulas."""

import dataclasses

import numpy as np
import pytest
import torch
from skimage.measure import euler_number

import nce
from nce.correlations import details
from nce.learning.kernels import resummed
from nce.series.resummation import continued_fraction
from nce.studies import relative_errors
from nce.studies.datasets import without_fraction

PHYSICS = nce.Conduction(5, 20)
IMAGE = nce.gaussian_field((255, 255), (8, 3), 0.35, 0.5, rng=0, covariance="exponential")


@pytest.fixture
def seamless(monkeypatch):
    monkeypatch.setattr(details, "_SEAM", 0.1)
    details._operators.cache_clear()
    yield
    details._operators.cache_clear()


@pytest.mark.parametrize("mirrored", [True, False])
def test_each_coefficient_of_the_chain_gains_an_order(seamless, mirrored):
    """With principal axes along the diagonals, the fraction matches the series to order five."""
    image = nce.gaussian_field((127, 127), (9, 3), 0.35, np.pi / 4, rng=1)
    image = np.triu(image) | np.triu(image).T
    sign = -1 if mirrored else 1
    image = image[:, ::sign]
    moments, n = nce.correlate(image).details, np.array([1, sign]) / np.sqrt(2)
    w = n @ nce.expand(image, PHYSICS, 2).coefficients[2] @ n / image.var()
    levels = [image.mean(), moments.third, moments.fifth], [w, sign * moments.fourth_xy, 0]
    shares, anisotropies = (torch.tensor(row, dtype=torch.float64) for row in levels)
    misses = [
        continued_fraction(shares, (1 - anisotropies) / 2, 1.0, 1 + step).item()
        - n @ nce.expand(image, nce.Conduction(1, 1 + step), 5).tensor @ n
        for step in (0.1, 0.2)
    ]
    assert abs(misses[1]) < 1e-8 and abs(misses[1] / misses[0]) > 40


def test_the_grid_term_brings_a_rough_image_closer_to_its_own_coefficient():
    sample = nce.correlate(IMAGE)
    sources = IMAGE, sample, dataclasses.replace(sample, details=None)
    exact, on_grid, spline = (nce.expand(s, PHYSICS).coefficients[2][0] for s in sources)
    assert np.linalg.norm(on_grid - exact) < np.linalg.norm(spline - exact)


def test_the_euler_number_counts_islands_less_holes():
    image = np.pad(IMAGE, 1)
    expected = (euler_number(image, 1) + euler_number(image, 2)) / 2
    assert nce.correlate(image).details.euler * 256**2 == pytest.approx(expected)


def test_the_nearest_spline_holds_the_interface_density():
    image = nce.media.laminate((64, 64), 16) ^ (np.arange(64)[:, None] % 32 < 16)
    x, y = (np.diff(image, axis=axis).mean() for axis in (1, 0))
    crossings = resummed._crossings(resummed.stack([nce.correlate(image)], (), 3).pairs)
    np.testing.assert_allclose(crossings[0], [(x + y) / 2, (x - y) / 2], atol=1e-12)


def test_exchanging_the_phases_mirrors_the_details():
    one, other = (nce.correlate(image).details for image in (IMAGE, ~IMAGE))
    mirrored = {name: 1 - getattr(one, name) for name in ("seen", "third", "fifth")}
    np.testing.assert_allclose(other, one._replace(euler=-one.euler, **mirrored), atol=1e-5)


def test_the_fraction_error_is_the_scatter_between_draws():
    image = nce.gaussian_field((512, 512), 4, 0.4, rng=0)
    draws = [nce.patches(image, 32, 12, rng=seed) for seed in range(300)]
    stated = np.mean([nce.correlate(draw).fraction_error for draw in draws[:8]])
    assert stated == pytest.approx(np.std([draw.mean() for draw in draws]), rel=0.2)
    assert nce.correlate(draws[0], 0.4).fraction_error == 0


def test_forgetting_the_fraction_equals_never_giving_it():
    patches = nce.patches(IMAGE, 32, 8, rng=0)
    (forgotten,), plain = without_fraction([nce.correlate(patches, 0.35)]), nce.correlate(patches)
    for name, value in vars(plain).items():
        np.testing.assert_allclose(getattr(forgotten, name), value, atol=1e-12)


@pytest.mark.parametrize("period_three", [False, True])
def test_thinning_moves_the_series_far_less_than_the_patches_do(period_three):
    field = nce.gaussian_field((512, 512), (6, 3), 0.4, 0.5, rng=0)
    patches = nce.patches(field, 21 if period_three else 64, 144, rng=0)
    patches = patches.repeat(3, 1).repeat(3, 2) if period_three else patches
    thin, full = (nce.correlate(patches, thin=choice) for choice in (True, False))
    assert np.array_equal(thin.pairs, full.pairs)
    thinned = {name: getattr(full.details, name) for name in ("fourth_xx", "fourth_xy", "fifth")}
    assert thin.details._replace(**thinned) == full.details
    gap = relative_errors(*(nce.expand(sample, PHYSICS).tensor for sample in (thin, full)))
    assert 0 < gap < 8e-4
