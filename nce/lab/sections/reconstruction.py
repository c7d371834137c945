"""A volume with the fraction and the S₂ of some sections, as a level cut of a Gaussian field."""

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.optimize import least_squares, nnls
from scipy.special import ndtri, owens_t

from nce.common import checks
from nce.common.grid import centred_lags, wrapped_lags
from nce.common.memory import check_memory
from nce.correlations.pairs import count_pairs
from nce.lab.sections.arguments import PLANES, Plane, Sections, unpacked
from nce.lab.sections.sample import SectionSample, correlate_sections
from nce.lab.sections.statistics import ellipsoid
from nce.lab.sections.sums import ellipse
from nce.media.gaussian import level_cut

# Lags are compared out to this many feature sizes, at no more than this many on a side.
_REACH, _LAGS = 8, 16
# The field's correlation is a sum of these lengths' bell curves and damped waves.
_LENGTHS = 2.0 ** np.arange(-3, 3.6, 0.5)
_UPPER = np.triu_indices(3)
# The weights, against the data's, that hold the correlation at zero lag to 1, and that pull the
# stretch towards its first guess. That pull settles what the planes leave open.
_FIRM, _PULL = 100, 0.003
_BYTES_PER_VOXEL = 64


def reconstruct(
    sections: Sections,
    shape: Sequence[int] = (128, 128, 128),
    rng: checks.Rng = None,
    *,
    fraction: float | None = None,
    spacing: float | Sequence[float] | None = None,
    mask: Sections | None = None,
) -> np.ndarray:
    """A periodic volume, indexed [z, y, x], with the fraction and the S₂ of these sections.

    It is a level cut of a Gaussian field (Joshi; Quiblier). S₂ does not fix how a phase is
    connected, so the volume can conduct quite differently from the material: prefer `estimate`
    for that. Its voxels have the size of the sections' pixels.

    Parameters
    ----------
    sections, fraction, spacing, mask
        As for `estimate`, so scans will do. With one plane the volume is isotropic.
    shape
        (nz, ny, nx). It should be ten or more features wide.
    rng
        A seed or a Generator.
    """
    shape = checks.image_shape(shape)
    checks.integer("the number of axes in shape", len(shape), 3, 3)
    needed = _BYTES_PER_VOXEL * np.prod(shape, dtype=float)
    check_memory(needed, f"a volume of shape {shape}", "Ask for less")
    sample = correlate_sections(sections, fraction, spacing, mask, "cpu")
    if not sample.mixed:
        return np.full(shape, bool(sample.fraction))
    planes, _, _ = unpacked(sections, fraction, spacing, mask)
    unstretch, amounts = _fitted_correlation(sample, planes)

    sides = np.full(3, min(planes[0].pixel))
    for plane in planes:
        sides[list(PLANES[plane.name])] = plane.pixel
    position = [side * lag for side, lag in zip(sides, wrapped_lags(shape), strict=True)]
    squares = (
        sum(w * p for w, p in zip(column, position, strict=True)) ** 2 for column in unstretch.T
    )
    distance = np.sqrt(sum(squares))
    radii = np.geomspace(1e-3, distance.max() + 1, 2000)
    spectrum = fft.rfftn(np.interp(distance, radii, amounts @ _curves(radii))).real
    return level_cut(spectrum, shape, sample.fraction, rng)


def _fitted_correlation(
    sample: SectionSample, planes: list[Plane]
) -> tuple[np.ndarray, np.ndarray]:
    """The uncut field's correlation: its `_matrix`, and the amount of each of the `_curves`."""
    length = float(np.mean([each.frame.length for each in sample.sums]))
    measured = [
        _field_correlation(plane, sums.frame.length * np.diag(sums.frame.unstretch))
        for plane, sums in zip(planes, sample.sums, strict=True)
    ]
    lags, target, weights = (np.concatenate(part) for part in zip(*measured, strict=True))
    firm, pull = _FIRM * np.linalg.norm(weights), _PULL * length * np.linalg.norm(weights)

    def amounts_and_misses(entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        design = _curves(np.linalg.norm(lags @ _matrix(entries), axis=1)).T * weights[:, None]
        with_zero_lag = np.vstack([design, np.full(design.shape[1], firm)])
        amounts, _ = nnls(with_zero_lag, np.r_[target * weights, firm], maxiter=10**4)
        return amounts, design @ amounts - target * weights

    ellipses = [ellipse(total["plain"] / total["variance"]) for total in sample.totals()]
    (metric,) = ellipsoid(list(sample.planes), ellipses)
    start = np.linalg.cholesky(metric / np.linalg.det(metric) ** (1 / 3)).T[_UPPER] / length

    def residuals(entries: np.ndarray) -> np.ndarray:
        _, misses = amounts_and_misses(entries)
        return np.r_[misses, pull * (entries - start)]

    best = least_squares(residuals, start, max_nfev=15).x if len(planes) > 1 else start
    amounts, _ = amounts_and_misses(best)
    return _matrix(best), amounts


def _matrix(entries: np.ndarray) -> np.ndarray:
    """What a row of lags (x, y, z) is multiplied by to make the material isotropic."""
    upper = np.zeros((3, 3))
    upper[_UPPER] = entries
    return upper.T


def _curves(distance: np.ndarray) -> np.ndarray:
    """Each is a possible correlation in 3D, and so is any sum of them with positive weights."""
    scaled = distance / _LENGTHS[:, None]
    return np.concatenate([np.exp(-(scaled**2)), np.sinc(scaled) * np.exp(-(scaled**2) / 4)])


def _field_correlation(
    plane: Plane, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lags in space, the correlation that the uncut field must have there, and its weight."""
    reach = np.minimum(np.ceil(_REACH * sizes / plane.pixel), plane.largest // 2).astype(int)
    window = tuple(2 * reach[::-1] + 1)
    pairs, unlike = np.zeros((2, *window))
    for image, mask in zip(plane.images, plane.masks, strict=True):
        inside = np.ones_like(image) if mask is None else mask
        every, ones, zeros = (
            count_pairs(part, window, False) for part in (inside, image & inside, ~image & inside)
        )
        pairs, unlike = pairs + every, unlike + every - ones - zeros
    # Short lags matter most, so the lags that are compared crowd towards zero.
    across, down = (np.rint(n * np.linspace(0, 1, _LAGS) ** 1.5) for n in reach)
    x, y = np.broadcast_arrays(*centred_lags(window))
    kept = np.isin(abs(x), across) & np.isin(y, down) & (pairs > 0) & ((x != 0) | (y != 0))
    area, inclusion = plane.census().sum(0)
    # Owen's T gives how often a level cut differs at two points whose fields have correlation g.
    correlations = np.cos(np.linspace(0, 0.8 * np.pi, 400))
    shares = 4 * owens_t(ndtri(inclusion / area), np.sqrt((1 - correlations) / (1 + correlations)))
    target = np.interp(unlike[kept] / pairs[kept], shares, correlations)
    lags = np.zeros((kept.sum(), 3))
    lags[:, PLANES[plane.name]] = np.column_stack([x[kept], y[kept]]) * plane.pixel
    nearness = 1 / (1 + np.hypot(*(lags[:, PLANES[plane.name]] / sizes).T))
    return lags, target, nearness / np.sqrt(1.02 - target**2)
