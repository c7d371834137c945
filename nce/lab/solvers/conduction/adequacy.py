"""Is a scan fine enough, and is it large enough?"""

import dataclasses
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from nce.common import checks
from nce.common.masks import ImageOrScan, Spacing
from nce.common.progress import progress
from nce.lab.solvers.conduction._voxel_loops import CORNERS
from nce.lab.solvers.conduction.choice import through_corners
from nce.lab.solvers.conduction.network import takes_corners
from nce.lab.solvers.conduction.porous import TOLERANCE, of_problem, porous_problem
from nce.solvers.conduction.problem import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each side is cut into this many parts, in turn.
_CUTS = (1, 2, 3, 4)
_SHORTEST_SIDE = 4
_LABEL = "diffusivity, relative to the pores' own"


@dataclass(frozen=True)
class ResolutionCheck:
    """A sample's diffusivity by both stencils, with a value for each axis.

    Attributes
    ----------
    faces, corners
        The diffusivity when voxels conduct through faces alone, and through corners too.
    gap
        Their difference over their mean. It falls about in proportion to the voxels' size, and is
        a fair guess at how much finer voxels would change the answer. It is no interval, and
        the limit may lie beyond both values: `tortuosity(extrapolate=True)` gives `low` and `high`.
    """

    faces: dict[str, float]
    corners: dict[str, float]
    gap: dict[str, float]

    def plot(self, ax: "Axes | None" = None) -> None:
        """Draw both values for each axis, on these matplotlib axes or in a new figure."""
        ax = ax or _new_axes()
        places = np.arange(len(self.gap))
        ax.bar(places - 0.2, list(self.faces.values()), 0.4, label="through faces", color="0.3")
        ax.bar(places + 0.2, list(self.corners.values()), 0.4, label="through corners", color="0.7")
        ax.set_xticks(places, [f"{axis}\ngap {gap:.1%}" for axis, gap in self.gap.items()])
        ax.set(xlabel="direction of the current", ylabel=_LABEL)
        ax.margins(y=0.25)
        ax.legend(fontsize=8, ncols=2, loc="upper center")


@dataclass(frozen=True)
class SizeCheck:
    """A sample's diffusivity and that of its parts, with a value for each axis.

    Attributes
    ----------
    parts
        `parts["z"][n]` lists the diffusivities of the blocks made by cutting every side into n.
        n = 1 is the whole sample.
    error
        The relative standard error of the whole sample's value, if the scatter between the
        blocks goes on falling as the inverse root of their volume.
    drift
        The mean of the blocks with n = 2 over the whole sample's value, less 1. It is near 0 once
        the plates and the sides no longer matter.
    low, high
        The whole sample's value less and plus 1.645 such errors: the 90% interval that its size
        leaves. It holds neither the drift nor the voxels' error. NaN along a blocked axis.
    """

    parts: dict[str, dict[int, list[float]]]
    error: dict[str, float]
    drift: dict[str, float]

    @property
    def low(self) -> dict[str, float]:
        return self._quantile(0.05)

    @property
    def high(self) -> dict[str, float]:
        return self._quantile(0.95)

    def _quantile(self, share: float) -> dict[str, float]:
        ends = {}
        for axis, error in self.error.items():
            (whole,) = self.parts[axis][1]
            ends[axis] = float(np.clip(whole * (1 + ndtri(share) * error), 0, 1))
        return ends

    def plot(self, ax: "Axes | None" = None) -> None:
        """Draw every block's value against its size, on these axes or in a new figure."""
        ax = ax or _new_axes()
        for index, (axis, parts) in enumerate(self.parts.items()):
            nudge = 0.012 * index  # keeps the axes' dots apart
            by_side = {1 / cuts + nudge: values for cuts, values in parts.items() if values}
            means = [np.mean(values) for values in by_side.values()]
            (line,) = ax.plot(list(by_side), means, "o-", markersize=4, label=f"mean along {axis}")
            for side, values in by_side.items():
                ax.plot([side] * len(values), values, ".", color=line.get_color(), alpha=0.3)
        ax.set(xlabel="a block's side, over the sample's", ylabel=_LABEL, ylim=(0, None))
        ax.grid(alpha=0.25)
        ax.legend(fontsize=8)


def check_resolution(
    pores: ImageOrScan, axes: str = "xyz", spacing: Spacing = None, mask: ArrayLike | None = None
) -> ResolutionCheck:
    """Solve through faces and through corners. A wide gap means that the scan is too coarse.

    The arguments are those of `tortuosity`.
    """
    problem, numbers = porous_problem(pores, axes, spacing, mask, TOLERANCE)
    faces = of_problem(problem, numbers).diffusivity
    if takes_corners(problem):
        corners = of_problem(problem, numbers, CORNERS).diffusivity
    else:
        values = through_corners(problem).tensor.diagonal()
        corners = {"xyz"[axis]: float(values[axis]) for axis in numbers}
    gap = {a: 2 * (corners[a] - faces[a]) / (corners[a] + faces[a] or 1) for a in faces}
    return ResolutionCheck(faces, corners, gap)


def check_size(
    pores: ImageOrScan, axes: str = "xyz", spacing: Spacing = None, mask: ArrayLike | None = None
) -> SizeCheck:
    """Solve ever smaller blocks of a sample. If the larger ones disagree, it is too small.

    The arguments are those of `tortuosity`. Blocks that lie mostly outside the mask are left out.
    """
    problem, numbers = porous_problem(pores, axes, spacing, mask, TOLERANCE)
    shortest = min(problem.image.shape)
    checks.integer("the shortest side of pores", shortest, _CUTS[-1] * _SHORTEST_SIDE)
    parts: dict[str, dict[int, list[float]]] = {"xyz"[a]: {n: [] for n in _CUTS} for a in numbers}
    blocks = [(1, problem)]
    for cuts in _CUTS[1:]:
        blocks += [(cuts, block) for block in _blocks(problem, cuts)]
    for cuts, block in progress(blocks, "blocks"):
        for name, value in of_problem(block, numbers).diffusivity.items():
            parts[name][cuts].append(value)
    error, drift = {}, {}
    for name, by_cuts in parts.items():
        whole = by_cuts[1][0] or np.nan
        variances = [np.var(v, ddof=1) / len(v) for v in (by_cuts[2], by_cuts[3]) if len(v) > 1]
        error[name] = float(np.sqrt(max(variances, default=np.nan)) / whole)
        drift[name] = float(np.mean(by_cuts[2] or np.nan) / whole - 1)
    return SizeCheck(parts, error, drift)


def _blocks(problem: Problem, cuts: int) -> Iterator[Problem]:
    edges = [[side * n // cuts for n in range(cuts + 1)] for side in problem.image.shape]
    slices = [list(itertools.starmap(slice, itertools.pairwise(each))) for each in edges]
    for box in itertools.product(*slices):
        mask = None if problem.mask is None else problem.mask[box]
        if mask is None or mask.mean() >= 0.5:
            yield dataclasses.replace(problem, image=problem.image[box], mask=mask)


def _new_axes() -> "Axes":
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(6, 3.8), dpi=110, layout="constrained")[1]
