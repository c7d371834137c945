"""How many classes a picture's greys fall into, and the grey inside each."""

import numpy as np
from scipy import ndimage

from nce.lab.segmentation._filtering import Points

_BINS = 512
_MAD_TO_DEVIATION = 1.48  # for a Gaussian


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
        distinct = held[peak] > max(15, 0.001 * flat.sum())
        for taller in kept:
            valley = held[min(peak, taller) : max(peak, taller)].min()
            close = abs(peak - taller) * step < 0.25 * span and held[peak] < 0.02 * flat.sum()
            deep = valley < 0.7 * held[peak] and np.sqrt(held[peak]) - np.sqrt(valley) > 3
            distinct &= deep and not close and abs(peak - taller) * step > 0.08 * span
        if distinct or not kept:
            kept.append(int(peak))
    return greys[sorted(kept)] if kept else np.array([low])


def _interior(points: Points, members: np.ndarray) -> tuple[float, float]:
    """The grey and spread of the flattest pixels. Blur draws others towards their neighbours."""
    activity = points.activity[members]
    inside = points.values[members][activity <= np.quantile(activity, 0.15)]
    level = float(np.median(inside))
    return level, _MAD_TO_DEVIATION * float(np.median(abs(inside - level)))


def _beyond(points: Points, levels: np.ndarray, end: int) -> tuple[np.ndarray, np.ndarray]:
    """How far each point lies outwards of the class 0 or -1: as it is, and under more blur."""
    outwards = -1 if end == 0 else 1
    return outwards * (points.values - levels[end]), outwards * (points.coarser - levels[end])


def _scarce(beyond: np.ndarray, blurred: np.ndarray, spread: float, gap: float) -> float:
    """How far beyond an outer class there lies another, too scarce or too fine to make a peak."""
    far = beyond > max(4 * spread, 0.3 * gap)
    outliers = beyond[far]
    if len(outliers) < max(12, 0.001 * len(beyond)):
        return 0
    if gap and np.median(blurred[far]) < 0.55 * np.median(outliers):
        return 0  # blur cancels a fringe along an edge, as of phase contrast or sharpening
    depth = float(np.quantile(outliers, 0.9))
    for _ in range(3):
        depth = float(np.quantile(beyond[beyond > depth / 2], 0.85))
    scarce = (beyond > depth / 2).mean() < 0.03  # then it could be dirt, and must stand well apart
    return depth if depth > max(4.5 * spread, (0.6 if scarce else 0.4) * gap) else 0


def strays(points: Points, levels: np.ndarray, spreads: np.ndarray, end: int) -> float:
    """The share of pixels far beyond the first class, or the last, that make no class of theirs."""
    least = max(4 * spreads[end], 0.35 * np.diff(levels)[end])
    beyond, blurred = _beyond(points, levels, end)
    return float(((beyond > least) & (blurred > 0.7 * least)).mean())
