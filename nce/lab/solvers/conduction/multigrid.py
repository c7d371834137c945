"""Conjugate gradients, preconditioned by a multigrid that follows the conducting paths.

Each coarser level is a network whose nodes are groups of the level below, after Notay's
aggregation multigrid.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from nce.lab.solvers.conduction import _grouping, _node_loops
from nce.lab.solvers.conduction._voxel_loops import BACKWARD, CONDUCT, FORWARD, RESTRICT, Array
from nce.lab.solvers.threads import Span, Team, plane_spans

# For some nodes: where each one's links stop, each one's total, and the links' ends and values.
Rows = tuple[Array, Array, Array, Array]

# A network with no more nodes than this is factorised.
_DIRECT = 1000
# A potential that is flat within each group costs about twice the heat of a smooth one, and so
# a coarse level's correction falls short.
_GAIN = 1.6
# An axis is not coarsened while its links are weaker than this share of the strongest.
_WEAK_AXIS = 0.3


class Blocks(NamedTuple):
    """Each node's block, as one integer in which `bits` mark the lowest bits of z, y and x."""

    codes: Array
    bits: Array
    sides: Array

    @staticmethod
    def bits_for(sides: Sequence[int]) -> Array:
        _, y, x = (int(side).bit_length() for side in sides)
        return np.array([y + x, x, 0])

    def merged(self, shifts: Array) -> "Blocks":
        codes = self.codes & ~int((shifts << self.bits).sum())
        return Blocks(codes, self.bits + shifts, (self.sides + shifts) >> shifts)


class Level:
    """Unknowns with an operator. `groups` gives each one's node in the `coarser` network."""

    team: Team
    dtype: np.dtype
    entries: list[Span]
    spans: list[Span]
    groups: Array
    coarser: "Network"

    def sweep(self, spans: Sequence[Span], task: int, source: Array, u: Array, out: Array) -> None:
        raise NotImplementedError

    def conduct(self, u: Array, out: Array) -> None:
        self.sweep(self.spans, CONDUCT, u, u, out)

    def relax(self, source: Array, u: Array, forward: bool) -> None:
        """Alternate spans, then the rest, so that no two neighbours are written at once."""
        firsts = range(min(len(self.spans), 2))
        for first in firsts if forward else reversed(firsts):
            self.sweep(self.spans[first::2], FORWARD if forward else BACKWARD, source, u, u)

    def restrict(self, source: Array, u: Array, out: Array) -> None:
        self.sweep(self.spans, RESTRICT, source, u, out)

    def vector(self) -> Array:
        return np.zeros(self.entries[-1][1], self.dtype)

    def dot(self, first: Array, second: Array) -> float:
        return sum(self.team.run(_node_loops.dot, self.entries, first, second))

    def combine(self, kept: float, out: Array, added: float, other: Array) -> None:
        self.team.run(_node_loops.combine, self.entries, kept, out, added, other)

    def precondition(self, source: Array, out: Array) -> None:
        """One cycle: smooth the error, correct it on the coarser levels, and smooth it again."""
        self.team.run(lambda low, high: out[low:high].fill(0), self.entries)
        self.relax(source, out, forward=True)
        self.coarser.source.fill(0)
        self.restrict(source, out, self.coarser.source)
        coarse = self.coarser.correction()
        self.team.run(_node_loops.prolong, self.entries, coarse, self.groups, out)
        self.relax(source, out, forward=False)

    def improve(self, residual: Array, u: Array, work: Sequence[Array]) -> Iterator[float]:
        """Add to u the answer for `residual`, yielding the heat that each step saves.

        This is the flexible form of conjugate gradients, since the cycle is not quite linear.
        """
        correction, direction, response = work
        self.precondition(residual, direction)
        norm, least = self.dot(residual, direction), 0.0
        while True:
            self.conduct(direction, response)
            curvature = self.dot(direction, response)
            if not (curvature > least and norm > 0):  # nothing is left but rounding
                return
            self.combine(1.0, u, norm / curvature, direction)
            yield norm**2 / curvature
            self.combine(1.0, residual, -norm / curvature, response)
            self.precondition(residual, correction)
            norm, shared = self.dot(residual, correction), self.dot(correction, response)
            self.combine(-shared / curvature, direction, 1.0, correction)
            # A correction along the last direction cancels, and the next step would be vast.
            least = float(np.finfo(self.dtype).eps) * shared**2 / curvature

    def _shift_groups(self, counts: Sequence[int]) -> list[int]:
        """Number on from span to span. Returns each one's first group, and the one after all."""
        firsts = list(itertools.accumulate(counts, initial=1))
        spans = [(*span, first - 1) for span, first in zip(self.entries, firsts, strict=False)]
        self.team.run(lambda a, b, by: _grouping.shift(a, b, self.groups, by), spans[1:])
        return firsts

    def _link(
        self, kernel: Callable, firsts: list[int], rooms: Sequence[int], *arguments: Any
    ) -> list[Rows]:
        """The links between the groups. Those of each span number at most its room."""

        def link(low: int, high: int, first: int, last: int, room: int) -> Rows:
            stops, totals = np.zeros(last - first, np.int32), np.zeros(last - first, self.dtype)
            ends, values = np.empty(room + 1, np.int32), np.empty(room + 1, self.dtype)
            draft = (np.zeros(firsts[-1], np.int32), stops, totals, ends, values)
            kernel(low, high, first, draft, *arguments)
            for each in (ends, values):
                each.resize(stops[-1:].sum() + 1, refcheck=False)
            return stops, totals, ends[1:], values[1:]

        parts = zip(self.spans, itertools.pairwise(firsts), rooms, strict=True)
        return self.team.run(link, [(*span, *groups, room) for span, groups, room in parts])


