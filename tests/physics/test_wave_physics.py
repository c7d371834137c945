"""Wave: its arguments, its kernels, and its series."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import hankel1

import nce
from nce.common.grid import wavevectors, wrapped_lags
from nce.exceptions import DivergenceWarning, ResolutionWarning
from nce.physics import Conduction, Wave
from nce.series import wiener_bounds
from nce.series.tensors import d_from_tensor

K = 10 / 64
POLARISATIONS = ["in-plane", "out-of-plane"]
both_polarisations = pytest.mark.parametrize("polarisation", POLARISATIONS)
both_drives = pytest.mark.parametrize("bloch", [(0, 0), (0.1, -0.23)])


def test_equal_waves_hash_alike_however_they_were_written():
    plain = Wave(1, 2, K)
    assert {plain} == {Wave(1 + 0j, 2 * np.eye(2), np.float64(K), bloch=np.zeros(2))}
    tensor = Wave(1, np.array([[2, 0.5], [0.5, 3]]), K)
    assert len({plain, tensor, pickle.loads(pickle.dumps(tensor)), replace(tensor)}) == 2


def test_wavenumber_is_that_of_the_matrix():
    assert Wave(4, 2, K, 0.05).complex_wavenumber == pytest.approx(K * (1 + 0.05j))
    lossy = Wave(3 + 4j, 2, K, 0)
    assert lossy.complex_wavenumber == pytest.approx(K * (1 + 0.5j))
    assert lossy.complex_frequency == pytest.approx(K / 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"wavenumber": -1}, "wavenumber"),
        ({"wavenumber": 10}, "radians per pixel"),
        ({"damping": -0.1}, "damping"),
        ({"inclusion": 2 - 0.1j}, "imaginary part"),
        ({"inclusion": -2}, "real part"),
        ({"inclusion": [[1, 2], [2, 1]]}, "real part"),
        ({"inclusion": [[2, 1], [0, 2]]}, "symmetric"),
        ({"inclusion": [[2, 1], [0]]}, "2×2"),
        ({"matrix": "glass"}, "matrix"),
        ({"matrix": np.nan}, "finite"),
        ({"polarisation": "TE"}, "polarisation"),
        ({"polarisation": "out-of-plane", "inclusion": np.diag([2, 3])}, "numbers"),
        ({"bloch": 0.1}, "bloch"),
        ({"bloch": (4, 0)}, "bloch"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        replace(Wave(1, 2, K), **change)


def test_kernel_is_twice_the_papers_green_function():
    physics, x, y = Wave(1, 2, K), 3.3, -7.1
    k, r = physics.complex_wavenumber, np.hypot(x, y)
    isotropic = k**2 * hankel1(0, k * r) - k / r * hankel1(1, k * r)
    radial = k**2 * hankel1(2, k * r) * np.outer([x, y], [x, y]) / r**2
    assert np.allclose(physics.kernel([x, y]), 0.5j * (isotropic * np.eye(2) + radial), 1e-12, 0)
    assert not physics.kernel([0, 0]).any()


def test_long_waves_have_the_static_kernel():
    lag = [np.array([1.5, -4.0]), np.array([2.0, 0.3])]
    assert np.allclose(Wave(1, 2, 1e-6).kernel(lag), Conduction(1, 2).kernel(lag), atol=1e-9)


@both_polarisations
@given(st.floats(3, 40), st.floats(0, 2 * np.pi))
def test_kernel_solves_the_curl_curl_equation(polarisation, distance, angle):
    physics, h = Wave(1, 2, K, polarisation=polarisation), 1e-3
    point, steps = distance * np.array([np.cos(angle), np.sin(angle)]), h * np.eye(2)

    def second_derivative(a, b):
        corners = [(s * t, point + s * a + t * b) for s in (1, -1) for t in (1, -1)]
        return sum(sign * physics.kernel(lag) for sign, lag in corners) / (2 * h) ** 2

    hessian = np.array([[second_derivative(a, b) for a in steps] for b in steps])
    curl_curl = -np.einsum("aaij->ij", hessian)
    if polarisation == "in-plane":
        curl_curl += np.einsum("iaaj->ij", hessian)
    expected = physics.complex_wavenumber**2 * physics.kernel(point)
    assert abs(curl_curl - expected).max() < 1e-3 * abs(expected).max()


@both_polarisations
@both_drives
def test_hankel_and_fourier_kernels_agree(polarisation, bloch):
    physics = Wave(1, 2, K, 0.3, polarisation=polarisation, bloch=bloch)
    q, lag, width = wavevectors((256, 256)), wrapped_lags((256, 256)), 3
    # A Gaussian blur hides the grid, and far from the origin only rescales a Helmholtz solution.
    squared = (q[0] + bloch[0]) ** 2 + (q[1] + bloch[1]) ** 2
    blur = np.exp(-(width**2) / 2 * (squared - physics.complex_wavenumber**2))
    spectrum = physics.fourier_kernel([k + 1e-12 for k in q])
    far = abs(np.hypot(*lag) - 35) < 10
    expected = physics.kernel(lag)[..., far]
    error = abs(np.fft.ifft2(spectrum * blur)[..., far] - expected).max() / abs(expected).max()
    assert error < 0.01


@both_polarisations
@both_drives
@pytest.mark.parametrize("shape", [(15, 18), (16, 12)])
def test_a_convergent_series_sums_to_the_solver(polarisation, bloch, shape):
    image = np.random.default_rng(0).random(shape) < 0.4
    physics = Wave(1 + 0.1j, 1.3 + 0.02j, 0.3, 0.3, polarisation=polarisation, bloch=bloch)
    solved = nce.solve(image, physics, tolerance=1e-13).tensor
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DivergenceWarning)
        series = nce.expand(image, physics, order=30)
    assert abs(series.tensor - solved).max() < 1e-12
    beta = physics.beta()
    summed = beta * image.mean() * np.eye(len(solved))
    summed = summed - sum(beta**n * a for n, a in series.coefficients.items())
    assert np.allclose(d_from_tensor(solved, image.mean(), physics), summed, atol=1e-11)


def test_order_one_is_maxwell_garnett_in_the_plane_and_the_mean_out_of_it():
    image = nce.media.laminate((8, 8), 4, 0.25)
    for polarisation, expected in zip(POLARISATIONS, [13 / 11, 1.25], strict=True):
        tensor = nce.expand(image, Wave(1, 2, K, polarisation=polarisation), order=1).tensor
        assert np.allclose(tensor, expected * np.eye(len(tensor)))


def test_the_series_warns_where_its_terms_grow():
    image = nce.gaussian_field((256, 256), 8, rng=0)
    with pytest.warns(DivergenceWarning):
        nce.expand(image, Wave(1, 2, K), order=12)


def test_the_series_refuses_what_it_cannot_expand():
    with pytest.raises(ValueError, match="isotropic"):
        nce.expand(np.eye(8), Wave(1, np.diag([2, 3]), K))
    with pytest.raises(ValueError, match="2D"):
        nce.expand(np.ones((4, 4, 4), bool), Wave(1, 2, K))
    with pytest.raises(ValueError, match="Conduction"):
        wiener_bounds(Wave(1, 2, K), 0.5)
    with pytest.warns(ResolutionWarning, match="damping"):
        nce.expand(np.eye(64), Wave(1, 2, K, 0.001))
