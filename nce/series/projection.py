"""The series up to order 3 for a kernel written in the basis of `correlate`."""

import math
import warnings
from functools import cache, lru_cache

import numpy as np
import torch

from nce._grid import centred_lags, wavevectors
from nce.correlations import basis
from nce.physics import Conduction, Physics, ResolutionWarning, Wave, check_expandable

# The mean of ln r over a pixel is the logarithm of this distance.
_SELF_DISTANCE = 0.346
# The splines are up to 8 pixels apart, and cannot follow a shorter wave.
_SHORTEST_WAVELENGTH = 20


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
        kernel[-1] = np.trace(physics.kernel([_SELF_DISTANCE, 0.0])) / size * np.eye(size)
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
    """What the solver's stencil changes within a few pixels. Waves share it with conduction."""
    static = Conduction(1, 2)
    q = wavevectors((basis.GRID,) * 2, half=True)
    missing = static.fourier_kernel(q) - np.tensordot(_continuum(static), basis.spectra(), (0, 0))
    # Weighted like the spectrum of a sharp interface, less the long waves that the tail cuts.
    squared = q[0] ** 2 + q[1] ** 2
    weight = squared / (0.25 + squared) ** 1.75
    weight[:, [0, -1]] *= math.sqrt(0.5)  # the other columns stand for their mirror images too
    near = [h * basis.SPLINES + j for h in (1, 2) for j in range(basis.NEAR + 2)]
    correction = np.zeros((basis.SIZE, 2, 2))
    correction[near] = _least_squares(basis.spectra()[near] * weight, missing * weight)
    return correction


def _least_squares(functions: np.ndarray, target: np.ndarray) -> np.ndarray:
    size = len(target)
    design = functions.reshape(len(functions), -1).T
    return np.linalg.lstsq(design, target.reshape(size**2, -1).T)[0].reshape(-1, size, size)
