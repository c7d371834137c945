"""Compiled loops that merge neighbouring unknowns into groups, and link those groups.

A group lies within one block of the grid and is joined by good conductors, so two pores that
merely lie side by side are never merged. Group 0 stands for the electrodes and for whatever does
not conduct. No loop allocates, since NumPy's functions take Numba seconds to compile. Truth values
are added and joined by `&` on purpose: a branch on a random medium is mispredicted half the time.
"""

import numpy as np
from numba import uint64

from nce.lab.solvers.conduction._voxel_loops import FACES, Array
from nce.lab.solvers.threads import bare, inner

# Compressed rows in the making: the latest slot that leads to each group, the slot after each
# row, each row's sum, and each slot's far end and conductance. Slots count from 1.
Draft = tuple[Array, Array, Array, Array, Array]
# The first block's first unknown, and the steps to the next block along z, y and x.
Strides = tuple[int, int, int, int]
# What `_block_tables` describes.
Tables = tuple[Array, Array, Array, Array]
# The columns of `sizes`: the count of members, and where each sort of link stops.
MEMBERS, LEAVING, AHEAD, ALL_LINKS = range(4)
# The rows of `links`: the offsets of each one's ends and voxel, and its ends among the members.
_NEAR, _FAR, _VOXEL, _NEAR_MEMBER, _FAR_MEMBER = range(5)

# Voxels whose conductivities differ more, or nodes whose link is a smaller share, stay apart.
_LIKE, _STRONG = 8.0, 0.1


@inner
def _join(parents: Array, first: int, second: int) -> None:
    """Merge two sets. A parent always precedes its children."""
    a, b = uint64(first), uint64(second)
    while parents[a] != parents[b]:  # Rem's algorithm
        if parents[a] < parents[b]:
            a, b = b, a
        above, parents[a] = uint64(parents[a]), parents[b]
        a = above


@bare
def number(low: int, high: int, parents: Array, firsts: Array) -> int:
    """Replace parents by their sets' numbers, from 1, and list the first of each from `low` on."""
    count = 0
    for i in range(uint64(low), uint64(high)):
        parent = uint64(parents[i])
        firsts[uint64(low + count)] = i
        count += parent == i
        parents[i] = count if parent == i else parents[parent]
    return count


@bare
def shift(low: int, high: int, groups: Array, by: int) -> None:
    for i in range(uint64(low), uint64(high)):
        groups[i] += by if groups[i] else 0


@bare
def join_runs(starts: Array, stops: Array, step: int, reach: int, parents: Array) -> None:
    """Join each run of pixels to those that it overlaps once moved by `step`. Run 0 is none."""
    a = b = uint64(1)
    while b < uint64(len(starts)) and a < uint64(len(starts)):
        if starts[a] + step - reach < stops[b] and starts[b] < stops[a] + step + reach:
            _join(parents, np.int64(a), np.int64(b))
        behind = stops[a] + step < stops[b]
        a, b = a + uint64(behind), b + uint64(not behind)


@bare
def group_blocks(
    low: int,
    high: int,
    kind: int,
    strides: Strides,
    tables: Tables,
    medium: Array,
    groups: Array,
    counts: Array,
    labels: Array,
) -> int:
    """Number the groups in these layers of blocks from 1, and write how many each block has."""
    sizes, members, links, _ = tables
    (nz, ny, nx), count = counts.shape, 0
    for row in range(low * ny, high * ny):
        z, y = row // ny, row % ny
        for x in range(nx):
            base = strides[0] + z * strides[1] + y * strides[2] + x * strides[3]
            v = uint64(4 * (z == nz - 1) + 2 * (y == ny - 1) + (x == nx - 1))  # which table
            size, least, most = uint64(sizes[v, MEMBERS]), np.inf, 0.0
            for k in range(size):
                m = medium[uint64(base + members[v, k])]
                least, most = m if m < least else least, m if m > most else most
                labels[k] = k if kind == FACES and m < np.inf else size
            if kind != FACES:
                for n in range(uint64(sizes[v, ALL_LINKS])):
                    if medium[uint64(base + links[v, _VOXEL, n])] > 0:
                        labels[uint64(links[v, _NEAR_MEMBER, n])] = links[v, _NEAR_MEMBER, n]
            elif least == np.inf:
                continue
            changed, whole = True, kind == FACES and most <= _LIKE * least
            while changed and not whole:  # each group's least label spreads through it
                changed = False
                for n in range(uint64(sizes[v, LEAVING]), uint64(sizes[v, AHEAD])):
                    p = medium[uint64(base + links[v, _VOXEL, n])]
                    q = medium[uint64(base + links[v, _FAR, n])]
                    joined = (p <= _LIKE * q) & (q <= _LIKE * p) if kind == FACES else p > 0
                    i, j = uint64(links[v, _NEAR_MEMBER, n]), uint64(links[v, _FAR_MEMBER, n])
                    a, b = labels[i], labels[j]
                    changed |= joined & (a != b)
                    labels[i] = b if joined & (b < a) else a
                    labels[j] = a if joined & (a < b) else b
            before, labels[size] = count, 0
            for k in range(size):
                first = uint64(0 if whole else labels[k])
                count += first == k
                labels[k] = count if first == k else labels[first]
                groups[uint64(base + members[v, k])] = labels[k]
            counts[uint64(z), uint64(y), uint64(x)] = count - before
    return count


