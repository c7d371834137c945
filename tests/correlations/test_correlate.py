import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import fftconvolve

import nce
from nce.correlations import _cumulant, autocovariance, basis
from nce.correlations import sample as sample_module

PHYSICS = nce.Conduction(5, 20)


def window(distance, side):
    return _cumulant.lag_window(distance, side)


def counted_pairs(images, mean):
    """Σ δx δx′ and the number of pairs at each lag, one pair of pixels at a time."""
    sums, counts = np.zeros((2, 127, 127))
    for image in images:
        y, x = np.indices(image.shape).reshape(2, -1)
        at = (y - y[:, None] + 63, x - x[:, None] + 63)
        np.add.at(sums, at, np.outer(image - mean, image - mean))
        np.add.at(counts, at, 1)
    return sums, counts


def counted_triples(image, mean, side):
    """Σ δx(p) δx(q) δx(s) ψ_b(q − p) ψ_c(s − p), with each arm's weight."""
    y, x = np.indices(image.shape).reshape(2, -1)
    dy, dx = y - y[:, None], x - x[:, None]
    overlap = (1 - abs(dy) / image.shape[0]) * (1 - abs(dx) / image.shape[1])
    arms = basis.functions([dx, dy], counted=True)[: basis.TRIPLE_SIZE]
    deviation = (image - mean).ravel()
    filtered = (arms * window(np.hypot(dx, dy), side) / overlap**0.75) @ deviation
    return np.einsum("p,bp,cp->bc", deviation, filtered, filtered)


@pytest.mark.parametrize("shapes", [[(7, 12)] * 3, [(9, 8), (5, 14), (9, 8)], [(3, 64)]])
def test_correlate_equals_direct_counting(shapes):
    rng = np.random.default_rng(0)
    images = [rng.random(shape) < 0.4 for shape in shapes]
    pixels = sum(image.size for image in images)
    mean, side = sum(image.sum() for image in images) / pixels, max(map(min, shapes))
    sums, counts = counted_pairs(images, mean)
    with np.errstate(invalid="ignore"):
        np.testing.assert_allclose(autocovariance(images), sums / counts, atol=1e-13)

    y, x = np.indices((127, 127)) - 63
    covariance = sums / counts.clip(1) * window(np.hypot(x, y), side)
    pairs = np.tensordot(basis.functions([x, y], counted=True), covariance)
    y, x = np.indices((256, 256)) - 128
    true = basis.functions([x, y])[: basis.TRIPLE_SIZE]
    blurred = fftconvolve(true, covariance[None], "same", axes=(1, 2))
    two_point_part = np.tensordot(true, blurred, ((1, 2), (1, 2)))
    cumulant = sum(counted_triples(image, mean, side) for image in images) / pixels
    chained = pairs[: basis.TRIPLE_SIZE]

    sample = nce.correlate(images)
    assert sample.fraction == pytest.approx(mean)
    np.testing.assert_allclose(sample.pairs, pairs, atol=1e-13)
    expected = mean * two_point_part + cumulant - np.outer(chained, chained) / mean
    np.testing.assert_allclose(sample.triples, expected, atol=1e-7)


def test_tiles_change_nothing(monkeypatch):
    image = nce.gaussian_field((150, 170), (9, 3), 0.4, angle=1, rng=0)
    whole = nce.correlate(image)
    monkeypatch.setattr(_cumulant, "_TILE", 80)
    monkeypatch.setattr(sample_module, "_TILE", 70)
    tiled = nce.correlate(image)
    np.testing.assert_allclose(tiled.pairs, whole.pairs, atol=1e-13)
    np.testing.assert_allclose(tiled.triples, whole.triples, atol=1e-7)