class Network(Level):
    """Nodes joined by conductances, in the order of their blocks' layers. Node 0 is held at zero.

    If `floating`, nothing is joined to node 0, and each cluster's potential has no fixed level.
    """

    def __init__(
        self, team: Team, rows: list[Rows], blocks: Blocks | Array, weights: Array, floating: bool
    ) -> None:
        if not isinstance(blocks, Blocks):
            rows, blocks = _from_counts(rows, blocks)
        size = len(blocks.codes)
        self.team, self.dtype, self.entries = team, rows[0][1].dtype, [(0, size)]
        self.source, self._answer = self.vector(), self.vector()
        self._links = self._gather(rows)
        self._factors = None
        if size <= _DIRECT or blocks.sides.max() == 1:
            starts, ends, values, _ = self._links
            links = sparse.csr_array((values, ends, starts), (size, size), float)
            self._clusters = connected_components(links, directed=False)[1]
            self._factors = _factorise(links, self._clusters)
        else:
            shifts = coarsened_axes(weights, blocks.sides > 1)
            rows, blocks = self._coarsen(blocks.merged(shifts))
            # Two steps on each level make up for crude groups, if the levels shrink fast enough.
            self._steps = 2 if len(blocks.codes) < size / 3 else 1
            self._work = [self.vector() for _ in range(3)] if self._steps > 1 else []
            self.coarser = Network(team, rows, blocks, weights / 4.0**shifts, floating)
            if floating:
                self._clusters = self.coarser._clusters[self.groups]
                alone = np.flatnonzero(self.groups == 0)[1:]
                self._clusters[alone] = self._clusters.max() + 1 + np.arange(len(alone))
        self._sizes = np.bincount(self._clusters) if floating else None

    def _gather(self, rows: list[Rows]) -> _node_loops.Links:
        """Join the spans' rows, and free them."""
        nodes = list(itertools.accumulate((len(stops) for stops, _, _, _ in rows), initial=1))
        links = list(itertools.accumulate((len(ends) for _, _, ends, _ in rows), initial=0))
        starts = np.zeros(nodes[-1] + 1, np.int32 if links[-1] < 2**31 else np.int64)
        ends, values = np.empty(links[-1], np.int32), np.empty(links[-1], self.dtype)
        inverse = self.vector()

        def copy(n: int) -> None:
            stops, totals, ends[links[n] : links[n + 1]], values[links[n] : links[n + 1]] = rows[n]
            starts[nodes[n] + 1 : nodes[n + 1] + 1] = stops + starts.dtype.type(links[n])
            np.divide(1, totals, out=inverse[nodes[n] : nodes[n + 1]], where=totals > 0)

        self.team.run(copy, [(n,) for n in range(len(rows))])
        rows.clear()
        return starts, ends, values, inverse

    def _coarsen(self, blocks: Blocks) -> tuple[list[Rows], Blocks]:
        codes, depth = blocks.codes, int(blocks.sides[0])
        layers = np.searchsorted(codes, np.arange(depth + 1) << blocks.bits[0]).tolist()
        self.spans = [(layers[a], layers[b]) for a, b in plane_spans(depth, 2 * len(codes), 1)]
        self.entries = self.spans
        self.groups, spare = np.zeros((2, len(codes)), np.int32)
        self.team.run(
            _grouping.group_nodes, self.spans, self._links, codes, self.vector(), self.groups
        )
        counts = self.team.run(_grouping.number, self.spans, self.groups, spare)
        kept = [spare[low : low + n] for (low, _), n in zip(self.spans, counts, strict=True)]
        blocks = blocks._replace(codes=codes[np.concatenate([[0], *kept])])
        starts, *_ = self._links
        rooms = [int(starts[high] - starts[low]) for low, high in self.spans]
        firsts = self._shift_groups(counts)
        rows = self._link(_grouping.link_nodes, firsts, rooms, self._links, self.groups, spare)
        return rows, blocks

    def sweep(self, spans: Sequence[Span], task: int, source: Array, u: Array, out: Array) -> None:
        self.team.run(_node_loops.sweep, spans, task, self._links, self.groups, source, u, out)

    def correction(self) -> Array:
        """About the potentials that `source` drives."""
        self._level_off(self.source)
        if self._factors is not None:
            self._answer[1:] = self._factors(self.source[1:].astype(float))
        elif self._steps == 1:
            self.precondition(self.source, self._answer)
        else:
            self._answer.fill(0)
            steps = self.improve(self.source, self._answer, self._work)
            list(itertools.islice(steps, self._steps))
        self._level_off(self._answer)
        self._answer *= _GAIN
        return self._answer

    def _level_off(self, values: Array) -> None:
        """Rounding leaves a floating cluster a net current, which would raise it without limit."""
        if self._sizes is None:
            return
        if len(self._sizes) == 2:  # one cluster, and node 0
            values[1:] -= values[1:].sum() / (len(values) - 1)
        else:
            means = np.bincount(self._clusters, values) / self._sizes
            values -= means.astype(self.dtype)[self._clusters]


