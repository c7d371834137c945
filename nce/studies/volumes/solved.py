"""The generated media's conductivities in the limit of fine voxels, either phase the better."""

from collections.abc import Sequence

import numpy as np

from nce.lab.segmentation.features import feature_width
from nce.lab.solvers.conduction.network import relax_axes
from nce.physics import Conduction
from nce.solvers.conduction.problem import Problem
from nce.studies.store import Row, Study
from nce.studies.volumes import shapes
from nce.studies.volumes.families import FAMILIES, ROCKS

SEED, ROUNDS = 22, 36
FAMILY = np.array([*FAMILIES, *ROCKS] * ROUNDS)
COUNT = len(FAMILY)
# The poorer conductor over the better one, and the phases in the order of the stored rows.
RATIOS = (0.0, 0.02, 0.2)
PHASES = [[Conduction(r, 1) for r in RATIOS], [Conduction(1, r) for r in RATIOS]]
# A cautious estimate: the true error is about ten times smaller.
_TOLERANCE = 1e-2
# The scarcer phase's mean chord should span this many voxels, if these sides allow it.
_CHORD, _LEAST_SIDE, _MOST_SIDE = 7, 96, 136


def draw(index: int) -> np.ndarray:
    """A medium, as a field that is negative in the inclusion."""
    return FAMILIES[FAMILY[index]](np.random.default_rng([SEED, index])).astype(np.float32)


def limits(
    volume: np.ndarray,
    ratio: float,
    axes: Sequence[int],
    boundary: str = "periodic",
    tolerance: float = _TOLERANCE,
) -> np.ndarray:
    """The voxels' value, the limit and its error along x, y and z. Other axes than these get NaN.

    This is `solve` through faces, but for the axes that it can skip.
    """

    def solve(problem: Problem) -> np.ndarray:
        return np.diag([relaxed.conductivity for relaxed, _ in relax_axes(problem, axes)])

    physics = Conduction(ratio, 1)
    problem = Problem(volume, physics, boundary, tolerance, 1000, spacing=np.ones(3), mask=None)
    voxels = solve(problem)
    limit, table = problem.limit(voxels, solve), np.full((3, 3), np.nan, np.float32)
    table[:, axes] = voxels.diagonal(), limit.tensor.diagonal(), limit.error
    return table


def _row(index: int) -> Row:
    """The hardest case gets the finest grid and all axes, and the others one axis."""
    field, axis = draw(index), index % 3
    wanted = np.clip(shapes.SIDE * _CHORD / feature_width(field < 0), _LEAST_SIDE, _MOST_SIDE)
    sides = [8 * round(share * wanted / 8) for share in (1, 0.85, 0.75)]
    volumes = [shapes.sampled(field, *[np.arange(n) * shapes.SIDE / n] * 3) < 0 for n in sides]
    voxels, limit = np.empty((2, 2, len(RATIOS), 3), np.float32)
    for side, exchanged in enumerate((False, True)):
        scarce = (volumes[0].mean() < 0.5) != exchanged
        for column, grid in enumerate((0, 1, 2) if scarce else (1, 2, 2)):
            axes = [0, 1, 2] if grid == 0 else [axis]
            better = volumes[grid] ^ exchanged
            voxels[side, column], limit[side, column], _ = limits(better, RATIOS[column], axes)
    columns = {"voxels": voxels, "limit": limit}
    return {"seed": (SEED, index), "side": sides[0], "fraction": volumes[0].mean(), **columns}


SOLVED = Study("media-solved", COUNT, _row)


def results() -> dict[str, np.ndarray]:
    """The stored columns, with an "error" that is large where the two levels disagree too much."""
    columns = SOLVED.load()
    step = 1 - columns["voxels"] / columns["limit"].clip(min=1e-9)
    error = np.where(step > 0, step**2, -1.4 * step)
    return columns | {"error": np.where(columns["limit"] == 0, 0, error)}
