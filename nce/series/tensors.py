"""From the series' sum to the effective tensor, and from the tensor to D or its logarithm."""

import numpy as np
import torch

from nce.physics import Physics


def tensor_from_series(
    terms: torch.Tensor, fraction: torch.Tensor, beta: complex | torch.Tensor, physics: Physics
) -> torch.Tensor:
    """The effective tensor whose D is βφI − β² `terms`, with `terms` = A₂ + βA₃ + ...

    D is divided by βφ first, so that equal phases and an empty image need no special case.
    """
    side = terms.shape[-1]
    if physics.dtype is complex:  # at order 1 there are no terms, and their zeros may be real
        terms = terms.to(torch.promote_types(terms.dtype, torch.complex64))
    identity = torch.eye(side, dtype=terms.dtype, device=terms.device)
    fraction = fraction[..., None, None]
    reduced = identity - beta * terms / fraction.clamp(min=1e-300)
    dilute = beta * fraction * identity
    screened = reduced - physics.cavity * dilute
    return physics.matrix * (identity + side * dilute @ torch.linalg.inv(screened))


def d_from_tensor(tensor: np.ndarray, fraction: np.ndarray, physics: Physics) -> np.ndarray:
    """D = β²φ² (Σ − σ₀)⁻¹ (Σ + (d − 1)σ₀), the quantity that the series expands.

    That is conduction's. `Physics` gives the general form, with its `side` and `cavity`.
    """
    side = tensor.shape[-1]
    reference = physics.matrix * np.eye(side)
    scale = (beta_for(physics, side) * np.asarray(fraction)[..., None, None]) ** 2
    excess = tensor - reference
    return scale * np.linalg.solve(excess, physics.cavity * excess + side * reference)


def beta_for(physics: Physics, side: int) -> complex:
    """β in as many dimensions as give a tensor this side."""
    return physics.beta(2 if physics.side(2) == side else 3)


def logarithms(tensors: np.ndarray) -> np.ndarray:
    """The matrix logarithm of each tensor in a stack, real or complex."""
    values, vectors = np.linalg.eig(tensors)
    return vectors * np.log(values)[:, None] @ np.linalg.inv(vectors)