@inner
def _add(draft: Draft, row: int, begun: int, filled: int, other: int, value: float) -> int:
    """Add a link to the row that follows slot `begun`. Returns the last slot that is filled."""
    slots, _, totals, ends, values = draft
    totals[uint64(row)] += value
    if slots[uint64(other)] > begun:
        values[uint64(slots[uint64(other)])] += value
        return filled
    filled += 1
    slots[uint64(other)], ends[uint64(filled)], values[uint64(filled)] = filled, other, value
    return filled


@bare
def link_blocks(
    low: int,
    high: int,
    first: int,
    draft: Draft,
    kind: int,
    strides: Strides,
    tables: Tables,
    medium: Array,
    groups: Array,
    counts: Array,
) -> None:
    """The links of the groups in these layers of blocks, of which the first is `first`."""
    (sizes, _, links, shares), (nz, ny, nx) = tables, counts.shape
    _, stops, _, _, _ = draft
    own, filled = first, np.int64(0)
    for row in range(low * ny, high * ny):
        z, y = row // ny, row % ny
        for x in range(nx):
            base = strides[0] + z * strides[1] + y * strides[2] + x * strides[3]
            v = uint64(4 * (z == nz - 1) + 2 * (y == ny - 1) + (x == nx - 1))  # which table
            count = counts[uint64(z), uint64(y), uint64(x)]
            near, far, voxel, share = links[v, _NEAR], links[v, _FAR], links[v, _VOXEL], shares[v]
            for _ in range(count):
                # Links that follow one another mostly lead to one group, and are added at once.
                begun, last, total = filled, np.int32(0), share[0] - share[0]
                for n in range(uint64(sizes[v, LEAVING] if count == 1 else sizes[v, ALL_LINKS])):
                    i, j = uint64(base + near[n]), uint64(base + far[n])
                    if groups[i] != own or groups[j] == own:
                        continue
                    if kind == FACES:
                        value = share[n] / (medium[i] + medium[j])
                    else:
                        value = share[n] * medium[uint64(base + voxel[n])]
                    if groups[j] != last and value > 0:
                        if total > 0:
                            filled = _add(draft, own - first, begun, filled, last, total)
                        last, total = groups[j], value
                    else:
                        total += value
                if total > 0:
                    filled = _add(draft, own - first, begun, filled, last, total)
                stops[uint64(own - first)] = filled
                own += 1


@bare
def group_nodes(
    low: int, high: int, links: tuple[Array, ...], blocks: Array, largest: Array, parents: Array
) -> None:
    """Join the nodes of each group. One that has no link joins node 0."""
    starts, ends, values, _ = links
    for i in range(uint64(low), uint64(high)):
        k, parents[i] = uint64(starts[i]), i
        while k < uint64(starts[i + uint64(1)]):
            largest[i] = values[k] if values[k] > largest[i] else largest[i]
            k += uint64(1)
    for i in range(uint64(low), uint64(high)):
        best, partner, alone = _STRONG * largest[i], i if largest[i] else uint64(0), True
        for k in range(uint64(starts[i]), uint64(starts[i + uint64(1)])):
            j = uint64(ends[k])
            if blocks[i] != blocks[j]:
                continue
            if (values[k] >= _STRONG * largest[i]) & (values[k] >= _STRONG * largest[j]):
                alone = False
                if j < i:
                    _join(parents, np.int64(i), np.int64(j))
            elif values[k] > best:
                best, partner = values[k], j
        if alone:  # a fragment follows its best neighbour, and cannot bridge two groups
            _join(parents, np.int64(i), np.int64(partner))


@bare
def link_nodes(
    low: int,
    high: int,
    first: int,
    draft: Draft,
    links: tuple[Array, ...],
    groups: Array,
    following: Array,
) -> None:
    """The links of the groups of these nodes, of which the first is `first`."""
    starts, ends, values, _ = links
    # Until a group's row is made, its stop holds the head of the list of its nodes.
    _, heads, _, _, _ = draft
    filled = np.int64(0)
    for i in range(high - 1, low - 1, -1):
        if groups[uint64(i)]:
            row = uint64(groups[uint64(i)] - first)
            following[uint64(i)], heads[row] = heads[row], i
    for own in range(first, first + len(heads)):
        node, begun = heads[uint64(own - first)], filled
        while node > 0:
            for k in range(uint64(starts[uint64(node)]), uint64(starts[uint64(node + 1)])):
                other = groups[uint64(ends[k])]
                if other != own:
                    filled = _add(draft, own - first, begun, filled, other, values[k])
            node = following[uint64(node)]
        heads[uint64(own - first)] = filled
