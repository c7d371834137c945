"""The plain series as a fitted model evaluates it: the paper's, and what our variants add."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from nce.correlations import Sample, basis
from nce.learning.base import listed
from nce.physics import Physics
from nce.series.projection import analytic_kernel, second_order, third_order
from nce.series.tensors import tensor_from_series

# A kernel is one array of d×d matrices: the coefficients for A₂, those for A₃, and a correction
# to the dilute limit. Multiples of I follow: the closure's weights, and a change of β.
SECOND = slice(0, basis.SIZE)
THIRD = slice(basis.SIZE, basis.SIZE + basis.TRIPLE_SIZE)
ZERO_LAG, DILUTE = basis.SIZE - 1, THIRD.stop
CLOSURE = slice(DILUTE + 1, DILUTE + 7)
BETA = CLOSURE.stop
ROWS = BETA + 1


class Batch(NamedTuple):
    """The statistics of several samples, stacked."""

    fraction: torch.Tensor
    pairs: torch.Tensor
    triples: torch.Tensor


def as_samples(samples: Sample | Sequence[Sample]) -> list[Sample]:
    return listed(
        samples,
        Sample,
        "samples must come from nce.correlate, got a {}. "
        "For images, pass [nce.correlate(image) for image in images]",
    )


def stack(samples: Sequence[Sample], device: str = "cpu") -> Batch:
    columns = ([getattr(sample, name) for sample in samples] for name in Batch._fields)
    return Batch(*(torch.from_numpy(np.array(column, float)).to(device) for column in columns))


def tensor_side(physics: Physics) -> int:
    return physics.side(2)


def shared(coefficients: np.ndarray) -> np.ndarray:
    """The kernel that uses the same coefficients, shape (..., SIZE, d, d), at both orders."""
    empty = np.zeros_like(coefficients[..., : ROWS - DILUTE, :, :])
    return np.concatenate([coefficients, coefficients[..., : basis.TRIPLE_SIZE, :, :], empty], -3)


def analytic(physics: Physics) -> np.ndarray:
    return shared(analytic_kernel(physics))


def terms(kernel: torch.Tensor, batch: Batch, physics: Physics, order: int) -> torch.Tensor:
    """A₂ + βA₃ + ..., which is (βφI − D)/β²."""
    fraction = batch.fraction[..., None, None]
    second = second_order(batch.pairs, kernel[SECOND])
    total = second + fraction.where(fraction < 1, 0) * kernel[DILUTE]
    if order == 2:
        return total
    third, contrast = third_order(batch.triples, kernel[THIRD]), beta(kernel, physics)
    fourth, fifth = _closure(kernel[CLOSURE, 0, 0], second, third, fraction)
    return total + contrast * (third + contrast * (fourth + contrast * fifth))


def _closure(
    weights: torch.Tensor, second: torch.Tensor, third: torch.Tensor, fraction: torch.Tensor
) -> tuple[torch.Tensor, torch.Tensor]:
    """Estimates of A₄ and A₅ as products of A₂ and A₃.

    Without them the kernel must stand in for the missing orders, and is then wrong for any other
    anisotropy or contrast. Each term has the factor A₃, so it vanishes for a laminate, as the true
    ones do. In 2D conduction A₄ is traceless like A₂, and A₅ is isotropic like A₃.
    """
    variance, skew = (fraction * (1 - fraction)).clamp(min=1e-30), 1 - 2 * fraction
    shape = second / variance
    fourth = (weights[0] + weights[1] * skew) * (shape @ third + third @ shape) / 2
    fifth = (weights[2] + weights[3] * skew) * third + weights[4] * third @ third / variance
    return fourth, fifth + weights[5] * shape @ third @ shape


def tensors(kernel: torch.Tensor, batch: Batch, physics: Physics, order: int) -> torch.Tensor:
    summed = terms(kernel, batch, physics, order)
    return tensor_from_series(summed, batch.fraction, beta(kernel, physics), physics)


def beta(kernel: torch.Tensor, physics: Physics) -> torch.Tensor:
    return physics.beta(2) + kernel[BETA, 0, 0]
