"""From a grey picture to classes: smooth, even out the lighting, and cut halfway."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from nce.lab.segmentation import _classes, _lighting
from nce.lab.segmentation._classes import cuts_between
from nce.lab.segmentation._filtering import WIDTHS, Points, Tiles, slabs, span_of

MOST_OVERLAP = 0.15  # of two classes that a cut parts cleanly
# As shares of the gap between two classes:
_LEAST_LEEWAY, _LEEWAY_PER_OVERLAP = 0.015, 0.25  # of a cut
_SLIGHT_SHADING = 0.04  # which is left in
_MOST_SHIFT = 0.08  # of a cut, to give back what blur has rounded off
_GIVEN_BACK = 0.75  # of what it has rounded off
_OVERLAP_LEFT = 0.8  # more smoothing must cut the overlap to this share


@dataclass(frozen=True)
class Analysis:
    """A picture's classes: their grey `levels`, their `spreads`, and the `cuts` between them.

    `points` are smoothed by `width` pixels, and have any uneven `light` removed.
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
    def count(self) -> int:
        return len(self.levels)

    @property
    def contrast(self) -> float:
        return float(np.diff(self.levels).min())

    @property
    def overlaps(self) -> np.ndarray:
        """The spread of each two neighbouring classes over their distance."""
        return cuts_between(self.spreads) / np.diff(self.levels)

    @property
    def overlap(self) -> float:
        return float(self.overlaps.max()) if self.count > 1 else math.inf

    @property
    def leeway(self) -> np.ndarray:
        """How far each cut could plausibly move."""
        return np.diff(self.levels) * (_LEAST_LEEWAY + _LEEWAY_PER_OVERLAP * self.overlaps)


def analyse(values: np.ndarray, valid: np.ndarray | None) -> Analysis:
    tiles = Tiles(values, valid, values.ndim)
    jumps = _lighting.exposure_jumps(values, valid)
    tried: dict[float, Analysis] = {}

    def at(width: float) -> Analysis:
        if width not in tried:
            tried[width] = _analysed(tiles, width, jumps, integers=values.dtype.kind != "f")
        return tried[width]

    inside = tiles.values if tiles.valid is None else tiles.values[tiles.valid]
    span = np.ptp(np.quantile(inside.ravel()[:: 1 + inside.size // 2**16], [0.002, 0.998]))
    best = at(tiles.width_for(max(span - 4 * tiles.noise, span / 4)))
    if best.count > 1:
        needed = at(tiles.width_for(best.contrast))
        if _resolved(needed) >= _resolved(best):
            best = needed
    # Noise that is not white, as after compression or reconstruction, needs more than it seems to.
    while best.overlap > MOST_OVERLAP:
        wider = [width for width in WIDTHS if width >= 1.3 * best.width + 0.4]
        if not wider:
            break
        trial = at(wider[0])
        gained = _resolved(trial) - _resolved(best)
        if gained < 0 or (not gained and trial.overlap > _OVERLAP_LEFT * best.overlap):
            break
        best = trial
    return best


def _resolved(analysis: Analysis) -> int:
    """More classes speak for a smoothing, but only up to three."""
    return min(analysis.count, 3)


def _analysed(tiles: Tiles, width: float, jumps: np.ndarray, integers: bool) -> Analysis:
    points = tiles.points(width)
    floor = max(0.005 * span_of(points.values, tail=0.001), 0.5 if integers else 0.0)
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
    slight = len(levels) > 1 and shading < _SLIGHT_SHADING * np.diff(levels).min()
    points, cuts = points if slight else even, cuts_between(levels)
    # Blur shrinks what is convex. A known further blur shows by how much, and most is given back.
    below, blurred = ((v[:, None] < cuts).mean(axis=0) for v in (points.values, points.coarser))
    lost = (below - blurred) * edge**2 / (1 + width**2)
    if len(levels) == 2:
        reach = _MOST_SHIFT * np.diff(levels)
        restored = np.quantile(points.values, (below + _GIVEN_BACK * lost).clip(0, 1))
        cuts = restored.clip(cuts - reach, cuts + reach)
    return Analysis(
        points=points,
        levels=levels,
        spreads=spreads,
        width=width,
        noise=tiles.noise,
        light=None if slight else light,
        shading=shading,
        edge=edge,
        cuts=cuts,
        rounded_off=lost,
    )


def classify(values: np.ndarray, valid: np.ndarray | None, analysis: Analysis) -> np.ndarray:
    """Each pixel's class, counted from the lowest."""
    labels = np.empty(values.shape, np.uint8)
    rim_size = 2 * round(min(analysis.edge, 4)) + 1 if analysis.count > 2 else 0
    for rows, own, slab in slabs(values, valid, values.ndim, analysis.width, reach=rim_size + 1):
        if analysis.light is not None:
            slab = analysis.light.removed(slab, analysis.light.over(rows))
        classes = np.zeros(slab.shape, np.uint8)
        for cut in analysis.cuts.tolist():
            classes += slab > cut  # counts the cuts below each pixel
        if rim_size:
            _remove_rims(classes, slab, analysis.levels, rim_size)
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
