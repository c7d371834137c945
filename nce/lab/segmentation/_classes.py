"""How many classes a picture's greys fall into, and the grey inside each."""

import numpy as np
from scipy import ndimage

from nce.lab.segmentation._filtering import Points

_BINS = 512
_MAD_TO_DEVIATION = 1.48  # for a Gaussian
# A peak holds at least so many pixels, and so do outliers that make a class; and this share of all.
_LEAST_PEAK, _LEAST_OUTLIERS, _LEAST_SHARE = 15, 12, 0.001
# Two peaks lie this share of the greys' range apart, or further if one holds a minor share.
_APART, _MINOR_APART, _MINOR = 0.08, 0.25, 0.02
_VALLEY = 0.7  # of a peak's height, at most
_FLATTEST = 0.15  # the share of a class that gives its grey
# How far outliers, strays and a further class lie out: in spreads, and in gaps between classes.
_FAR_SPREADS, _CLASS_SPREADS = 4, 4.5
_FAR_GAP, _STRAY_GAP, _CLASS_GAP, _DIRT_GAP = 0.3, 0.35, 0.4, 0.6
_DIRT = 0.03  # of the pixels: a scarcer class could be dirt, and must stand well apart
_FRINGE, _STRAY_BLURRED = 0.55, 0.7  # how much of their distance must outlast a blur


def cuts_between(levels: np.ndarray) -> np.ndarray:
    return (levels[1:] + levels[:-1]) / 2


def find(points: Points, floor: float) -> tuple[np.ndarray, np.ndarray]:
    """Each class's grey, in rising order, and its spread. Spreads below `floor` mean nothing."""
    values = points.values
    levels = _peaks(values, points.flat, floor)
    for _ in range(2):
        members = np.searchsorted(cuts_between(levels), values)
        interiors = [_interior(points, members == n) for n in np.unique(members)]
        levels, spreads = np.transpose(interiors)
    spreads = spreads.clip(floor)
    for end in (0, -1):
        gap = np.diff(levels)[end] if len(levels) > 1 else 0
        if depth := _scarce(*_beyond(points, levels, end), spreads[end], gap):
            at, level = (0, levels[0] - depth) if end == 0 else (len(levels), levels[-1] + depth)
            levels, spreads = np.insert(levels, at, level), np.insert(spreads, at, spreads[end])
    return levels, spreads


def _peaks(values: np.ndarray, flat: np.ndarray, floor: float) -> np.ndarray:
    """The peaks in the histogram of flat pixels. Edges, which fill its valleys, are left out."""
    low, high = np.quantile(values, [0.0005, 0.9995])
    span = max(high - low, 10 * floor)
    counts, edges = np.histogram(values[flat], _BINS, (low - 0.2 * span, low + 1.2 * span))
    greys, step = cuts_between(edges), edges[1] - edges[0]
    width = max(0.012 * span, floor)
    for _ in range(2):  # smooth in proportion to the width of the tallest peak
        density = ndimage.gaussian_filter1d(counts.astype(float), width / step)
        top, _ = ndimage.label(density > density.max() / 2)
        width = max(width, 0.15 * step * np.sum(top == top[density.argmax()]))
    held = density * 2.5 * width / step  # about how many pixels a peak holds
    kept: list[int] = []
    peaks = 1 + np.flatnonzero((held[1:-1] > held[:-2]) & (held[1:-1] >= held[2:]))
    for peak in sorted(peaks, key=lambda n: -held[n]):
        distinct = held[peak] > max(_LEAST_PEAK, _LEAST_SHARE * flat.sum())
        for taller in kept:
            valley = held[min(peak, taller) : max(peak, taller)].min()
            apart = abs(peak - taller) * step
            close = apart < _MINOR_APART * span and held[peak] < _MINOR * flat.sum()
            deep = valley < _VALLEY * held[peak] and np.sqrt(held[peak]) - np.sqrt(valley) > 3
            distinct &= deep and not close and apart > _APART * span
        if distinct or not kept:
            kept.append(int(peak))
    return greys[sorted(kept)] if kept else np.array([low])


def _interior(points: Points, members: np.ndarray) -> tuple[float, float]:
    """The grey and spread of the flattest pixels. Blur draws others towards their neighbours."""
    activity = points.activity[members]
    inside = points.values[members][activity <= np.quantile(activity, _FLATTEST)]
    level = float(np.median(inside))
    return level, _MAD_TO_DEVIATION * float(np.median(abs(inside - level)))


def _beyond(points: Points, levels: np.ndarray, end: int) -> tuple[np.ndarray, np.ndarray]:
    """How far each point lies outwards of the class 0 or -1: as it is, and under more blur."""
    outwards = -1 if end == 0 else 1
    return outwards * (points.values - levels[end]), outwards * (points.coarser - levels[end])


def _scarce(beyond: np.ndarray, blurred: np.ndarray, spread: float, gap: float) -> float:
    """How far beyond an outer class there lies another, too scarce or too fine to make a peak."""
    far = beyond > max(_FAR_SPREADS * spread, _FAR_GAP * gap)
    outliers = beyond[far]
    if len(outliers) < max(_LEAST_OUTLIERS, _LEAST_SHARE * len(beyond)):
        return 0
    if gap and np.median(blurred[far]) < _FRINGE * np.median(outliers):
        return 0  # blur cancels a fringe along an edge, as of phase contrast or sharpening
    depth = float(np.quantile(outliers, 0.9))
    for _ in range(3):
        depth = float(np.quantile(beyond[beyond > depth / 2], 0.85))
    gaps = _DIRT_GAP if (beyond > depth / 2).mean() < _DIRT else _CLASS_GAP
    return depth if depth > max(_CLASS_SPREADS * spread, gaps * gap) else 0


def strays(points: Points, levels: np.ndarray, spreads: np.ndarray, end: int) -> float:
    """The share of pixels far beyond the first class, or the last, that make no class of theirs."""
    least = max(_FAR_SPREADS * spreads[end], _STRAY_GAP * np.diff(levels)[end])
    beyond, blurred = _beyond(points, levels, end)
    return float(((beyond > least) & (blurred > _STRAY_BLURRED * least)).mean())
