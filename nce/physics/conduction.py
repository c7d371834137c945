"""Steady conduction: its contrast and its kernel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nce.common import checks
from nce.common.grid import Components, reciprocal, stencil_symbol
from nce.physics.base import Physics


@dataclass(frozen=True)
class Conduction(Physics):
    """Steady conduction, div(σ grad u) = 0, in two isotropic phases.

    The same equation governs heat flow, diffusion and static permittivity.

    Parameters
    ----------
    matrix
        The conductivity where the image is False, in any unit.
    inclusion
        That where it is True, in the same unit. One of the two may be zero.
    """

    matrix: float
    inclusion: float

    quantity = "conductivity"
    resummable = True
    wavenumber = 0.0

    def __post_init__(self) -> None:
        for name in ("matrix", "inclusion"):
            object.__setattr__(self, name, checks.number(name, getattr(self, name), 0))
        if self.matrix == self.inclusion == 0:
            raise ValueError("matrix or inclusion must be above 0, got 0 for both")

    def bounds(self, fraction: float) -> tuple[float, float]:
        """Wiener's: the harmonic and the arithmetic mean."""
        mean = (1 - fraction) * self.matrix + fraction * self.inclusion
        crossed = fraction * self.matrix + (1 - fraction) * self.inclusion
        harmonic = self.matrix * self.inclusion / crossed if crossed else mean
        return harmonic, mean

    def beta(self, ndim: int = 2) -> float:
        """The expansion parameter (σ₁ − σ₀) / (σ₁ + (d − 1)σ₀)."""
        return (self.inclusion - self.matrix) / (self.inclusion + (ndim - 1) * self.matrix)

    def kernel(self, lag: Components) -> np.ndarray:
        """The continuum kernel t(r) = d (d nnᵀ − I) / (Ω rᵈ), zero at the origin.

        `lag` lists the x, y (and z) components. The result has shape (d, d, ...).
        """
        ndim = len(lag)
        solid_angle = 2 * np.pi * (ndim - 1)
        squared = np.asarray(sum(np.square(component, dtype=float) for component in lag))
        return -ndim / solid_angle * _reflection(lag) * reciprocal(squared ** (ndim / 2))

    def fourier_kernel(self, q: Components) -> np.ndarray:
        """The grid's kernel t(q) = I − d q̂q̂ᵀ, with the solver's q̂ and t(0) = 0.

        `q` lists the components in radians per pixel. The result has shape (d, d, ...).
        """
        is_mean = sum(abs(k) for k in q) == 0
        return np.where(is_mean, 0.0, _reflection(stencil_symbol(q)))

    def kernel_equations(self, derivatives: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
        """The kernel is the Hessian of a harmonic function: it has no trace, and no curl."""
        value, dx, dy, *_ = derivatives
        return {
            "pde": (value[..., None, None] * np.eye(2))[None],
            "mixed_partial": np.einsum("ei,jpb->epbij", np.eye(2), np.array([dy, -dx])),
        }


def _reflection(vector: Components) -> np.ndarray:
    """I − d nnᵀ for the direction n of `vector`; I where the vector vanishes."""
    stacked = np.array(np.broadcast_arrays(*vector), dtype=float)
    ndim = len(stacked)
    scale = -ndim * reciprocal(np.asarray((stacked**2).sum(axis=0)))
    result = stacked[:, None] * (stacked * scale)
    result[range(ndim), range(ndim)] += 1
    return result
