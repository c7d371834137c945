"""Otsu's threshold, from the histogram of all pictures of a sample together."""

import math

import numpy as np

from nce.lab.io.images.labels import counted, extremes
from nce.lab.io.images.picture import Picture

_BINS = 2**16  # each 8-bit or 16-bit level has its own, so bit depth does not matter
_TWO_PEAKS = 0.8  # of the variance; splitting one Gaussian explains 0.64, and a flat histogram 0.75
_MOST_MOVED = 0.05  # of a picture's pixels, by sharing the threshold


def thresholds(pictures: list[Picture], greys: list[np.ndarray]) -> list[float]:
    """One threshold for each picture, shared by all of one bit depth."""
    types = ["float" if p.values.dtype.kind == "f" else p.values.dtype.name for p in pictures]
    cuts = {}
    for kind in set(types):
        chosen = [n for n, other in enumerate(types) if other == kind]
        cuts[kind] = _shared([pictures[n] for n in chosen], [greys[n] for n in chosen])
    return [cuts[kind] for kind in types]


def _shared(pictures: list[Picture], greys: list[np.ndarray]) -> float:
    pairs = list(zip(pictures, greys, strict=True))
    low, high = extremes(pictures, greys)
    if low == high:
        raise ValueError(
            f"{pictures[0].name} is {low:g} everywhere, and of another type than the other "
            "images. Give a number as threshold=, or save all in one type"
        )
    width = (high - low) / _BINS
    histograms = np.zeros((len(pairs), _BINS), int)
    for counts, (picture, grey) in zip(histograms, pairs, strict=True):
        for part in counted(grey, picture.valid):
            bins = ((part.astype(float) - low) / width).astype(np.intp)
            counts += np.bincount(np.minimum(bins, _BINS - 1), minlength=_BINS)
    last, _ = _best_cut(histograms.sum(axis=0))
    for counts, picture in zip(histograms, pictures, strict=True):
        own, explained = _best_cut(counts)
        moved = counts[1 + min(own, last) : 1 + max(own, last)].sum() / counts.sum()
        if explained > _TWO_PEAKS and moved > _MOST_MOVED:
            picture.warnings.append(
                f"alone would be split elsewhere, which changes {moved:.0%} of its pixels. If its "
                "exposure differs from the other images', segment each by itself"
            )
    cut = float(low + (last + 1) * width)
    return math.ceil(cut) - 1 if greys[0].dtype.kind in "biu" else cut


def _best_cut(counts: np.ndarray) -> tuple[int, float]:
    """The last bin of the lower class, and the share of the variance between the classes."""
    filled = np.flatnonzero(counts)
    if len(filled) == 1:
        return int(filled[0]), 0.0
    share = counts[filled] / counts.sum()
    deviation = filled - share @ filled
    below = share.cumsum()[:-1]
    between = (share * deviation).cumsum()[:-1] ** 2 / (below * (1 - below))
    best = between.argmax()  # any cut in an empty gap does as well, so take its middle
    return int(filled[best] + filled[best + 1]) // 2, between[best] / (share @ deviation**2)
