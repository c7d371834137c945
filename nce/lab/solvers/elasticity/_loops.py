"""The compiled loops over a flattened grid of nodes. A vector holds its x, y and z parts in turn.

Each voxel is a trilinear element, stored at its lowest corner. Its 24×24 stiffness is never formed:
among the signed sums of the eight corners (Walsh's basis) only 45 of those entries are not zero.
No loop holds a literal number, which would turn single precision into double.
"""

from typing import Any

import numpy as np
from numba import uint64

from nce.lab.solvers.threads import bare, inner

Array = np.ndarray

# Voxels at a time, and the room for each of their 24 forces. Together they fit the first cache.
_BATCH, _ROOM = 256, 272
SCRATCH = 24 * _ROOM


@inner
def _signed_sums(u: Array, i: int, a: int, b: int, c: int) -> tuple:
    """Differences along a, b, c, ab, ac, bc and abc, each summed along the other axes."""
    p0, p1, p2, p3 = u[i], u[i + a], u[i + b], u[i + a + b]
    p4, p5, p6, p7 = u[i + c], u[i + a + c], u[i + b + c], u[i + a + b + c]
    s0, s1, s2, s3 = p1 + p0, p3 + p2, p5 + p4, p7 + p6
    d0, d1, d2, d3 = p1 - p0, p3 - p2, p5 - p4, p7 - p6
    a0, a1, b0, b1, ab0, ab1 = d1 + d0, d3 + d2, s1 - s0, s3 - s2, d1 - d0, d3 - d2
    return a1 + a0, b1 + b0, (s3 + s2) - (s1 + s0), ab1 + ab0, a1 - a0, b1 - b0, ab1 - ab0


@inner
def _forces(p: tuple, q: tuple, r: tuple, g: tuple, stress: tuple, moduli: tuple) -> tuple:
    """On the signed sums `p` of one component. `q` and `r` are the next two, each in its own order.

    `stress` is the mean's row for that component. The rest is bending, which has no mean.
    """
    (a, b, c), (lame, shear, third) = g, moduli
    along, across = (lame + shear + shear) * (a * a * third), shear * third
    return (
        a * stress[0],
        b * stress[1],
        c * stress[2],
        (along + across * (b * b)) * p[3] + lame * (a * c * third) * r[4],
        (along + across * (c * c)) * p[4] + lame * (a * b * third) * q[3],
        across * ((b * b + c * c) * p[5] + (a * c) * r[5] + (a * b) * q[5]),
        (along + across * (b * b + c * c)) * third * p[6],
    )


@inner
def _to_corners(f: tuple, out: Array, i: int, a: int, b: int, c: int) -> None:
    """The transpose of `_signed_sums`."""
    a0, a1, b0, b1 = f[0] - f[4], f[0] + f[4], f[1] - f[5], f[1] + f[5]
    ab0, ab1 = f[3] - f[6], f[3] + f[6]
    s0, s1, s2, s3 = -f[2] - b0, b0 - f[2], f[2] - b1, f[2] + b1
    d0, d1, d2, d3 = a0 - ab0, a0 + ab0, a1 - ab1, a1 + ab1
    out[i], out[i + a], out[i + b], out[i + a + b] = s0 - d0, s0 + d0, s1 - d1, s1 + d1
    out[i + c], out[i + a + c] = s2 - d2, s2 + d2
    out[i + b + c], out[i + a + b + c] = s3 - d3, s3 + d3


