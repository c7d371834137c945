"""The effective diffusivity of a periodic drift, for the operator L = −D∇² + B·∇."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, gmres

from nce.common import checks
from nce.common.progress import progress
from nce.lab.solvers.drift.cell import Cell, as_drift
from nce.solvers.solution import ConvergenceError

_RESTART = 100
_MAX_ROUGHNESS = 1e-2  # of a solution that the grid resolves


@dataclass(frozen=True, eq=False)
class DriftSolution:
    """How a cloud of particles spreads over many cells, and the local fields behind it.

    Attributes
    ----------
    tensor
        The effective diffusivity D⟨density ∇u_a·∇u_b⟩, shape (d, d), in (x, y, z) order.
    mean_drift
        ⟨density B⟩. The cloud's centre moves at minus this velocity.
    density
        The steady density of particles, with mean 1. It solves L* density = 0.
    corrector
        `corrector[a]` is the periodic part of u_a, which rises by one per pixel along axis a and
        solves L u_a = `mean_drift[a]`.
    field
        `field[a, b]` is the image of component b of ∇u_a.
    iterations, residual
        The most that any one solve needed, and the largest relative residual left.
    """

    tensor: np.ndarray
    mean_drift: np.ndarray
    density: np.ndarray
    corrector: np.ndarray
    field: np.ndarray
    iterations: int
    residual: float


def solve_drift(
    drift: ArrayLike,
    diffusivity: float = 1.0,
    *,
    tolerance: float = 1e-9,
    max_iterations: int = 5000,
) -> DriftSolution:
    """Solve drift and diffusion on a periodic cell, by Fourier collocation and GMRES.

    Parameters
    ----------
    drift
        B, with its (x, y, z) components first: shape (1, nx), (2, ny, nx) or (3, nz, ny, nx),
        and at most 2²⁰ pixels. Particles move with velocity −B, so B = D∇V sends them down
        the potential V. The error falls exponentially with resolution if B is smooth.
    diffusivity
        D, in pixels² per unit of time.
    tolerance
        On the residual of each linear solve, relative to its source.
    max_iterations
        For each linear solve.

    Raises
    ------
    ConvergenceError
        If the tolerance is not reached, or the grid is plainly too coarse for the solution.
        Passing that check proves no accuracy: refine the grid to measure it.
    """
    drift, cell = as_drift(drift)
    diffusivity = checks.number("diffusivity", diffusivity, 0, above=True)
    tolerance = checks.number("tolerance", tolerance, 1e-14, 1e-1)
    max_iterations = checks.integer("max_iterations", max_iterations, 1)
    scaled = drift / diffusivity

    def carry(u: np.ndarray) -> np.ndarray:
        return cell.along(scaled, u)

    def carry_adjoint(u: np.ndarray) -> np.ndarray:
        return -cell.divergence(scaled * u)

    # The density's excess over 1, and then the corrector along each axis.
    solves = [_relax(cell, carry_adjoint, cell.divergence(scaled), tolerance, max_iterations)]
    solves += [_relax(cell, carry, -part, tolerance, max_iterations) for part in scaled]
    (excess, *correctors), iterations, residuals = zip(*solves, strict=True)
    density, ndim = 1 + excess, len(drift)
    field = np.array([cell.gradient(corrector) for corrector in correctors])
    field[range(ndim), range(ndim)] += 1
    if density.min() <= 0 or max(map(cell.roughness, (field, density))) > _MAX_ROUGHNESS:
        raise ConvergenceError(
            f"a grid of shape {cell.shape} does not resolve the solution: the drift reaches "
            f"{abs(scaled).max():.3g} diffusivities per pixel. Refine the grid or weaken the drift"
        )
    tensor = (density * field).reshape(ndim, -1) @ field.reshape(ndim, -1).T / cell.size
    mean_drift = (density * drift).reshape(ndim, -1).mean(axis=1)
    return DriftSolution(
        tensor=diffusivity * tensor,
        mean_drift=mean_drift,
        density=density,
        corrector=np.array(correctors),
        field=field,
        iterations=max(iterations),
        residual=max(residuals),
    )


def _relax(
    cell: Cell,
    carry: Callable[[np.ndarray], np.ndarray],
    source: np.ndarray,
    tolerance: float,
    max_iterations: int,
) -> tuple[np.ndarray, int, float]:
    """Solve −∇²u + carry(u) = source + a constant. Returns u, the iterations and the residual."""

    # In terms of (−∇²)^½ u, whose norm is that of the gradient.
    def apply(flat: np.ndarray) -> np.ndarray:
        return flat + cell.half_green(carry(cell.half_green(flat.reshape(cell.shape)))).ravel()

    operator = LinearOperator((cell.size, cell.size), apply, dtype=float)
    target = cell.half_green(source).ravel()
    scale = float(np.linalg.norm(target))
    history: list[float] = []
    unknown, residual = np.zeros(cell.size), 1.0 if scale else 0.0
    for _ in progress(range(max_iterations), "solve_drift"):
        room = min(_RESTART, max_iterations - len(history))
        if residual <= tolerance or room <= 0:
            break
        unknown, _ = gmres(
            operator,
            target,
            unknown,
            rtol=tolerance / 2,
            restart=room,
            maxiter=1,
            callback=history.append,
            callback_type="pr_norm",
        )
        residual = float(np.linalg.norm(apply(unknown) - target)) / scale
    if not residual <= tolerance:
        raise ConvergenceError(
            f"the residual is {residual:.2g} after {len(history)} iterations, and the tolerance "
            f"is {tolerance:g}. Raise max_iterations or weaken the drift"
        )
    return cell.half_green(unknown.reshape(cell.shape)), len(history), residual
