"""The frequency-domain solver, against closed forms and a dense solve."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nce
from nce.common.grid import wavevectors
from nce.exceptions import ResolutionWarning
from nce.media import laminate
from nce.physics import Conduction, Wave
from nce.solvers import ConvergenceError, exact

K = 10 / 64
WAVE = Wave(1, 2, K, 0.05)
CRYSTALS = Wave([[1.2, 0.1], [0.1, 1]], [[3 + 0.1j, -0.6], [-0.6, 1.8 + 0.05j]], K, 0.05)
both_polarisations = pytest.mark.parametrize("polarisation", ["in-plane", "out-of-plane"])


@both_polarisations
@pytest.mark.parametrize(
    ("period", "value"), [(16, 1.542258 + 0.005558j), (24, 1.651985 + 0.033053j)]
)
def test_layers(polarisation, period, value):
    physics = replace(WAVE, polarisation=polarisation)
    closed = exact.layered_permittivity(physics, period)
    assert closed[-1, -1] == pytest.approx(value, abs=1e-6)
    tensor = nce.solve(laminate((4, period), period), physics).tensor
    assert np.allclose(tensor.real, closed.real, rtol=1e-3, atol=1e-7)
    assert np.allclose(tensor.imag, closed.imag, rtol=2e-2, atol=1e-7)


@pytest.mark.parametrize(
    "physics", [WAVE, CRYSTALS, Wave(2 + 0.1j, 1, K, polarisation="out-of-plane")]
)
def test_layers_converge_at_second_order(physics):
    closed, errors = exact.layered_permittivity(physics, 16, 0.25), []
    for n in (1, 2, 4, 8):
        finer = replace(physics, wavenumber=K / n)
        tensor = nce.solve(laminate((1, 16 * n), 16 * n, 0.25), finer, tolerance=1e-12).tensor
        errors.append(abs(tensor - closed).max())
    assert np.allclose(np.diff(np.log2(errors)), -2, atol=0.1)
    assert errors[-1] < 3e-5


def test_anisotropic_layers_have_the_static_laminate_tensor():
    # D_x and E_y are continuous, so the map from them to (E_x, D_y) is what averages.
    def swapped(t):
        return np.array([[1, -t[0, 1]], [t[1, 0], np.linalg.det(t)]]) / t[0, 0]

    physics = replace(CRYSTALS, wavenumber=1e-5)
    matrix, inclusion = physics.permittivities
    expected = swapped(0.75 * swapped(matrix) + 0.25 * swapped(inclusion))
    tensor = nce.solve(laminate((6, 8), 8, 0.25), physics, tolerance=1e-12).tensor
    assert np.allclose(tensor, expected, atol=1e-8)


@both_polarisations
def test_bloch_drive_gives_the_kronig_penney_dispersion(polarisation):
    physics = Wave(1, 2, 0.025, 0, polarisation=polarisation)
    bloch = exact.layered_wavenumber(physics, 64).real
    tensor = nce.solve(laminate((1, 64), 64), replace(physics, bloch=(bloch, 0))).tensor
    assert tensor[-1, -1] == pytest.approx((bloch / 0.025) ** 2, rel=3e-5)
    assert tensor[-1, -1] != pytest.approx(exact.layered_permittivity(physics, 64)[-1, -1], 3e-3)


@pytest.mark.parametrize("bloch", [(0, 0), (0.2, -0.1)])
def test_anisotropic_phases_match_a_dense_solve_for_e(bloch):
    physics, shape = replace(CRYSTALS, bloch=bloch), (7, 9)
    image, count = np.random.default_rng(0).random(shape) < 0.5, 63
    px, py = np.broadcast_arrays(*(q + k for q, k in zip(wavevectors(shape), bloch, strict=True)))
    px, py = (np.angle(np.exp(1j * p)).ravel() for p in (px, py))
    angle = np.arctan2(np.tan(py / 2), np.tan(px / 2))
    transverse = np.hypot(px, py) * np.array([np.sin(angle), -np.cos(angle)])
    fourier = np.kron(*(np.fft.fft(np.eye(n), norm="ortho") for n in shape))
    curl_curl = np.einsum("qi,aq,bq,qj->aibj", fourier.conj(), transverse, transverse, fourier)
    local = np.einsum("iab,ij->aibj", physics.permittivities[1 * image.ravel()], np.eye(count))
    operator = (curl_curl - physics.complex_frequency**2 * local).reshape(2 * count, -1)
    field = np.linalg.solve(operator, np.repeat(np.eye(2), count, axis=0)).reshape(2, count, 2)
    field = field @ np.linalg.inv(field.mean(1))

    solution = nce.solve(image, physics, tolerance=1e-14)
    assert np.allclose(solution.tensor, np.einsum("aibj,bjc->ac", local, field) / count, 1e-11, 0)
    assert np.allclose(solution.field.reshape(2, 2, count), field.transpose(2, 0, 1), atol=1e-6)
    assert np.allclose(solution.flux.mean((2, 3)).T, solution.tensor)


def test_out_of_plane_field_solves_helmholtz():
    image, physics = (
        nce.gaussian_field((30, 36), 4, rng=0),
        Wave(1, 2, K, 0.3, polarisation="out-of-plane"),
    )
    solution = nce.solve(image, physics, tolerance=1e-14)
    squared = sum(q**2 for q in wavevectors(image.shape))
    drive = np.fft.ifft2(squared * np.fft.fft2(solution.field)) / physics.complex_frequency**2
    assert np.allclose(solution.flux - drive, solution.tensor[0, 0], atol=1e-5)


def test_long_waves_recover_the_static_tensor():
    image = nce.gaussian_field((63, 63), (8, 3), angle=0.5, rng=0)
    static = nce.solve(image, Conduction(1, 2), tolerance=1e-12).tensor
    assert np.allclose(nce.solve(image, Wave(1, 2, 1e-5), tolerance=1e-12).tensor, static, 0, 1e-8)
    scalar = nce.solve(image, Wave(1, 2, 1e-5, polarisation="out-of-plane")).tensor
    assert scalar == pytest.approx(1 + image.mean())


@settings(max_examples=20, deadline=None)
@given(st.integers(0, 999), st.floats(0.1, 0.9), st.floats(0.3, 4), st.floats(0, 0.5))
def test_the_tensor_is_reciprocal_and_passive(seed, fraction, inclusion, loss):
    image = nce.gaussian_field((48, 56), (6, 3), fraction, angle=seed, rng=seed)
    physics = Wave(1, complex(inclusion, loss), K, 0.3)
    tensor = nce.solve(image, physics).tensor
    assert np.linalg.eigvalsh(tensor.imag).min() > -1e-7
    # The smallest Bloch vector takes the path that does not assume symmetry.
    general = nce.solve(image, replace(physics, bloch=(1e-12, 0))).tensor
    assert np.allclose(general, general.T, atol=1e-5)
    assert np.allclose(general, tensor, atol=1e-5)


@both_polarisations
def test_default_tolerance_gives_five_digits_and_the_loss_to_a_thousandth(polarisation):
    image = nce.gaussian_field((256, 256), (9, 3), 0.4, angle=0.5, rng=0)
    physics = replace(WAVE, polarisation=polarisation)
    solution = nce.solve(image, physics)
    reference = nce.solve(image, physics, tolerance=1e-11).tensor
    assert abs((solution.tensor - reference).real).max() < 1e-5 * reference.real.max()
    assert abs((solution.tensor - reference).imag).max() < 1e-3 * reference.imag.max()
    assert solution.iterations <= 15


def test_units_and_uniform_images():
    image = nce.gaussian_field((160, 160), 4, rng=0)
    tiny = nce.solve(image, Wave(1e-30, 2e-30, K)).tensor
    assert np.allclose(1e30 * tiny, nce.solve(image, WAVE).tensor, atol=1e-6)
    for phase in (0, 1):
        tensor = nce.solve(np.full((5, 4), bool(phase)), CRYSTALS).tensor
        assert np.allclose(tensor, CRYSTALS.permittivities[phase])


def test_doubtful_and_impossible_requests_say_what_to_change():
    image = nce.gaussian_field((64, 64), 4, rng=0)
    with pytest.warns(ResolutionWarning, match="Raise damping"):
        nce.solve(image, WAVE)
    with pytest.warns(ResolutionWarning, match="Repeat each pixel"):
        nce.solve(image, Wave(1, 2, 0.6, 0.3))
    with pytest.raises(ConvergenceError, match="raise damping"):
        nce.solve(image, replace(WAVE, damping=0.2), max_iterations=1)
    with pytest.raises(ValueError, match="boundary"):
        nce.solve(image, WAVE, "dirichlet")
    with pytest.raises(ValueError, match="2D"):
        nce.solve(np.ones((4, 4, 4), bool), WAVE)