@pytest.mark.parametrize("covariance", ["gaussian", "exponential"])
def test_a_sample_has_the_coefficients_of_its_image(covariance):
    image = nce.gaussian_field((512, 512), (12, 4), 0.35, 0.5, rng=1, covariance=covariance)
    tiles = image.reshape(8, 64, 8, 64).swapaxes(1, 2).reshape(-1, 64, 64)
    exact, estimate = (nce.expand(source, PHYSICS) for source in (image, nce.correlate(tiles)))
    for order in (2, 3):
        gap = np.linalg.norm(estimate.coefficients[order] - exact.coefficients[order])
        assert gap < 0.08 * np.linalg.norm(exact.coefficients[order])


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("period", [2, 4, 16, 64, "random"])
def test_a_laminates_sample_gives_its_two_means(period, order):
    if period == "random":
        image = np.tile(np.random.default_rng(0).permutation(256) < 100, (128, 1))
    else:
        image = nce.media.laminate((128, 128), period=period)
    low, high = PHYSICS.bounds(image.mean())
    tensor = nce.expand(nce.correlate(image), PHYSICS, order).tensor
    np.testing.assert_allclose(tensor, np.diag([low, high]), atol=0.002 * high)
    assert tensor[1, 1] <= high * (1 + 1e-9) and tensor[0, 0] >= low * (1 - 1e-9)


@pytest.mark.parametrize("length", [12, 140])
def test_streaks_one_pixel_wide_have_the_series_of_their_image(length):
    image = nce.gaussian_field((1024, 256), (0.23, length), 0.5, rng=0)
    exact, tensor = (nce.expand(s, PHYSICS).tensor for s in (image, nce.correlate(image)))
    assert np.linalg.norm(tensor - exact) < 0.005 * np.linalg.norm(exact)


@pytest.mark.parametrize("polarisation", ["in-plane", "out-of-plane"])
def test_a_sample_gives_the_wave_series_of_its_image(polarisation):
    wave = nce.Wave(1, 2, 10 / 64, polarisation=polarisation)
    image = nce.gaussian_field((512, 512), (6, 3), 0.4, 0.5, rng=2)
    exact, estimate = (nce.expand(s, wave, 2).tensor for s in (image, nce.correlate(image)))
    assert np.linalg.norm(estimate.real - exact.real) < 0.005 * np.linalg.norm(exact.real)
    assert np.linalg.norm(estimate.imag - exact.imag) < 0.1 * np.linalg.norm(exact.imag)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(2, 20), st.integers(2, 20), st.integers(0, 1000))
def test_turning_and_mirroring_the_patches_does_the_same_to_the_tensor(height, width, seed):
    stack = np.random.default_rng(seed).random((3, height, width)) < 0.4
    tensor, swapped, mirrored = (
        nce.expand(nce.correlate(patches), PHYSICS).tensor
        for patches in (stack, stack.swapaxes(1, 2), stack[:, ::-1])
    )
    np.testing.assert_allclose(swapped, tensor[::-1, ::-1], atol=1e-5)
    np.testing.assert_allclose(mirrored, tensor * [[1, -1], [-1, 1]], atol=1e-5)


def test_the_known_fraction_sets_the_variance():
    patches = nce.patches(nce.gaussian_field((128, 128), 4, 0.3, rng=0), 32, 4, rng=0)
    assert nce.correlate(patches, 0.3).pairs[-1] == pytest.approx(0.3 * 0.7)
    assert autocovariance(patches, 0.3)[63, 63] == pytest.approx(0.3 * 0.7)
    with pytest.warns(nce.exceptions.FractionWarning, match="swapped"):
        nce.correlate(patches, 0.7)


@pytest.mark.parametrize(("value", "expected"), [(False, 5), (True, 20)])
def test_one_phase_gives_its_own_conductivity(value, expected):
    sample = nce.correlate(np.full((2, 8, 8), value))
    np.testing.assert_allclose(nce.expand(sample, PHYSICS).tensor, expected * np.eye(2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nce.correlate([]), "at least one"),
        (lambda: nce.correlate(np.full((8, 8), np.nan)), "NaN"),
        (lambda: nce.correlate([np.eye(4), np.ones((2, 4, 4))]), r"patches\[1\] must be a 2D"),
        (lambda: nce.correlate(np.eye(8), fraction=12.5), r"fraction must be .* \[0, 1\]"),
        (lambda: nce.correlate(np.zeros((8, 8)), fraction=0.1), "both phases"),
        (lambda: nce.expand(nce.correlate(np.eye(8)), PHYSICS, 4), "from 1 to 3"),
        (
            lambda: nce.expand(nce.correlate(np.eye(8)), nce.Wave(1, 2, 0.1, bloch=(0.1, 0))),
            "bloch",
        ),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
