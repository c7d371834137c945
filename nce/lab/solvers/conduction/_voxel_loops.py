"""The compiled loops over a grid of voxels, which is flattened and has one ghost layer.

`grid` is (rows, columns, the step to the next plane, that to the next row, the first unknown).
`medium` is half of each voxel's resistivity: infinite in an insulator, and zero in an electrode.
Indices are unsigned, which lets the loops use vector instructions. `a - a` is a zero of a's own
precision, where a literal would be double.
"""

import numpy as np
from numba import uint64

from nce.lab.solvers.threads import bare

Array = np.ndarray
Grid = tuple[int, int, int, int, int]

FACES, CORNERS = range(2)
# One loop does all four tasks, and so is compiled once.
CONDUCT, RESTRICT, FORWARD, BACKWARD = range(4)
# Voxels in one row are relaxed at once, and would overshoot together without this.
_ROW_DAMPING = 0.95


@bare
def sweep(
    low: int,
    high: int,
    task: int,
    grid: Grid,
    m: Array,
    weights: Array,
    groups: Array,
    source: Array,
    u: Array,
    out: Array,
    row: Array,
) -> None:
    """Find the current that leaves each unknown, a row at a time, and use it for one task.

    CONDUCT writes it to `out`. RESTRICT adds what it leaves of `source` to the unknown's group in
    `out`. FORWARD and BACKWARD are steps of Gauss–Seidel, each the other's mirror image. They take
    a plane's even and odd rows in turn, because memory is four times slower to read backwards.
    """
    rows, columns, plane_step, row_step, origin = grid
    count, z, y, x = uint64(columns), uint64(plane_step), uint64(row_step), uint64(1)
    wz, wy, wx, damping = weights[0], weights[1], weights[2], np.float32(_ROW_DAMPING)
    back, turns = np.int64(task == BACKWARD), 2 if task >= FORWARD else 1
    for turn in range(low * turns, high * turns):
        turn = (low + high) * turns - 1 - turn if back else turn
        for line in range(turn % turns, rows, turns):
            first = uint64(origin + turn // turns * plane_step + line * row_step)
            for n in range(count):
                i = first + n
                a, b = wx / (m[i] + m[i - x]), wx / (m[i] + m[i + x])
                c, d = wy / (m[i] + m[i - y]), wy / (m[i] + m[i + y])
                e, f = wz / (m[i] + m[i - z]), wz / (m[i] + m[i + z])
                here = u[i]
                flow = a * (here - u[i - x]) + b * (here - u[i + x]) + c * (here - u[i - y])
                row[n] = (
                    flow + d * (here - u[i + y]) + e * (here - u[i - z]) + f * (here - u[i + z])
                )
                row[count + n] = a + b + c + d + e + f
            if task == CONDUCT:
                for n in range(count):
                    out[first + n] = row[n]
            elif task == RESTRICT:
                for n in range(count):
                    group = groups[first + n]
                    if group:
                        out[uint64(group)] += source[first + n] - row[n]
            else:
                for n in range(count):
                    seen = row[count + n]
                    change = damping * (source[first + n] - row[n]) / seen
                    u[first + n] += change if seen > 0 else seen


@bare
def power(low: int, high: int, grid: Grid, m: Array, weights: Array, u: Array, axis: int) -> float:
    """The heat that the potential u − position[axis] releases, summed in double precision.

    Each voxel accounts for the faces ahead of it, and for an electrode behind it.
    """
    rows, columns, plane_step, row_step, origin = grid
    total, half = 0.0, np.float32(0.5)
    for line in range(low * rows, high * rows):
        first = uint64(origin + line // rows * plane_step + line % rows * row_step)
        for across in range(3):
            step = uint64(plane_step if across == 0 else row_step if across == 1 else 1)
            if not step:
                continue
            part, drop = 0.0, np.float32(across == axis)
            for i in range(first, first + uint64(columns)):
                # An electrode is half a voxel away.
                ahead = (drop if m[i + step] else half * drop) + (u[i] - u[i + step])
                behind = half * drop - u[i]
                heat = behind * behind / m[i]
                part += ahead * ahead / (m[i] + m[i + step]) + (
                    drop - drop if m[i - step] else heat
                )
            total += weights[across] * part
    return total
