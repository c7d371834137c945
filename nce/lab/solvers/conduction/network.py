"""Conduction solved by multigrid: through faces, and through the corners of a porous volume."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from nce.common.memory import check_memory
from nce.lab.solvers.conduction._voxel_loops import CORNERS, FACES
from nce.lab.solvers.conduction.clusters import Clusters
from nce.lab.solvers.conduction.corner_lattice import CornerLattice
from nce.lab.solvers.conduction.lattice import Lattice
from nce.lab.solvers.threads import Team, plane_spans
from nce.solvers.conduction.problem import BLOCKED, Problem, with_transverse_entries
from nce.solvers.solution import ConvergenceError, Solution
from nce.solvers.stopping import converge, gains_to_come

# Beyond this contrast rounding hides the poorer conductor, and the answer is already in its limit.
_LEAST_RATIO = 1e-11
# The running total of the heat may stray from the true one by this many times its rounding.
_DRIFT = 100
# A smaller volume is solved through corners before these loops would have compiled.
_LEAST_CORNERS = 2**16
_PIXELS_AT_ONCE = 2**16


@dataclass(frozen=True, eq=False)
class Relaxed:
    """The answer to a unit field along one axis, in units of the best conductor.

    `connected` counts the pixels that can carry that current. `potential` is what the field
    induces, with the lattice's ghosts; it is None if the axis is blocked.
    """

    conductivity: float
    connected: int = 0
    potential: np.ndarray | None = None
    iterations: int = 0
    error: float = 0.0


def takes_corners(problem: Problem) -> bool:
    """Whether this module solves the problem through corners: a porous volume between plates."""
    shape, cubic = problem.image.shape, (problem.spacing == 1).all()
    large = len(shape) == 3 and min(shape) > 1 and problem.image.size >= _LEAST_CORNERS
    porous = problem.ratio == 0 and problem.poorest == 1
    return bool(large and cubic and porous and problem.boundary == "plates")


def bytes_needed(problem: Problem, axes: int, kind: int = FACES) -> float:
    """Seven arrays and the labels, a potential kept for each axis, and the coarser levels."""
    size = np.dtype(_precision(problem, kind)).itemsize
    padded = np.prod(np.array(problem.image.shape, float) + 2)
    coarser = 3 if problem.image.ndim == 2 or kind == CORNERS else 1.2
    return padded * (size * (5 + axes) + 8 + (8 + 2 * size) * coarser)


def relax_axes(
    problem: Problem, axes: Sequence[int], kind: int = FACES
) -> Iterator[tuple[Relaxed, Lattice | None]]:
    """Solve along each of `axes` (x is 0), leaving out the clusters that carry no current."""
    with Team() as team:
        lattice = None
        for axis, live in zip(axes, _live_pixels(problem, axes, kind), strict=True):
            if live is not None and not live.any():
                yield Relaxed(0.0), None
                continue
            if lattice is None or problem.boundary == "plates":
                lattice = None  # frees its memory first
                lattice = _lattice(team, problem, axis, live, kind)
            connected = problem.volume if live is None else int(np.count_nonzero(live))
            yield _relax(problem, lattice, axis, connected), lattice


def solve_network(problem: Problem, kind: int = FACES) -> Solution:
    ndim = problem.image.ndim
    check_memory(
        bytes_needed(problem, ndim, kind), f"solving an image of shape {problem.image.shape}"
    )
    solved: list[Relaxed] = []
    tensor, mean_field, mean_flux = np.zeros((ndim, ndim)), np.eye(ndim), np.zeros((ndim, ndim))
    for a, (relaxed, lattice) in enumerate(relax_axes(problem, range(ndim), kind)):
        solved.append(relaxed)
        tensor[a, a] = mean_flux[a, a] = relaxed.conductivity
        if lattice is None or relaxed.potential is None:
            continue
        u, scratch, spare = relaxed.potential, lattice.vector(), lattice.vector()
        for b in set(range(ndim)) - {a}:
            other = solved[b].potential if b < a else None
            lattice.drive(_array_axis(b, ndim), scratch, spare)
            mean_flux[a, b] = -problem.spacing[b] * lattice.dot(scratch, u) / problem.volume
            if problem.boundary == "plates":
                rise = lattice.rise(u, _array_axis(b, ndim))
                mean_field[a, b] = -rise / problem.spacing[b] / problem.image.shape[-1 - b]
            elif other is not None:
                # This form's error is the product of the two potentials' errors.
                lattice.conduct(u, scratch)
                shared = lattice.dot(scratch, other) / problem.volume
                tensor[a, b] = tensor[b, a] = mean_flux[a, b] + mean_flux[b, a] + shared
        del lattice, scratch, spare
    if problem.boundary == "plates":
        tensor = with_transverse_entries(tensor.diagonal(), mean_field, mean_flux)
    # Where the poorer conductor is the bottleneck, the current is in proportion to it.
    limited = (0 < problem.ratio < _LEAST_RATIO) & (tensor.diagonal() < 1e4 * _LEAST_RATIO)
    scale = problem.unit * np.where(limited, problem.ratio / _LEAST_RATIO, 1)
    scale = np.where(tensor.diagonal() > 0, scale, 0.0)
    return Solution(
        np.minimum.outer(scale, scale) * tensor + 0.0,  # adding 0 turns −0 into 0
        max(each.iterations for each in solved),
        max(each.error for each in solved) ** 0.5,
        partial(_local_fields, problem, [each.potential for each in solved], scale),
    )


def _precision(problem: Problem, kind: int = FACES) -> type:
    rough = problem.tolerance >= (1e-7 if kind == FACES else 1e-4) and problem.poorest >= 1e-3
    return np.float32 if rough else np.float64


def _array_axis(axis: int, ndim: int) -> int:
    """A picture lies in the lattice as a volume one row deep."""
    return 2 - axis if ndim == 3 else 2 - 2 * axis


def _lattice(
    team: Team, problem: Problem, axis: int, live: np.ndarray | None, kind: int
) -> Lattice:
    if kind == CORNERS:
        # Each voxel is stored at its lowest corner. The corners on the plates are the ghosts.
        margins = [(0, 1) if across == 2 - axis else (1, 2) for across in range(3)]
        cells: np.ndarray = np.pad(np.asarray(live), margins).astype(_precision(problem, kind))
        return CornerLattice(team, cells, 2 - axis)
    weights = problem.spacing[::-1] ** -2.0
    weights = weights if len(weights) == 3 else np.insert(weights, 1, 0)
    medium = _resistances(team, problem, axis, live)
    return Lattice(team, kind, medium, weights, problem.boundary == "periodic")


def _live_pixels(problem: Problem, axes: Sequence[int], kind: int) -> list[np.ndarray | None]:
    """For each axis, the pixels to keep, or None for all. Only plates keep different ones."""
    conducts, ndim = problem.conducts(), problem.image.ndim
    if conducts is None:
        return [None] * len(axes)
    clusters, nothing = Clusters(conducts, kind == CORNERS), np.zeros(1, bool)
    if problem.boundary == "plates":
        chosen = [clusters.spanning(ndim - 1 - axis) for axis in axes]
        return [clusters.pixels(each) if each.any() else nothing for each in chosen]
    if problem.boundary == "periodic":
        winding = clusters.winding()
        live = clusters.pixels(np.asarray(winding.any(0)))
        return [live if winding[ndim - 1 - axis].any() else nothing for axis in axes]
    ends = [clusters.touching(*end) for end in itertools.product(range(ndim), (0, -1))]
    return [clusters.pixels(np.asarray(np.any(ends, axis=0)))] * len(axes)


def _resistances(team: Team, problem: Problem, axis: int, live: np.ndarray | None) -> np.ndarray:
    """Half of each pixel's resistivity, with ghosts: electrodes, insulators or the far side."""
    shape, ndim = problem.image.shape, problem.image.ndim
    medium: np.ndarray = np.empty([n + 2 for n in shape], _precision(problem))
    inner = (slice(1, -1),) * ndim
    values = (0.5 / (problem.values / problem.unit).clip(_LEAST_RATIO)).astype(medium.dtype)
    alike = problem.poorest == 1
    step = 1 + _PIXELS_AT_ONCE // medium[0].size

    def fill(low: int, high: int) -> None:
        for n in range(low, high, step):
            part = slice(n, min(n + step, high))
            halves = values.min() if alike else values.take(problem.image[part])
            with np.errstate(divide="ignore"):  # dividing by False makes an insulator, in one pass
                np.divide(halves, True if live is None else live[part], out=medium[inner][part])

    team.run(fill, plane_spans(shape[0], medium.size, 1))
    for across in range(ndim):
        layers = np.moveaxis(medium, across, 0)
        if problem.boundary == "periodic":
            layers[0], layers[-1] = layers[-2], layers[1]
            continue
        layers[0] = layers[-1] = np.inf
        if problem.boundary == "dirichlet" or across == ndim - 1 - axis:
            layers[0][inner[1:]] = layers[-1][inner[1:]] = 0
    return medium if ndim == 3 else medium[:, None]


