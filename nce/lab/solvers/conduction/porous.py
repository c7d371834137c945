"""The tortuosity of a porous sample, as the field reports it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from nce.common import checks
from nce.common.masks import ImageOrScan, Spacing, as_masked, unpack
from nce.common.memory import check_memory
from nce.lab.solvers.conduction._voxel_loops import FACES
from nce.lab.solvers.conduction.network import bytes_needed, relax_axes
from nce.lab.solvers.extrapolation import warn_if_doubtful
from nce.lab.solvers.threads import solves_at_once
from nce.physics import Conduction
from nce.solvers.conduction.problem import Problem, as_spacing, bounding_box

TOLERANCE = 1e-3
# A few more steps cost a small sample nothing.
_SMALL, _SMALL_TOLERANCE = 2**16, 1e-6
_MAX_ITERATIONS = 20_000


@dataclass(frozen=True)
class Tortuosity:
    """Transport through the pores. Each dictionary has a value for each axis: "x", "y" or "z".

    Attributes
    ----------
    porosity
        The pores' share of the volume, the isolated ones included.
    diffusivity
        The sample's diffusivity or conductivity over that of what fills its pores.
    tortuosity
        The tortuosity factor, porosity / diffusivity. Infinite along a blocked axis.
    formation_factor
        1 / diffusivity.
    connected_porosity
        The share of the volume in pores that reach both plates, with their dead ends.
    error, voxels
        With `extrapolate=True`, the diffusivity and both factors are for the limit of fine voxels.
        Then `error` holds the relative half-width of the diffusivity's 90% interval, and `voxels`
        the result for the voxels as they are. Otherwise both are None. A blocked axis has an error
        of 0, or of 1 if walls one voxel wide are all that block it.
    low, high
        The ends of that interval, or None. Where only such walls block an axis, `high` is the
        porosity, which no diffusivity exceeds.
    """

    porosity: float
    diffusivity: dict[str, float]
    tortuosity: dict[str, float]
    formation_factor: dict[str, float]
    connected_porosity: dict[str, float]
    error: dict[str, float] | None = None
    voxels: "Tortuosity | None" = field(default=None, repr=False)

    @property
    def low(self) -> dict[str, float] | None:
        if self.error is None:
            return None
        return {axis: self.diffusivity[axis] * max(1 - e, 0.0) for axis, e in self.error.items()}

    @property
    def high(self) -> dict[str, float] | None:
        if self.error is None:
            return None
        ends = {}
        for axis, error in self.error.items():
            value = self.diffusivity[axis]
            ends[axis] = self.porosity if value == 0 and error > 0 else value * (1 + error)
        return ends


def tortuosity(
    pores: ImageOrScan,
    axes: str = "xyz",
    spacing: Spacing = None,
    mask: ArrayLike | None = None,
    *,
    tolerance: float = TOLERANCE,
    extrapolate: bool = False,
) -> Tortuosity:
    """The tortuosity factor and formation factor of a sample whose solid does not conduct.

    The sample lies between two plates, with insulated sides, and voxels conduct through their
    faces. This is `solve(pores, Conduction(0, 1), "plates", contact="faces")`, one axis at a time.

    Parameters
    ----------
    pores
        Indexed [z, y, x] or [y, x]; True conducts. A scan brings its own spacing and mask, unless
        they are given.
    axes
        The axes along which to drive a current. For a 2D image the default means "xy".
    spacing
        A voxel's sides in (x, y, z) order, in any unit.
    mask
        True inside the sample. What is outside neither conducts nor counts as area.
    tolerance
        The relative error allowed in the diffusivity, as estimated from the solver's last steps.
        It is cautious: the true error is typically below a tenth of it, and always upwards.
    extrapolate
        If False, answer for the voxels as they are: the number to compare with TauFactor. If True,
        answer for the smooth material that they stand for: the one to compare with a laboratory.

    Warns
    -----
    GeometryWarning
        If the mask's cross-section changes along one of `axes`, as it does across a round core.
    ResolutionWarning
        With `extrapolate`, if an error exceeds 10%. It says why.
    """
    extrapolate = checks.flag("extrapolate", extrapolate)
    problem, numbers = porous_problem(pores, axes, spacing, mask, tolerance)
    voxels = of_problem(problem, numbers)
    if not extrapolate:
        return voxels

    def tensor(solved: Tortuosity) -> np.ndarray:
        return np.diag(list(solved.diffusivity.values()))

    names = list(voxels.diffusivity)
    limit = problem.limit(
        tensor(voxels), lambda copy: tensor(of_problem(copy, numbers)), solves_at_once()
    )
    warn_if_doubtful(limit, names, stacklevel=2)
    diffusivity, error = (
        dict(zip(names, each.tolist(), strict=True))
        for each in (limit.tensor.diagonal(), limit.error)
    )
    derived = factors(voxels.porosity, diffusivity)
    return Tortuosity(
        voxels.porosity, diffusivity, *derived, voxels.connected_porosity, error, voxels
    )


def porous_problem(
    pores: ImageOrScan, axes: str, spacing: Spacing, mask: ArrayLike | None, tolerance: float
) -> tuple[Problem, list[int]]:
    """The checked arguments of `tortuosity`, with the axes as numbers: x is 0."""
    tolerance = checks.number("tolerance", tolerance, 1e-15, 1e-1)
    pores, mask, spacing = unpack(pores, mask, spacing)
    image, inside = as_masked(pores, mask, "pores")
    numbers, sides = as_axes(axes, image.ndim), as_spacing(spacing, image.ndim)
    box = bounding_box(inside, numbers)
    inside = None if inside is None else inside[box]
    if image.size < _SMALL:
        tolerance = min(tolerance, _SMALL_TOLERANCE)
    pores_conduct = Conduction(matrix=0, inclusion=1)
    problem = Problem(
        image[box], pores_conduct, "plates", tolerance, _MAX_ITERATIONS, spacing=sides, mask=inside
    )
    return problem, numbers


def of_problem(problem: Problem, axes: Sequence[int], kind: int = FACES) -> Tortuosity:
    check_memory(bytes_needed(problem, 1, kind), f"solving a sample of shape {problem.image.shape}")
    porosity = int(np.count_nonzero(np.asarray(problem.conducts()))) / problem.volume
    diffusivity, connected, solved = {}, {}, relax_axes(problem, axes, kind)
    for name in ("xyz"[axis] for axis in axes):
        relaxed = next(solved)[0]
        diffusivity[name] = float(relaxed.conductivity)
        connected[name] = relaxed.connected / problem.volume
        del relaxed  # frees its potential before the next is made
    return Tortuosity(porosity, diffusivity, *factors(porosity, diffusivity), connected)


def factors(porosity: float, diffusivity: dict[str, float]) -> tuple[dict, dict]:
    """The tortuosity factors and the formation factors."""
    return (
        {name: porosity / value if value else np.inf for name, value in diffusivity.items()},
        {name: 1 / value if value else np.inf for name, value in diffusivity.items()},
    )


def as_axes(axes: str, ndim: int) -> list[int]:
    known = "xyz"[:ndim]
    if isinstance(axes, str) and axes == "xyz":  # the default, also for a picture
        return list(range(ndim))
    names = list(axes) if np.iterable(axes) else []
    if not names or any(name not in list(known) for name in names):
        raise ValueError(f"axes must be one or more of the letters in {known!r}, got {axes!r}")
    return [known.index(name) for name in dict.fromkeys(names)]
