"""Preconditioned conjugate gradients."""

from collections.abc import Callable, Iterator

import torch

Operator = Callable[[torch.Tensor], torch.Tensor]


def conjugate_gradients(
    operator: Operator, precondition: Operator, source: torch.Tensor
) -> Iterator[tuple[torch.Tensor, float, float]]:
    """Improve the solution of operator(u) = source for as long as the caller asks.

    Yields u (updated in place), the squared norm of the residual in the preconditioner's
    metric, and source·u, which is the energy that u has released so far.
    """
    solution, residual = torch.zeros_like(source), source.clone()
    if not source.any():
        yield solution, 0.0, 0.0
        return
    direction = precondition(residual)
    norm, released = _dot(residual, direction), 0.0
    while True:
        yield solution, norm, released
        response = operator(direction)
        curvature = _dot(direction, response)
        if not curvature > 0:  # rounding has exhausted the search directions
            return
        step = norm / curvature
        solution.add_(direction, alpha=step)
        residual.sub_(response, alpha=step)
        released += step * norm
        correction = precondition(residual)
        previous, norm = norm, _dot(residual, correction)
        direction = correction.add_(direction, alpha=norm / previous)


def _dot(first: torch.Tensor, second: torch.Tensor) -> float:
    # torch.sum adds pairwise; a BLAS dot product loses digits in single precision.
    return (first * second).sum().item()
