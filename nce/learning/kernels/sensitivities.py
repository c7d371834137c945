"""How a directional property responds to S₂, or to the spectral density."""

from collections.abc import Callable

import numpy as np
import torch
from scipy import fft

from nce.common import checks
from nce.correlations import Sample, basis
from nce.learning.base import Sensitivity
from nce.learning.kernels import series
from nce.physics import Physics
from nce.series.projection import (
    analytic_kernel,
    check_projectable,
    sample_coefficients,
    second_order,
)
from nce.series.tensors import tensor_from_series


def sensitivity(
    sample: Sample, physics: Physics, angle: float = 0.0, domain: str = "lag", *, order: int = 3
) -> Sensitivity:
    """The sensitivity map of `expand(sample, physics, order)`, the analytic series.

    `angle` is the direction n, in radians from +x towards +y. `domain` is "lag" for the
    derivative with respect to S₂, or "fourier" for that with respect to the spectral density.
    """
    check_projectable(physics)
    order = checks.integer("order", order, 2, 3)
    kernel, beta = torch.from_numpy(analytic_kernel(physics)), physics.beta(2)

    def predict(pairs: torch.Tensor) -> torch.Tensor:
        coefficients = sample_coefficients(sample, physics)
        terms = torch.from_numpy(coefficients[2])
        if order == 3:
            terms = terms + beta * torch.from_numpy(coefficients[3])
        change = second_order(pairs - pairs.detach(), kernel)
        fraction = torch.tensor([sample.fraction], dtype=torch.float64)
        return tensor_from_series(terms + change, fraction, beta, physics)

    return of_function(predict, kernel.dtype, sample, angle, domain)


def of_kernel(
    kernel: np.ndarray, sample: Sample, physics: Physics, order: int, angle: float, domain: str
) -> Sensitivity:
    """The map of the plain series with this kernel."""
    coefficients = torch.from_numpy(kernel)

    def predict(pairs: torch.Tensor) -> torch.Tensor:
        batch = series.stack([sample])._replace(pairs=pairs)
        return series.tensors(coefficients, batch, physics, order)

    return of_function(predict, coefficients.dtype, sample, angle, domain)


def of_function(
    predict: Callable[[torch.Tensor], torch.Tensor],
    dtype: torch.dtype,
    sample: Sample,
    angle: float,
    domain: str,
) -> Sensitivity:
    """The map of `predict`, which takes the sample's pairs, shape (1, SIZE), to its tensor."""
    checks.choice("domain", domain, ("lag", "fourier"))
    angle = checks.number("angle", angle)
    if not isinstance(sample, Sample):
        raise ValueError(f"sample must be one result of nce.correlate, got {type(sample).__name__}")
    pairs = torch.tensor(sample.pairs[None], dtype=dtype, requires_grad=True)
    tensor = predict(pairs)[0]
    direction = tensor.new_tensor([np.cos(angle), np.sin(angle)] if len(tensor) == 2 else [1])
    (direction @ tensor @ direction).real.backward()
    assert pairs.grad is not None
    # The property is analytic in the statistics, so its real part's gradient holds both parts.
    slopes = pairs.grad[0].numpy().conj()

    values = np.tensordot(slopes[:-1], basis.counted_table()[:-1], 1)
    axis = np.arange(-basis.REACH, basis.REACH + 1)
    if domain == "fourier":
        cell = np.zeros((basis.GRID,) * 2, values.dtype)
        cell[np.ix_(axis, axis)] = values
        spectrum = fft.fftshift(fft.fft2(cell))
        values = spectrum if np.iscomplexobj(values) else spectrum.real
        axis = 2 * np.pi * fft.fftshift(fft.fftfreq(basis.GRID))
    return Sensitivity(values, axis, axis.copy())
