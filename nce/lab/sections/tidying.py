"""Sections redrawn without speckle and at one magnification, whatever the microscope's was."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from nce.lab.sections.arguments import Plane
from nce.lab.sections.sums import LEAST_SIDE, mixed_share

# The share of the variance between unlike neighbours once redrawn: features about 10 pixels wide.
_MIXED = 0.07
_LEAST_STEP = 1 / 3
# Lines that repeat less often than this on average are no sign of an enlargement.
_LEAST_ENLARGEMENT = 1.4
# The blur that rounds off a staircase, in the old pixels or the new, whichever are larger.
_BLUR = 0.5
# More pixels than these in one plane add time, and no accuracy.
_MOST_PIXELS, _TILE = 2**22, 512
_GREY_EDGES = np.linspace(-1, 1, 202)


class Tidied(NamedTuple):
    """`steps` is a new pixel's width and height in old ones, of which `repeats` were alike.

    `speckle` is the fraction that was removed.
    """

    plane: Plane
    steps: np.ndarray
    repeats: np.ndarray
    speckle: float


def tidy(plane: Plane) -> Tidied:
    """It treats both phases alike, and a mirror image gives the mirror image."""
    shown = _fraction(plane)
    plane, enlarged = _without_repeats(plane)
    clean = replace(plane, images=list(map(_despeckled, plane.images, plane.masks)))
    fraction = _fraction(clean)
    if fraction * (1 - fraction) < shown * (1 - shown) / 2:  # the specks are the structure
        clean, fraction = plane, _fraction(plane)
    steps = _MIXED / mixed_share(clean, fraction).clip(min=1e-9)
    steps = np.minimum(steps, (clean.largest / LEAST_SIDE).clip(min=1)).clip(min=_LEAST_STEP)
    pixels = sum(image.size for image in clean.images) / steps.prod()
    tiles = list(_blurred(clean, steps, min(1, _MOST_PIXELS / pixels) ** 0.5))
    threshold = _threshold(tiles, fraction)
    images = [grey > threshold for grey, _ in tiles]
    masks = [None if inside.all() else inside for _, inside in tiles]
    across, down = steps * plane.pixel
    drawn = Plane(plane.name, images, masks, (across, down))
    if not tiles or _fraction(drawn) in (0, 1):
        return Tidied(plane, steps=enlarged, repeats=enlarged, speckle=0.0)
    return Tidied(drawn, steps=steps * enlarged, repeats=enlarged, speckle=shown - fraction)


def _threshold(tiles: list[tuple[np.ndarray, np.ndarray]], fraction: float) -> float:
    """The grey that keeps the fraction. It keeps thin features too, which mid-grey would lose."""
    counts = np.zeros(len(_GREY_EDGES) - 1)
    for grey, inside in tiles:
        counts += np.histogram(grey[inside], _GREY_EDGES)[0]
    above = counts[::-1].cumsum()[::-1][1:] / max(counts.sum(), 1)
    misses = abs(above - fraction)
    return _GREY_EDGES[1:-1][misses <= misses.min() + 1e-12].mean()


def _fraction(plane: Plane) -> float:
    area, inside = plane.census().sum(0)
    return float(inside / area)


def _without_repeats(plane: Plane) -> tuple[Plane, np.ndarray]:
    """Undo an enlargement that only repeated each pixel, whose staircase is not the material's."""
    starts = [[_changes(image.T), _changes(image)] for image in plane.images]
    factors = np.ones(2)
    for axis in (0, 1):
        runs = np.concatenate([np.diff(each[axis]) for each in starts])
        # Lines of an enlargement repeat n or n + 1 times, with few exceptions where none changed.
        if len(runs) >= LEAST_SIDE / 2 and np.mean(runs <= runs.min() + 1) > 0.95:
            factors[axis] = runs.mean()
    enlarged = factors > _LEAST_ENLARGEMENT
    if not enlarged.any():
        return plane, np.ones(2)
    images, masks = [], []
    for image, mask, lines in zip(plane.images, plane.masks, starts, strict=True):
        kept = [
            np.r_[0, each] if repeated and len(each) > 8 else np.arange(side)
            for each, repeated, side in zip(lines, enlarged, image.shape[::-1], strict=True)
        ]
        images.append(image[np.ix_(*kept[::-1])])
        masks.append(None if mask is None else mask[np.ix_(*kept[::-1])])
    factors = np.where(enlarged, factors, 1)
    across, down = factors * plane.pixel
    return Plane(plane.name, images, masks, (across, down)), factors


def _changes(image: np.ndarray) -> np.ndarray:
    """The rows that differ from the one before."""
    return np.flatnonzero((image[1:] != image[:-1]).any(1)) + 1


def _signs(image: np.ndarray, mask: np.ndarray | None) -> np.ndarray:
    signs = 2 * image.astype(np.int8) - 1
    return signs if mask is None else signs * mask


def _despeckled(image: np.ndarray, mask: np.ndarray | None) -> np.ndarray:
    """With each pixel flipped that is like at most one of its eight neighbours."""
    signs = np.pad(_signs(image, mask), 1)
    rows = signs[:-2] + signs[1:-1] + signs[2:]
    # The pixel itself and one neighbour agree with it, and seven do not: 2 − 7.
    agreement = (rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]) * signs[1:-1, 1:-1]
    return image ^ (agreement <= -5)


def _blurred(
    plane: Plane, steps: np.ndarray, kept: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Tiles of new pixels: their greys from −1 to 1, and which of them count."""
    for image, mask in zip(plane.images, plane.masks, strict=True):
        signs = _signs(image, mask)
        runs = [
            list(_runs(n, step, kept)) for n, step in zip(image.shape, steps[::-1], strict=True)
        ]
        for (rows, down), (columns, across) in itertools.product(*runs):
            grey = (across @ (down @ signs[rows, columns]).T).T
            seen = np.ones_like(grey)
            if mask is not None:
                seen = (across @ (down @ mask[rows, columns]).T).T
            inside = seen > 0.501  # clear of a half, which rounding would decide
            if inside.any():
                yield (grey / seen.clip(min=0.5)).clip(-1, 1), inside


def _runs(length: int, step: float, kept: float) -> Iterator[tuple[slice, sparse.csr_array]]:
    """For each run of new lines along an axis, the old lines that it needs and their weights.

    The runs are evenly spread, and cover the share `kept` of the axis.
    """
    count, width = max(int(length / step + 1e-6), 2), _BLUR * max(step, 1)
    runs = math.ceil(count / _TILE)
    size = max(int(kept * count / runs), min(count // runs, _TILE // 4))
    for middle in (np.arange(runs) + 0.5) * length / runs - 0.5:
        places = middle + min(step, length / 2) * (np.arange(size) - (size - 1) / 2)
        reach = int(3 * width) + 2
        lines = np.floor(places).astype(int)[:, None] + np.arange(-reach, reach + 2)
        weights = (np.exp(-0.5 * ((lines - places[:, None]) / width) ** 2) - 0.01).clip(min=0)
        lines = lines.clip(0, length - 1)
        first, last = lines.min(), lines.max()
        entries = (np.arange(size).repeat(lines.shape[1]), lines.ravel() - first)
        shares = (weights / weights.sum(1, keepdims=True)).ravel()
        yield slice(first, last + 1), sparse.csr_array((shares, entries), (size, last + 1 - first))
