"""Which conducting pixels can carry a current, found by labelling their clusters."""

from collections import defaultdict

import numpy as np

from nce.lab.solvers.conduction import _grouping


class Clusters:
    """The connected parts of `conducts`. Axes here are array axes.

    What is labelled is each run of pixels along x, which is ten times quicker than each pixel.
    """

    def __init__(self, conducts: np.ndarray, corners: bool = False) -> None:
        self._shape, self._inner = conducts.shape, (slice(1, None),) * conducts.ndim
        # A blank layer before each axis keeps apart what lies on opposite sides.
        padded = np.zeros([side + 1 for side in conducts.shape], bool)
        padded[self._inner], self._steps, flat = conducts, padded.strides, padded.ravel()
        changes = np.flatnonzero(flat[1:] != flat[:-1]) + 1
        # Run 0 is an empty one, which stands for no cluster. The last run may reach the end.
        closing = [flat.size, flat.size] if len(changes) % 2 else [flat.size]
        self._edges = np.concatenate([[0, 0], changes, closing])
        self._starts, self._stops = (self._edges[first:-1:2].copy() for first in (0, 1))
        self._labels = np.arange(len(self._starts), dtype=np.int32)
        steps = self._steps[:-1]
        if corners and len(steps) == 2:
            steps = (*steps, steps[0] - steps[1], steps[0] + steps[1])
        for step in steps:
            _grouping.join_runs(self._starts, self._stops, step, int(corners), self._labels)
        self._count = _grouping.number(1, len(self._labels), self._labels, self._labels.copy())

    def pixels(self, chosen: np.ndarray) -> np.ndarray:
        runs = np.zeros(len(self._edges) - 1, bool)
        runs[::2] = chosen[self._labels]
        padded = runs.repeat(np.diff(self._edges)).reshape([side + 1 for side in self._shape])
        return padded[self._inner]

    def _face(self, axis: int, side: int) -> np.ndarray:
        """The labels in the first (0) or last (−1) layer along `axis`."""
        places = [np.arange(1, n + 1) * s for n, s in zip(self._shape, self._steps, strict=True)]
        places[axis] = places[axis][[side]]
        flat = np.ravel(sum(np.ix_(*places)))
        runs = np.searchsorted(self._starts, flat, "right") - 1
        return np.where(flat < self._stops[runs], self._labels[runs], 0)

    def touching(self, axis: int, side: int) -> np.ndarray:
        """For each cluster, whether it reaches the first (0) or last (−1) layer along `axis`."""
        touches = np.zeros(self._count + 1, bool)
        touches[self._face(axis, side)] = True
        touches[0] = False
        return touches

    def spanning(self, axis: int) -> np.ndarray:
        return self.touching(axis, 0) & self.touching(axis, -1)

    def winding(self) -> np.ndarray:
        """Whether each cluster goes on for ever along each axis if the image tiles space.

        It does if a walk across the seams can return to it in another tile.
        """
        ndim = len(self._shape)
        seams = defaultdict(list)
        for axis, step in enumerate(np.eye(ndim, dtype=int)):
            last, first = (self._face(axis, side).astype(int) for side in (-1, 0))
            # Each pair of clusters that meet across the seam, as one number.
            pairs = np.unique((last * (self._count + 1) + first)[(last > 0) & (first > 0)])
            for behind, ahead in zip(*np.divmod(pairs, self._count + 1), strict=True):
                seams[behind].append((ahead, step))
                seams[ahead].append((behind, -step))
        winding, tiles = np.zeros((ndim, self._count + 1), bool), {}
        for start in seams:
            if start in tiles:
                continue
            tiles[start], reached, winds = np.zeros(ndim, int), [start], np.zeros(ndim, bool)
            for label in reached:
                for other, step in seams[label]:
                    if other in tiles:
                        winds |= tiles[other] != tiles[label] + step
                    else:
                        tiles[other] = tiles[label] + step
                        reached.append(other)
            winding[:, reached] = winds[:, None]
        return winding
