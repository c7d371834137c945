"""A volume under each of the six unit strains, and the stiffness that follows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nce.common.progress import progress
from nce.lab.solvers.conduction.clusters import Clusters
from nce.lab.solvers.elasticity.multigrid import Grid, Held
from nce.lab.solvers.extrapolation import Limit, Window, to_limit
from nce.lab.solvers.threads import Team
from nce.physics.elasticity import MANDEL, PAIRS, eigenvalue_bounds
from nce.solvers.solution import ConvergenceError
from nce.solvers.stopping import converge, gains_to_come

Array = np.ndarray

# With empty pores, an energy below this share of the uniform strain's is that of a mechanism.
_LIMP = 2e-6
# Voxels are always too stiff, so a falling value is no sign of trouble, as it is for conduction.
_FALL = 0.5
_LARGEST_INT16, _UNIT_STRAINS = 2**15 - 1, np.eye(6)
# In Voigt's order the three stretches come first.
_FIRST_SHEAR = 3


class Loaded(NamedTuple):
    """The displacement that relaxes the uniform strain number `load`, and the forces left over."""

    load: int
    grid: Grid
    u: Array
    residual: Array
    stress: Array
    energy: float
    iterations: int
    error: float


@dataclass(frozen=True, eq=False)
class Body:
    """`image` indexes the rows of `moduli`: bulk and shear. `spacing` is in (x, y, z) order.

    A stiffness below `slight` times the largest modulus is found only as closely as that one.
    """

    image: Array
    moduli: Array
    boundary: str
    tolerance: float
    max_iterations: int
    spacing: Array
    slight: float = 0.0

    @property
    def unit(self) -> float:
        return float(self.moduli.max())

    @property
    def contrast(self) -> float:
        return self.unit / self.moduli[self.moduli > 0].min()

    @property
    def dtype(self) -> type:
        return np.float32 if self.tolerance >= 1e-5 and self.contrast <= 2e3 else np.float64

    @property
    def bytes_needed(self) -> float:
        """Five vectors, the moduli, the coarser grids, and five displacements in two bytes each."""
        return np.prod(np.array(self.image.shape) + 1.0) * (24 * np.dtype(self.dtype).itemsize + 36)

    def shares(self) -> Array:
        """Each phase's share of the volume."""
        counts = sum(np.bincount(plane.ravel(), minlength=len(self.moduli)) for plane in self.image)
        return np.asarray(counts) / self.image.size

    def stiffness(self) -> tuple[Array, int, float]:
        """The tensor, the most iterations and the largest error."""
        tensor, iterations, error = np.zeros((6, 6)), 0, 0.0
        kept: dict[int, tuple[float, Array]] = {}
        for load, grid, u, residual, stress, energy, count, left in self.loaded():
            if self.boundary == "plates" and load >= _FIRST_SHEAR:  # it couples to no other strain
                kept.clear()
            # With the leftover forces' work, each entry errs as the product of two displacements.
            # That work is small, so a rough copy of the other displacement will do.
            for other, (scale, rough) in kept.items():
                entry = stress[other] - scale * grid.dot(rough, residual)
                tensor[load, other] = tensor[other, load] = entry
            tensor[load, load] = energy
            last_coupled = _FIRST_SHEAR - 1 if self.boundary == "plates" else 5
            if load < last_coupled:
                scale = float(max(u.max(), -u.min())) / _LARGEST_INT16 or 1.0
                kept[load] = scale, np.divide(u, scale, out=u).astype(np.int16)
            iterations, error = max(iterations, count), max(error, left)
        return tensor * self.unit / self.image.size, iterations, error

    def loaded(self, strains: Array = _UNIT_STRAINS) -> Iterator[Loaded]:
        """Each row of `strains` that meets any resistance. The next one overwrites its arrays."""
        moduli, bearing = self.voxels()
        with Team() as team:
            grid = Grid(team, moduli, self.spacing[::-1], self._held(0))
            u, residual = grid.vector(), grid.vector()
            for load in progress(np.flatnonzero(strains.any(1)).tolist(), "strains"):
                if bearing[PAIRS[load]].all():
                    grid.hold(self._held(load))
                    relaxed = self._relaxed(grid, load, strains[load], u, residual)
                    if relaxed is not None:
                        yield relaxed

    def limit(self, tensor: Array, threads: int = 1) -> Limit:
        """The limit of fine voxels of `tensor`, which is what `stiffness` gives."""

        def thinned(window: Window) -> Array:
            tolerance = max(self.tolerance, min(10 * self.tolerance, 1e-2))
            copy = replace(self, image=self.image[window], tolerance=tolerance)
            return copy.stiffness()[0] * MANDEL

        low, high = eigenvalue_bounds(self.moduli, self.shares())
        bounds = low * (1 - 1e-5), high * (1 + 1e-5)  # a laminate meets them, but for rounding
        limit = to_limit(tensor * MANDEL, self.image, thinned, bounds, threads, _FALL)
        return limit._replace(tensor=limit.tensor / MANDEL)

    def voxels(self) -> tuple[Array, Array]:
        """Lamé's constants without the loose pieces, and whether the rest crosses x, y and z."""
        bulk, shear = (self.moduli / self.unit).T
        values: Array = np.array([bulk - 2 * shear / 3, shear], self.dtype)
        moduli: Array = np.zeros((2, *np.add(self.image.shape, 1)), self.dtype)
        for z, plane in enumerate(self.image):
            moduli[:, z, :-1, :-1] = values.take(plane, 1)
        if shear.all():
            return moduli, np.ones(3, bool)
        solid = moduli[1, :-1, :-1, :-1] > 0
        if self.boundary == "plates":
            clusters = Clusters(solid, corners=True)
            crossing = np.array([clusters.spanning(axis) for axis in range(3)])
            moduli[:, :-1, :-1, :-1] *= clusters.pixels(np.asarray(crossing.any(0)))
        else:  # the repeated layer joins voxels that meet only at a corner across a seam
            clusters = Clusters(np.pad(solid, (0, 1), "wrap"), corners=True)
            crossing = clusters.winding()
            moduli *= clusters.pixels(np.asarray(crossing.any(0)))
        return moduli, np.asarray(crossing.any(1))[::-1]

    def _held(self, load: int) -> Held:
        """The mirror's conditions (Pahr and Zysset): a sheared face is held in its own plane."""
        if self.boundary == "periodic":
            return None
        sheared = PAIRS[load] if load >= _FIRST_SHEAR else ()
        return tuple((c, a) for c in range(3) for a in range(3) if (c == a) != (a in sheared))

    def _relaxed(
        self, grid: Grid, load: int, strain: Array, u: Array, residual: Array
    ) -> Loaded | None:
        def stress() -> Array:
            residual.fill(0)
            return grid.subtract_forces(u, residual, strain)

        u.fill(0)
        first, rounding = stress() @ strain, 10 * float(np.finfo(self.dtype).eps)
        floor = first * (rounding if self.moduli.all() else _LIMP)
        slight = self.slight * self.image.size
        gains: list[float] = []

        def steps(energy: float) -> Iterator[tuple[float, float]]:
            yield energy, np.inf
            for gain in grid.improve(residual, u):
                gains.append(gain)
                energy -= gain
                # A gain that rounding would hide ends the search, as in a laminate.
                done = energy < floor or gain < rounding**2 * first
                yield energy, 0.0 if done else gains_to_come(gains) / max(energy, slight)
            yield energy, 0.0

        energy, count, error = converge(steps(first), self.tolerance, self.max_iterations, "Raise")
        mean = stress()
        last = mean @ strain - grid.dot(u, residual)
        if not abs(last - energy) <= self.tolerance * last + 100 * rounding * first:
            raise ConvergenceError(
                f"rounding spoiled the solve: its energy is {last / first:.3g} of the first, and "
                f"its steps add up to {energy / first:.3g}. A tolerance below 1e-5 doubles the "
                "precision"
            )
        return Loaded(load, grid, u, residual, mean, last, count, error) if energy > floor else None