def _from_counts(rows: Sequence[tuple], blocks: Array) -> tuple[list[Rows], Blocks]:
    """The released form: rows of (counts, ends, values), and each node's block as (z, y, x)."""
    counts, ends, values = (np.concatenate(part) for part in zip(*rows, strict=True))
    totals = np.bincount(np.arange(len(counts)).repeat(counts), values, len(counts))
    sides = blocks.max(0) + 1
    bits = Blocks.bits_for(sides)
    coded = Blocks(np.r_[-1, (blocks << bits).sum(1)], bits, sides)
    return [(counts.cumsum(), totals.astype(values.dtype), ends, values)], coded


def coarsened_axes(weights: Array, long: Array) -> Array:
    """1 for each axis to halve: those with room for it, unless they conduct far less."""
    return (long & (weights >= _WEAK_AXIS * weights[long].max(initial=0))).astype(np.int64)


def _factorise(links: sparse.csr_array, clusters: Array) -> Callable[[Array], Array]:
    totals = links.sum(1)
    # A cluster that touches no electrode may float to any potential, so one node is tied down.
    firsts = np.unique(clusters, return_index=True)[1]
    totals[firsts] += np.where(totals[firsts] > 0, totals[firsts], 1)
    return splu((sparse.diags_array(totals) - links)[1:, 1:].tocsc(), "MMD_AT_PLUS_A", 0).solve
