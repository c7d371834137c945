"""The physics penalties: mean squared residuals of the kernel's equations outside the cavity."""

from functools import cache, lru_cache

import numpy as np

from nce.common.grid import centred_lags
from nce.correlations import basis
from nce.learning.kernels import series
from nce.learning.kernels.recipe import Recipe
from nce.physics import Physics

# Nearer than this the pixel lattice bends the kernel; farther, the basis fades it out.
_RING = (4, 46)
_STEP = 1e-2


def quadratic_form(physics: Physics, recipe: Recipe) -> np.ndarray:
    """The real matrix G for which the weighted penalties are cᵀGc, c being a flattened kernel."""
    names = physics.kernel_equations(_derivatives())
    form = np.sum([getattr(recipe, name) * _form(physics, name) for name in names], 0)
    side, count = series.tensor_side(physics), len(form)
    whole = np.zeros((series.ROWS * side**2,) * 2, form.dtype)
    whole[:count, :count] = form
    third = basis.TRIPLE_SIZE * side**2
    whole[count : count + third, count : count + third] = form[:third, :third]
    if physics.dtype is complex:
        return np.kron(whole.real, np.eye(2)) + np.kron(whole.imag, [[0, -1], [1, 0]])
    return whole


def residuals(physics: Physics, name: str) -> np.ndarray:
    """The map from coefficients to residuals, shape (equations, lags, SIZE, d, d)."""
    return physics.kernel_equations(_derivatives())[name]


@lru_cache(maxsize=8)
def _form(physics: Physics, name: str) -> np.ndarray:
    operator = residuals(physics, name)
    matrix = operator.reshape(operator.shape[0] * operator.shape[1], -1)
    return matrix.conj().T @ matrix / operator.shape[1]


@cache
def _derivatives() -> list[np.ndarray]:
    """Each ψ_b and its derivatives up to the second, shape (lags, SIZE)."""
    x, y = np.broadcast_arrays(*centred_lags((2 * _RING[1] + 1,) * 2))
    distance = np.hypot(x, y)
    # The kernel is even, so half of the ring stands for all of it.
    kept = (distance >= _RING[0]) & (distance <= _RING[1]) & ((y > 0) | ((y == 0) & (x > 0)))
    at = {
        (i, j): basis.functions([x[kept] + i * _STEP, y[kept] + j * _STEP]).T
        for i in (-1, 0, 1)
        for j in (-1, 0, 1)
    }
    return [
        at[0, 0],
        (at[1, 0] - at[-1, 0]) / (2 * _STEP),
        (at[0, 1] - at[0, -1]) / (2 * _STEP),
        (at[1, 0] - 2 * at[0, 0] + at[-1, 0]) / _STEP**2,
        (at[1, 1] - at[1, -1] - at[-1, 1] + at[-1, -1]) / (4 * _STEP**2),
        (at[0, 1] - 2 * at[0, 0] + at[0, -1]) / _STEP**2,
    ]
