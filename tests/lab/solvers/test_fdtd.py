"""FDTD: the pulse against the frequency domain, the slab against Airy and conservation."""

from dataclasses import replace

import numpy as np
import pytest

import nce
from nce.exceptions import ResolutionWarning
from nce.lab.solvers import pulse_response, slab_response
from nce.media import laminate
from nce.physics import Wave
from nce.solvers import ConvergenceError, exact

K = 10 / 64
BAND = np.linspace(0.12, 0.2, 17)
both_polarisations = pytest.mark.parametrize(
    "physics", [Wave(1, 2, K), Wave(3, 6, K, polarisation="out-of-plane")]
)


@both_polarisations
def test_pulse_agrees_with_the_frequency_domain(physics):
    image = nce.gaussian_field((128, 144), (12, 8), angle=0.5, rng=0)
    pulse = pulse_response(image, physics, [0.14])
    for k, tensor in [(K, pulse.tensor), (0.14, pulse.tensors[0])]:
        solved = nce.solve(image, replace(physics, wavenumber=k)).tensor
        assert abs((tensor - solved).real).max() < 0.005 * solved.real.max()
        assert abs((tensor - solved).imag).max() < 0.05 * solved.imag.max()
    assert np.allclose(pulse.tensor, pulse.tensor.T, atol=1e-5)


@both_polarisations
def test_pulse_converges_to_the_layered_closed_form(physics):
    physics, errors = replace(physics, damping=0.2), []
    for n in (1, 2, 4):
        pulse = pulse_response(laminate((1, 24 * n), 24 * n), replace(physics, wavenumber=K / n))
        errors.append(abs(pulse.tensor - exact.layered_permittivity(physics, 24)).max())
    assert np.allclose(np.diff(np.log2(errors)), -2, atol=0.3)
    assert errors[-1] < 1e-4 * physics.inclusion


def test_airy_formula_at_quarter_and_half_wave_thickness():
    physics = Wave(1, 4, np.pi / 40)
    assert np.allclose(exact.uniform_slab(physics, 10), [0.36, 0.64])
    assert np.allclose(exact.uniform_slab(physics, 20), [0, 1])
    assert sum(exact.uniform_slab(replace(physics, inclusion=4 + 0.1j), 20)) < 0.95


@both_polarisations
def test_uniform_slab_follows_airy(physics):
    slab = slab_response(np.ones((3, 40), bool), physics, BAND, linewidth=0)
    reflected, transmitted = exact.uniform_slab(physics, 40, BAND)
    assert np.allclose(slab.reflected, reflected, atol=0.01)
    assert np.allclose(slab.transmitted, transmitted, rtol=0.01)
    assert not slab.scattered.any()
    behind = abs(slab.field[:, slab.x > 40]) ** 2
    assert np.allclose(behind, exact.uniform_slab(physics, 40)[1], rtol=0.01)


@both_polarisations
def test_a_matched_slab_is_invisible(physics):
    slab = slab_response(np.ones((1, 40), bool), physics, BAND, outside=physics.inclusion)
    assert slab.reflected.max() < 1e-8
    assert np.allclose(slab.transmitted, 1, atol=1e-4)
    turn = np.angle(slab.field[0, 1:] / slab.field[0, :-1])
    assert np.allclose(turn, K * np.sqrt(2), rtol=0.005)


@both_polarisations
def test_a_random_slab_conserves_power(physics):
    slab = slab_response(nce.gaussian_field((128, 64), 6, rng=0), physics, BAND, tolerance=3e-4)
    assert np.allclose(slab.reflected + slab.transmitted + slab.scattered, 1, atol=0.01)
    assert slab.scattered.min() > 0.05


def test_guided_waves_near_cut_off_are_not_amplified_by_the_absorber():
    # The fifth diffraction order starts to leave at 0.1227, and below that it is trapped.
    image, physics = nce.gaussian_field((256, 128), 6, rng=0), Wave(1, 2, K)
    with pytest.warns(ResolutionWarning, match="still ringing"):
        slab_response(image, physics, [0.12, 0.2], tolerance=1e-2)
    slab = slab_response(image, physics, [0.12, 0.2], tolerance=2e-4, max_steps=30_000)
    assert np.allclose(slab.reflected + slab.transmitted + slab.scattered, 1, atol=0.01)


def test_weak_scattering_follows_the_born_approximation():
    image = nce.gaussian_field((100, 24), 4, rng=0)
    physics = Wave(1, 1.01, K, polarisation="out-of-plane")
    qy = 2 * np.pi / 100 * np.array([-2, -1, 1, 2])
    kx, y, x = np.sqrt(K**2 - qy**2), *np.nonzero(image)
    sums = [np.exp(1j * (np.outer(x, K - s * kx) - np.outer(y, qy))).sum(0) for s in (1, -1)]
    born = (abs(0.01 * K**2 * np.array(sums) / (2 * kx * 100)) ** 2 * kx / K).sum()
    slab = slab_response(image, physics, linewidth=0, tolerance=1e-8)
    assert slab.scattered[0] == pytest.approx(born, rel=0.03)


@pytest.mark.parametrize("run", [pulse_response, slab_response])
def test_fdtd_refuses_what_it_cannot_step(run):
    image = laminate((1, 16), 16)
    for physics in (Wave(1, 2 + 0.1j, K), Wave(1, np.diag([2, 3]), K), Wave(1, 2, K, bloch=(K, 0))):
        with pytest.raises(ValueError, match=r"nce\.solve"):
            run(image, physics)
    for band in ([], [-0.1], [3.0]):
        with pytest.raises(ValueError, match="wavenumber"):
            run(image, Wave(1, 2, K), band)


def test_runs_that_would_not_end_raise():
    image = laminate((1, 16), 16)
    for damping in (0, 1e-9):
        with pytest.raises(ValueError, match="damping"):
            pulse_response(image, Wave(1, 2, K, damping))
    with pytest.raises(ConvergenceError, match="max_steps"):
        slab_response(image, Wave(1, 2, K), max_steps=10)
