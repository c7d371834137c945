"""Calculus on a periodic cell by Fourier transform: exact for fields that the grid resolves."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from nce.common import checks
from nce.common.grid import reciprocal, wavevectors

_MAX_PIXELS = 2**20
_MAX_DENSE_PIXELS = 2**12
_FINE = 0.66 * np.pi  # the top third of the frequencies starts here


class Cell:
    """A periodic grid in 1, 2 or 3 dimensions, with at most 2²⁰ pixels of unit size.

    A scalar field has the cell's shape. A vector field has one more axis in front, for its
    (x, y, z) components.
    """

    def __init__(self, shape: Sequence[int]) -> None:
        if np.ndim(shape) != 1 or not 1 <= len(shape) <= 3:
            raise ValueError(f"shape must have 1, 2 or 3 sides, got {shape!r}")
        self.shape = tuple(checks.integer("each side in shape", side, 1) for side in shape)
        self.size = checks.integer("the number of pixels", math.prod(self.shape), 1, _MAX_PIXELS)
        self._q = np.array(np.broadcast_arrays(*wavevectors(self.shape, half=True)))
        self._squared = (self._q**2).sum(axis=0)
        self._inverse = reciprocal(self._squared)
        # The shortest wave of an even grid has no slope at the pixels.
        self._derivative = 1j * np.where(np.isclose(abs(self._q), np.pi, rtol=1e-12), 0, self._q)

    def gradient(self, scalar: np.ndarray) -> np.ndarray:
        return self._filter(scalar, self._derivative)

    def divergence(self, vector: np.ndarray) -> np.ndarray:
        spectrum = (self._derivative * fft.rfftn(vector, self.shape)).sum(axis=0)
        return fft.irfftn(spectrum, self.shape)

    def laplacian(self, scalar: np.ndarray) -> np.ndarray:
        return self._filter(scalar, -self._squared)

    def along(self, vector: np.ndarray, scalar: np.ndarray) -> np.ndarray:
        """vector · ∇scalar."""
        return (vector * self.gradient(scalar)).sum(axis=0)

    def green(self, source: np.ndarray, decay: float = 0.0) -> np.ndarray:
        """The u with (decay − ∇²)u = source. Without decay, the means of both are dropped."""
        decay = checks.number("decay", decay, 0)
        return self._filter(source, 1 / (self._squared + decay) if decay else self._inverse)

    def half_green(self, source: np.ndarray) -> np.ndarray:
        """The square root of `green` without decay."""
        return self._filter(source, np.sqrt(self._inverse))

    def flow(self, stream_function: np.ndarray) -> np.ndarray:
        """The 2D field (∂ψ/∂y, −∂ψ/∂x), which runs along the contours of ψ without divergence."""
        checks.choice("the cell's number of dimensions", len(self.shape), (2,))
        slope = self.gradient(stream_function)
        return np.array([slope[1], -slope[0]])

    def potential(self, vector: np.ndarray) -> np.ndarray:
        """The scalar whose gradient is nearest to `vector`. What is left has no divergence."""
        squared = (abs(self._derivative) ** 2).sum(axis=0)
        return self._filter(self.divergence(vector), -reciprocal(squared))

    def matrix(self, operator: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The dense matrix of a linear map between scalar fields, for at most 4,096 pixels."""
        checks.integer("the number of pixels in a dense matrix", self.size, 1, _MAX_DENSE_PIXELS)
        return np.array(
            [operator(unit.reshape(self.shape)).ravel() for unit in np.eye(self.size)]
        ).T

    def roughness(self, field: np.ndarray) -> float:
        """The share of a field's power in the top third of the grid's frequencies."""
        power = abs(fft.rfftn(field, self.shape)) ** 2
        fine = abs(self._q).max(axis=0) > _FINE
        return float(np.where(fine, power, 0).sum() / (power.sum() or 1.0))

    def _filter(self, field: np.ndarray, symbol: np.ndarray) -> np.ndarray:
        return fft.irfftn(symbol * fft.rfftn(field, self.shape), self.shape)


def as_drift(drift: ArrayLike) -> tuple[np.ndarray, Cell]:
    """Return a finite vector field, and its cell."""
    array = np.asarray(drift)
    if not 2 <= array.ndim <= 4 or len(array) != array.ndim - 1:
        raise ValueError(
            f"drift must have shape (1, nx), (2, ny, nx) or (3, nz, ny, nx), got {array.shape}"
        )
    cell = Cell(array.shape[1:])
    if array.dtype.kind not in "biuf":
        raise ValueError(f"drift must hold real numbers, got dtype {array.dtype}")
    if not np.isfinite(array).all():
        raise ValueError("drift must be finite, but it holds NaN or infinity")
    return array.astype(float), cell
