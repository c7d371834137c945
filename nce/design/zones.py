"""Sets of wavevectors, as boolean arrays in `numpy.fft.fftfreq` order.

Wavenumbers are radians per pixel. Combine zones with `|`, `&` and `~`.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import distance_transform_edt

from nce.common import checks
from nce.common.grid import wavevectors

_MAX_PIXELS = 2**24


def disc(shape: Sequence[int], radius: float) -> np.ndarray:
    """The wavevectors no longer than `radius`; in 3D, a ball."""
    return ring(shape, 0, _wavenumber("radius", radius))


def ring(shape: Sequence[int], inner: float, outer: float) -> np.ndarray:
    """The wavevectors whose length is from `inner` to `outer`, both included; in 3D, a shell."""
    outer = _wavenumber("outer", outer)
    inner = checks.number("inner", inner, 0, outer)
    squared = sum(q**2 for q in wavevectors(checked_shape(shape)))
    return np.asarray((inner**2 <= squared) & (squared <= outer**2))


def ellipse(shape: Sequence[int], radii: Sequence[float], angle: float = 0.0) -> np.ndarray:
    """The inside of an ellipse whose half-axes `radii` lie along and across `angle`."""
    first, second = (_wavenumber("each of radii", r) for r in checks.per_axis("radii", radii, 2))
    along, across = _turned(shape, angle)
    return _with_mirror_image((along / first) ** 2 + (across / second) ** 2 <= 1)


def sectors(
    shape: Sequence[int], inner: float, outer: float, angle: float, width: float
) -> np.ndarray:
    """Two opposite pieces of a ring, each `width` radians wide, about the direction `angle`."""
    width = checks.number("width", width, 0, math.pi, above=True)
    along, across = _turned(shape, angle)
    within = np.arctan2(abs(across), abs(along)) <= width / 2
    return _with_mirror_image(within & ring(shape, inner, outer))


def from_map(
    shape: Sequence[int],
    values: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
    level: float = 0.1,
    *,
    margin: float = 0.0,
) -> np.ndarray:
    """Where a real map exceeds `level` times its maximum, and everything within `margin` of that.

    For the wavevectors that cause loss, take `s = model.sensitivity(..., domain="fourier")` and
    pass `s.values.imag, s.x, s.y`. The power that leaves a zone piles up at its rim, and a
    margin, in radians per pixel, moves that rim away from the wavevectors that matter.
    """
    margin = checks.number("margin, in radians per pixel,", margin, 0, math.pi)
    level = checks.number("level", level, 0, 1, above=True)
    resampled = on_grid(shape, values, x, y)
    if resampled.max() <= 0:
        raise ValueError(f"values must be positive somewhere, got at most {resampled.max():g}")
    outside = np.fft.fftshift(resampled < level * resampled.max())
    distance = distance_transform_edt(outside, [2 * math.pi / side for side in outside.shape])
    return _with_mirror_image(np.fft.ifftshift(distance <= margin))


def on_grid(shape: Sequence[int], values: ArrayLike, x: ArrayLike, y: ArrayLike) -> np.ndarray:
    """A real map `values[y, x]` at an image's wavevectors, and zero beyond the map's edge."""
    values, x, y = np.asarray(values), np.asarray(x), np.asarray(y)
    if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise ValueError(
            f"values must be finite and real, got dtype {values.dtype}. Of a complex map, "
            "pass .real or .imag"
        )
    if values.shape != (y.size, x.size):
        raise ValueError(f"values must have the axes' shape {y.size, x.size}, got {values.shape}")
    qx, qy = wavevectors(_planar(shape))
    interpolate = RegularGridInterpolator((y, x), values, bounds_error=False, fill_value=0.0)
    return interpolate((qy, qx))


def checked_shape(shape: Sequence[int]) -> tuple[int, ...]:
    """The shape of an image that is small enough to design."""
    sides = checks.image_shape(shape)
    checks.integer("the number of pixels in shape", math.prod(sides), 1, _MAX_PIXELS)
    return sides


def checked_zone(zone: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    """A copy of a valid zone without q = 0, which the fraction fixes."""
    zone = np.array(zone)
    if zone.dtype != bool or zone.shape != shape:
        raise ValueError(
            f"zone must be a boolean array of the image's shape {shape}, got {zone.dtype} of "
            f"shape {zone.shape}"
        )
    unpaired = np.count_nonzero(_with_mirror_image(zone) & ~zone)
    if unpaired:
        raise ValueError(
            f"zone must be symmetric, because an image has equal power at q and −q, but {unpaired} "
            "of its wavevectors lack their opposite. Add those, and check that the zone is in "
            "numpy.fft.fftfreq order, with q = 0 first"
        )
    zone.flat[0] = False
    if not zone.any():
        raise ValueError(
            "zone must hold a wavevector other than 0, got none. This image's are "
            f"{2 * math.pi / max(shape):.3g} radians per pixel apart: enlarge the zone or the image"
        )
    return zone


def _with_mirror_image(zone: np.ndarray) -> np.ndarray:
    return zone | np.roll(np.flip(zone), 1, tuple(range(zone.ndim)))


def _wavenumber(name: str, value: float) -> float:
    return checks.number(f"{name}, in radians per pixel,", value, 0, 2 * math.pi, above=True)


def _planar(shape: Sequence[int]) -> tuple[int, ...]:
    sides = checked_shape(shape)
    if len(sides) != 2:
        raise ValueError(f"shape must be (ny, nx) for this zone, got {sides}")
    return sides


def _turned(shape: Sequence[int], angle: float) -> tuple[np.ndarray, np.ndarray]:
    angle = checks.number("angle", angle)
    qx, qy = wavevectors(_planar(shape))
    return qx * math.cos(angle) + qy * math.sin(angle), qy * math.cos(angle) - qx * math.sin(angle)
