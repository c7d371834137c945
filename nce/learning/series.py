"""The series as a function of its kernel: the one formula that every model evaluates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from nce.correlations import Sample, basis
from nce.physics import Physics, Wave
from nce.physics.tensors import tensor_from_series
from nce.series.projection import analytic_kernel, second_order, third_order

# A kernel is one array of d×d matrices: the coefficients for A₂, those for A₃, a correction to β
# that may be a tensor, and last a multiple of I that is added to β wherever β appears.
SECOND = slice(0, basis.SIZE)
THIRD = slice(basis.SIZE, basis.SIZE + basis.TRIPLE_SIZE)
ZERO_LAG, DILUTE, BETA = basis.SIZE - 1, THIRD.stop, THIRD.stop + 1
ROWS = BETA + 1


class Batch(NamedTuple):
    """The statistics of several samples, stacked."""

    fraction: torch.Tensor
    pairs: torch.Tensor
    triples: torch.Tensor


def as_samples(samples: Sample | Sequence[Sample]) -> list[Sample]:
    found = list(samples) if np.iterable(samples) else [samples]
    for item in found:
        if not isinstance(item, Sample):
            raise ValueError(
                f"samples must come from nce.correlate, got a {type(item).__name__}. "
                "For images, pass [nce.correlate(image) for image in images]"
            )
    if not found:
        raise ValueError("samples must hold at least one sample, got none")
    return found  # type: ignore[return-value]


def stack(samples: Sequence[Sample], device: str = "cpu") -> Batch:
    columns = ([getattr(sample, name) for sample in samples] for name in Batch._fields)
    return Batch(*(torch.from_numpy(np.array(column, float)).to(device) for column in columns))


def tensor_side(physics: Physics) -> int:
    return physics.components if isinstance(physics, Wave) else 2


def shared(coefficients: np.ndarray) -> np.ndarray:
    """The kernel that uses the same coefficients, shape (..., SIZE, d, d), at both orders."""
    empty = np.zeros_like(coefficients[..., :2, :, :])
    return np.concatenate([coefficients, coefficients[..., : basis.TRIPLE_SIZE, :, :], empty], -3)


def analytic(physics: Physics) -> np.ndarray:
    return shared(analytic_kernel(physics))


def terms(kernel: torch.Tensor, batch: Batch, physics: Physics, order: int) -> torch.Tensor:
    """A₂ + βA₃, which is (βφI − D)/β²."""
    fraction = batch.fraction[..., None, None]
    total = second_order(batch.pairs, kernel[SECOND]) + fraction * (fraction < 1) * kernel[DILUTE]
    if order == 3:
        total = total + beta(kernel, physics) * third_order(batch.triples, kernel[THIRD])
    return total


def tensors(kernel: torch.Tensor, batch: Batch, physics: Physics, order: int) -> torch.Tensor:
    summed = terms(kernel, batch, physics, order)
    return tensor_from_series(summed, batch.fraction, beta(kernel, physics), physics)


def beta(kernel: torch.Tensor, physics: Physics) -> torch.Tensor:
    return physics.beta(2) + kernel[BETA, 0, 0]
