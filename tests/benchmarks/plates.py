"""Conduction between plates, against TauFactor and PyAMG at equal accuracy.

A peer is charged only for the iterations that bring it within each accuracy of its own stencil's
exact answer, under the best of several settings. Our solver has to stop by its own error bound.
"""

import contextlib
import io
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from five_point import FivePoint
from material import field
from measure import race, timed

import nce
from nce.studies import CONDUCTION

ACCURACIES = (1e-3, 1e-4)
# TauFactor's own default limit. A run that reaches it gives a lower bound on the time.
SOR_CAP = 10_000
# Multiples of TauFactor's default 2 − ω, where ω is the factor of over-relaxation.
_DAMPINGS = (2, 4, 8, 1)
_AMG_CAP = 30


def taufactor(side: int, dimensions: int) -> dict:
    image = field(side, dimensions)
    turned = [np.moveaxis(image, axis, 0) for axis in reversed(range(dimensions))]
    exact = [FivePoint(each).exact() for each in turned]
    runs = [_best_sor(each, value) for each, value in zip(turned, exact, strict=True)]

    # Every iteration costs the same, so a short burst prices them all.
    running = _sor(image, 1)
    jobs = {"set_up": partial(_sor, image, 1), "burst": partial(advance, running, 50)}
    seconds = race(jobs | _our_jobs(image), rounds=5)
    rows = []
    for accuracy, directions in zip(ACCURACIES, zip(*runs, strict=True), strict=True):
        iterations = sum(run["iterations"] for run in directions)
        peer = dimensions * seconds["set_up"] + iterations * seconds["burst"] / 50
        rows.append(_row(image, accuracy, seconds, peer, list(directions)))
    return _result(image, exact, rows) | {"cap": SOR_CAP}


def pyamg(side: int, dimensions: int) -> dict:
    import pyamg

    image = field(side, dimensions)
    system = FivePoint(np.moveaxis(image, -1, 0))
    exact = system.exact()
    methods = {
        # Setting up takes most of the time, so cheap interpolation beats the default.
        "Ruge–Stüben": partial(
            pyamg.ruge_stuben_solver,
            interpolation="direct",
            presmoother=("gauss_seidel", {"sweep": "forward"}),
            postsmoother=("gauss_seidel", {"sweep": "backward"}),
        ),
        "smoothed aggregation": pyamg.smoothed_aggregation_solver,
    }
    laps, seconds = [], {}
    for _ in range(2):
        laps += [_multigrid(name, method, system, exact) for name, method in methods.items()]
        for name, best in race(_our_jobs(image), rounds=1).items():
            seconds[name] = min(best, seconds.get(name, np.inf))
    rows = []
    for accuracy, runs in zip(ACCURACIES, zip(*laps, strict=True), strict=True):
        best = min(runs, key=lambda run: (not run["reached"], run["seconds"]))
        # Multigrid costs about the same in each direction, so x stands for them all.
        rows.append(_row(image, accuracy, seconds, dimensions * best.pop("seconds"), [best]))
    return _result(image, [exact], rows) | {"cap": _AMG_CAP}


def _our_jobs(image: np.ndarray) -> dict[str, Callable]:
    return {
        f"{a}": partial(nce.solve, image, CONDUCTION, "plates", tolerance=a) for a in ACCURACIES
    }


def _row(image: np.ndarray, accuracy: float, seconds: dict, peer: float, runs: list) -> dict:
    return {
        "accuracy": accuracy,
        "seconds": {"nce": seconds[f"{accuracy}"], "peer": peer},
        "nce": _our_jobs(image)[f"{accuracy}"]().tensor.diagonal().tolist(),
        "peer": runs,
    }


def _result(image: np.ndarray, exact: list[float], rows: list[dict]) -> dict:
    rotated = nce.solve(image, CONDUCTION, "plates").tensor.diagonal().tolist()
    return {"converged": {"rotated": rotated, "five_point": exact}, "rows": rows}


def _sor(image: np.ndarray, damping: float):
    from taufactor import MultiPhaseSolver

    # TauFactor would put a 2D image's third axis last, which halves its speed.
    labels = np.ascontiguousarray(image[:, None] if image.ndim == 2 else image, np.uint8) + 1
    solver = MultiPhaseSolver(labels, {1: CONDUCTION.matrix, 2: CONDUCTION.inclusion}, "cpu")
    return damped(solver, damping)


def damped(solver, damping: float):
    """A MultiPhaseSolver takes no ω, which is the height of its two chequerboards."""
    default = solver.cb[0].max().item()
    for board in solver.cb:
        board *= (2 - damping * (2 - default)) / default
    return solver


def advance(solver, iterations: int) -> None:
    with contextlib.redirect_stdout(io.StringIO()):  # it prints that it has not converged
        solver.solve(iter_limit=solver.iter + iterations, verbose=False, conv_crit=0)


def _best_sor(image: np.ndarray, exact: float) -> list[dict]:
    """For each accuracy, the run that settles within it soonest."""
    runs, limit = [], SOR_CAP
    for damping in _DAMPINGS:
        settled = settle(_sor(image, damping), exact, limit, ACCURACIES, 1.5)
        runs.append([{"setting": f"damping {damping}"} | run for run in settled])
        limit = min(limit, runs[-1][-1]["iterations"])
    return [
        min(rivals, key=lambda run: (not run["reached"], run["iterations"]))
        for rivals in zip(*runs, strict=True)
    ]


def settle(
    solver, exact: float, limit: int, accuracies: Sequence[float], stay: float
) -> list[dict]:
    """The answer swings through the exact one, so it must last until `stay` times as long."""
    stride = int(np.clip(solver.Nx // 32, 2, 20))
    entered: dict[float, dict] = {}
    settled: dict[float, dict] = {}
    while len(settled) < len(accuracies):
        advance(solver, stride)
        solver.compute_metrics()
        value = float(solver.D_eff[0])
        now = {"iterations": solver.iter, "value": value}
        for accuracy in set(accuracies) - set(settled):
            if abs(value / exact - 1) > accuracy:
                entered.pop(accuracy, None)
                if solver.iter >= limit:
                    settled[accuracy] = now | {"reached": False}
            elif solver.iter >= stay * entered.setdefault(accuracy, now)["iterations"]:
                settled[accuracy] = entered[accuracy] | {"reached": True}
    return [settled[accuracy] for accuracy in accuracies]


def _multigrid(name: str, method: Callable, system: FivePoint, exact: float) -> list[dict]:
    """Conjugate gradients with a V-cycle. Assembling the matrix is not charged."""
    matrix, source, guess = (
        part.astype(np.float32) for part in (system.matrix, system.source, system.guess)
    )
    set_up, hierarchy = timed(partial(method, matrix))
    values: list[float] = []

    def record(potential: np.ndarray) -> None:
        values.append(system.conductivity(potential))
        if abs(values[-1] / exact - 1) <= min(ACCURACIES):
            raise StopIteration

    solve = partial(hierarchy.solve, source, guess, tol=1e-30, accel="cg")
    with contextlib.suppress(StopIteration):
        solve(maxiter=_AMG_CAP, callback=record)
    runs = []
    for accuracy in ACCURACIES:
        within = abs(np.array(values) / exact - 1) <= accuracy
        count = int(within.argmax()) + 1 if within.any() else len(values)
        runs.append(
            {
                "setting": name,
                "iterations": count,
                "value": values[count - 1],
                "reached": bool(within.any()),
                "seconds": set_up + timed(partial(solve, maxiter=count))[0],
            }
        )
    return runs
