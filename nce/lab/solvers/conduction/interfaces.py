"""Conduction with a resistance on every interface between the phases."""

import itertools
from functools import partial

import numpy as np
import torch

from nce.common import checks
from nce.common.grid import reciprocal, wavevectors
from nce.common.masks import ImageOrScan
from nce.physics import Conduction
from nce.solvers.conduction.krylov import conjugate_gradients
from nce.solvers.conduction.problem import TOLERANCE, as_conducting
from nce.solvers.solution import Solution
from nce.solvers.stopping import converge


def solve_with_interfaces(
    image: ImageOrScan,
    physics: Conduction,
    resistance: float,
    *,
    tolerance: float = TOLERANCE,
    max_iterations: int = 20_000,
    device: str = "cpu",
) -> Solution:
    """The effective conductivity of a periodic image whose interfaces resist the current.

    The potential lives at the pixel centres. Two neighbours are joined by half a pixel of each
    in series, plus `resistance` if their phases differ. Interfaces are therefore staircases: a
    diagonal one has √2 faces per unit length. At zero resistance this network and `nce.solve`
    are two discretisations of one problem, and agree only as the features grow.

    Parameters
    ----------
    image
        Indexed [y, x] or [z, y, x], with at most 2²⁷ pixels. True is the inclusion.
        A scan will do if it has no mask, and its pixels have equal sides.
    physics
        The two conductivities, both above 0.
    resistance
        The jump in potential across a pixel face per unit current density, in pixels divided by
        the unit of conductivity.
    tolerance, max_iterations, device
        As for `nce.solve`.

    Raises
    ------
    ConvergenceError
        If the tolerance is not reached.
    """
    image = as_conducting(image, physics)
    resistance = checks.number("resistance", resistance, 0)
    tolerance = checks.number("tolerance", tolerance, 1e-15, 1e-1)
    max_iterations = checks.integer("max_iterations", max_iterations, 1)

    unit = max(physics.matrix, physics.inclusion)
    local = np.where(image, physics.inclusion, physics.matrix)
    halves, faces = unit / 2 / local, []
    for axis in reversed(range(image.ndim)):
        barrier = np.where(image != np.roll(image, -1, axis), unit * resistance, 0.0)
        faces.append(1 / (halves + np.roll(halves, -1, axis) + barrier))
    conductance = torch.from_numpy(np.array(faces)).to(device)
    relaxed = [_relax(conductance, axis, tolerance, max_iterations) for axis in range(image.ndim)]
    drops, iterations, residuals = zip(*relaxed, strict=True)
    tensor = np.zeros((image.ndim,) * 2)
    for a, b in itertools.combinations_with_replacement(range(image.ndim), 2):
        power = (conductance * drops[a] * drops[b]).sum().item()
        tensor[a, b] = tensor[b, a] = unit * power / image.size
    local_fields = partial(_local_fields, local, unit * conductance, drops)
    return Solution(tensor, max(iterations), max(residuals), local_fields)


def _gradient(potential: torch.Tensor) -> torch.Tensor:
    """The (x, y, z) differences across the face ahead of each pixel."""
    return torch.stack([potential.roll(-1, -1 - a) for a in range(potential.ndim)]).sub_(potential)


def _gradient_transpose(flux: torch.Tensor) -> torch.Tensor:
    return torch.stack([part.roll(1, -1 - a) for a, part in enumerate(flux)]).sub_(flux).sum(0)


def _relax(
    conductance: torch.Tensor, axis: int, tolerance: float, max_iterations: int
) -> tuple[torch.Tensor, int, float]:
    """The drops across the faces under a unit field along `axis`, iterations and residual."""
    lowest, shape = conductance.min().item(), conductance.shape[1:]
    single_precision_will_do = lowest >= 0.02 and tolerance >= 1e-8
    faces = conductance.float() if single_precision_will_do else conductance
    laplacian = sum(4 * np.sin(q / 2) ** 2 for q in wavevectors(shape, half=True))
    inverse = torch.from_numpy(reciprocal(np.asarray(laplacian))).to(faces)
    steps = conjugate_gradients(
        lambda potential: _gradient_transpose(_gradient(potential).mul_(faces)),
        lambda source: torch.fft.irfftn(torch.fft.rfftn(source).mul_(inverse), shape),
        faces[axis].roll(1, -1 - axis) - faces[axis],
    )
    mean, size = conductance[axis].mean().item(), conductance[axis].numel()

    def error(norm: float, released: float) -> float:
        excess = abs(norm) / size / lowest
        return excess / max(mean - released / size - excess, lowest)

    judged = ((u, error(norm, released)) for u, norm, released in steps)
    advice = "A high resistance converges slowly: raise"
    potential, iterations, last = converge(judged, tolerance, max_iterations, advice)
    drops = _gradient(potential.double()).neg_()
    drops[axis] += 1
    return drops, iterations, last**0.5


def _local_fields(
    local: np.ndarray, conductance: torch.Tensor, drops: tuple[torch.Tensor, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Inside the pixels. The field's mean falls short of 1 by what the interfaces drop."""
    flux = (conductance * torch.stack(drops)).cpu().numpy()
    for axis in range(local.ndim):
        flux[:, axis] = (flux[:, axis] + np.roll(flux[:, axis], 1, -1 - axis)) / 2
    return flux / local, flux
