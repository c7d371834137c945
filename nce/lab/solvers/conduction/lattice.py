"""The finest level of the multigrid: the voxels themselves, or their corners."""

import itertools
import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from nce.lab.solvers.conduction import _grouping, _voxel_loops
from nce.lab.solvers.conduction._voxel_loops import CONDUCT, CORNERS, FACES, RESTRICT, Array
from nce.lab.solvers.conduction.multigrid import Blocks, Level, Network, Rows, coarsened_axes
from nce.lab.solvers.threads import Span, Team, plane_spans

# The largest block is one of 4×4×4 corners.
_MOST_MEMBERS = 64


class Lattice(Level):
    """Unknowns on a 3D grid, in flat arrays that include a layer of ghosts.

    `medium` is as `_voxel_loops` describes it, with its ghosts; an axis of length 1 has none.
    `weights` is 1 / spacing² along each array axis.
    """

    def __init__(
        self, team: Team, kind: int, medium: Array, weights: Array, periodic: bool
    ) -> None:
        self.team, self.dtype, self.shape = team, medium.dtype, medium.shape
        self.medium, self.kind, self._periodic = medium, kind, periodic
        shape = np.array(self.shape)
        ghosts = shape > 1
        sides = np.where(ghosts, shape - 2, shape)
        # From one unknown to the next along z, y and x. The first unknown is one of each away.
        steps = np.where(ghosts, [self.shape[1] * self.shape[2], self.shape[2], 1], 0)
        plane_step, row_step, _ = steps.tolist()
        grid = (*sides[1:].tolist(), plane_step, row_step, int(steps.sum()))
        self.problem = (grid, medium.ravel(), np.where(ghosts, weights, 0).astype(self.dtype))
        # The diagonals form four separate lattices, so a block needs more corners to hold a group.
        shifts = coarsened_axes(weights, sides > 1) if self.kind == FACES else np.full(3, 2)
        depth = 1 << int(shifts[0])
        planes = plane_spans(int(sides[0]), medium.size, depth)
        edges = [0, *((low + 1) * plane_step for low, _ in planes[1:]), medium.size]
        self.entries = list(itertools.pairwise(edges))
        # The spans count layers of blocks while the groups are made, and planes ever after.
        self.spans = [(low // depth, math.ceil(high / depth)) for low, high in planes]
        rows, blocks = self._coarsen(sides, steps, 1 << shifts)
        self.spans = planes
        self.coarser = Network(team, rows, blocks, weights / 4.0**shifts, periodic)

    def _coarsen(self, sides: Array, steps: Array, block: Array) -> tuple[list[Rows], Blocks]:
        (*_, origin), medium, weights = self.problem
        self.groups = np.zeros(medium.size, np.int32)
        counts = np.zeros(-(-sides // block), np.uint8)
        last = (sides - 1) % block + 1
        sizes, members, links, places = _block_tables(
            self.kind, *(tuple(each.tolist()) for each in (block, last, steps > 0))
        )
        shares = abs(links[..., 1, :] - links[..., 0, :]) @ weights
        shares = (shares if self.kind == FACES else np.full_like(shares, 1 / 4)).astype(self.dtype)
        links = np.concatenate([links @ steps, places], -1).swapaxes(1, 2).copy()
        tables = (sizes, members @ steps, links, shares)
        strides = (origin, *(steps * block).tolist())
        problem = (self.kind, strides, tables, medium, self.groups, counts)

        def group(low: int, high: int) -> int:
            labels = np.empty(_MOST_MEMBERS + 1, np.int32)
            return _grouping.group_blocks(low, high, *problem, labels)

        firsts = self._shift_groups(self.team.run(group, self.spans))
        self.wrap(self.groups)
        most_links = sizes[:, _grouping.ALL_LINKS].max()
        rooms = [int(np.count_nonzero(counts[a:b]) * most_links) for a, b in self.spans]
        rows = self._link(_grouping.link_blocks, firsts, rooms, *problem)
        bits, codes = Blocks.bits_for(counts.shape), np.full(firsts[-1], -1)
        z, y, x = (np.arange(side) << bit for side, bit in zip(counts.shape, bits, strict=True))

        def encode(low: int, high: int, first: int, last: int) -> None:
            each = z[low:high, None, None] + y[:, None] + x
            codes[first:last] = each.repeat(counts[low:high].ravel())

        self.team.run(encode, [(*span, *firsts[n : n + 2]) for n, span in enumerate(self.spans)])
        return rows, Blocks(codes, bits, np.array(counts.shape))

    def vector(self) -> Array:
        """Zeroed by all threads."""
        out = np.empty(self.medium.size, self.dtype)
        self.team.run(lambda low, high: out[low:high].fill(0), self.entries)
        return out

    def wrap(self, values: Array) -> None:
        """Make periodic ghosts repeat the far side."""
        for axis, side in enumerate(self.shape):
            if self._periodic and side > 1:
                layers = values.reshape(self.shape).swapaxes(0, axis)
                layers[0], layers[-1] = layers[-2], layers[1]

    def sweep(self, spans: Sequence[Span], task: int, source: Array, u: Array, out: Array) -> None:
        if task in (CONDUCT, RESTRICT):
            self.wrap(u)
        self._sweep(spans, task, source, u, out)

    def _sweep(self, spans: Sequence[Span], task: int, *vectors: Array) -> None:
        def work(low: int, high: int) -> None:
            row = np.empty(2 * self.shape[2], self.dtype)
            _voxel_loops.sweep(low, high, task, *self.problem, self.groups, *vectors, row)

        self.team.run(work, spans)

    def drive(self, axis: int, out: Array, scratch: Array | None = None) -> None:
        """The source that a drop of 1 for each voxel along an array axis sets up."""
        position = np.arange(self.shape[axis], dtype=self.dtype)
        if self.kind == FACES and not self._periodic:  # an electrode is half a voxel away
            position[[0, -1]] += 0.5, -0.5
        ramp = np.broadcast_to(position.reshape(-1, *[1] * (2 - axis)), self.shape)
        work = self.vector() if scratch is None else scratch
        planes = plane_spans(self.shape[0], self.medium.size, 1)
        self.team.run(lambda a, b: np.copyto(work.reshape(self.shape)[a:b], ramp[a:b]), planes)
        self._sweep(self.spans, CONDUCT, work, work, out)

    def rise(self, u: Array, axis: int) -> float:
        """The mean of u over what conducts on the last side, less that on the first."""
        values, groups = (np.moveaxis(v.reshape(self.shape), axis, 0) for v in (u, self.groups))
        first, last = (values[side][groups[side] > 0] for side in (1, -2))
        return float(last.mean() - first.mean()) if first.size and last.size else 0.0

    def power(self, u: Array, axis: int) -> float:
        """The heat released by u, added to a drop of 1 for each voxel along an array axis."""
        self.wrap(u)
        return sum(self.team.run(_voxel_loops.power, self.spans, *self.problem, u, axis))


@cache
def _block_tables(
    kind: int, block: tuple[int, ...], last: tuple[int, ...], used: tuple[bool, ...]
) -> tuple[Array, ...]:
    """A block's members and links, for each of the eight ways to be `last` along z, y and x.

    A link is the (z, y, x) of its near end, its far end and its voxel; `places` holds its ends'
    indices among the members. Those that leave the block come first, then those that lead ahead
    within it. `sizes` counts the members, and says where the three sorts of link stop.
    """
    if kind == CORNERS:
        moves = np.array(list(itertools.product((-1, 1), repeat=3)))
    else:
        moves = np.concatenate([sign * np.eye(3, dtype=int)[list(used)] for sign in (-1, 1)])
    most = int(np.prod(block))
    sizes, members = np.zeros((8, 4), int), np.zeros((8, most, 3), int)
    links, places = (np.zeros((8, most * len(moves), *each), int) for each in ((3, 3), (2,)))
    for n, shape in enumerate(itertools.product(*zip(block, last, strict=True))):
        own = np.argwhere(np.ones(shape))
        near, far = np.tile(own, (len(moves), 1)), (moves[:, None] + own).reshape(-1, 3)
        ends = np.stack([np.ravel_multi_index(end.T, shape, "clip") for end in (near, far)], 1)
        within, behind = ((far >= 0) & (far < shape)).all(1), ends[:, 1] < ends[:, 0]
        sort = np.select([~within, ~behind], [0, 1], 2)
        order = np.argsort(sort, stable=True)
        voxel = np.minimum(near, far) if kind == CORNERS else near
        sizes[n], members[n, : len(own)] = [len(own), *np.bincount(sort, minlength=3).cumsum()], own
        links[n, : len(near)] = np.stack([near, far, voxel], 1)[order]
        places[n, : len(near)] = ends[order]
    return sizes, members, links, places
