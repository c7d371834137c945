"""From `solve`'s arguments to a volume's stiffness, and the local stress behind it."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nce.common import checks
from nce.common.masks import filled
from nce.common.memory import check_memory
from nce.exceptions import GeometryWarning, ResolutionWarning
from nce.lab.solvers.elasticity.loading import Body
from nce.lab.solvers.extrapolation import warn_if_doubtful
from nce.lab.solvers.labels import indexed
from nce.lab.solvers.threads import solves_at_once
from nce.physics import Elasticity
from nce.physics.elasticity import ENTRIES, PAIRS, Moduli, as_phase, bulk_and_shear, isotropic
from nce.solvers.conduction.problem import as_spacing
from nce.solvers.solution import Solution

TOLERANCE = 1e-4
_MOST_CONTRAST, _LEAST_BYTES_PER_VOXEL = 1e6, 120
# Above this Poisson's ratio, the elements are much too stiff.
_LOCKING = 0.45


class Stiffness(Solution, Moduli):
    """A `Solution` for elasticity.

    `tensor` has shape (6, 6), in Voigt's order xx, yy, zz, yz, xz, xy, for engineering shear
    strains. `error`, `low` and `high` have one entry for each on its diagonal, and none for
    `young`, `bulk` or `shear`. They are a 90% interval for the effect of the voxels' size alone.
    """

    @property
    def strain(self) -> np.ndarray:
        """`strain[a, b]` is each voxel's mean of component b, under a unit mean strain a.

        It is 0 in pores and loose pieces. The first use of it, or of `stress`, solves again.
        """
        return self.field

    @property
    def stress(self) -> np.ndarray:
        """Likewise. Its mean over the voxels is their tensor."""
        return self.flux


def solve_elasticity(
    image: ArrayLike,
    physics: Elasticity | Mapping[float, Any],
    boundary: str,
    tolerance: float | None,
    max_iterations: int,
    device: str,
    contact: str,
    spacing: float | Sequence[float] | None,
    mask: ArrayLike | None,
    extrapolate: bool,
) -> Stiffness:
    """The elastic part of `solve`."""
    checks.choice("boundary, for elasticity,", boundary, ("periodic", "plates"))
    checks.choice("contact, for elasticity,", contact, ["corners"])
    checks.choice("device, for elasticity,", str(device), ["cpu"])
    if mask is not None:
        raise ValueError("elasticity takes no mask: crop a box from inside the sample")
    pixels = checks.as_pixels(image, "image", any_size=True)
    if pixels.ndim == 2:
        raise ValueError(
            f"elasticity needs a volume, got an image of shape {pixels.shape}. For a section of a "
            "3D material use nce.estimate. For parallel fibres seen end on, solve one layer of "
            "voxels, image[None]"
        )
    job = f"solving a volume of shape {pixels.shape}"
    check_memory(_LEAST_BYTES_PER_VOXEL * pixels.size, job)
    if isinstance(physics, Mapping):
        places, phases = indexed(filled(pixels, None)[0], physics, "stiffness", as_phase)
    else:
        places = checks.as_image(pixels, any_size=True).astype(np.uint8)
        phases = [physics.matrix, physics.inclusion]
    _check_phases(phases)
    moduli = bulk_and_shear(phases if np.any(phases) else [*phases, (1, 0)])
    tolerance = tolerance or TOLERANCE
    body = Body(places, moduli, boundary, tolerance, max_iterations, as_spacing(spacing, 3))
    check_memory(body.bytes_needed, job)
    tensor, iterations, error = body.stiffness()
    solution = Stiffness(tensor, iterations, error**0.5, partial(_local_fields, body))
    if boundary == "periodic" and not tensor.diagonal()[:3].all():
        _warn_of_seams(body)
    if not extrapolate:
        return solution
    limit = body.limit(tensor, threads=solves_at_once())
    warn_if_doubtful(limit, ENTRIES, stacklevel=3)
    mean = isotropic(*body.shares() @ moduli).diagonal()
    return replace(solution, tensor=limit.tensor, error=limit.error, voxels=solution, ceiling=mean)


def _check_phases(phases: Sequence[tuple[float, float]]) -> None:
    solid = [young for young, _ in phases if young] or [1]
    if max(solid) > 1.001 * _MOST_CONTRAST * min(solid):
        raise ValueError(
            f"Young's moduli above 0 may differ by a factor of {_MOST_CONTRAST:.0e}, got "
            f"{max(solid) / min(solid):.1e}. Give the softest phase 0"
        )
    poisson = max(ratio for _, ratio in phases)
    if poisson > _LOCKING:
        warnings.warn(
            f"a Poisson's ratio of {poisson:g} is above {_LOCKING}, where voxels begin to lock: "
            "the answer comes slowly and is too stiff, by more than extrapolation can remove",
            ResolutionWarning,
            stacklevel=4,
        )


def _warn_of_seams(body: Body) -> None:
    tiled, alone = (replace(body, boundary=each).voxels()[1] for each in ("periodic", "plates"))
    names = " and ".join("xyz"[axis] for axis in np.flatnonzero(alone & ~tiled))
    if names:
        warnings.warn(
            f"the stiffness along {names} is 0 only because the volume does not tile: the solid "
            "crosses it, but does not meet again at the seam. For a real sample use "
            'boundary="plates"',
            GeometryWarning,
            stacklevel=4,
        )


def _local_fields(body: Body) -> tuple[np.ndarray, np.ndarray]:
    # Two fields of 6×6 numbers for each voxel, and room to compute them.
    size = (72 + 24) * np.dtype(body.dtype).itemsize * body.image.size
    check_memory(size + body.bytes_needed, "the local fields", "Crop the volume")
    shape = (6, 6, *body.image.shape)
    strain: np.ndarray = np.zeros(shape, body.dtype)
    stress = np.zeros_like(strain)
    for load, grid, u, *_ in body.loaded():
        lame, shear = grid.nodes(grid.moduli)[:, :-1, :-1, :-1]
        for entry, (a, b) in enumerate(PAIRS):
            slopes = (_slope(grid.nodes(u)[i], j) / body.spacing[j] for i, j in {(a, b), (b, a)})
            applied = 1 if entry == load else 0
            strain[load, entry] = np.where(shear > 0, sum(slopes) + applied, 0)
        stress[load] = shear * strain[load]
        stress[load, :3] += stress[load, :3] + lame * strain[load, :3].sum(0)
    stress *= body.unit
    return strain, stress


def _slope(nodes: np.ndarray, along: int) -> np.ndarray:
    """At each voxel's centre; x is 0."""
    for axis in range(3):
        before = (slice(None),) * (2 - axis)
        ahead, behind = nodes[*before, 1:], nodes[*before, :-1]
        nodes = ahead - behind if axis == along else (ahead + behind) / 2
    return nodes
