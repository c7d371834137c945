"""The test of the extrapolation: smooth media, whose limit is found by drawing them very finely."""

import numpy as np

from nce.lab.solvers.conduction.network import relax_axes
from nce.physics import Conduction
from nce.solvers.conduction.problem import Problem
from nce.studies.store import Row, Study
from nce.studies.volumes import solved
from nce.studies.volumes.smooth import KINDS, Medium

SEED = 32
# Voxels to a radius in the scans that are tested, each of which is three periods wide.
SCANS = (6, 12)
# Voxels to one period in the drawings that give the limit.
FINE = (192, 384)


def medium(index: int) -> Medium:
    return list(KINDS.values())[index](np.random.default_rng([SEED, index]))


def _along_x(pores: np.ndarray) -> float:
    problem = Problem(
        pores, Conduction(0, 1), "periodic", 1e-2, 1000, spacing=np.ones(3), mask=None
    )
    relaxed, _ = next(relax_axes(problem, [0]))
    return relaxed.conductivity


def _row(index: int) -> Row:
    """The second axis of each column lists the phase that conducts: the grains, then the pores."""
    drawn = medium(index)
    fine = [[_along_x(v), _along_x(~v)] for v in (drawn.draw(side, 1) for side in FINE)]
    scans = (drawn.scan(voxels, 3) for voxels in SCANS)
    along_x = [[solved.limits(v ^ swap, 0, [0])[:, 0] for swap in (False, True)] for v in scans]
    columns = dict(
        zip(("voxels", "limit", "error"), np.moveaxis(np.array(along_x), -1, 0), strict=True)
    )
    return {"seed": (SEED, index), "radius": drawn.radius, "fine": fine, **columns}


REFINED = Study("smooth-refined", len(KINDS), _row)


def results() -> dict[str, np.ndarray]:
    """The stored columns, with "true": the straight line through both fine drawings' values."""
    columns = REFINED.load()
    coarser, finer = columns["fine"].swapaxes(0, 1)
    return columns | {"true": np.where(finer > 0, 2 * finer - coarser, np.nan)[:, None]}
