"""Young's moduli of the generated media and the public scans, in the limit of fine voxels."""

import warnings
from dataclasses import replace

import numpy as np

from nce.lab.solvers.elasticity.loading import Body
from nce.lab.solvers.extrapolation import continued
from nce.physics import Elasticity
from nce.physics.elasticity import bulk_and_shear, young_along
from nce.solvers import solve
from nce.studies.store import Row, Study
from nce.studies.volumes import scans, shapes, solved

# The first twelve rounds of the media, whose sections' statistics are stored already.
COUNT = 12 * solved.COUNT // solved.ROUNDS
# Each case's softer modulus over the stiffer (None is random), and its grid's side.
CASES = ((0.0, 96), (0.0, 96), (0.05, 80), (0.05, 80), (None, 64))
# A scan's pores are empty, 20 times softer than its solid, or 20 times stiffer.
SCAN_PHASES = [Elasticity((1, 0.2), pores) for pores in (0, (0.05, 0.3))]
SCAN_PHASES.append(Elasticity((0.05, 0.3), (1, 0.2)))
_SCAN_SIDE = 160
_TOLERANCE, _SLIGHT = 1e-2, 0.03
# A coarse modulus below this is not worth the fine solve.
_LIMP = 0.004


def young_limit(
    volume: np.ndarray, phases: np.ndarray, axis: int
) -> tuple[np.ndarray, float, float]:
    """The tensor of every second voxel; Young's modulus along `axis`; and its limit.

    Young's modulus is the least energy of a strain that is 1 along the axis. The coarse tensor
    says nearly which strain that is, so the fine grid needs one load instead of six.
    """
    voxels, moduli = volume.astype(np.uint8), bulk_and_shear(phases)
    body = Body(voxels, moduli, "periodic", _TOLERANCE, 5000, spacing=np.ones(3), slight=_SLIGHT)
    coarse, _, _ = replace(body, image=voxels[::2, ::2, ::2].copy()).stiffness()
    rough = young_along(coarse)[axis]
    if rough < _LIMP:
        return coarse, np.nan, rough / 2
    strains = np.zeros((6, 6))
    strain = np.linalg.inv(coarse + 1e-6 * np.eye(6))[axis]
    strains[axis] = strain / strain[axis]
    fine = sum(each.energy for each in body.loaded(strains)) * body.unit / volume.size
    return coarse, fine, float(continued(np.array(fine), np.array(rough)))


def _row(index: int) -> Row:
    """The inclusion is the stiffer phase in cases 0 and 2, and either in the last."""
    field, rng = solved.draw(index), np.random.default_rng([solved.SEED, index, 1])
    phases, limits = np.ones((len(CASES), 2, 2)), []
    phases[..., 1] = rng.uniform(0.05, 0.42, (len(CASES), 2))
    for case, (ratio, side) in enumerate(CASES):
        softer = rng.integers(2) if ratio is None else case % 2
        phases[case, softer, 0] = shapes.spread(rng, 1 / 60, 0.7) if ratio is None else ratio
        volume = shapes.sampled(field, *[np.arange(side) * shapes.SIDE / side] * 3) < 0
        limits.append(young_limit(volume, phases[case], (index + case) % 3))
    columns = (np.array(each, np.float32) for each in zip(*limits, strict=True))
    named = dict(zip(("coarse", "voxels", "limit"), columns, strict=True))
    return {"seed": (solved.SEED, index), "phases": phases, **named}


STRAINED = Study("media-strained", COUNT, _row)


def scan(row: int) -> np.ndarray:
    return scans.scan(list(scans.SCANS)[row])[:_SCAN_SIDE, :_SCAN_SIDE, :_SCAN_SIDE]


def _scan_row(row: int) -> Row:
    volume = scan(row)
    with warnings.catch_warnings(action="ignore"):  # the error is stored
        solves = [solve(volume, p, "plates", tolerance=5e-3, extrapolate=True) for p in SCAN_PHASES]
    return {
        "fraction": volume.mean(),
        "voxels": [(each.voxels or each).tensor for each in solves],
        "limit": [each.tensor for each in solves],
        "error": [each.error for each in solves],
    }


SCANS = Study("scans-strained", len(scans.SCANS), _scan_row)
