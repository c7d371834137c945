import dataclasses

import numpy as np
import pytest

import nce
from nce import studies
from nce.correlations import basis
from nce.studies import CONDUCTION, WAVE

CASES = {CONDUCTION: "conductivity", WAVE: "permittivity"}


@pytest.fixture(scope="module", params=[(p, kind) for p in CASES for kind in ("analytic", "nce")])
def method(request):
    """A sample, the function that predicts from it, and the one that maps its sensitivity."""
    physics, kind = request.param
    samples, tensors = studies.load("mixed-train", label=CASES[physics])
    if kind == "nce":
        model = nce.fit(samples[:20], tensors[:20], physics, symmetry=False, ridge=1e-7)
        return samples[30], model.predict, model.sensitivity
    return (
        samples[30],
        lambda sample: nce.expand(sample, physics).tensor,
        lambda sample, *where: nce.sensitivity(sample, physics, *where),
    )


def slope(predict, sample, change, angle):
    """The central difference of nᵀΣn when `change` is added to S₂."""
    shift = 1e-6 * np.tensordot(basis.counted_table(), change)
    up, down = (
        predict(dataclasses.replace(sample, pairs=sample.pairs + s)) for s in (shift, -shift)
    )
    n = np.array([np.cos(angle), np.sin(angle)])
    return n @ (up - down) @ n / 2e-6


@pytest.mark.parametrize("angle", [0, 0.7, np.pi / 2])
def test_the_lag_map_matches_finite_differences(method, angle):
    sample, predict, sensitivity = method
    found = sensitivity(sample, angle, "lag")
    change = np.random.default_rng(0).normal(size=found.values.shape)
    change[found.y == 0, found.x == 0] = 0  # φ is held fixed
    assert (found.values * change).sum() == pytest.approx(
        slope(predict, sample, change, angle), 1e-5
    )


def test_the_fourier_map_matches_finite_differences(method):
    sample, predict, sensitivity = method
    found = sensitivity(sample, 0.4, "fourier")
    density = np.zeros(found.values.shape)
    density[131, 137], density[120, 135] = 1e3, -1e3  # moving power keeps φ fixed
    y, x = np.indices((113, 113)) - 56
    change = sum(
        density[j, i] * np.cos(found.x[i] * x + found.y[j] * y) for j, i in np.argwhere(density)
    )
    expected = slope(predict, sample, change / density.size, 0.4)
    assert (found.values * density).mean() == pytest.approx(expected, 1e-5)


def test_the_analytic_map_is_a_quadrupole_along_the_direction():
    sample = nce.correlate(nce.media.checkerboard(64))
    found = nce.sensitivity(sample, CONDUCTION, 0.5)
    x, y = np.meshgrid(found.x, found.y)
    ring = (np.hypot(x, y) > 10) & (np.hypot(x, y) < 32)
    quadrupole = np.cos(2 * (np.arctan2(y, x) - 0.5))[ring] / (x**2 + y**2)[ring]
    scale = found.values[ring] @ quadrupole / (quadrupole @ quadrupole)
    assert scale > 0
    np.testing.assert_allclose(found.values[ring], scale * quadrupole, atol=1e-6)
