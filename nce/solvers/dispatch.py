"""One entry point for every physics."""

import inspect
import math
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn, TypeGuard, cast

import numpy as np
from numpy.typing import ArrayLike

from nce import lab
from nce.common import checks, masks
from nce.physics import Conduction, Elasticity, Physics, Wave, check_physics
from nce.physics.base import brings_solver, is_built_in
from nce.physics.conventions import solved_tensor
from nce.solvers.conduction.problem import TOLERANCE, as_problem
from nce.solvers.solution import Solution


def solve(
    image: masks.ImageOrScan,
    physics: Physics | Mapping[float, Any],
    boundary: str = "periodic",
    *,
    contact: str = "corners",
    spacing: float | Sequence[float] | None = None,
    mask: ArrayLike | None = None,
    tolerance: float | None = None,
    max_iterations: int = 20_000,
    device: str = "cpu",
    extrapolate: bool = False,
) -> Solution:
    """Solve for the local fields in an image, and for its effective tensor.

    Parameters
    ----------
    image
        Indexed [y, x] or [z, y, x]; True is the inclusion, or the pixels are labels. Conduction
        takes any size that fits in memory, and elasticity any such volume. Waves take 2D images
        of at most 2²⁵ pixels. A `Scan` brings its mask and spacing, unless they are given here,
        and its labels if `physics` names labels.
    physics
        A `Conduction` or a `Wave`. Or, for any number of phases, a conductivity for each label in
        `image`, as in `{0: 0, 1: 0.05, 2: 1}`. A label that has none is an error. Among three or
        more phases, those above 0 may differ by a factor of 10¹¹ through faces, which is also much
        quicker, and of 10⁶ through corners.
        Or an `Elasticity`, or Young's modulus and Poisson's ratio for each label, as in
        `{0: 0, 1: (3, 0.39), 2: (76, 0.23)}`. The result is then a `Stiffness`. Moduli above 0
        may differ by a factor of 10⁶.
        Or your own subclass of `Physics`, whose `solve_periodic` then gives the tensor.
    boundary
        "periodic": the image tiles space. For conduction also "dirichlet": a linear potential
        on the whole boundary; and "plates": two electrodes with insulated sides, along each axis
        in turn; the diagonal is what an ohmmeter reads, and the rest follows from ⟨J⟩ = Σ⟨E⟩.
        For elasticity, "plates" keeps every face plane and lets it slide, so a scan need not tile.
        The tensor is that of the volume joined to its mirror images, and so is orthotropic.
    contact
        For conduction. "corners": pixels that share only an edge or a corner conduct through it.
        "faces": only those that share a face do, as in TauFactor; the field in an insulator is
        then given as zero. The two agree as the features grow.
    spacing
        For conduction and elasticity: a pixel's sides in (x, y, z) order, in any unit.
    mask
        For conduction between plates: True inside the sample. What is outside neither conducts
        nor counts as area, and the plates lie on the outermost pixels of the mask.
    tolerance
        The relative error of the tensor's diagonal; the local fields are good to about its
        square root. For conduction it is 1e-7 by default: a bound through corners, and an
        estimate through faces or if a phase insulates. For waves it is a cautious estimate, 1e-4
        by default, and at modest contrast the true error is ten or more times smaller.
        The imaginary part is allowed 100 times that
        relative error, as long as it exceeds 1e-4 of the real part.
        For elasticity it is an estimate, 1e-4 by default.
    max_iterations
        For each direction of the applied field.
    device
        The torch device that does the work. It needs double precision, which Apple's MPS lacks.
        Conduction through faces runs on the CPU alone.
    extrapolate
        For conduction and elasticity. If True, answer for the smooth material that the voxels
        stand for, and give that answer's error. Use it to compare with a laboratory. For
        conduction the error was calibrated with `contact="faces"`.

    Raises
    ------
    ConvergenceError
        If the tolerance is not reached.

    Warns
    -----
    GeometryWarning
        If a periodic image is blocked only where its opposite faces meet, or if a mask's
        cross-section changes along an axis.
    ResolutionWarning
        If a wavelength spans fewer than 10 pixels, or the damping is too small for the cell.
        With `extrapolate`, if an error exceeds 10%. If a Poisson's ratio exceeds 0.45.
    """
    if tolerance is not None:
        tolerance = checks.number("tolerance", tolerance, 1e-15, 1e-1)
    max_iterations = checks.integer("max_iterations", max_iterations, 1)
    extrapolate = checks.flag("extrapolate", extrapolate)
    if not isinstance(physics, Mapping):
        check_physics(physics)
    pixels, mask, spacing = _unpacked(image, physics, boundary, mask, spacing)
    options: dict[str, Any] = {
        "boundary": boundary,
        "contact": contact,
        "spacing": spacing,
        "mask": mask,
        "max_iterations": max_iterations,
        "device": device,
        "extrapolate": extrapolate,
    }

    if _is_own(physics):
        return _solve_own(pixels, physics, tolerance=tolerance, **options)
    # Each solver is imported only when it is needed: PyTorch and Numba take seconds to load.
    if isinstance(physics, Wave):
        from nce.solvers.waves import bloch

        tolerance = tolerance or bloch.TOLERANCE
        return bloch.solve_periodic_cell(pixels, physics, tolerance=tolerance, **options)
    if isinstance(physics, Elasticity | Mapping) and _is_elastic(physics):
        return lab.solve_elasticity(pixels, physics, tolerance=tolerance, **options)

    physics = cast(Conduction | Mapping, physics)
    tolerance = tolerance or TOLERANCE
    whole = mask is None and not np.ma.is_masked(pixels)
    if _both_conduct(physics) and whole and contact == "corners" and not extrapolate:
        from nce.solvers.conduction.corners import solve_corners

        problem = as_problem(pixels, physics, boundary, tolerance, max_iterations, spacing)
        return solve_corners(problem, device)
    return lab.solve_conduction(pixels, physics, tolerance=tolerance, **options)


