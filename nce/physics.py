"""What the series needs to know of a physical problem: its contrast and its kernel."""

from dataclasses import dataclass

import numpy as np
import torch

from nce import _checks
from nce._grid import Components, reciprocal, stencil_symbol


@dataclass(frozen=True)
class Conduction:
    """Steady conduction, div(σ grad u) = 0, in two isotropic phases.

    The same equation governs heat flow, diffusion and static permittivity.

    Parameters
    ----------
    matrix, inclusion
        Conductivities where the image is False and True, in any one unit. One may be zero.
    """

    matrix: float
    inclusion: float

    def __post_init__(self) -> None:
        for name in ("matrix", "inclusion"):
            object.__setattr__(self, name, _checks.number(name, getattr(self, name), 0))
        if self.matrix == self.inclusion == 0:
            raise ValueError("matrix or inclusion must be above 0, got 0 for both")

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
        return _reflection(stencil_symbol(q)) * (sum(abs(k) for k in q) > 0)


def _reflection(vector: Components) -> np.ndarray:
    """I − d nnᵀ for the direction n of `vector`; I where the vector vanishes."""
    stacked = np.array(np.broadcast_arrays(*vector), dtype=float)
    ndim = len(stacked)
    result = stacked[:, None] * (stacked * (-ndim * reciprocal(np.asarray((stacked**2).sum(0)))))
    result[range(ndim), range(ndim)] += 1
    return result


def check_physics(physics: object) -> None:
    if not isinstance(physics, Conduction):
        raise ValueError(f"physics must be a Conduction(matrix, inclusion), got {physics!r}")


def check_expandable(physics: Conduction) -> None:
    check_physics(physics)
    if physics.matrix == 0:
        raise ValueError(
            "matrix must be above 0, because the series expands about it, got 0. "
            "Swap the phases: invert the image and make the insulator the inclusion"
        )


def tensor_from_series(
    terms: torch.Tensor, fraction: torch.Tensor, beta: float | torch.Tensor, matrix: float
) -> torch.Tensor:
    """The effective tensor whose D is βφI − β² `terms`, with `terms` = A₂ + βA₃ + ...

    D is divided by βφ first, so that equal phases and an empty image need no special case.
    """
    ndim = terms.shape[-1]
    identity = torch.eye(ndim, dtype=terms.dtype, device=terms.device)
    fraction = fraction[..., None, None]
    reduced = identity - beta * terms / fraction.clamp(min=1e-300)
    dilute = beta * fraction * identity
    return matrix * (identity + ndim * dilute @ torch.linalg.inv(reduced - dilute))


def d_from_tensor(tensor: np.ndarray, fraction: np.ndarray, physics: Conduction) -> np.ndarray:
    """D = β²φ² (Σ − σ₀)⁻¹ (Σ + (d − 1)σ₀), the quantity that the series expands."""
    ndim = tensor.shape[-1]
    reference = physics.matrix * np.eye(ndim)
    scale = (physics.beta(ndim) * np.asarray(fraction)[..., None, None]) ** 2
    return scale * np.linalg.solve(tensor - reference, tensor + (ndim - 1) * reference)
