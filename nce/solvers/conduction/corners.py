"""Conduction through corners, by conjugate gradients that Fourier transforms precondition."""

import itertools
from functools import partial

import numpy as np
import torch

from nce.common.memory import check_memory
from nce.solvers.conduction._blocks import blocks, workspace
from nce.solvers.conduction.krylov import conjugate_gradients
from nce.solvers.conduction.problem import BLOCKED, Problem, with_transverse_entries
from nce.solvers.conduction.stencil import FIXED, FREE, PERIODIC, Stencil
from nce.solvers.solution import Solution
from nce.solvers.stopping import converge

# The ends of the axis along the applied field, and of the axes across it.
_ENDS = {"periodic": (PERIODIC, PERIODIC), "dirichlet": (FIXED, FIXED), "plates": (FIXED, FREE)}
# With an insulating phase no conductivity bounds the spectrum from below; this share of the
# poorest conductor stands in.
_INSULATOR_FLOOR = 1e-6
_BYTES_PER_PIXEL = 110
# Single precision serves down to this share of the best conductivity, and this tolerance.
_SINGLE_CONDUCTIVITY, _SINGLE_TOLERANCE = 0.02, 1e-8


def solve_corners(problem: Problem, device: str) -> Solution:
    shape = problem.image.shape
    check_memory(_BYTES_PER_PIXEL * problem.image.size, f"solving an image of shape {shape}")
    local = problem.conductivity()
    unit = local.max() or 1.0  # of the phases that are there, so that a uniform image is exact
    conductivity = torch.from_numpy(local).to(device).div_(unit)
    stencils = _stencils(problem)
    relaxed = [
        _relax(conductivity, stencil, axis, problem.tolerance, problem.max_iterations)
        for axis, stencil in enumerate(stencils)
    ]
    potentials, iterations, residuals = zip(*relaxed, strict=True)
    tensor, mean_field, mean_flux = _averages(conductivity, stencils, potentials)
    if problem.boundary == "plates":
        tensor = with_transverse_entries(tensor.diagonal(), mean_field, mean_flux)
    if conductivity.min() == 0:
        conducts = tensor.diagonal() > 2 * BLOCKED
        tensor = np.where(np.outer(conducts, conducts), tensor, 0.0)
    tensor = tensor * (unit * (problem.image.size / problem.volume))
    local_fields = partial(_local_fields, problem, potentials)
    return Solution(tensor, max(iterations), max(residuals), local_fields)


def _stencils(problem: Problem) -> list[Stencil]:
    """One stencil for each direction (x, y, z) of the applied field."""
    along, across = _ENDS[problem.boundary]
    shape, ndim, spacing = problem.image.shape, problem.image.ndim, problem.spacing.tolist()
    if along == across:
        return [Stencil(shape, (along,) * ndim, spacing)] * ndim
    stencils = []
    for driven in reversed(range(ndim)):
        ends = tuple(along if axis == driven else across for axis in range(ndim))
        stencils.append(Stencil(shape, ends, spacing))
    return stencils


def _relax(
    conductivity: torch.Tensor, stencil: Stencil, axis: int, tolerance: float, max_iterations: int
) -> tuple[torch.Tensor, int, float]:
    """The potential that a unit field along `axis` induces, the iterations and the residual."""
    lowest, mean = conductivity.min().item(), conductivity.mean().item()
    floor = lowest or _INSULATOR_FLOOR * conductivity.where(conductivity > 0, 1).min().item()
    single_suffices = lowest >= _SINGLE_CONDUCTIVITY and tolerance >= _SINGLE_TOLERANCE
    sigma = conductivity.float() if single_suffices else conductivity
    scratch = workspace(stencil.unknowns, sigma)
    steps = conjugate_gradients(
        partial(stencil.conduct, sigma, out=scratch),
        partial(stencil.inverse_laplacian, out=scratch),
        stencil.source(sigma, axis),
    )

    def error(norm: float, released: float) -> float:
        # The power exceeds its minimum by at most norm / (the lowest conductivity).
        power = mean - released / sigma.numel()
        excess = abs(norm) / sigma.numel() / floor
        blocked = lowest == 0 and power < BLOCKED
        return 0.0 if blocked else excess / max(power - excess, lowest or BLOCKED)

    judged = ((u, error(norm, released)) for u, norm, released in steps)
    advice = "High contrast converges slowly: raise"
    potential, iterations, last = converge(judged, tolerance, max_iterations, advice)
    return potential, iterations, last**0.5


def _field(
    stencil: Stencil, potential: torch.Tensor, axis: int, rows: slice = slice(None)
) -> list[torch.Tensor]:
    field = [part.neg_() for part in stencil.gradient(potential, rows, torch.float64)]
    field[axis] += 1
    return field


def _averages(
    conductivity: torch.Tensor, stencils: list[Stencil], potentials: tuple[torch.Tensor, ...]
) -> np.ndarray:
    """Σ_ab = ⟨E_a · σ E_b⟩, whose error is the square of the fields' error; ⟨E_a⟩; and ⟨σ E_a⟩."""
    totals = conductivity.new_zeros(3, len(stencils), len(stencils))
    power, mean_field, mean_flux = totals
    for rows in blocks(conductivity):
        fields = [_field(stencils[a], u, a, rows) for a, u in enumerate(potentials)]
        for a, component in itertools.product(range(len(fields)), repeat=2):
            flux = (conductivity[rows] * fields[a][component]).flatten()
            mean_field[a, component] += fields[a][component].sum()
            mean_flux[a, component] += flux.sum()
            for b in range(a + 1):
                power[a, b] += flux.dot(fields[b][component].flatten())
    power += power.tril(-1).T
    return totals.cpu().numpy() / conductivity.numel()


def _local_fields(
    problem: Problem, potentials: tuple[torch.Tensor, ...]
) -> tuple[np.ndarray, np.ndarray]:
    problem.check_room_for_fields()
    stencils = _stencils(problem)
    field = np.array(
        [torch.stack(_field(stencils[a], u, a)).cpu().numpy() for a, u in enumerate(potentials)]
    )
    return field, field * problem.conductivity()