def _relax(problem: Problem, lattice: Lattice, axis: int, connected: int) -> Relaxed:
    along = _array_axis(axis, problem.image.ndim)
    residual, potential, response = (lattice.vector() for _ in range(3))
    # The multigrid's cycle clears its own output, and the corners' leaves the ghosts as they are.
    work = [*(np.empty_like(residual) for _ in range(2)), response]
    lattice.drive(along, residual, work[0])
    if lattice.kind == CORNERS:
        for each in work[:2]:
            each.fill(0)
    scale = problem.spacing[axis] ** 2 / problem.volume
    first = lattice.power(potential, along)
    # The running total of the heat is lost in rounding below this.
    floor = 10 * first * float(np.finfo(lattice.dtype).eps)
    gains: list[float] = []

    def steps(heat: float) -> Iterator[tuple[float, float]]:
        yield heat, np.inf
        for gain in lattice.improve(residual, potential, work):
            gains.append(gain)
            heat -= gain
            yield heat, gains_to_come(gains) / max(heat, floor)
        yield heat, 0.0

    heat, _, error = converge(steps(first), problem.tolerance, problem.max_iterations, "Raise")
    last = lattice.power(potential, along)
    if not abs(last - heat) <= problem.tolerance * last + _DRIFT * floor:
        raise ConvergenceError(
            f"rounding spoiled the solve: its heat is {last / first:.3g} of the first, and its "
            f"steps add up to {heat / first:.3g}. A tolerance below 1e-7 doubles the precision"
        )
    value = scale * last
    if problem.spacing[axis] != 1:
        potential *= problem.spacing[axis]
    blocked = problem.ratio == 0 and value < BLOCKED * problem.poorest
    return Relaxed(0.0 if blocked else value, connected, potential, len(gains), error)


