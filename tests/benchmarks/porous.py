"""The tortuosity of porous volumes along z, against TauFactor and PoreSpy on the same two cores.

Times here are wall-clock times. TauFactor is told the answer, and is charged only for the
iterations that bring it within the accuracy for good, under its best relaxation factor.
"""

import time
import warnings
from functools import partial

import numpy as np
from measure import memory
from plates import advance, damped, settle

import nce
from nce.lab.solvers.conduction._voxel_loops import CORNERS
from nce.lab.solvers.conduction.porous import of_problem, porous_problem
from nce.studies.volumes import scans
from nce.studies.volumes.cuts import sections

ACCURACY = 1e-3
# Multiples of TauFactor's default 2 − ω. The best at 128³ serves at 256³, as ω's theory allows.
DAMPINGS = (1, 0.7, 1.4, 0.5)
# The length and fraction of the solid, and of the binder within it.
_SOLIDS, _CONDUCTIVITIES = ((5, 0.6), (4, 0.3)), {1: 0.05, 2: 1}

along_z = partial(nce.tortuosity, axes="z", tolerance=ACCURACY)


def _volumes() -> dict[str, np.ndarray]:
    """Two public 256³ volumes if they are at hand, and else Gaussian fields of their porosities."""
    if not scans.FOLDER.is_dir():
        return {
            f"Gaussian field, {p}": nce.gaussian_field((256,) * 3, 5, p, rng=0) for p in (0.2, 0.45)
        }
    names = {"Berea sandstone": "Berea sandstone", "electrode": "generated electrode"}
    return {shown: scans.scan(name).copy() for shown, name in names.items()}


def best(job, rounds: int = 3):
    laps = []
    for _ in range(rounds):
        start = time.perf_counter()
        result = job()
        laps.append(time.perf_counter() - start)
    return min(laps), result


def sor(pores: np.ndarray, damping: float):
    from taufactor import Solver

    return Solver(pores.astype(np.uint8), 2 - damping * np.pi / (1.5 * len(pores)), device="cpu")


def _through_corners(pores: np.ndarray) -> nce.lab.solvers.Tortuosity:
    return of_problem(*porous_problem(pores, "z", None, None, ACCURACY), CORNERS)


def taufactor() -> dict:
    rows = []
    for name, volume in _volumes().items():
        dampings = DAMPINGS
        for side in (128, 256):
            pores = volume[:side, :side, :side].copy()
            exact = nce.tortuosity(pores, "z", tolerance=1e-6).diffusivity["z"]
            ours, answer = best(partial(along_z, pores), 5)
            with warnings.catch_warnings(action="ignore"):
                extrapolated, _ = best(partial(along_z, pores, extrapolate=True), 5)
            corners, _ = best(partial(_through_corners, pores), 2 if side == 128 else 1)
            runs, limit = {}, 10_000
            for damping in dampings:
                set_up, solver = best(partial(sor, pores, damping), 1)
                (run,) = settle(solver, exact, limit, [ACCURACY], 1.2)
                runs[damping], limit = run, min(limit, run["iterations"])
            damping = min(runs, key=lambda d: (not runs[d]["reached"], runs[d]["iterations"]))
            dampings = (damping,)
            # Every iteration costs the same, so a short burst prices them all.
            peer = set_up + runs[damping]["iterations"] * best(partial(advance, solver, 10))[0] / 10
            rows.append(
                {
                    "volume": name,
                    "side": side,
                    "porosity": answer.porosity,
                    "exact": exact,
                    "nce": answer.diffusivity["z"],
                    "peer": runs[damping] | {"damping": damping},
                    "seconds": {
                        "nce": ours,
                        "extrapolated": extrapolated,
                        "corners": corners,
                        "peer": peer,
                    },
                }
            )
            print(rows[-1], flush=True)
    return {"rows": rows}


def porespy() -> dict:
    """PoreSpy holds the outer voxels' centres at the plates' potentials, so its value differs."""
    from porespy.simulations import tortuosity_fd

    rows = []
    for name, volume in _volumes().items():
        pores = volume[:128, :128, :128].copy()
        tortuosity_fd(np.ones((8, 8, 8), bool), 0)
        ours, answer = best(partial(along_z, pores))
        peer, theirs = best(partial(tortuosity_fd, pores, 0), 1)
        values = {"nce": answer.diffusivity["z"], "peer": 1 / theirs.formation_factor}
        rows.append({"volume": name, **values, "seconds": {"nce": ours, "peer": peer}})
    return {"rows": rows}


def labels() -> dict:
    """Pores, grains and binder at 128³. TauFactor solves z alone, and we all three axes."""
    from taufactor import MultiPhaseSolver

    solid, binder = (nce.gaussian_field((128,) * 3, *each, rng=n) for n, each in enumerate(_SOLIDS))
    image = (solid * (1 + binder)).astype(np.uint8)
    solve = partial(nce.solve, image, {0: 0} | _CONDUCTIVITIES, "plates", contact="faces")
    exact = solve(tolerance=1e-6).tensor[2, 2]
    ours, answer = best(partial(solve, tolerance=ACCURACY))
    runs, limit = [], 10_000
    for damping in (1, 2, 0.5):
        set_up, solver = best(partial(MultiPhaseSolver, image, _CONDUCTIVITIES, "cpu"), 1)
        runs += settle(damped(solver, damping), exact, limit, [ACCURACY], 1.2)
        limit = min(limit, runs[-1]["iterations"])
    run = min(runs, key=lambda run: (not run["reached"], run["iterations"]))
    peer = set_up + run["iterations"] * best(partial(advance, solver, 10))[0] / 10
    values = {"exact": exact, "nce": answer.tensor[2, 2], "peer": run}
    return values | {"seconds": {"nce": ours / 3, "peer": peer}}


def size() -> dict:
    """Memory, the growth from 256³ to 512³, and an estimate from sections."""
    volumes = _volumes()
    added = {name: memory(along_z, pores)["added"] / pores.size for name, pores in volumes.items()}
    small = nce.gaussian_field((256,) * 3, 5, 0.45, rng=0)
    large = np.tile(small, (2, 2, 2))
    cuts = {name: np.tile(cut[0], (4, 4)) for name, cut in sections(small, 1).items()}
    seconds = {
        "256": best(partial(along_z, small))[0],
        "512": best(partial(along_z, large), 1)[0],
        "estimate": best(partial(nce.estimate, cuts, nce.Conduction(0, 1)))[0],
    }
    return {
        "bytes_per_voxel": added,
        "peak_512": memory(along_z, large)["peak"],
        "seconds": seconds,
    }
