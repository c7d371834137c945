"""One entry point for every physics."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from nce import lab
from nce.common import checks
from nce.physics import Conduction, Elasticity, Physics, Wave, check_physics
from nce.solvers import conduction
from nce.solvers.solution import Solution

_ELASTIC_TOLERANCE = 1e-4


def solve(
    image: ArrayLike,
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
        of at most 2²⁵ pixels.
    physics
        A `Conduction` or a `Wave`. Or, for any number of phases, a conductivity for each label in
        `image`, as in `{0: 0, 1: 0.05, 2: 1}`. A label that has none is an error. Among three or
        more phases, those above 0 may differ by a factor of 10¹¹ through faces, which is also much
        quicker, and of 10⁶ through corners.
        Or an `Elasticity`, or Young's modulus and Poisson's ratio for each label, as in
        `{0: 0, 1: (3, 0.39), 2: (76, 0.23)}`. The result is then a `Stiffness`. Moduli above 0
        may differ by a factor of 10⁶.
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
    solver: Callable[..., Solution]
    # Each solver is imported only when it is needed: PyTorch and Numba take seconds to load.
    if isinstance(physics, Wave):
        from nce.solvers.waves import bloch

        solver, default = bloch.solve_periodic_cell, bloch.TOLERANCE
    elif isinstance(physics, Elasticity) or _holds_moduli(physics):
        solver, default = lab.solve_elasticity, _ELASTIC_TOLERANCE
    elif isinstance(physics, Conduction | Mapping):
        solver, default = lab.solve_conduction, conduction.TOLERANCE
    else:
        check_physics(physics)
        raise ValueError(f"there is no solver for {physics!r}")
    return solver(
        image,
        cast(Any, physics),
        boundary,
        tolerance=tolerance or default,
        max_iterations=max_iterations,
        device=device,
        contact=contact,
        spacing=spacing,
        mask=mask,
        extrapolate=extrapolate,
    )


def _holds_moduli(physics: object) -> bool:
    """Whether this gives each label a pair of moduli, and not a conductivity."""
    values = physics.values() if isinstance(physics, Mapping) else ()
    return any(np.iterable(value) and not isinstance(value, str) for value in values)
