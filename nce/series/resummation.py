"""The series as a continued fraction, which stays between the bounds at every contrast.

After Bergman and Milton. Each level mixes the two phases, with a share f of the inclusion and a
depolarisation N, in a surrounding medium S that the next level supplies:

    Σ = F(φ, N₀, F(ζ, N₁, F(f₂, N₂, …))).

S₂ fixes N₀ and S₃ fixes ζ. Any f and N in [0, 1] describe a possible material, and exchanging
the phases turns each f into 1 − f.
"""

import numpy as np
import torch

from nce.physics import Physics

Phase = float | torch.Tensor

# Keeps a laminate's N = 0 or 1, and an insulator's 0 / 0, out of the denominators.
_TINY = 1e-300
_EDGE = 1e-12


def level(
    share: torch.Tensor,
    depolarisation: torch.Tensor,
    surrounding: torch.Tensor,
    matrix: Phase,
    inclusion: Phase,
) -> torch.Tensor:
    """F(f, N, S): the arithmetic mean at N = 0, and the harmonic mean at N = 1."""
    mean = share * inclusion + (1 - share) * matrix
    crossed = (1 - share) * inclusion + share * matrix
    outside = (1 - depolarisation) * surrounding + _TINY
    return (depolarisation * matrix * inclusion + outside * mean) / (
        depolarisation * crossed + outside
    )


def self_consistent(
    share: torch.Tensor, depolarisation: torch.Tensor, matrix: Phase, inclusion: Phase
) -> torch.Tensor:
    """The S with S = F(f, N, S): Bruggeman's medium, which percolates above f = N."""
    half = ((share - depolarisation) * inclusion + (1 - share - depolarisation) * matrix) / 2
    product = depolarisation * (1 - depolarisation) * matrix * inclusion
    return (half + (half**2 + product + _TINY).sqrt()) / (1 - depolarisation).clamp(min=_EDGE)


def continued_fraction(
    shares: torch.Tensor, depolarisations: torch.Tensor, matrix: Phase, inclusion: Phase
) -> torch.Tensor:
    """The conductivity along one axis. Levels run along the last axis, and the last repeats."""
    value = self_consistent(shares[..., -1], depolarisations[..., -1], matrix, inclusion)
    for n in reversed(range(shares.shape[-1] - 1)):
        value = level(shares[..., n], depolarisations[..., n], value, matrix, inclusion)
    return value


def resummed(
    coefficients: dict[int, np.ndarray], fraction: float, physics: Physics, ndim: int
) -> np.ndarray:
    """The tensor from A₂ and A₃, as far as given, with every later f = ζ and N = 1/d.

    N₀ and ζ are matrices here, whose principal axes may differ.
    """
    identity, variance = np.eye(ndim), fraction * (1 - fraction)
    unit = max(physics.matrix, physics.inclusion)
    matrix, inclusion = physics.matrix / unit, physics.inclusion / unit
    mean = fraction * inclusion + (1 - fraction) * matrix
    if variance == 0:
        return unit * mean * identity
    second = coefficients.get(2, 0 * identity) / variance
    depolarisation, axes = np.linalg.eigh((identity - second) / ndim)
    # Along layers the field is uniform, whatever the later levels hold.
    disturbed = depolarisation > _EDGE
    depolarisation = depolarisation.clip(_EDGE, 1 - _EDGE)
    zeta = fraction * identity
    if 3 in coefficients:
        width = ndim * np.sqrt(depolarisation * (1 - depolarisation))
        zeta = axes.T @ coefficients[3] @ axes / variance / np.outer(width, width)
    shares, turn = np.linalg.eigh(zeta)
    tail = self_consistent(
        torch.from_numpy(shares.clip(0, 1)),
        torch.tensor(1 / ndim, dtype=torch.float64),
        matrix,
        inclusion,
    ).numpy()
    reach = np.sqrt(1 / depolarisation - 1)
    surrounding = np.outer(reach, reach) * (turn * tail @ turn.T)
    crossed = (1 - fraction) * inclusion + fraction * matrix
    loss = variance * (inclusion - matrix) ** 2 * np.linalg.inv(crossed * identity + surrounding)
    loss = np.where(np.outer(disturbed, disturbed), loss, 0)
    values, within = np.linalg.eigh(mean * identity - loss)
    axes = axes @ within
    return unit * axes * np.where(values > _EDGE * mean, values, 0) @ axes.T