@bare
def subtract_forces(
    low: int,
    high: int,
    steps: tuple[int, int],
    numbers: Array,
    lames: Array,
    shears: Array,
    u: Array,
    out: Array,
    scratch: Array,
    total: Array,
) -> None:
    """Take from `out` the forces with which these voxels resist `u`, and sum their stresses.

    `numbers` holds a quarter of the inverse of each side, one third, and a strain added to u's.
    """
    x, y, z, size = uint64(1), uint64(steps[0]), uint64(steps[1]), uint64(len(lames))
    gx, gy, gz, third = numbers[0], numbers[1], numbers[2], numbers[3]
    e = numbers[4], numbers[5], numbers[6], numbers[7], numbers[8], numbers[9]
    # A force on the far corner along x is stored one place on, beside the next voxel's near one.
    sx, sy, sz, part = uint64(_ROOM + 1), uint64(2 * _ROOM), uint64(4 * _ROOM), uint64(8 * _ROOM)
    zero = third - third
    for start in range(low, high, _BATCH):
        first, count = uint64(start), uint64(min(_BATCH, high - start))
        t0 = t1 = t2 = t3 = t4 = t5 = zero
        for n in range(count):
            i = first + n
            lame, shear = lames[i], shears[i]
            p = _signed_sums(u, i, x, y, z)
            q = _signed_sums(u, i + size, y, z, x)
            r = _signed_sums(u, i + size + size, z, x, y)
            xx, yy, zz = gx * p[0] + e[0], gy * q[0] + e[1], gz * r[0] + e[2]
            pressure, twice = lame * (xx + yy + zz), shear + shear
            xx, yy, zz = pressure + twice * xx, pressure + twice * yy, pressure + twice * zz
            yz = shear * (gz * q[1] + gy * r[2] + e[3])
            xz = shear * (gx * r[1] + gz * p[2] + e[4])
            xy = shear * (gy * p[1] + gx * q[2] + e[5])
            t0, t1, t2, t3, t4, t5 = t0 + xx, t1 + yy, t2 + zz, t3 + yz, t4 + xz, t5 + xy
            moduli = lame, shear, third
            f = _forces(p, q, r, (gx, gy, gz), (xx, xy, xz), moduli)
            _to_corners(f, scratch, n, sx, sy, sz)
            f = _forces(q, r, p, (gy, gz, gx), (yy, yz, xy), moduli)
            _to_corners(f, scratch, n + part, sy, sz, sx)
            f = _forces(r, p, q, (gz, gx, gy), (zz, xz, yz), moduli)
            _to_corners(f, scratch, n + part + part, sz, sx, sy)
        for entry, value in enumerate((t0, t1, t2, t3, t4, t5)):
            total[entry] += value
        for edge in range(12):
            near = uint64(2 * edge * _ROOM)
            far = near + uint64(_ROOM)
            i = first + uint64(edge // 4) * size + uint64(edge & 1) * y + uint64(edge >> 1 & 1) * z
            scratch[far] = zero
            for n in range(count):
                out[i + n] -= scratch[near + n] + scratch[far + n]
            out[i + count] -= scratch[far + count]


@bare
def relax(
    low: int, high: int, first: bool, steps: Array, source: Array, left: Array, u: Array
) -> None:
    """A step of Jacobi's for the forces `left`, which then start again from `source`."""
    for part in range(3):
        shift = uint64(part * len(steps))
        if first:
            for i in range(uint64(low), uint64(high)):
                u[shift + i], left[shift + i] = steps[i] * source[shift + i], source[shift + i]
        else:
            for i in range(uint64(low), uint64(high)):
                u[shift + i] += steps[i] * left[shift + i]
                left[shift + i] = source[shift + i]


@bare
def combine(low: int, high: int, keep: Any, out: Array, scale: Any, other: Array) -> None:
    for i in range(uint64(3 * low), uint64(3 * high)):
        out[i] = keep * out[i] + scale * other[i]


@bare
def dot(low: int, high: int, first: Array, second: Array) -> float:
    total = 0.0
    for i in range(uint64(3 * low), uint64(3 * high)):
        total += first[i] * second[i]
    return total


@bare
def mix(
    low: int, high: int, add: bool, columns: Array, weights: Array, u: Array, out: Array
) -> None:
    """A sparse matrix times the middle axis of `u`. Its rows are padded with weights of zero."""
    rows, width = columns.shape
    length: Any = uint64(u.shape[2])
    block, row, zero = low // rows, low % rows, weights[0, 0] - weights[0, 0]
    for _ in range(low, high):
        if length == 1:
            total = out[block, row, 0] if add else zero
            for k in range(width):
                total += weights[row, k] * u[block, columns[row, k], 0]
            out[block, row, 0] = total
        else:
            for k in range(width):
                weight, column = weights[row, k], columns[row, k]
                if k == 0 and not add:
                    for n in range(length):
                        out[block, row, n] = weight * u[block, column, n]
                elif weight:
                    for n in range(length):
                        out[block, row, n] += weight * u[block, column, n]
        block, row = (block + 1, 0) if row + 1 == rows else (block, row + 1)
