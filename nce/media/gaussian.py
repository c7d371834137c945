"""Level-cut Gaussian random fields."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy import fft

from nce.common import checks
from nce.common.grid import wavevectors, wrapped_lags
from nce.media._ellipsoid import Ellipsoid

# The correlation at a squared distance, and the distance beyond which it is negligible.
_COVARIANCES = {
    "gaussian": (lambda squared: np.exp(-squared), 5),
    "exponential": (lambda squared: np.exp(-np.sqrt(squared)), 10),
}
_MAX_COPIES = 3


def gaussian_field(
    shape: Sequence[int],
    lengths: float | Sequence[float],
    fraction: float = 0.5,
    angle: float | Sequence[float] = 0.0,
    rng: checks.Rng = None,
    *,
    covariance: str = "gaussian",
) -> np.ndarray:
    """Cut a periodic Gaussian random field at the level that gives `fraction`.

    Parameters
    ----------
    shape
        (ny, nx) or (nz, ny, nx).
    lengths
        Correlation lengths ℓ in pixels: one number, or (x, y[, z]) before turning.
    fraction
        Share of inclusion pixels, met to the nearest pixel.
    angle
        Turn in radians from +x towards +y. In 3D, three angles turn about z, then about
        the new y, then about the new x.
    rng
        A seed or a Generator.
    covariance
        "gaussian", exp(−r²/ℓ²), has smooth interfaces; "exponential", exp(−r/ℓ), rough ones.
    """
    shape = checks.image_shape(shape)
    fraction = checks.number("fraction", fraction, 0, 1)
    checks.choice("covariance", covariance, _COVARIANCES)
    ellipsoid = Ellipsoid(checks.per_axis("lengths", lengths, len(shape)), angle)

    power = fft.rfftn(_periodic_covariance(shape, ellipsoid, covariance)).real
    return level_cut(power, shape, fraction, rng)


def band_pass_field(
    shape: Sequence[int],
    wavenumber: float,
    bandwidth: float = 0.2,
    fraction: float = 0.5,
    angle: float = 0.0,
    rng: checks.Rng = None,
    *,
    alignment: float = 0.0,
) -> np.ndarray:
    """Cut a 2D Gaussian field whose power lies on a ring: a maze with one stripe spacing.

    The ring's radius is `wavenumber`, in radians per pixel, and its standard deviation is
    `bandwidth` times that. Along it the power varies as exp(`alignment` cos 2(θ − `angle`)).
    """
    shape = checks.image_shape(shape)
    checks.integer("the number of axes in shape", len(shape), 2, 2)
    wavenumber = checks.number("wavenumber", wavenumber, 2 * np.pi / min(shape), np.pi)
    width = wavenumber * checks.number("bandwidth", bandwidth, 0, 1, above=True)
    alignment = checks.number("alignment", alignment, 0)
    qx, qy = wavevectors(shape, half=True)
    turn = np.arctan2(qy, qx) - checks.number("angle", angle)
    exponent = alignment * np.cos(2 * turn) - ((np.hypot(qx, qy) - wavenumber) / width) ** 2 / 2
    power = np.exp(exponent - exponent.max())
    return level_cut(power, shape, checks.number("fraction", fraction, 0, 1), rng)


def level_cut(
    power: np.ndarray, shape: tuple[int, ...], fraction: float, rng: checks.Rng
) -> np.ndarray:
    noise = fft.rfftn(np.random.default_rng(rng).standard_normal(shape))
    field = fft.irfftn(np.sqrt(power.clip(min=0)) * noise, shape)

    image = np.zeros(field.size, dtype=bool)
    count = round(fraction * field.size)
    if count:
        image[np.argpartition(field, -count, axis=None)[-count:]] = True
    return image.reshape(shape)


def _periodic_covariance(shape: Sequence[int], ellipsoid: Ellipsoid, name: str) -> np.ndarray:
    """Sum over neighbouring cells: a covariance cut at the edge would roughen long features."""
    correlation, reach = _COVARIANCES[name]
    sides = np.array(shape[::-1])
    copies = np.ceil(reach * ellipsoid.half_widths / sides - 0.5).clip(0, _MAX_COPIES).astype(int)
    lags = wrapped_lags(shape)
    total = np.zeros(shape)
    for cell in itertools.product(*(range(-n, n + 1) for n in copies)):
        shifted = [lag + shift for lag, shift in zip(lags, cell * sides, strict=True)]
        total += correlation(ellipsoid.squared_distance(shifted))
    return total
