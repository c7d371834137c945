"""Conduction in phases that conduct better in a stronger field."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import torch

from nce.common import checks
from nce.common.masks import ImageOrScan
from nce.physics import Conduction
from nce.solvers.conduction.problem import as_conducting
from nce.solvers.conduction.stencil import PERIODIC, Stencil
from nce.solvers.solution import Solution
from nce.solvers.stopping import converge


def solve_nonlinear(
    image: ImageOrScan,
    physics: Conduction,
    nonlinearity: Sequence[float],
    applied: float = 1.0,
    *,
    tolerance: float = 1e-5,
    max_iterations: int = 20_000,
    device: str = "cpu",
) -> Solution:
    """The secant conductivity of a periodic image in which J = σ(1 + χ|E|²)E.

    Column a of the secant tensor is ⟨J⟩ / `applied` under a mean field of that strength along
    axis a. Fields do not superpose here, so it says nothing exact about other directions or
    strengths, and it is not quite symmetric: `tensor` is its symmetric part. `field` and `flux`
    are divided by `applied`.

    Parameters
    ----------
    image
        Indexed [y, x] or [z, y, x], with at most 2²⁷ pixels. True is the inclusion.
        A scan will do if it has no mask, and its pixels have equal sides.
    physics
        The two conductivities σ in a weak field, both above 0.
    nonlinearity
        χ of the matrix and of the inclusion, at least 0, in inverse squared units of field.
    applied
        The strength of the mean field.
    tolerance
        The current that fails to balance, relative to the mean current. The tensor's relative
        error is of this order.
    max_iterations, device
        As for `nce.solve`.

    Raises
    ------
    ConvergenceError
        If the tolerance is not reached.
    """
    image = as_conducting(image, physics)
    if np.shape(nonlinearity) != (2,):
        raise ValueError(f"nonlinearity must be (matrix, inclusion), got {nonlinearity!r}")
    matrix, inclusion = (checks.number("each nonlinearity", value, 0) for value in nonlinearity)
    applied = checks.number("applied", applied, 0, above=True)
    tolerance = checks.number("tolerance", tolerance, 1e-13, 1e-1)
    max_iterations = checks.integer("max_iterations", max_iterations, 1)

    unit = max(physics.matrix, physics.inclusion)
    linear = torch.from_numpy(np.where(image, physics.inclusion, physics.matrix) / unit).to(device)
    cubic = linear * torch.from_numpy(np.where(image, inclusion, matrix) * applied**2).to(device)
    single_precision_will_do = tolerance >= 1e-5 and linear.min() >= 0.1 and cubic.max() <= 10
    if single_precision_will_do:
        linear, cubic = linear.float(), cubic.float()
    stencil = Stencil(image.shape, (PERIODIC,) * image.ndim)
    advice = "Strong contrast or nonlinearity converges slowly: raise"
    by_axis = (_steps(stencil, linear, cubic, axis) for axis in range(image.ndim))
    relaxed = [converge(steps, tolerance, max_iterations, advice) for steps in by_axis]
    states, iterations, residuals = zip(*relaxed, strict=True)
    field, flux = (torch.stack(parts).double().cpu().numpy() for parts in zip(*states, strict=True))
    secant = unit * flux.mean(tuple(range(2, flux.ndim)))
    tensor = (secant + secant.T) / 2
    return Solution(tensor, max(iterations), max(residuals), partial(_pair, field, unit * flux))


def _pair(field: np.ndarray, flux: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unlike a lambda, this can be pickled with the solution."""
    return field, flux


def _steps(
    stencil: Stencil, linear: torch.Tensor, cubic: torch.Tensor, axis: int
) -> Iterator[tuple[tuple[torch.Tensor, torch.Tensor], float]]:
    """Minimise ⟨σ(|E|²/2 + χ|E|⁴/4)⟩ by Polak and Ribière's conjugate gradients."""
    field = linear.new_zeros(linear.ndim, *linear.shape)
    field[axis] = 1
    direction, previous, norm = torch.zeros_like(field), torch.zeros_like(linear), 1.0
    while True:
        secant = linear.addcmul(cubic, _inner(field, field))
        flux = secant * field
        residual = stencil.gradient_transpose(list(flux))
        correction = stencil.inverse_laplacian(residual)
        last_norm, norm = norm, _mean(residual, correction)
        yield (field, flux), abs(norm) ** 0.5 / flux[axis].mean().item()
        direction.mul_(max(0, (norm - _mean(previous, correction)) / last_norm))
        for part, slope in zip(direction, stencil.gradient(correction), strict=True):
            part.sub_(slope)
        field.add_(direction, alpha=_best_step(field, direction, secant, cubic))
        previous = residual


def _best_step(
    field: torch.Tensor, direction: torch.Tensor, secant: torch.Tensor, cubic: torch.Tensor
) -> float:
    """Along a line the energy is a convex quartic, so its slope has one real root."""
    along, length = _inner(field, direction), _inner(direction, direction)
    stiffening = cubic * along
    roots = np.roots(
        [
            _mean(cubic * length, length),
            3 * _mean(stiffening, length),
            _mean(secant, length) + 2 * _mean(stiffening, along),
            _mean(secant, along),
        ]
    )
    return float(roots[abs(roots.imag).argmin()].real)


def _inner(first: torch.Tensor, second: torch.Tensor) -> torch.Tensor:
    return (first * second).sum(0)


def _mean(first: torch.Tensor, second: torch.Tensor) -> float:
    return (first * second).mean().item()
