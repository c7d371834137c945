"""The compiled loops over a network's nodes, and over plain vectors."""

from functools import partial

from numba import uint64

from nce.lab.solvers.conduction._voxel_loops import BACKWARD, CONDUCT, RESTRICT, Array
from nce.lab.solvers.threads import bare

# Where each node's links start, their far ends, their conductances, and 1 / each node's total.
Links = tuple[Array, Array, Array, Array]

# A longer sum in single precision would lose digits.
_RUN = 1024


# Vector instructions only slow a sum of six terms.
@partial(bare, fastmath={"contract"})
def sweep(
    low: int, high: int, task: int, links: Links, groups: Array, source: Array, u: Array, out: Array
) -> None:
    """As `_voxel_loops.sweep`."""
    starts, ends, values, inverse = links
    for n in range(low, high):
        i = uint64(low + high - 1 - n if task == BACKWARD else n)
        k, stop, here = uint64(starts[i]), uint64(starts[i + uint64(1)]), u[i]
        inflow = here - here
        while k < stop:
            inflow += values[k] * (u[uint64(ends[k])] - here)
            k += uint64(1)
        if task == CONDUCT:
            out[i] = -inflow
        elif task == RESTRICT:
            out[uint64(groups[i])] += source[i] + inflow
        else:
            u[i] += (source[i] + inflow) * inverse[i]


@bare
def prolong(low: int, high: int, coarse: Array, groups: Array, u: Array) -> None:
    for i in range(uint64(low), uint64(high)):
        u[i] += coarse[uint64(groups[i])]


@bare
def dot(low: int, high: int, first: Array, second: Array) -> float:
    total = 0.0
    for start in range(low, high, _RUN):
        part = first.dtype.type(0)
        for i in range(uint64(start), uint64(start + _RUN if start + _RUN < high else high)):
            part += first[i] * second[i]
        total += part
    return total


@bare
def combine(low: int, high: int, kept: float, out: Array, added: float, other: Array) -> None:
    a, b = out.dtype.type(kept), out.dtype.type(added)
    for i in range(uint64(low), uint64(high)):
        out[i] = a * out[i] + b * other[i]
