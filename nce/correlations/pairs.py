"""Two-point statistics of a 2D or 3D image."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from nce.common import checks
from nce.common.grid import centred_lags
from nce.common.masks import ImageOrScan, as_masked, check_square, unpack, whole_image


def two_point(
    image: ImageOrScan, periodic: bool = True, mask: ArrayLike | None = None
) -> np.ndarray:
    """S₂(r): the share of pixel pairs a lag r apart that lie wholly in the inclusion.

    Parameters
    ----------
    image
        Indexed [y, x] or [z, y, x]. The pixels that a masked array hides do not count, nor do
        those outside the mask of a `Scan`.
    periodic
        If True, pairs wrap round the edges: an axis of n pixels has n lags, with zero at
        n // 2. If False it has 2n − 1 lags, with zero at n − 1.
    mask
        True where a pixel counts. A lag that no pair of such pixels spans is NaN.
    """
    pixels, mask, spacing = unpack(image, mask)
    check_square(spacing, "two_point")
    shape = checks.as_pixels(pixels.data if np.ma.isMaskedArray(pixels) else pixels, "image").shape
    lags = shape if periodic else tuple(2 * n - 1 for n in shape)
    checks.integer("the number of lags", math.prod(lags), 1, checks.MAX_PIXELS)
    inclusion, valid = as_masked(pixels, mask)
    inclusion = inclusion if valid is None else inclusion & valid
    hits = count_pairs(inclusion, lags, periodic)
    if periodic and valid is None:
        return hits / inclusion.size
    if valid is None:
        overlaps = zip(shape[::-1], centred_lags(lags), strict=True)
        return hits / math.prod(n - abs(lag) for n, lag in overlaps)
    pairs = count_pairs(valid, lags, periodic)
    return np.divide(hits, pairs, out=np.full(lags, np.nan), where=pairs > 0)


def spectral_density(image: ImageOrScan) -> np.ndarray:
    """The Fourier transform of the periodic S₂ − φ², with q = 0 at n // 2.

    Along an axis of n pixels, entry i belongs to q = 2π(i − n // 2)/n radians per pixel.
    The mean over all entries is φ(1 − φ).
    """
    image = whole_image(image, "spectral_density")
    return fft.fftshift(abs(fft.fftn(image - image.mean())) ** 2) / image.size


def radial_average(values: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Average a map centred at n // 2 over shells one pixel thick, leaving out NaN.

    Returns the shells' radii 0, 1, 2, ... as far as whole shells fit, and their means.
    For a spectral density the radius counts steps of 2π/n, so use a square image.
    """
    checks.image_shape(np.shape(values))
    values = np.ma.asarray(values, dtype=float).filled(np.nan)
    shell = np.rint(np.sqrt(sum(lag**2 for lag in centred_lags(values.shape)))).astype(int)
    count = (min(values.shape) + 1) // 2
    used = (shell < count) & ~np.isnan(values)
    totals = np.bincount(shell[used], values[used], count)
    members = np.bincount(shell[used], minlength=count)
    means = np.divide(totals, members, out=np.full(count, np.nan), where=members > 0)
    return np.arange(count), means


def count_pairs(marked: np.ndarray, lags: Sequence[int], periodic: bool) -> np.ndarray:
    """Pairs of marked pixels at each lag, in an array of shape `lags` with zero at n // 2."""
    shape = marked.shape
    if not periodic:
        shape = tuple(fft.next_fast_len(n + m // 2, True) for n, m in zip(shape, lags, strict=True))
    counts = fft.irfftn(abs(fft.rfftn(marked.astype(float), shape)) ** 2, shape)
    wanted = [(np.arange(m) - m // 2) % n for n, m in zip(shape, lags, strict=True)]
    return abs(np.rint(counts[np.ix_(*wanted)]))
