"""From `solve`'s arguments to the conduction solver that suits them."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from nce.common import checks
from nce.common.masks import as_masked, filled
from nce.exceptions import GeometryWarning
from nce.lab.solvers.conduction._voxel_loops import CORNERS
from nce.lab.solvers.conduction.clusters import Clusters
from nce.lab.solvers.conduction.network import solve_network, takes_corners
from nce.lab.solvers.extrapolation import warn_if_doubtful
from nce.lab.solvers.labels import Phases, as_phases
from nce.lab.solvers.threads import solves_at_once
from nce.physics import Conduction
from nce.solvers.conduction.problem import BOUNDARIES, Problem, as_spacing, bounding_box, check_room
from nce.solvers.solution import Solution

# Beyond this, rounding could hide one of several phases, or make it pass for an insulator.
_MOST_CONTRAST = {"faces": 1e11, "corners": 1e6}
# A contrast that is at the limit, but for rounding, passes.
_ROUNDING = 0.999


def solve_conduction(
    image: ArrayLike,
    physics: Conduction | Mapping[float, float],
    boundary: str,
    tolerance: float,
    max_iterations: int,
    device: str,
    contact: str = "corners",
    spacing: float | Sequence[float] | None = None,
    mask: ArrayLike | None = None,
    extrapolate: bool = False,
) -> Solution:
    """Conduction for `solve`, with an insulator, labels, a mask, faces or extrapolation."""
    checks.choice("boundary", boundary, BOUNDARIES)
    checks.choice("contact", contact, ("corners", "faces"))
    if contact == "faces":
        checks.choice('device, for contact="faces",', str(device), ["cpu"])
    if mask is not None:
        checks.choice("boundary, with a mask,", boundary, ["plates"])
    elif boundary != "plates":
        checks.as_pixels(image, "image", any_size=True)  # refuses a masked array
    check_room(image)
    phases: Conduction | Phases
    if isinstance(physics, Mapping):
        labels, inside = filled(image, mask)
        whole, phases = as_phases(labels, physics)
    else:
        (whole, inside), phases = as_masked(image, mask), physics
    box = bounding_box(inside, range(whole.ndim))
    sides = as_spacing(spacing, whole.ndim)
    # Copies, because the local fields are computed later.
    pixels = whole[box].copy()
    inside = None if inside is None else inside[box].copy()
    problem = Problem(
        pixels, phases, boundary, tolerance, max_iterations, spacing=sides, mask=inside
    )
    if isinstance(phases, tuple) and problem.poorest * _MOST_CONTRAST[contact] < _ROUNDING:
        raise ValueError(
            f"among three or more phases, conductivities above 0 may differ by a factor of "
            f"{_MOST_CONTRAST['faces']:.0e} through faces and {_MOST_CONTRAST['corners']:.0e} "
            f"through corners, got {1 / problem.poorest:.1e}. Give the poorest conductor 0"
        )
    solution = _solved(problem, contact, device)
    if boundary == "periodic" and problem.ratio == 0:
        _warn_of_seams(problem, solution.tensor, contact)
    if pixels.shape != whole.shape:
        solution = solution.with_fields(partial(_padded, solution, box, whole.shape))
    if not extrapolate:
        return solution
    threads = solves_at_once() if contact == "faces" else 1
    limit = problem.limit(
        solution.tensor, lambda coarser: _solved(coarser, contact, device).tensor, threads
    )
    warn_if_doubtful(limit, "xyz", stacklevel=3)
    _, mean = problem.bounds()
    return replace(solution, tensor=limit.tensor, error=limit.error, voxels=solution, ceiling=mean)


def _solved(problem: Problem, contact: str, device: str) -> Solution:
    if contact == "faces":
        return solve_network(problem)
    if str(device) == "cpu" and takes_corners(problem):
        # The quick solver leaves the field in the insulator undefined.
        solution = solve_network(problem, CORNERS)
        return solution.with_fields(partial(_fields_through_corners, problem))
    return through_corners(problem, device)


def through_corners(problem: Problem, device: str = "cpu") -> Solution:
    from nce.solvers.conduction.corners import solve_corners  # only this needs PyTorch

    return solve_corners(problem, device)


def _warn_of_seams(problem: Problem, tensor: np.ndarray, contact: str) -> None:
    blocked = np.flatnonzero(tensor.diagonal() == 0).tolist()
    if not blocked:
        return
    ndim = len(tensor)
    # In 3D a shared corner alone carries no current, whatever the stencil.
    clusters = Clusters(problem.better(), contact == "corners" and ndim == 2)
    names = ["xyz"[axis] for axis in blocked if clusters.spanning(ndim - 1 - axis).any()]
    if names:
        warnings.warn(
            f"the conductivity along {' and '.join(names)} is 0 only because the image does not "
            "tile: paths cross it, but do not meet again at the seam between opposite faces. For "
            'a real sample use boundary="plates", or nce.tortuosity',
            GeometryWarning,
            stacklevel=4,
        )


def _fields_through_corners(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    solution = through_corners(problem)
    return solution.field, solution.flux


def _padded(
    solution: Solution, box: tuple[slice, ...], shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    margins = [(0, 0)] * 2 + [(cut.start, n - cut.stop) for cut, n in zip(box, shape, strict=True)]
    return np.pad(solution.field, margins), np.pad(solution.flux, margins)
