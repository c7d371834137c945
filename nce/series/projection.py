"""The series up to order 3 for a kernel written in the basis of `correlate`."""

import itertools
import math
import warnings
from functools import cache, lru_cache

import numpy as np
import torch
from scipy import fft

from nce._grid import centred_lags, wavevectors
from nce.correlations import basis
from nce.physics import Conduction, Physics, ResolutionWarning, Wave, check_expandable

# The mean of ln r over a pixel is the logarithm of this distance.
_SELF_DISTANCE = 0.346
# The splines are up to 8 pixels apart, and cannot follow a shorter wave.
_SHORTEST_WAVELENGTH = 20
# Keeps neighbouring splines from taking large values that cancel.
_LATTICE_RIDGE = 0.06


def second_order(pairs: torch.Tensor, kernel: torch.Tensor) -> torch.Tensor:
    """A₂ = Σ pairs[b] C_b, for one sample or many."""
    return torch.einsum("...b,bij->...ij", pairs.to(kernel.dtype), kernel)


def third_order(triples: torch.Tensor, kernel: torch.Tensor) -> torch.Tensor:
    """A₃ = Σ triples[b, c] C_b C_c. The kernel's value at zero lag drops out of it exactly."""
    kernel = kernel[: basis.TRIPLE_SIZE]
    return torch.einsum("bij,...bjk->...ik", kernel, second_order(triples, kernel))


def check_projectable(physics: Physics) -> None:
    check_expandable(physics)
    if not isinstance(physics, Wave):
        return
    if any(physics.bloch):
        raise ValueError(
            "bloch must be (0, 0) for a sample, whose statistics hold only the even harmonics "
            f"of a kernel, got {physics.bloch}. Pass the image itself to expand"
        )
    if (wavelength := 2 * math.pi / physics.wavenumber) < _SHORTEST_WAVELENGTH:
        warnings.warn(
            f"a sample resolves wavelengths of {_SHORTEST_WAVELENGTH} pixels or more, and this "
            f"one is {wavelength:.1f}. Repeat each pixel n times and divide wavenumber by n",
            ResolutionWarning,
            stacklevel=3,
        )


@lru_cache(maxsize=16)
def analytic_kernel(physics: Physics) -> np.ndarray:
    """The coefficients C_b of the physics' own kernel, shape (SIZE, d, d)."""
    kernel = _continuum(physics)
    if isinstance(physics, Wave):
        size = len(kernel[0])
        kernel[-1] = (
            np.trace(physics.kernel([np.array(_SELF_DISTANCE), np.array(0.0)]))
            / size
            * np.eye(size)
        )
        # The tail has one sign, so it can stand only for a wave much longer than the reach.
        tails = slice(basis.SPLINES - 1, -1, basis.SPLINES)
        kernel[tails] *= math.exp(-((physics.wavenumber * basis.REACH / 2) ** 2))
    return kernel + _lattice_correction() if len(kernel[0]) == 2 else kernel


def _continuum(physics: Physics) -> np.ndarray:
    x, y = np.broadcast_arrays(*centred_lags((2 * basis.REACH + 1,) * 2))
    distance = np.hypot(x, y)
    inside = (distance > 0) & (distance <= basis.REACH)
    lag, weight = [x[inside], y[inside]], distance[inside]
    target = physics.kernel(lag) * weight
    used = 3 * basis.SPLINES  # an isotropic medium's kernel has no 4θ
    kernel = np.zeros((basis.SIZE, *target.shape[:2]), target.dtype)
    kernel[:used] = _least_squares(basis.functions(lag)[:used] * weight, target)
    return kernel


@cache
def _lattice_correction() -> np.ndarray:
    """What the solver's stencil changes within a few pixels. Waves share it with conduction.

    The stencil's kernel alternates from pixel to pixel, which no spline can follow. So the near
    splines are set to give its A₂ for exponential correlations of many shapes.
    """
    static, shape = Conduction(1, 2), (basis.GRID,) * 2
    stencil = fft.irfft2(static.fourier_kernel(wavevectors(shape, half=True)), shape)
    lag = np.arange(-basis.REACH, basis.REACH + 1)
    x, y = np.meshgrid(lag, lag)
    table = basis.functions([x, y])
    missing = stencil[..., y, x] - np.tensordot(_continuum(static), table, (0, 0))
    shapes = itertools.product((0.25, 1, 2, 4), (4, 8, 16), np.arange(12) * np.pi / 12)
    points = x + 1j * y
    turned = ((points * np.exp(1j * angle), width, length) for width, length, angle in shapes)
    probes = np.array([np.exp(-np.hypot(p.real / long, p.imag / w)) for p, w, long in turned])
    near = [h * basis.SPLINES + j for h in (1, 2) for j in range(basis.NEAR + 1)]
    design, target = (
        np.tensordot(maps, probes, ((-2, -1), (1, 2))) for maps in (table[near], missing)
    )
    correction = np.zeros((basis.SIZE, 2, 2))
    correction[near] = _least_squares(
        np.hstack([design, _LATTICE_RIDGE * np.eye(len(near))]),
        np.pad(target, ((0, 0), (0, 0), (0, len(near)))),
    )
    return correction


def _least_squares(functions: np.ndarray, target: np.ndarray) -> np.ndarray:
    size = len(target)
    design = functions.reshape(len(functions), -1).T
    return np.linalg.lstsq(design, target.reshape(size**2, -1).T)[0].reshape(-1, size, size)
