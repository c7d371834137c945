"""From a grey picture to classes: smooth, even out the lighting, and cut halfway."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from nce.lab.segmentation import _classes, _lighting
from nce.lab.segmentation._classes import cuts_between
from nce.lab.segmentation._filtering import WIDTHS, Points, Tiles, slabs


@dataclass(frozen=True)
class Greys:
    """What was found in a picture. `points` have the lighting removed.

    `shading` is how far the lighting moved a grey either way, `noise` a deviation before
    smoothing, and `edge` the width of the blur after it, in pixels. `rounded_off` is the share
    of the pixels that this blur moved from below each cut to above it.
    """

    points: Points
    levels: np.ndarray
    spreads: np.ndarray
    width: float
    noise: float
    light: _lighting.Lighting | None
    shading: float
    edge: float
    cuts: np.ndarray
    rounded_off: np.ndarray

    @property
    def contrast(self) -> float:
        return float(np.diff(self.levels).min())

    @property
    def overlaps(self) -> np.ndarray:
        """The spread of each two neighbouring classes over their distance."""
        return cuts_between(self.spreads) / np.diff(self.levels)

    @property
    def overlap(self) -> float:
        return float(self.overlaps.max()) if len(self.levels) > 1 else math.inf

    @property
    def leeway(self) -> np.ndarray:
        """How far each cut could plausibly move."""
        return np.diff(self.levels) * (0.015 + 0.25 * self.overlaps)


def analyse(values: np.ndarray, valid: np.ndarray | None) -> Greys:
    tiles = Tiles(values, valid, values.ndim)
    jumps = _lighting.exposure_jumps(values, valid)
    tried: dict[float, Greys] = {}

    def at(width: float) -> Greys:
        if width not in tried:
            tried[width] = _analysed(tiles, width, jumps, values.dtype.kind != "f")
        return tried[width]

    inside = tiles.values if tiles.valid is None else tiles.values[tiles.valid]
    span = np.ptp(np.quantile(inside.ravel()[:: 1 + inside.size // 2**16], [0.002, 0.998]))
    found = at(tiles.width_for(max(span - 4 * tiles.noise, span / 4)))
    if len(found.levels) > 1:
        needed = at(tiles.width_for(found.contrast))
        found = max(needed, found, key=lambda each: min(len(each.levels), 3))
    # Noise that is not white, as after compression or reconstruction, needs more than it seems to.
    while found.overlap > 0.15 and (wider := [w for w in WIDTHS if w >= 1.3 * found.width + 0.4]):
        trial = at(wider[0])
        gained = min(len(trial.levels), 3) - min(len(found.levels), 3)
        if gained < 0 or (not gained and trial.overlap > 0.8 * found.overlap):
            break
        found = trial
    return found


def _analysed(tiles: Tiles, width: float, jumps: np.ndarray, whole: bool) -> Greys:
    points = tiles.points(width)
    floor = max(0.005 * float(np.ptp(np.quantile(points.values, [0.001, 0.999]))), 0.5 * whole)
    floor = floor or float(np.ptp(points.values)) / 200 or 1.0
    light = _lighting.fit(points, tiles.shape, ndimage.gaussian_filter(jumps, width))
    field = light.at(points.places)
    values, coarser = (light.removed(each, field) for each in (points.values, points.coarser))
    even = replace(points, values=values, coarser=coarser)
    levels, spreads = _classes.find(even, floor)
    response = abs(light.offset + light.gain * levels).max()
    shading = float(response * np.ptp(np.quantile(field, [0.01, 0.99])) / 2)
    steepest = math.sqrt(2 * math.pi) * np.quantile(points.activity, 0.998)
    coarse_edge = np.ptp(levels) / steepest if steepest else 0
    edge = math.sqrt(max(coarse_edge**2 - 2 - width**2, 0.5 + width**2))
    slight = len(levels) > 1 and shading < 0.04 * np.diff(levels).min()
    points, cuts = points if slight else even, cuts_between(levels)
    # Blur shrinks what is convex. A known further blur shows by how much, and most is given back.
    below, blurred = ((v[:, None] < cuts).mean(axis=0) for v in (points.values, points.coarser))
    lost = (below - blurred) * edge**2 / (1 + width**2)
    if len(levels) == 2:
        reach = 0.08 * np.diff(levels)
        restored = np.quantile(points.values, (below + 0.75 * lost).clip(0, 1))
        cuts = restored.clip(cuts - reach, cuts + reach)
    lit = None if slight else light
    return Greys(points, levels, spreads, width, tiles.noise, lit, shading, edge, cuts, lost)


def classify(values: np.ndarray, valid: np.ndarray | None, found: Greys) -> np.ndarray:
    """Each pixel's class, counted from the lowest."""
    labels = np.empty(values.shape, np.uint8)
    size = 2 * round(min(found.edge, 4)) + 1 if len(found.levels) > 2 else 0
    for rows, own, slab in slabs(values, valid, values.ndim, found.width, size + 1):
        if found.light is not None:
            slab = found.light.removed(slab, found.light.over(rows))
        classes = np.zeros(slab.shape, np.uint8)
        for cut in found.cuts.tolist():
            classes += slab > cut
        if size:
            _remove_rims(classes, slab, found.levels, size)
        labels[rows][own] = classes[own]
    return labels


def _remove_rims(classes: np.ndarray, slab: np.ndarray, levels: np.ndarray, size: int) -> None:
    """A blurred edge from dark to bright passes through the middle grey, which is not there."""
    low, high = ndimage.minimum_filter(classes, size + 2), ndimage.maximum_filter(classes, size + 2)
    rim = (low < classes) & (classes < high)
    for middle in range(1, len(levels) - 1):
        rim &= ~ndimage.grey_opening(classes == middle, size)
    low, high = low[rim], high[rim]
    classes[rim] = np.where(slab[rim] > (levels[low] + levels[high]) / 2, high, low)
