"""The series up to order 3 for a kernel written in the basis of `correlate`."""

import numpy as np
import torch

from nce.common import checks
from nce.correlations import Sample, basis
from nce.correlations.kernels import analytic_kernel, shares_stencil
from nce.physics import Physics, check_expandable, conventions

__all__ = ["analytic_kernel", "check_projectable", "second_order", "third_order"]

# The splines are up to 8 pixels apart, and cannot follow a shorter wave.
_SHORTEST_WAVELENGTH = 20


def second_order(pairs: torch.Tensor, kernel: torch.Tensor) -> torch.Tensor:
    """A₂ = Σ pairs[b] C_b, for one sample or many."""
    return torch.einsum("...b,bij->...ij", pairs.to(kernel.dtype), kernel)


def third_order(triples: torch.Tensor, kernel: torch.Tensor) -> torch.Tensor:
    """A₃ = Σ triples[b, c] C_b C_c. The kernel's value at zero lag drops out of it exactly."""
    kernel = kernel[: basis.TRIPLE_SIZE]
    return torch.einsum("bij,...bjk->...ik", kernel, second_order(triples, kernel))


def sample_coefficients(sample: Sample, physics: Physics) -> dict[int, np.ndarray]:
    """A₂ and A₃ of the physics' own kernel.

    The grid's kernel alternates from pixel to pixel, which no spline can follow. On streaks one
    pixel wide the remainder is several per cent of A₂, so it is measured apart and added here.
    """
    kernel = torch.from_numpy(analytic_kernel(physics))
    second = second_order(torch.from_numpy(sample.pairs), kernel).numpy()
    third = third_order(torch.from_numpy(sample.triples), kernel).numpy()
    variance = sample.fraction * (1 - sample.fraction)
    if sample.details is not None and shares_stencil(physics):
        xx, xy = sample.details.grid_xx, sample.details.grid_xy
        second = second + variance * np.array([[xx, xy], [xy, -xx]])
    if physics.resummable and variance:
        # No pattern is more anisotropic than layers, and every ζ lies between 0 and 1. Noise and
        # the estimate of long lags can break both rules, and the sum would then leave the bounds.
        anisotropy = np.hypot(*second[0]) / variance
        second = second / max(anisotropy, 1)
        third = np.clip(third.trace() / 2, 0, variance * max(1 - anisotropy**2, 0)) * np.eye(2)
    return {2: second, 3: third}


def check_projectable(physics: Physics) -> None:
    check_expandable(physics)
    checks.choice("the physics' side, for a 2D sample,", physics.side(2), (1, 2))
    conventions.check_beta(physics, 2)
    physics.check_sample(_SHORTEST_WAVELENGTH)
