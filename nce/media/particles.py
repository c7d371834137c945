"""Random media built from particles or cells. Each also works in 3D."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from nce.common import checks
from nce.common.grid import components
from nce.media._ellipsoid import Ellipsoid

# Just short of random close packing, where pushing particles apart would never finish.
_MAX_PACKING = {2: 0.8, 3: 0.6}
_MAX_PUSHES = 5000
# Aiming a little past contact ends the pushing in finitely many rounds.
_OVERSHOOT = 1.01


def overlapping_ellipses(
    shape: Sequence[int],
    semi_axes: float | Sequence[float],
    fraction: float = 0.5,
    angle: float | Sequence[float] | None = None,
    rng: checks.Rng = None,
) -> np.ndarray:
    """Drop ellipses at random until they cover `fraction`, to within one ellipse.

    `semi_axes` are in pixels, (x, y[, z]) before turning by `angle`. With `angle=None`
    each ellipse takes a random orientation.
    """
    shape = checks.image_shape(shape)
    ndim = len(shape)
    axes = checks.per_axis("semi_axes", semi_axes, ndim)
    for axis in axes.tolist():
        checks.number("semi_axes", axis, 0.5, min(shape) / 2)
    wanted = round(checks.number("fraction", fraction, 0, 1) * math.prod(shape))
    generator = np.random.default_rng(rng)

    aligned = None if angle is None else Ellipsoid(axes, angle)
    image = np.zeros(shape, dtype=bool)
    covered = 0
    while covered < wanted:
        ellipsoid = aligned or Ellipsoid(axes, _random_angles(ndim, generator))
        covered += _paint(image, generator.uniform(0, shape), ellipsoid)
    return image


def hard_discs(
    shape: Sequence[int],
    radius: float,
    fraction: float = 0.4,
    rng: checks.Rng = None,
    *,
    gap: float = 1.5,
) -> np.ndarray:
    """Place equal discs at random and push them apart until none overlap.

    The number of discs is the one whose area is nearest to `fraction`. Their rims stay `gap`
    pixels apart; above √2 (√3 in 3D) no two discs touch even at a pixel's corner.
    """
    shape = checks.image_shape(shape)
    ndim = len(shape)
    gap = checks.number("gap", gap, 0)
    radius = checks.number("radius", radius, 0.5, (min(shape) - gap) / 2)
    spacing = 2 * radius + gap
    densest = _MAX_PACKING[ndim] * (2 * radius / spacing) ** ndim
    fraction = checks.number("fraction (at this radius and gap)", fraction, 0, densest)

    volume = math.pi ** (ndim / 2) / math.gamma(ndim / 2 + 1) * radius**ndim
    count = round(fraction * math.prod(shape) / volume)
    centres = np.random.default_rng(rng).uniform(0, shape, (count, ndim))
    image = np.zeros(shape, dtype=bool)
    disc = Ellipsoid(np.full(ndim, radius), 0.0)
    for centre in _push_apart(centres, spacing, np.array(shape)):
        _paint(image, centre, disc)
    return image


def voronoi_mosaic(
    shape: Sequence[int], cell_size: float, fraction: float = 0.5, rng: checks.Rng = None
) -> np.ndarray:
    """Fill random Voronoi cells until they cover `fraction`, to within half a cell.

    A cell has on average the area of a square of side `cell_size` pixels.
    """
    shape = checks.image_shape(shape)
    cell_size = checks.number("cell_size", cell_size, 1, min(shape))
    fraction = checks.number("fraction", fraction, 0, 1)
    count = round(math.prod(shape) / cell_size ** len(shape))
    seeds = np.random.default_rng(rng).uniform(0, shape, (count, len(shape)))

    _, cell = KDTree(seeds, boxsize=shape).query(np.indices(shape).reshape(len(shape), -1).T)
    covered = np.concatenate([[0], np.bincount(cell, minlength=count).cumsum()])
    filled = np.argmin(abs(covered - fraction * cell.size))
    return (cell < filled).reshape(shape)


def _random_angles(ndim: int, generator: np.random.Generator) -> list[float]:
    turn, tilt, roll = generator.uniform(-1, 1, 3)
    return [np.pi * turn] if ndim == 2 else [np.pi * turn, np.arcsin(tilt), np.pi * roll]


def _paint(image: np.ndarray, centre: np.ndarray, ellipsoid: Ellipsoid) -> int:
    """Paint one particle, wrapping at the edges, and count the pixels that it newly covers."""
    box = [
        np.arange(math.ceil(middle - half), math.floor(middle + half) + 1)[:side]
        for middle, half, side in zip(centre, ellipsoid.half_widths[::-1], image.shape, strict=True)
    ]
    lag = components([pixels - middle for pixels, middle in zip(box, centre, strict=True)])
    where = np.ix_(*(pixels % side for pixels, side in zip(box, image.shape, strict=True)))
    fresh = (ellipsoid.squared_distance(lag) <= 1) & ~image[where]
    image[where] |= fresh
    return int(fresh.sum())


def _push_apart(centres: np.ndarray, spacing: float, box: np.ndarray) -> np.ndarray:
    for _ in range(_MAX_PUSHES):
        first, second = KDTree(centres, boxsize=box).query_pairs(spacing, output_type="ndarray").T
        if len(first) == 0:
            return centres
        apart = (centres[first] - centres[second] + box / 2) % box - box / 2
        distance = np.linalg.norm(apart, axis=1, keepdims=True)
        push = 0.5 * (_OVERSHOOT * spacing - distance) * apart / distance
        np.add.at(centres, first, push)
        np.add.at(centres, second, -push)
        centres = centres % box % box  # twice, since -1e-17 % box rounds to box itself
    raise ValueError(
        f"{len(centres)} discs {spacing:g} pixels apart jam in shape {tuple(box.tolist())}; "
        "lower fraction, radius or gap"
    )
