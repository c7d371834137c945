"""One checked conduction problem, whichever stencil solves it."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from nce import lab
from nce.common import checks, masks
from nce.common.memory import check_memory
from nce.exceptions import GeometryWarning
from nce.physics import Conduction, check_physics
from nce.solvers.stopping import Gauge as Gauge  # released here

# The conductivities of three or more phases, in rising order. An image holds indices into them.
Phases = tuple[float, ...]

TOLERANCE = 1e-7
# For interfaces and nonlinear phases. Plain conduction is limited by memory alone.
MAX_PIXELS = 2**27
BOUNDARIES = ("periodic", "dirichlet", "plates")
# One winding channel in the largest image conducts more than this share of its phase.
BLOCKED = 1e-12
# A mask whose sections differ in area by more than this share is no prism.
_TAPER = 0.1
_MAX_ASPECT = 1000
# No solver needs fewer bytes for a pixel.
_LEAST_BYTES = 40


@dataclass(frozen=True, eq=False)
class Problem:
    """`image` indexes `values`. `spacing` is in (x, y, z) order, and its smallest is 1."""

    image: np.ndarray
    physics: Conduction | Phases
    boundary: str
    tolerance: float
    max_iterations: int
    spacing: np.ndarray
    mask: np.ndarray | None

    @property
    def values(self) -> np.ndarray:
        if isinstance(self.physics, tuple):
            return np.array(self.physics)
        return np.array([self.physics.matrix, self.physics.inclusion])

    @property
    def unit(self) -> float:
        """Working in units of the best conductor keeps single precision from overflowing."""
        return float(self.values.max())

    @property
    def ratio(self) -> float:
        """The worst conductivity over the best. It is 0 if a phase insulates."""
        return float(self.values.min()) / self.unit

    @property
    def poorest(self) -> float:
        """As `ratio`, among the phases that conduct."""
        return float(self.values[self.values > 0].min()) / self.unit

    @property
    def volume(self) -> int:
        return self.image.size if self.mask is None else int(np.count_nonzero(self.mask))

    def better(self) -> np.ndarray:
        """Where any phase but the worst is, ignoring the mask."""
        if isinstance(self.physics, tuple):
            return self.image > 0
        return self.image if self.physics.inclusion >= self.physics.matrix else ~self.image

    def conducts(self) -> np.ndarray | None:
        """Where anything conducts, or None if that is everywhere."""
        if self.ratio > 0:
            return self.mask
        return self.better() if self.mask is None else self.better() & self.mask

    def check_room_for_fields(self) -> None:
        # Each pixel has d² doubles of field and as many of flux, and six of working space.
        needed = 8 * (2 * self.image.ndim**2 + 6) * self.image.size
        check_memory(needed, "the local fields", "Crop the image")

    def conductivity(self) -> np.ndarray:
        local = self.values.take(self.image)
        return local if self.mask is None else local * self.mask

    def limit(
        self, tensor: np.ndarray, solve: Callable[["Problem"], np.ndarray], threads: int = 1
    ) -> "lab.Limit":
        """The limit of fine voxels of `tensor`, which is what `solve` gives for this problem."""

        def thinned(window: tuple[slice, ...]) -> np.ndarray | None:
            image, mask = self.image[window], None
            if self.mask is not None:
                if not self.mask[window].any():
                    return None
                box = bounding_box(self.mask[window], axes=())
                image, mask = image[box], self.mask[window][box].copy()
            looser = min(10 * self.tolerance, 0.1)
            return solve(replace(self, image=image.copy(), mask=mask, tolerance=looser))

        return lab.to_limit(tensor, self.image, thinned, self.bounds(), threads)

    def bounds(self) -> tuple[float, float]:
        """Wiener's: the harmonic and the arithmetic mean."""
        inside = self.image if self.mask is None else self.image[self.mask]
        if not isinstance(self.physics, tuple):
            return self.physics.bounds(np.count_nonzero(inside) / self.volume)
        shares = np.bincount(inside.ravel(), minlength=len(self.physics)) / self.volume
        harmonic = 1 / (shares @ (1 / self.values)) if self.ratio else 0.0
        return harmonic, shares @ self.values


def as_problem(
    image: ArrayLike,
    physics: Conduction,
    boundary: str,
    tolerance: float,
    max_iterations: int,
    spacing: masks.Spacing,
) -> Problem:
    """The problem of two phases that fill the whole image."""
    checks.choice("boundary", boundary, BOUNDARIES)
    check_room(checks.as_pixels(image, "image", any_size=True))
    # A copy, because the local fields are computed later.
    pixels = checks.as_image(image, any_size=True).copy()
    sides = as_spacing(spacing, pixels.ndim)
    return Problem(pixels, physics, boundary, tolerance, max_iterations, sides, mask=None)


def check_room(image: ArrayLike) -> None:
    """Refuse an image that no solver could hold, before any copy of it is made."""
    check_memory(_LEAST_BYTES * np.size(image), f"solving an image of shape {np.shape(image)}")


def as_conducting(image: masks.ImageOrScan, physics: Conduction) -> np.ndarray:
    """The image of a solver that needs both phases to conduct."""
    pixels = masks.whole_image(image, "this solver")
    checks.integer("the number of pixels in image", pixels.size, 1, MAX_PIXELS)
    check_physics(physics, Conduction)
    for name in ("matrix", "inclusion"):
        checks.number(name, getattr(physics, name), 0, above=True)
    return pixels


def as_spacing(spacing: float | Sequence[float] | None, ndim: int) -> np.ndarray:
    sides = checks.per_axis("spacing", 1.0 if spacing is None else spacing, ndim)
    checks.number(
        "the longest side in spacing over the shortest", sides.max() / sides.min(), 1, _MAX_ASPECT
    )
    return sides / sides.min()


def bounding_box(mask: np.ndarray | None, axes: Sequence[int]) -> tuple[slice, ...]:
    """The slices that hold the mask. Warns if it is no prism along one of `axes` (x is 0)."""
    if mask is None:
        return ()
    box, tapered = [], ""
    for axis in range(mask.ndim):
        areas = np.count_nonzero(mask, axis=tuple(set(range(mask.ndim)) - {axis}))
        used = np.flatnonzero(areas)
        box.append(slice(used[0], used[-1] + 1))
        direction = mask.ndim - 1 - axis
        if direction in axes and areas[box[-1]].min() < (1 - _TAPER) * areas.max():
            tapered = "xyz"[direction] + tapered
    if tapered:
        warnings.warn(
            f"the mask's cross-section changes along {' and '.join(tapered)}, so the value there "
            "depends on its shape as well as on the material. Use the axis of the core, or crop "
            "a box from inside it",
            GeometryWarning,
            stacklevel=4,
        )
    return tuple(box)


def with_transverse_entries(
    diagonal: np.ndarray, mean_field: np.ndarray, mean_flux: np.ndarray
) -> np.ndarray:
    """Insulated sides build up a transverse field, so ⟨E⟩ is not the applied field."""
    ohmic = np.linalg.lstsq(mean_field, mean_flux)[0]
    # A passive sample obeys |Σ_ab|² ≤ Σ_aa Σ_bb, which matters next to a blocked direction.
    limit = np.sqrt(np.outer(diagonal, diagonal))
    tensor = np.clip((ohmic + ohmic.T) / 2, -limit, limit)
    np.fill_diagonal(tensor, diagonal)
    return tensor