def _local_fields(
    problem: Problem, potentials: list[np.ndarray | None], scale: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A pixel's current is the mean of those through its two faces. An insulator has no field."""
    shape, ndim = problem.image.shape, problem.image.ndim
    problem.check_room_for_fields()
    flux, inner = np.zeros((ndim, ndim, *shape)), (slice(1, -1),) * ndim
    for a, live in enumerate(_live_pixels(problem, range(ndim), FACES)):
        potential = potentials[a]
        if potential is None:
            continue
        padded = [n + 2 for n in shape]
        with Team() as team:
            medium = _resistances(team, problem, a, live).reshape(padded)
        u = potential.reshape(padded)
        for b in range(ndim):
            rows = (*inner[: ndim - 1 - b], slice(None), *inner[ndim - b :])
            halves, values = (np.moveaxis(v[rows], -1 - b, 0).astype(float) for v in (medium, u))
            length = np.where((halves[1:] == 0) | (halves[:-1] == 0), 0.5, 1)
            applied = length if a == b else 0.0
            field = applied - np.diff(values, axis=0) / problem.spacing[b]
            faces = scale[a] * field / (halves[1:] + halves[:-1])
            flux[a, b] = np.moveaxis(faces[1:] + faces[:-1], 0, -1 - b) / 2
    local = problem.conductivity()
    return np.divide(flux, local, out=np.zeros_like(flux), where=local > 0), flux
