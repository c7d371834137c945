"""The physics' own kernel in the fixed basis, and the part of it that the basis cannot hold."""

import itertools
import math
from collections.abc import Callable
from functools import cache, lru_cache, partial

import numpy as np
from scipy import fft

from nce.common.grid import Components, centred_lags, wavevectors
from nce.correlations import basis
from nce.physics import Conduction, Physics, conventions
from nce.physics.base import is_built_in

# The mean of ln r over a pixel is the logarithm of this distance.
_SELF_DISTANCE = 0.346
# Keeps neighbouring splines from taking large values that cancel.
_LATTICE_RIDGE = 0.06
# The kernel of an isotropic matrix has no 4θ.
_ISOTROPIC_HARMONICS = 3
# Places in the basis: the zero lag, and the last spline of each harmonic.
_ZERO_LAG, _TAILS = basis.SIZE - 1, slice(basis.SPLINES - 1, None, basis.SPLINES)


@lru_cache(maxsize=16)
def analytic_kernel(physics: Physics) -> np.ndarray:
    """The coefficients C_b of the physics' own kernel, shape (SIZE, d, d)."""
    if is_built_in(physics):
        kernel = _in_basis(physics.kernel, _ISOTROPIC_HARMONICS)
        if physics.wavenumber:
            near = physics.kernel([np.array(_SELF_DISTANCE), np.array(0.0)])
            kernel[_ZERO_LAG] = np.trace(near) / len(near) * np.eye(len(near))
    else:
        conventions.check_kernel(physics, "kernel", 2)
        kernel = _in_basis(partial(conventions.kernel_at, physics, "kernel"), len(basis.HARMONICS))
        kernel[_ZERO_LAG] = conventions.central_mean(physics)
    # The tail has one sign, so it can stand only for a wave much longer than the reach.
    kernel[_TAILS] *= math.exp(-((physics.wavenumber * basis.REACH / 2) ** 2))
    return kernel + _lattice_correction() if shares_stencil(physics) else kernel


def shares_stencil(physics: Physics) -> bool:
    """Whether the kernel is conduction's within a few pixels, as an in-plane wave's is too."""
    return is_built_in(physics) and physics.side(2) == 2


@cache
def grid_remainder() -> np.ndarray:
    """Conduction's kernel on the pixel grid less its splines: t_xx and t_xy, lags up to REACH."""
    lag = np.arange(-basis.REACH, basis.REACH + 1)
    x, y = np.meshgrid(lag, lag)
    kernel = analytic_kernel(Conduction(1, 2)).copy()
    kernel[_TAILS] = 0
    inner = 1 - basis.splines(np.hypot(x, y))[-1]  # the tail is read off a rim, and stays so
    spanned = np.tensordot(kernel, basis.counted_table(), (0, 0))
    xx, xy = (inner * _stencil()[..., y, x] - spanned)[0]
    # The grid's one null mode leaves a faint chequerboard in t_xx, which would not turn with it.
    return np.array([(xx - xx.T) / 2, xy])


def _stencil() -> np.ndarray:
    shape = (basis.GRID,) * 2
    return fft.irfft2(Conduction(1, 2).fourier_kernel(wavevectors(shape, half=True)), shape)


def _in_basis(continuum: Callable[[Components], np.ndarray], harmonics: int) -> np.ndarray:
    """The coefficients that fit a kernel best, away from the origin."""
    x, y = np.broadcast_arrays(*centred_lags((2 * basis.REACH + 1,) * 2))
    distance = np.hypot(x, y)
    inside = (distance > 0) & (distance <= basis.REACH)
    lag, weight = [x[inside].astype(float), y[inside].astype(float)], distance[inside]
    target = continuum(lag) * weight
    used = harmonics * basis.SPLINES
    kernel = np.zeros((basis.SIZE, *target.shape[:2]), target.dtype)
    kernel[:used] = _least_squares(basis.functions(lag)[:used] * weight, target)
    return kernel


@cache
def _lattice_correction() -> np.ndarray:
    """What the solver's stencil changes within a few pixels. Waves share it with conduction.

    The stencil's kernel alternates from pixel to pixel, which no spline can follow. So the near
    splines are set to give its A₂ for exponential correlations of many shapes.
    """
    lag = np.arange(-basis.REACH, basis.REACH + 1)
    x, y = np.meshgrid(lag, lag)
    table = basis.functions([x, y])
    continuum = _in_basis(Conduction(1, 2).kernel, _ISOTROPIC_HARMONICS)
    missing = _stencil()[..., y, x] - np.tensordot(continuum, table, (0, 0))
    widths, lengths, angles = (0.25, 1, 2, 4), (4, 8, 16), np.arange(12) * np.pi / 12
    probes = []
    for width, length, angle in itertools.product(widths, lengths, angles):
        turned = (x + 1j * y) * np.exp(1j * angle)
        probes.append(np.exp(-np.hypot(turned.real / length, turned.imag / width)))
    # The nearest splines of cos 2θ and of sin 2θ.
    near = [harmonic * basis.SPLINES + j for harmonic in (1, 2) for j in range(basis.NEAR + 1)]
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