def _solve_own(image: ArrayLike, physics: Physics, **options: Any) -> Solution:
    """A reader's solver takes an image and nothing else, so every option must be the default."""
    defaults = inspect.signature(solve).parameters
    for name, value in options.items():
        if brings_solver(physics) and not np.array_equal(value, defaults[name].default):
            raise ValueError(
                f"{name} cannot reach {type(physics).__name__}.solve_periodic, which takes only a "
                "periodic image. Make it a field of that class"
            )
    pixels = checks.as_image(image)
    physics.check_image(pixels)
    return Solution(solved_tensor(physics, pixels), 0, math.nan, _no_fields)


def _no_fields() -> NoReturn:
    raise ValueError("solve_periodic gives only the tensor, so there are no local fields")


def _unpacked(
    image: masks.ImageOrScan,
    physics: Physics | Mapping[float, Any],
    boundary: str,
    mask: ArrayLike | None,
    spacing: masks.Spacing,
) -> tuple[Any, ArrayLike | None, masks.Spacing]:
    """The pixels, mask and spacing to solve with. A scan supplies those that were not given."""
    if not masks.is_scan(image):
        return image, mask, spacing
    if _is_own(physics):
        return masks.whole_image(image, "solve_periodic"), mask, spacing
    if isinstance(physics, Wave):
        return masks.whole_image(image, "a Wave"), mask, spacing
    if spacing is None and not masks.is_square(image.spacing):
        spacing = image.spacing
    pixels, mask, _ = masks.unpack(image, mask)
    if mask is not None and not _is_elastic(physics) and boundary != "plates":
        raise ValueError(
            f"a scan with a mask fills no box, so it cannot have a {boundary} boundary. Pass "
            'boundary="plates", or crop a box from inside the sample'
        )
    if not isinstance(physics, Mapping):
        return pixels, mask, spacing
    # Its True and False need not be the 1 and 0 that its file holds, so they are no labels.
    if image.labels is None:
        raise ValueError(
            "the scan has two phases and no labels: give physics as a Conduction or an Elasticity, "
            "whose inclusion is the scan's phase"
        )
    return image.labels, mask, spacing


def _is_own(physics: Physics | Mapping[float, Any]) -> TypeGuard[Physics]:
    return isinstance(physics, Physics) and (brings_solver(physics) or not is_built_in(physics))


def _is_elastic(physics: Physics | Mapping[float, Any]) -> bool:
    """Whether each phase has a pair of moduli, and not a conductivity."""
    if not isinstance(physics, Mapping):
        return isinstance(physics, Elasticity)
    return any(np.iterable(value) and not isinstance(value, str) for value in physics.values())


def _both_conduct(physics: Conduction | Mapping[float, Any]) -> TypeGuard[Conduction]:
    if isinstance(physics, Mapping):
        return False
    poorer, better = sorted([physics.matrix, physics.inclusion])
    return poorer / better > 0
