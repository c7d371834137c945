"""Correlations of three and more points."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from nce.common import checks
from nce.common.masks import ImageOrScan, whole_image
from nce.common.progress import progress

_MAX_FULL_ENTRIES = 2**28  # 2 GiB


def n_point(image: ImageOrScan, points: ArrayLike, periodic: bool = True) -> float:
    """Sₙ: the share of placements of `points` that put every one in the inclusion.

    `points` has one row of whole-pixel (x, y[, z]) coordinates for each point. Unless
    `periodic`, only placements inside the image count; with none, the result is NaN.
    """
    image = whole_image(image, "n_point")
    offsets = _as_points("points", points, image.ndim, rank=2)[:, ::-1]
    offsets = offsets - offsets.min(axis=0)
    if periodic:
        views = [np.roll(image, -offset, tuple(range(image.ndim))) for offset in offsets]
    else:
        room = image.shape - offsets.max(axis=0)
        if (room <= 0).any():
            return np.nan
        views = [image[tuple(map(slice, offset, offset + room))] for offset in offsets]
    return float(np.logical_and.reduce(views).mean())


def total_correlation(image: ImageOrScan, points: ArrayLike, periodic: bool = True) -> float:
    """Δₙ, the determinant that weights a chain of n ≥ 2 points in the series.

    Δ₂ = S₂ − φ², and Δ₃ = S₂(1, 2) S₂(2, 3) − φ S₃(1, 2, 3). The order of the points matters:
    Δₙ vanishes when the chain splits into two independent parts.
    """
    image = whole_image(image, "total_correlation")
    chain = _as_points("points", points, image.ndim, rank=2)
    links = checks.integer("the number of points", len(chain), 2) - 1
    matrix = np.zeros((links, links))
    for row in range(links):
        for column in range(min(row + 2, links)):
            matrix[row, column] = n_point(image, chain[column : row + 2], periodic)
    if links == 1:  # the determinant alone would be S₂, which does not vanish far away
        return float(matrix[0, 0] - image.mean() ** 2)
    return np.nan if np.isnan(matrix).any() else float(np.linalg.det(matrix))


def three_point(
    image: ImageOrScan, lags: ArrayLike | None = None, periodic: bool = True
) -> np.ndarray:
    """S₃(r, s): the share of triangles (0, r, s) that lie wholly in the inclusion.

    With `lags` of shape (m, 2, d), pairs (r, s) in (x, y[, z]) order, returns m values.
    Without, returns all of S₃ indexed [ry, rx, sy, sx], each lag laid out as in `two_point`.
    That is refused above 2²⁸ entries: a periodic 128² image, or 64² without wrapping.
    """
    image = whole_image(image, "three_point")
    if lags is None:
        return _full_three_point(image, periodic)
    pairs = _as_points("lags", lags, image.ndim, rank=3)
    if pairs.shape[1] != 2:
        raise ValueError(f"lags must have shape (m, 2, {image.ndim}), got {pairs.shape}")
    origin = np.zeros(image.ndim, dtype=int)
    return np.array([n_point(image, [origin, r, s], periodic) for r, s in progress(pairs, "S3")])


def _full_three_point(image: np.ndarray, periodic: bool) -> np.ndarray:
    lags = image.shape if periodic else tuple(2 * n - 1 for n in image.shape)
    entries = np.prod(lags, dtype=float) ** 2
    if entries > _MAX_FULL_ENTRIES:
        raise ValueError(
            f"the full S3 of an image of shape {image.shape} needs {entries * 8 / 2**30:.3g} GiB, "
            f"and the limit is {_MAX_FULL_ENTRIES * 8 // 2**30}. Pass lags=, or use nce.correlate"
        )
    padding = [(0, m - n) for n, m in zip(image.shape, lags, strict=True)]
    # Triangles are counted in the inclusion and, for their placements, in the whole frame.
    layers = np.array([np.pad(image, padding), np.pad(np.ones_like(image), padding)], dtype=float)
    axes = tuple(range(1, image.ndim + 1))
    spectra = fft.rfftn(layers, axes=axes)
    result = np.full(lags + lags, np.nan)
    for index in progress(np.ndindex(lags), "S3", total=int(np.prod(lags))):
        both = layers * np.roll(layers, np.array(lags) // 2 - index, axes)
        counts = fft.irfftn(fft.rfftn(both, axes=axes).conj() * spectra, lags, axes)
        hits, placements = abs(np.rint(fft.fftshift(counts, axes)))
        np.divide(hits, placements, out=result[index], where=placements > 0)
    return result


def _as_points(name: str, points: ArrayLike, ndim: int, rank: int) -> np.ndarray:
    array = np.asarray(points)
    if array.ndim != rank or array.shape[-1] != ndim or array.size == 0:
        layout = f"(n, {ndim})" if rank == 2 else f"(m, 2, {ndim})"
        raise ValueError(f"{name} must have shape {layout}, got {array.shape}")
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all() or (array % 1).any():
        raise ValueError(f"{name} must be whole numbers of pixels, got {points!r}")
    return array.astype(int)
