"""Smooth periodic fields on a cube, from which the families of volumes are cut."""

import numpy as np
from scipy import fft, ndimage
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from nce.common.grid import wavevectors
from nce.lab.solvers.threads import compiled

Array = np.ndarray
Rng = np.random.Generator

SIDE = 96
SHAPE = (SIDE,) * 3
# Distances are exact this many voxels beyond a particle's surface.
_REACH = 6
# The volume of a ball of radius 1. The stored media were drawn with these digits.
_BALL = 4.19
# An ellipsoid fills this share of its box, so fewer boxes cover as much.
BALL_IN_BOX = 0.52


def spread(rng: Rng, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def stretch(rng: Rng, most: float = 3, isotropic: float = 0.45, tilted: float = 0.3) -> Array:
    """A map that flattens or draws out a pattern and keeps its volume, perhaps at a tilt."""
    if rng.random() < isotropic:
        return np.eye(3)
    lengths = np.array(
        [1, most ** rng.uniform(-1, 1), most ** rng.choice([0, rng.uniform(-0.5, 0.5)])]
    )
    return frame(rng, tilted) * lengths / lengths.prod() ** (1 / 3)


def frame(rng: Rng, tilted: float = 0.3) -> Array:
    """The grid's axes in any order, or with probability `tilted` any three at right angles."""
    if rng.random() < tilted:
        return Rotation.random(rng=rng).as_matrix()
    return rng.permutation(np.eye(3))


def noise(rng: Rng, lengths: Array, spectrum: str = "smooth") -> Array:
    """A Gaussian field of unit variance, whose correlation ellipsoid has the axes `lengths`."""
    q = [part.astype(np.float32) for part in wavevectors(SHAPE, half=True)[::-1]]
    squared = sum(
        sum(w * k for w, k in zip(axis, q, strict=True)) ** 2 for axis in lengths.T.tolist()
    )
    if spectrum == "smooth":
        amplitude = np.exp(-squared / 8)
    elif spectrum == "rough":
        amplitude = (1 + squared) ** -rng.uniform(1.1, 1.8) * np.exp(-0.2 * sum(k**2 for k in q))
    else:
        amplitude = np.exp(-(((np.sqrt(squared) - 2.2) / rng.uniform(0.3, 1.0)) ** 2))
    field = fft.irfftn(amplitude * fft.rfftn(rng.standard_normal(SHAPE, np.float32)), SHAPE)
    return (field - field.mean()) / field.std()


def below(field: Array, fraction: float) -> Array:
    """The field, shifted so that it is negative in that share of the cube."""
    return field - np.quantile(field.ravel()[::7], fraction)


def warped(rng: Rng, field: Array, length: float, strain: float) -> Array:
    """Smoothly deformed, so that spheres become irregular grains and keep their contacts."""
    shifts = [strain * length * noise(rng, length * np.eye(3)) for _ in range(3)]
    return ndimage.map_coordinates(field, np.indices(SHAPE) + shifts, order=1, mode="grid-wrap")


def rounded(field: Array, width: float) -> Array:
    squared = sum(part.astype(np.float32) ** 2 for part in wavevectors(SHAPE, half=True))
    return fft.irfftn(fft.rfftn(field) * np.exp(-squared * width**2 / 2), SHAPE)


def sampled(field: Array, *places: Array) -> Array:
    """The field between its voxels, by cubic interpolation, at these z, y and x."""
    for axis in np.argsort([len(each) for each in places], stable=True):
        gap = abs((places[axis][:, None] - np.arange(SIDE) + SIDE / 2) % SIDE - SIDE / 2)
        near, far = (1.5 * gap - 2.5) * gap**2 + 1, ((2.5 - 0.5 * gap) * gap - 4) * gap + 2
        weights = np.select([gap < 1, gap < 2], [near, far]).astype(np.float32)
        rows = np.moveaxis(field.astype(np.float32, copy=False), axis, -2)
        field = np.moveaxis(weights @ np.ascontiguousarray(rows), -2, axis)
    return field


def distances(
    centres: Array, axes: Array, boxes: bool = False, reach: float = _REACH, side: int = SIDE
) -> Array:
    """About the distances to the surfaces of the three nearest particles, shape (3, z, y, x).

    The columns of `axes[n]` are the semi-axes of particle n, an ellipsoid or a box.
    """
    axes = np.broadcast_to(axes, (len(centres), 3, 3))
    lengths = np.linalg.norm(axes, axis=1)
    grown = axes * (1 + reach / lengths)[:, None]
    extents = abs(grown).sum(2) if boxes else np.linalg.norm(grown, axis=2)
    nearest = np.full((3, side, side, side), reach, np.float32)
    _paint(nearest, centres, np.linalg.inv(axes), lengths, extents.clip(max=side), boxes)
    return nearest


@compiled
def _paint(
    nearest: Array, centres: Array, inverses: Array, lengths: Array, extents: Array, boxes: bool
) -> None:
    side = nearest.shape[-1]
    for n in range(len(centres)):
        low = np.ceil(centres[n] - extents[n]).astype(np.int64)
        high = np.ceil(centres[n] + extents[n]).astype(np.int64)
        m, (p, q, r), thinnest = inverses[n], lengths[n], lengths[n].min()
        for z in range(low[0], high[0]):
            for y in range(low[1], high[1]):
                dz, dy, k, j = z - centres[n, 0], y - centres[n, 1], z % side, y % side
                for x in range(low[2], high[2]):
                    dx, i = x - centres[n, 2], x % side
                    a = m[0, 0] * dz + m[0, 1] * dy + m[0, 2] * dx
                    b = m[1, 0] * dz + m[1, 1] * dy + m[1, 2] * dx
                    c = m[2, 0] * dz + m[2, 1] * dy + m[2, 2] * dx
                    if boxes:
                        value = max((abs(a) - 1) * p, (abs(b) - 1) * q, (abs(c) - 1) * r)
                    else:
                        value = (np.sqrt(a * a + b * b + c * c) - 1) * thinnest
                    for rank in range(3):
                        if value < nearest[rank, k, j, i]:
                            value, nearest[rank, k, j, i] = nearest[rank, k, j, i], value


def scattered(
    rng: Rng, axes: Array, cover: float, variety: float, scatter: float
) -> tuple[Array, Array]:
    """Enough ellipsoids to cover that share at random, varying in size and (in radians) in tilt."""
    mean_volume = _BALL * abs(np.linalg.det(axes)) * np.exp(4.5 * variety**2)
    count = max(8, round(-np.log(1 - cover) * SIDE**3 / mean_volume))
    sizes = np.exp(variety * rng.standard_normal(count).clip(-2.2, 2.2))
    turns = Rotation.from_rotvec(scatter * rng.standard_normal((count, 3))).as_matrix()
    return rng.uniform(0, SIDE, (count, 3)), turns @ axes * sizes[:, None, None]


def packed(
    rng: Rng, radius: float, density: float, variety: float, most: float = 1.8
) -> tuple[Array, Array]:
    """Soft spheres pushed apart, and then perhaps pressed along the grid's axes by up to `most`.

    `variety` is the standard deviation of the radii's logarithm. Returns centres and semi-axes.
    """
    pressed = abs(stretch(rng, most, tilted=0)).sum(1)
    box = SIDE / pressed
    count = round(density * SIDE**3 / (_BALL * radius**3 * np.exp(4.5 * variety**2)))
    radii = np.exp(variety * rng.standard_normal(max(count, 24)).clip(-2, 2))
    radii *= (density * SIDE**3 / (_BALL * radii**3).sum()) ** (1 / 3)
    centres = rng.uniform(0, box, (len(radii), 3))
    for _ in range(120):
        pairs = KDTree(centres, boxsize=box).query_pairs(2 * radii.max(), output_type="ndarray")
        apart = (centres[pairs[:, 0]] - centres[pairs[:, 1]] + box / 2) % box - box / 2
        distance = np.linalg.norm(apart, axis=1)
        push = apart * (0.35 * (radii[pairs].sum(1) / distance - 1).clip(min=0))[:, None]
        np.add.at(centres, pairs[:, 0], push)
        np.add.at(centres, pairs[:, 1], -push)
        centres = centres % box % box  # twice, since -1e-17 % box rounds to box itself
    return centres * pressed, np.diag(pressed) * radii[:, None, None]


def cells(rng: Rng, radius: float) -> Array:
    """Distances to three seeds, whose differences vanish on a mosaic's faces and edges."""
    if rng.random() < 0.5:
        return distances(*packed(rng, radius, 0.55, rng.uniform(0, 0.2)), reach=1.3 * radius)
    axes = radius * stretch(rng, 2)
    return distances(scattered(rng, axes, 0.42, 0, 0)[0], axes, reach=1.6 * radius)


def threads(rng: Rng, radius: float, cover: float, directions: Array, waviness: float) -> Array:
    """The distance to fibres one to two cubes long. `directions` stretches their headings."""
    length, step = round(rng.uniform(1, 2) * SIDE), radius / 2
    count = max(4, round(-np.log(1 - cover) * SIDE**3 / (np.pi * radius**2 * length)))
    headings = rng.standard_normal((count, 1, 3)) @ directions.T
    headings /= np.linalg.norm(headings, axis=2, keepdims=True)
    bends = rng.standard_normal((count, round(length / step), 3)).cumsum(1) @ directions.T
    headings = headings + waviness * bends * (step / SIDE) ** 0.5
    headings /= np.linalg.norm(headings, axis=2, keepdims=True)
    centres = (rng.uniform(0, SIDE, (count, 1, 3)) + step * headings.cumsum(1)).reshape(-1, 3)
    return distances(centres % SIDE, radius * np.eye(3), reach=2)[0]
