"""The fixed functions ψ_b in which every kernel is written: t(r) = Σ C_b ψ_b(r).

Function b = 13h + j is harmonic h times cubic B-spline j of the distance, over πr². The last
function is the zero lag. Saved models and stored statistics depend on every constant here.
"""

from functools import cache

import numpy as np
from scipy import fft
from scipy.interpolate import BSpline

from nce.common.grid import Components, centred_lags, reciprocal, wrapped_lags

KNOTS = (1, 2, 3.5, 6, 10, 16, 24, 32, 40, 48, 56)
REACH = int(KNOTS[-1])
SPLINES = len(KNOTS) + 2
HARMONICS = ("1", "cos 2θ", "sin 2θ", "cos 4θ", "sin 4θ")
SIZE = len(HARMONICS) * SPLINES + 1
# Three-point statistics cover the first three harmonics, and the pixel lattice's own cos 4θ.
NEAR = 3
TRIPLE_SIZE = 3 * SPLINES + NEAR
GRID = 256

_CLAMPED = np.r_[[KNOTS[0]] * 3, KNOTS, [KNOTS[-1]] * 3]
# Where each spline is centred.
CENTRES = np.convolve(_CLAMPED[1:-1], np.ones(3) / 3, "valid")

# No patch spans the tail, so its statistics are read off a rim. The gain makes rim and tail
# agree for streaks about 100 pixels long.
_RIM_START, _RIM_GAIN = 32, 1.4
_TAIL_FADES = (80, 120)


def splines(distance: np.ndarray) -> np.ndarray:
    """The radial splines, shape (SPLINES, ...). They sum to one, and the last is the tail."""
    values = BSpline(_CLAMPED, np.eye(SPLINES), 3)(np.clip(distance, KNOTS[0], REACH))
    return np.moveaxis(values, -1, 0)


def functions(lag: Components, *, counted: bool = False) -> np.ndarray:
    """All ψ_b at the lags (x, y), shape (SIZE, ...).

    With `counted`, the weights that `correlate` gives those lags: the rim replaces the tail.
    """
    x, y = np.broadcast_arrays(*lag)
    distance, angle = np.hypot(x, y), np.arctan2(y, x)
    radial = splines(distance)
    if counted:
        across = np.clip((distance - _RIM_START) / (REACH - _RIM_START), 0, 1)
        radial[-1] = np.where(distance < REACH, _RIM_GAIN * np.sin(np.pi * across) ** 2, 0)
    else:
        radial[-1] *= fade(distance, *_TAIL_FADES)
    radial *= reciprocal(np.asarray(np.pi * distance**2))
    waves = [1, np.cos(2 * angle), np.sin(2 * angle), np.cos(4 * angle), np.sin(4 * angle)]
    return np.concatenate([wave * radial for wave in waves] + [[distance == 0]])


def derivatives(x: np.ndarray, y: np.ndarray, step: float = 1e-2) -> list[np.ndarray]:
    """Each ψ_b and its ∂x, ∂y, ∂xx, ∂xy and ∂yy, by central differences. Shape (lags, SIZE)."""
    steps = (-1, 0, 1)
    at = {(i, j): functions([x + i * step, y + j * step]).T for i in steps for j in steps}
    return [
        at[0, 0],
        (at[1, 0] - at[-1, 0]) / (2 * step),
        (at[0, 1] - at[0, -1]) / (2 * step),
        (at[1, 0] - 2 * at[0, 0] + at[-1, 0]) / step**2,
        (at[1, 1] - at[1, -1] - at[-1, 1] + at[-1, -1]) / (4 * step**2),
        (at[0, 1] - 2 * at[0, 0] + at[0, -1]) / step**2,
    ]


def fade(distance: np.ndarray, start: float, end: float) -> np.ndarray:
    """1 up to `start`, then falling smoothly to exactly 0 at `end`."""
    return (1 + np.cos(np.pi * np.clip((distance - start) / (end - start), 0, 1))) / 2


@cache
def counted_table() -> np.ndarray:
    """The counted ψ_b on the lags −REACH to REACH, shape (SIZE, y, x)."""
    return functions(centred_lags((2 * REACH + 1,) * 2), counted=True)


@cache
def spectra() -> np.ndarray:
    """The real FFT of each ψ_b on a GRID² cell. Even functions have real spectra."""
    return np.ascontiguousarray(fft.rfft2(functions(wrapped_lags((GRID, GRID)))).real)


@cache
def triple_spectra() -> np.ndarray:
    """The first TRIPLE_SIZE of the `spectra`, one to a row, in single precision."""
    return spectra()[:TRIPLE_SIZE].reshape(TRIPLE_SIZE, -1).astype(np.float32)
