"""The physics' own kernel in the fixed basis, and the part of it that the basis cannot hold."""

import itertools
import math
from functools import cache, lru_cache

import numpy as np
from scipy import fft

from nce.common.grid import centred_lags, wavevectors
from nce.correlations import basis
from nce.physics import Conduction, Physics

# The mean of ln r over a pixel is the logarithm of this distance.
_SELF_DISTANCE = 0.346
# Keeps neighbouring splines from taking large values that cancel.
_LATTICE_RIDGE = 0.06


@lru_cache(maxsize=16)
def analytic_kernel(physics: Physics) -> np.ndarray:
    """The coefficients C_b of the physics' own kernel, shape (SIZE, d, d)."""
    kernel = _continuum(physics)
    if physics.wavenumber:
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


@cache
def grid_remainder() -> np.ndarray:
    """Conduction's kernel on the pixel grid less its splines: t_xx and t_xy, lags up to REACH."""
    lag = np.arange(-basis.REACH, basis.REACH + 1)
    x, y = np.meshgrid(lag, lag)
    kernel = analytic_kernel(Conduction(1, 2)).copy()
    kernel[basis.SPLINES - 1 :: basis.SPLINES] = 0
    inner = 1 - basis.splines(np.hypot(x, y))[-1]  # the tail is read off a rim, and stays so
    spanned = np.tensordot(kernel, basis.counted_table(), (0, 0))
    xx, xy = (inner * _stencil()[..., y, x] - spanned)[0]
    # The grid's one null mode leaves a faint chequerboard in t_xx, which would not turn with it.
    return np.array([(xx - xx.T) / 2, xy])


def _stencil() -> np.ndarray:
    shape = (basis.GRID,) * 2
    return fft.irfft2(Conduction(1, 2).fourier_kernel(wavevectors(shape, half=True)), shape)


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
    lag = np.arange(-basis.REACH, basis.REACH + 1)
    x, y = np.meshgrid(lag, lag)
    table = basis.functions([x, y])
    missing = _stencil()[..., y, x] - np.tensordot(_continuum(Conduction(1, 2)), table, (0, 0))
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
