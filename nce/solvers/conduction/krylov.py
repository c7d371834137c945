"""Preconditioned conjugate gradients."""

from collections.abc import Callable, Iterator

import torch

from nce.solvers.conduction._blocks import blocks, workspace

Operator = Callable[[torch.Tensor], torch.Tensor]


def conjugate_gradients(
    operator: Operator, precondition: Operator, source: torch.Tensor
) -> Iterator[tuple[torch.Tensor, float, float]]:
    """Improve the solution of operator(u) = source for as long as the caller asks.

    Yields u (updated in place), the squared norm of the residual in the preconditioner's
    metric, and source·u, which is the energy that u has released so far. `operator` and
    `precondition` may share one array for their results.
    """
    solution, residual, direction = (workspace(source.shape, source) for _ in range(3))
    solution.zero_()
    if not source.any():
        yield solution, 0.0, 0.0
        return
    direction.copy_(precondition(residual.copy_(source)))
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
        torch.add(correction, direction, alpha=norm / previous, out=direction)


def _dot(first: torch.Tensor, second: torch.Tensor) -> float:
    # torch.sum adds pairwise; a BLAS dot product loses digits in single precision.
    return sum((first[rows] * second[rows]).sum().item() for rows in blocks(first))
