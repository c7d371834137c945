"""A grid of elastic voxels, and the coarser grids that precondition it.

A coarse voxel has the summed moduli of those in it, so one loop serves every level and no matrix
is stored. Empty nodes get no force and take no step, which is why pores need no contrast.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from nce.lab.solvers.elasticity import _loops
from nce.lab.solvers.threads import Team, plane_spans

Array = np.ndarray
# The (component, axis) pairs held on both faces across that axis; x is 0. None is periodic.
Held = tuple[tuple[int, int], ...] | None

# Jacobi's step over the largest that no voxel could overshoot. Below 2 the cycle stays positive.
_STEP = 1.9
_COARSE_SWEEPS = 2
_NO_STRAIN = np.zeros(6)


class Grid:
    """`moduli` holds Lamé's λ and μ times a voxel's volume, and a last layer of zeros on each axis.

    `sides` are in the arrays' order, z first. A periodic grid's last nodes repeat its first ones
    in a displacement, and are zero in a force.
    """

    def __init__(
        self, team: Team, moduli: Array, sides: Array, held: Held, sweeps: int = 1
    ) -> None:
        self.team, self.held, self._sweeps = team, held, sweeps
        self.shape, self.dtype = moduli.shape[1:], moduli.dtype
        self.moduli, cells = moduli.reshape(2, -1), np.array(self.shape) - 1
        # Nothing varies across a single periodic layer.
        self.sides = sides = np.where((cells == 1) & (held is None), np.inf, sides)
        self._numbers = np.array([*0.25 / sides[::-1], 1 / 3, *_NO_STRAIN], self.dtype)
        size, row, plane = moduli[0].size, self.shape[2], moduli[0, 0].size
        spans = plane_spans(self.shape[0], size, 1)
        self._strides, self._spans = (row, plane), [(a * plane, b * plane) for a, b in spans]
        self._voxels = [(a, min(b, size - plane - row - 1)) for a, b in self._spans]
        self._axes = [(n, False) for n in cells.tolist()]
        self._steps = self._jacobi_steps(moduli)
        self.left, self._coarse = self.vector(), None
        if cells.max() > 2:
            # Long voxels wait until the other sides have caught up.
            halved = sides < 1.5 * sides[cells > 1].min()
            self._axes = [(n, bool(half)) for n, half in zip(cells.tolist(), halved, strict=True)]
            merged = self._mixed(moduli, "merge")
            wider = sides * cells / (np.array(merged.shape[1:]) - 1)
            wider[halved & (cells == 1)] = np.inf
            self._coarse = Grid(team, merged, wider, held, _COARSE_SWEEPS)
            self._source, self._correction = self._coarse.vector(), self._coarse.vector()

    def vector(self) -> Array:
        return np.zeros(3 * self.moduli.shape[1], self.dtype)

    def nodes(self, vector: Array) -> Array:
        return vector.reshape(-1, *self.shape)

    def hold(self, held: Held) -> None:
        self.held = held
        if self._coarse:
            self._coarse.hold(held)

    def dot(self, first: Array, second: Array) -> float:
        return sum(self.team.run(_loops.dot, self._spans, first, second))

    def subtract_forces(self, u: Array, out: Array, strain: Array = _NO_STRAIN) -> Array:
        """Take from `out` the forces that resist `u` and a strain. Return the summed stress."""
        self._numbers[-len(strain) :] = strain

        def span(low: int, high: int) -> Array:
            scratch, stress = np.empty(_loops.SCRATCH, self.dtype), np.zeros(6)
            _loops.subtract_forces(
                low, high, self._strides, self._numbers, *self.moduli, u, out, scratch, stress
            )
            return stress

        # Neighbouring spans share a plane of nodes, and so take turns.
        stresses = self.team.run(span, self._voxels[::2])
        if len(self._voxels) > 1:
            stresses += self.team.run(span, self._voxels[1::2])
        self._close(out)
        return sum(stresses[1:], stresses[0])

    def improve(self, residual: Array, u: Array) -> Iterator[float]:
        """Conjugate gradients. Each step updates both arguments, and yields what u·Ku gained."""
        direction, smoothed, response, norm = self.vector(), self.vector(), self.left, np.inf
        while True:
            self._cycle(residual, smoothed)
            previous, norm = norm, self.dot(residual, smoothed)
            self._combine(norm / previous, direction, 1, smoothed)
            response.fill(0)
            self.subtract_forces(direction, response)
            curvature = -self.dot(direction, response)
            if not (norm > 0 and curvature > 0):  # rounding has exhausted the directions
                return
            self._combine(1, u, norm / curvature, direction)
            self._combine(1, residual, norm / curvature, response)
            yield norm**2 / curvature

    def _cycle(self, source: Array, u: Array) -> None:
        for sweep in range(2 * self._sweeps):
            if sweep:
                self.subtract_forces(u, self.left)
            if sweep == self._sweeps and self._coarse:
                self._mixed(self.nodes(self.left), "restrict", self._coarse.nodes(self._source))
                self._coarse._close(self._source)
                self._coarse._cycle(self._source, self._correction)
                self._mixed(self._coarse.nodes(self._correction), "extend", self.nodes(u))
                self.left[:] = source
                self.subtract_forces(u, self.left)
            self.team.run(_loops.relax, self._spans, sweep == 0, self._steps, source, self.left, u)
            if self.held is None:
                for first, last in _faces(self.nodes(u)):
                    last[:] = first

    def _combine(self, keep: float, out: Array, scale: float, other: Array) -> None:
        number = self.dtype.type
        self.team.run(_loops.combine, self._spans, number(keep), out, number(scale), other)

    def _close(self, forces: Array) -> None:
        """Pass forces across the periodic seams, or into the plates."""
        faces = _faces(self.nodes(forces))
        if self.held is None:
            for first, last in faces:
                first += last
                last[:] = 0
        for component, axis in self.held or ():
            first, last = faces[axis]
            first[component] = last[component] = 0

    def _jacobi_steps(self, moduli: Array) -> Array:
        """From a bound on the largest eigenvalue of each voxel round a node."""
        squares = (self.sides**-2.0).astype(self.dtype)
        lame, shear = moduli
        largest = lame.clip(0) * (squares.sum() / 2) + shear * squares.max()
        largest = self._mixed(largest[None], "touch").ravel()
        if self.held is None:
            self._close(largest)
        return np.divide(_STEP, largest, out=largest, where=largest > 0)

    def _mixed(self, values: Array, task: str, out: Array | None = None) -> Array:
        """Apply a matrix along each axis. The slow one, x, gets the smallest array."""
        order = (2, 1, 0) if task == "extend" else (0, 1, 2)
        for axis in order:
            columns, weights = _matrix(*self._axes[axis], task, self.dtype)
            before, after = values.shape[: axis + 1], values.shape[axis + 2 :]
            last = out is not None and axis == order[-1]
            result: Any = out if last else np.empty((*before, len(columns), *after), self.dtype)
            blocks = math.prod(before)
            flat = (each.reshape(blocks, each.shape[axis + 1], -1) for each in (values, result))
            spans = plane_spans(blocks * len(columns), result.size // 4, 1)
            self.team.run(_loops.mix, spans, last and task == "extend", columns, weights, *flat)
            values = result
        return values


def _faces(nodes: Array) -> list[tuple[Array, Array]]:
    """The first and the last layer along x, y and z."""
    return [
        (nodes[..., 0], nodes[..., -1]),
        (nodes[:, :, 0], nodes[:, :, -1]),
        (nodes[:, 0], nodes[:, -1]),
    ]


@lru_cache(1024)
def _matrix(cells: int, halved: bool, task: str, dtype: np.dtype) -> tuple[Array, Array]:
    """Along one axis, as each row's columns and weights. An odd voxel joins the last pair.

    "touch" sums the voxels round each node, and "merge" those in each coarse voxel. "extend"
    interpolates from the coarse nodes, and "restrict" is its transpose.
    """
    fine = np.arange(cells + 1)
    coarse = np.append(2 * np.arange(max(cells // 2, 1)), cells) if halved else fine
    if task == "touch":
        dense = np.eye(cells + 1) + np.eye(cells + 1, k=-1)
    elif task == "merge":
        owners = np.searchsorted(coarse, fine, "right") - 1
        dense = np.eye(len(coarse))[:, owners]
    else:
        dense = np.array([np.interp(fine, coarse, unit) for unit in np.eye(len(coarse))])
        if halved and cells == 1:
            dense[:] = 0.5
        dense = dense.T if task == "extend" else dense
    columns = np.argsort(dense == 0, 1, stable=True)[:, : np.count_nonzero(dense, 1).max()]
    return columns.astype(np.uint32, "C"), np.take_along_axis(dense, columns, 1).astype(dtype, "C")
