"""The corners of a porous volume between plates.

This stencil has many modes that alternate from corner to corner and release almost no heat.
A Fourier transform finds those, and the multigrid's coarse levels the long ways round the solid.
The preconditioner is the sum of the two.

The medium is each voxel's conductivity, stored at its lowest corner. A voxel acts as conductances
along its four body diagonals, less a term in its twisting mode xyz.
"""

from collections.abc import Sequence

import numpy as np
from numba import uint64
from scipy import fft

from nce.lab.solvers.conduction import _node_loops
from nce.lab.solvers.conduction._voxel_loops import CORNERS, Array, Grid
from nce.lab.solvers.conduction.lattice import Lattice
from nce.lab.solvers.threads import Span, Team, bare, inner, plane_spans

# Added to each mode's heat, so that rounding is not amplified without limit.
_LEAST_HEAT = 1e-5
# The transform already supplies most of what the coarse levels would.
_COARSE_SHARE = 0.2
_CORNERS_AT_ONCE = 2**17


class CornerLattice(Lattice):
    """`axis` is the array axis across which the plates lie."""

    def __init__(self, team: Team, cells: Array, axis: int) -> None:
        super().__init__(team, CORNERS, cells, np.ones(3), False)
        self._axis = axis
        planes, *sides = self._inner(cells).shape
        self._padded = [fft.next_fast_len(side, True) for side in sides]
        qy, qx = (
            np.pi * fft.fftfreq(self._padded[0])[:, None],
            np.pi * fft.rfftfreq(self._padded[1]),
        )
        along = (np.cos(qx) * np.cos(qy)) ** 2
        across = (np.sin(qx) * np.cos(qy)) ** 2 + (np.cos(qx) * np.sin(qy)) ** 2
        # Each mode of the planes obeys a tridiagonal system along the axis.
        self._coupling = (along - across).ravel().astype(self.dtype)
        centre = (2 * (along + across) + _LEAST_HEAT).ravel().astype(self.dtype)
        self._pivots = np.empty((planes, len(centre)), self.dtype)
        for plane in range(planes):
            earlier = self._coupling**2 * self._pivots[plane - 1] if plane else 0
            self._pivots[plane] = 1 / (centre - earlier)
        self._modes = np.empty((planes, *along.shape), np.result_type(self.dtype, np.complex64))
        self._slabs = plane_spans(planes, cells.size, 1)
        self._columns = plane_spans(len(centre), cells.size, 16)

    def _inner(self, values: Array) -> Array:
        return np.moveaxis(values.reshape(self.shape), self._axis, 0)[1:-1, 1:-1, 1:-1]

    def _sweep(self, spans: Sequence[Span], task: int, *vectors: Array) -> None:
        """Only ever asked to conduct."""
        (grid, medium, _), (_, u, out) = self.problem, vectors
        self.team.run(_conduct, spans, grid, medium, u, out)

    def power(self, u: Array, axis: int) -> float:
        grid, medium, _ = self.problem
        return sum(self.team.run(_power, self.spans, grid, medium, u, axis))

    def precondition(self, source: Array, out: Array) -> None:
        given, answer = self._inner(source), self._inner(out)
        _, rows, columns = given.shape
        step = 1 + _CORNERS_AT_ONCE // (rows * columns)

        def forward(low: int, high: int) -> None:
            for slab in (slice(n, min(n + step, high)) for n in range(low, high, step)):
                self._modes[slab] = fft.rfft2(given[slab], self._padded)

        def back(low: int, high: int) -> None:
            for slab in (slice(n, min(n + step, high)) for n in range(low, high, step)):
                answer[slab] = fft.irfft2(self._modes[slab], self._padded)[:, :rows, :columns]

        self.team.run(forward, self._slabs)
        parts = self._modes.view(self.dtype).reshape(len(given), -1)
        self.team.run(_eliminate, self._columns, self._coupling, self._pivots, parts)
        self.team.run(back, self._slabs)
        self.coarser.source.fill(0)
        self.team.run(_collect, self.entries, source, self.groups, self.coarser.source)
        coarse = _COARSE_SHARE * self.coarser.correction()
        self.team.run(_node_loops.prolong, self.entries, coarse, self.groups, out)


