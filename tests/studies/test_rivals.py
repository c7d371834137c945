"""The data-driven baselines, on a planted law whose answer and derivative are known."""

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from nce.studies import relative_errors
from nce.studies.rivals import CNN, FNO, PCA, fit_baseline

REACH = 4
X, Y = np.meshgrid(*[np.arange(-REACH, REACH + 1)] * 2)
ENVELOPE = np.exp(-(X**2 + Y**2) / 8)
PATTERNS = np.array([(X**2 - Y**2) * ENVELOPE, 2 * X * Y * ENVELOPE]) / 10


def planted(count, seed, phase=1):
    """Maps with two hidden amplitudes, which set the deviator of the tensor's logarithm."""
    rng = np.random.default_rng(seed)
    phi, hidden = rng.uniform(0.2, 0.8, count), rng.uniform(-1, 1, (count, 2))
    variance = (phi * (1 - phi))[:, None, None]
    maps = variance * (ENVELOPE + np.tensordot(hidden, PATTERNS, 1))
    deviator = variance * np.tensordot(hidden, [[[1, 0], [0, -1]], [[0, 1], [1, 0]]], 1)
    return maps, phi, expm(phase * (phi[:, None, None] * np.eye(2) + deviator))


TRAINING, TEST = planted(40, 0), planted(10, 1)
NETWORKS = [CNN(REACH, 4, 150), FNO(REACH, 4, 150, modes=3)]


@pytest.fixture(scope="module", params=NETWORKS, ids=["CNN", "FNO"])
def network(request):
    return fit_baseline(request.param, *TRAINING)


@pytest.mark.parametrize("phase", [1, 1 + 0.2j])
def test_pca_recovers_a_linear_law(phase):
    baseline = fit_baseline(PCA(REACH, 2, 1, 1e-12), *planted(40, 0, phase))
    maps, phi, tensors = planted(10, 1, phase)
    assert np.allclose(baseline.predict(maps, phi), tensors, atol=1e-8)


def test_networks_learn_most_of_what_the_fraction_leaves(network):
    maps, phi, tensors = TEST
    fraction_alone = relative_errors(np.exp(phi)[:, None, None] * np.eye(2), tensors).mean()
    assert relative_errors(network.predict(maps, phi), tensors).mean() < fraction_alone / 5


@given(turns=st.integers(0, 3), mirror=st.booleans())
def test_turning_the_map_turns_the_tensor(network, turns, mirror):
    maps, phi, _ = TEST
    moved = np.rot90(maps[..., ::-1] if mirror else maps, turns, (2, 1))
    matrix = np.linalg.matrix_power([[0, -1], [1, 0]], turns) @ np.diag([1 - 2 * mirror, 1])
    expected = matrix @ network.predict(maps, phi) @ matrix.T
    assert np.allclose(network.predict(moved, phi), expected, atol=1e-6)


def test_sensitivity_matches_a_finite_difference(network):
    maps, phi, _ = TEST
    change, direction = 1e-3 * PATTERNS.sum(0), np.array([np.cos(0.4), np.sin(0.4)])
    up, down = network.predict([maps[0] + change, maps[0] - change], phi[[0, 0]])
    found = network.sensitivity(maps[0], phi[0], 0.4)
    near = np.ix_(abs(found.y) <= REACH, abs(found.x) <= REACH)
    expected = direction @ (up - down) @ direction / 2
    assert (found.values[near] * change).sum() == pytest.approx(expected, rel=1e-2)
    assert np.count_nonzero(found.values) == np.count_nonzero(found.values[near])


def test_the_fourier_layer_is_a_product_of_spectra():
    operator = FNO(REACH, modes=3).encoder()
    field = torch.from_numpy(TEST[0][0] + X).float()
    real, imaginary = (operator.waves @ field.flatten()).view(5, 3, 2).unbind(2)
    expected = np.fft.fft2(np.fft.ifftshift(field.numpy()))[-2 + np.arange(5), :3]
    assert np.allclose(real.numpy() + 1j * imaginary.numpy(), expected, atol=1e-4)


def test_the_seed_alone_decides_and_torchs_own_generator_is_left_alone():
    state = torch.get_rng_state()
    first, again, other = (
        fit_baseline(CNN(REACH, 2, 5), *TRAINING, seed=seed).predict(*TEST[:2])
        for seed in (0, 0, 1)
    )
    assert np.array_equal(first, again) and not np.allclose(first, other)
    assert torch.equal(state, torch.get_rng_state())


@pytest.mark.parametrize(
    ("position", "spoil", "message"),
    [
        (0, lambda maps: maps[:, 1:-1, 1:-1], "odd side of at least 9"),
        (0, lambda maps: maps * np.nan, "autocovariances must be finite"),
        (1, lambda phi: phi + 1, "fractions"),
        (2, lambda tensors: tensors[1:], "tensors must have shape"),
        (2, lambda tensors: -tensors, "positive definite"),
    ],
)
def test_bad_arguments_are_named(position, spoil, message):
    arguments = list(TRAINING)
    arguments[position] = spoil(arguments[position])
    with pytest.raises(ValueError, match=message):
        fit_baseline(PCA(REACH), *arguments)
