"""The whole stiffness tensor of a periodic volume, against muGrid on one core each.

muGrid's wheel cannot use a second core. It works in single precision, with the quicker of its two
Fourier preconditioners. It is told the answer, and is charged only for the iterations that bring
the mean stress within the accuracy. The volumes are isotropic, so one stretch and one shear are
run, and each is charged three times.
"""

import contextlib
import time
from functools import partial

import numpy as np
from measure import memory, race, timed

import nce
from nce.physics.elasticity import PAIRS

ACCURACY = 5e-3
SOLID = (1, 0.25)
# The phases, and the fraction of the softer one.
CASES = {
    "contrast 20": (nce.Elasticity(SOLID, (0.05, 0.25)), 0.5),
    "porosity 0.2": (nce.Elasticity(SOLID, 0), 0.2),
    "porosity 0.45": (nce.Elasticity(SOLID, 0), 0.45),
}


class _Enough(Exception):
    pass


def _volume(side: int, fraction: float) -> np.ndarray:
    return nce.gaussian_field((side,) * 3, 5, fraction, rng=0)


def _ours(volume: np.ndarray, physics: nce.Elasticity = CASES["porosity 0.45"][0]) -> np.ndarray:
    return nce.solve(volume, physics, tolerance=ACCURACY).tensor


def _misses(tensor: np.ndarray, exact: np.ndarray) -> np.ndarray:
    return abs(tensor - exact) / np.sqrt(np.outer(*[exact.diagonal()] * 2))


def peer(volume: np.ndarray, physics: nce.Elasticity, jacobi: bool):
    """A function that solves for one load until `enough(stress, seconds)`."""
    import muGrid
    from muGrid import Preconditioners, Solvers

    operator = muGrid.IsotropicStiffnessOperator(3, [1, 1, 1])
    engine = muGrid.FFTEngine(volume.shape[::-1], ghosts=operator)
    field = partial(engine.real_space_field, dtype=np.float32)
    bulk, shear = physics.moduli[volume.astype(np.uint8)].T
    moduli = field("lame"), field("shear")
    for each, values in zip(moduli, (bulk - 2 * shear / 3, shear), strict=True):
        each.p[...] = values
        engine.communicate_ghosts(each)
    u, source = field("u", (3,)), field("source", (3,))
    grid = {"element": muGrid.FEMElement.q1, "grid_spacing": [1, 1, 1], "dtype": np.float32}
    if jacobi:
        green = Preconditioners.make_green_jacobi_preconditioner(
            engine, operator, *moduli, 3, **grid
        )
    else:
        grid |= {"lambda_ref": float(moduli[0].p.mean()), "mu_ref": float(shear.mean())}
        green = Preconditioners.make_reference_stiffness_preconditioner(engine, None, 3, **grid)

    def forces(moved, out) -> None:
        engine.communicate_ghosts(moved)
        operator.apply(moved, *moduli, out)

    def solve(load: int, enough) -> tuple[np.ndarray, int, float]:
        strain, (a, b) = np.zeros((3, 3)), PAIRS[load]
        strain[a, b] = strain[b, a] = 1 if a == b else 0.5
        strain, raw = strain.ravel().tolist(), [each._cpp for each in (u, *moduli)]
        start, latest = time.process_time(), []
        u.p[...] = 0
        operator.apply_macro_rhs(*raw[1:], [-each for each in strain], source._cpp)

        def watch(iteration: int, _) -> None:
            nonlocal start
            paused = time.process_time()
            engine.communicate_ghosts(u)
            stress = np.reshape(operator.average_stress(*raw, strain), (3, 3))[*PAIRS.T]
            mean, spent = stress / volume.size, time.process_time() - start
            latest[:] = mean, iteration, spent
            if enough(mean, spent):
                raise _Enough
            start += time.process_time() - paused  # only the last look is charged

        with contextlib.suppress(_Enough):
            fields = engine.real_space_collection, source, u
            Solvers.conjugate_gradients(
                muGrid.Communicator(), *fields, forces, green, callback=watch, rtol=1e-5
            )
        return tuple(latest)

    return solve


def mugrid(side: int = 128) -> dict:
    rows = []
    for name, (physics, fraction) in CASES.items():
        volume = _volume(side, fraction)
        exact = nce.solve(volume, physics, tolerance=2e-4).tensor
        ours, tensor = timed(partial(_ours, volume, physics))

        def charged(solve, load, limit=np.inf, exact=exact):
            def enough(stress, spent):
                return spent > limit or _misses(stress, exact)[load].max() < ACCURACY

            return solve(load, enough)[1:]

        runs, limit = [], np.inf
        for jacobi in (False, True):
            set_up, solve = timed(partial(peer, volume, physics, jacobi))
            iterations, seconds = charged(solve, 0, limit)
            runs.append((seconds, set_up, iterations, jacobi, solve))
            limit = seconds
        seconds, set_up, iterations, jacobi, solve = min(runs)
        more, shearing = charged(solve, 5)
        rows.append(
            {
                "case": name,
                "side": side,
                "error": _misses(tensor, exact).max(),
                "peer": {"jacobi": jacobi, "iterations": [iterations, more]},
                "seconds": {"nce": ours, "peer": set_up + 3 * (seconds + shearing)},
            }
        )
        print(rows[-1], flush=True)
    return {"rows": rows}


def size() -> dict:
    """Memory and time at 256³, with empty pores."""
    small = _volume(128, 0.45)
    large = memory(_ours, _volume(256, 0.45))
    seconds = race({"128": partial(_ours, small)}, 2) | {"256": large["seconds"]}
    return {"bytes_per_voxel": large["added"] / 256**3, "seconds": seconds}