@bare
def _eliminate(low: int, high: int, coupling: Array, pivots: Array, parts: Array) -> None:
    """Thomas's algorithm, on the real and imaginary parts of these modes."""
    one, two, last = uint64(1), uint64(2), len(parts) - 1
    for n in range(uint64(low), uint64(high)):
        parts[0, two * n] *= pivots[0, n]
        parts[0, two * n + one] *= pivots[0, n]
    for plane in range(1, last + 1):
        here, other, pivot = parts[plane], parts[plane - 1], pivots[plane]
        for n in range(uint64(low), uint64(high)):
            i = two * n
            here[i] = (here[i] + coupling[n] * other[i]) * pivot[n]
            here[i + one] = (here[i + one] + coupling[n] * other[i + one]) * pivot[n]
    for plane in range(last - 1, -1, -1):
        here, other, pivot = parts[plane], parts[plane + 1], pivots[plane]
        for n in range(uint64(low), uint64(high)):
            i, share = two * n, coupling[n] * pivot[n]
            here[i] += share * other[i]
            here[i + one] += share * other[i + one]


@bare
def _collect(low: int, high: int, source: Array, groups: Array, out: Array) -> None:
    for i in range(uint64(low), uint64(high)):
        if groups[i]:
            out[uint64(groups[i])] += source[i]


@inner
def _twist(u: Array, low: int, z: int, y: int) -> float:
    """The mode xyz of the voxel whose lowest corner is `low`."""
    x = uint64(1)
    below = u[low + y + x] - u[low + y] - (u[low + x] - u[low])
    return u[low + z + y + x] - u[low + z + y] - (u[low + z + x] - u[low + z]) - below


@bare
def _conduct(low: int, high: int, grid: Grid, m: Array, u: Array, out: Array) -> None:
    rows, columns, plane_step, row_step, origin = grid
    z, y, x, count = uint64(plane_step), uint64(row_step), uint64(1), uint64(columns)
    quarter, sixteenth = np.float32(1 / 4), np.float32(1 / 16)
    for line in range(low * rows, high * rows):
        first = uint64(origin + line // rows * plane_step + line % rows * row_step)
        for i in range(first, first + count):
            here, j = u[i], i - z
            flow = m[i] * (here - u[i + z + y + x]) + m[i - x] * (here - u[i + z + y - x])
            flow += m[i - y] * (here - u[i + z - y + x]) + m[i - y - x] * (here - u[i + z - y - x])
            flow += m[j] * (here - u[j + y + x]) + m[j - x] * (here - u[j + y - x])
            flow += m[j - y] * (here - u[j - y + x]) + m[j - y - x] * (here - u[j - y - x])
            out[i] = quarter * flow
        for below in range(2):
            share, start = -sixteenth if below else sixteenth, first - uint64(below) * z
            for n in range(count):
                a, b = start + n, start + n - y
                near = m[a] * _twist(u, a, z, y) - m[a - x] * _twist(u, a - x, z, y)
                far = m[b] * _twist(u, b, z, y) - m[b - x] * _twist(u, b - x, z, y)
                out[first + n] += share * (near - far)


@bare
def _power(low: int, high: int, grid: Grid, m: Array, u: Array, axis: int) -> float:
    """Each corner accounts for its voxel, so the ghosts before the first take part too."""
    rows, columns, plane_step, row_step, origin = grid
    z, y, x, total = uint64(plane_step), uint64(row_step), uint64(1), 0.0
    field_z, field_y, field_x = ((1, 0, 0), (0, 1, 0), (0, 0, 1))[axis]
    for plane in range(-1 if low == 0 else low, high):
        for row in range(-1, rows):
            first = uint64(origin + plane * plane_step + row * row_step - 1)
            for i in range(first, first + uint64(columns + 1)):
                a, b = np.float64(u[i + z + y + x]) - u[i], np.float64(u[i + x]) - u[i + z + y]
                c, d = np.float64(u[i + y]) - u[i + z + x], np.float64(u[i + z]) - u[i + y + x]
                along_z, along_y = (a - b - c + d) / 4, (a - b + c - d) / 4
                along_x = (a + b - c - d) / 4
                squared = (along_z - field_z) ** 2 + (along_y - field_y) ** 2
                total += m[i] * (squared + (along_x - field_x) ** 2)
    return total
