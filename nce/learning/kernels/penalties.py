"""The physics penalties of `learning.paper`, for a kernel laid out as the variants hold it."""

import numpy as np

from nce.correlations import basis
from nce.learning import paper
from nce.learning.kernels import series
from nce.learning.kernels.recipe import Recipe
from nce.physics import Physics


def quadratic_form(physics: Physics, recipe: Recipe) -> np.ndarray:
    """The real matrix G for which the weighted penalties are cᵀGc, c being a flattened kernel."""
    entries = physics.side(2) ** 2
    second, third = basis.SIZE * entries, basis.TRIPLE_SIZE * entries
    form: np.ndarray = np.zeros((series.ROWS * entries,) * 2, physics.dtype)
    for name, equation in paper.equations(physics).items():
        rows = equation.reshape(-1, second)
        form[:second, :second] += getattr(recipe, name) * rows.conj().T @ rows
    form[second : second + third, second : second + third] = form[:third, :third]
    if physics.dtype is complex:
        return np.kron(form.real, np.eye(2)) + np.kron(form.imag, [[0, -1], [1, 0]])
    return form


def residuals(physics: Physics, name: str) -> np.ndarray:
    """The map from coefficients to residuals, shape (equations, lags, SIZE, d, d)."""
    equation = paper.equations(physics)[name]
    return np.sqrt(equation.shape[1]) * equation
