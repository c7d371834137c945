"""Periodic media that are functions of position, and so can be drawn with voxels of any size."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nce.lab.segmentation.features import feature_width
from nce.studies.volumes import shapes
from nce.studies.volumes.shapes import SIDE, Array, Rng

# A period is about seven grains' radii.
_RADIUS = 14.0


@dataclass(frozen=True)
class Medium:
    """`draw(side, periods)` gives a cube of that many voxels. `radius` is in periods."""

    draw: Callable[[int, int], Array]
    radius: float

    def scan(self, voxels: float, periods: int = 1) -> Array:
        """With about that many voxels to a radius. No two periods meet the grid alike."""
        wanted = voxels / self.radius * periods
        sides = [side for side in range(16, 1024, 4) if periods == 1 or side % periods]
        return self.draw(min(sides, key=lambda side: abs(side - wanted)), periods)


def _particles(centres: Array, axes: Array, radius: float, boxes: bool = False) -> Medium:
    def draw(side: int, periods: int = 1) -> Array:
        tiles = SIDE * np.array(list(itertools.product(range(periods), repeat=3)))
        scale, copies = side / SIDE / periods, (centres + tiles[:, None]).reshape(-1, 3)
        each = np.tile(np.broadcast_to(axes, (len(centres), 3, 3)), (len(tiles), 1, 1))
        return shapes.distances(scale * copies, scale * each, boxes, 0.01, side)[0] < 0

    return Medium(draw, radius / SIDE)


def _cut(field: Array, fraction: float, radius: float | None = None) -> Medium:
    """Without grains, the radius is that of spheres with the scarcer phase's mean chord."""
    threshold = np.quantile(field, fraction)

    def draw(side: int, periods: int = 1) -> Array:
        return shapes.sampled(field, *[np.arange(side) * SIDE * periods / side] * 3) < threshold

    return Medium(draw, (radius or 0.75 * feature_width(field < threshold)) / SIDE)


def _spheres(rng: Rng, porosity: float) -> Medium:
    axes = _RADIUS * np.eye(3)
    return _particles(*shapes.scattered(rng, axes, 1 - porosity, 0, 0), _RADIUS)


def tight_spheres(rng: Rng) -> Medium:
    return _spheres(rng, rng.uniform(0.15, 0.22))


def loose_spheres(rng: Rng) -> Medium:
    return _spheres(rng, rng.uniform(0.3, 0.5))


def sintered_pack(rng: Rng) -> Medium:
    centres, axes = shapes.packed(rng, _RADIUS / 1.1, 0.62, rng.uniform(0, 0.2), 1)
    return _particles(centres, axes * rng.uniform(1.06, 1.14), _RADIUS)


def suspension(rng: Rng) -> Medium:
    centres, axes = shapes.packed(rng, _RADIUS / 0.9, rng.uniform(0.4, 0.58), 0.1, 1)
    return _particles(centres, 0.9 * axes, _RADIUS)


def level_cut(rng: Rng) -> Medium:
    return _cut(shapes.noise(rng, 16 * np.eye(3)), rng.uniform(0.25, 0.5))


def thin_sheets(rng: Rng) -> Medium:
    return _cut(abs(shapes.noise(rng, 28 * np.eye(3))), rng.uniform(0.22, 0.4))


def felt(rng: Rng) -> Medium:
    radius, cover = 0.7 * _RADIUS, rng.uniform(0.3, 0.6)
    field = shapes.threads(rng, radius, cover, np.diag([0.4, 1, 1]), 0.3)
    return _cut(field, (field < 0).mean(), radius)


def open_foam(rng: Rng) -> Medium:
    first, _, third = shapes.distances(*shapes.packed(rng, 20, 0.55, 0.1, 1), reach=26)
    return _cut(shapes.rounded(third - first, 1.5), rng.uniform(0.15, 0.35))


def cemented_grains(rng: Rng) -> Medium:
    first = shapes.distances(*shapes.packed(rng, _RADIUS, 0.62, 0.2, 1), reach=10)[0]
    field = first + 1.2 * shapes.noise(rng, 12 * np.eye(3))
    return _cut(shapes.rounded(field, rng.uniform(1, 2)), rng.uniform(0.72, 0.86), _RADIUS)


def maze(rng: Rng) -> Medium:
    return _cut(shapes.noise(rng, 14 * np.eye(3), "ring"), rng.uniform(0.25, 0.5))


def platelets(rng: Rng) -> Medium:
    axes = _RADIUS * np.diag([0.55, 1.35, 1.35])
    return _particles(*shapes.scattered(rng, axes, rng.uniform(0.5, 0.75), 0.1, 2), _RADIUS)


def tumbled_cubes(rng: Rng) -> Medium:
    cover, axes = 1 - rng.uniform(0.25, 0.5) ** shapes.BALL_IN_BOX, 0.8 * _RADIUS * np.eye(3)
    return _particles(*shapes.scattered(rng, axes, cover, 0.1, 3), _RADIUS, boxes=True)


def struts(rng: Rng) -> Medium:
    field = np.hypot(*(shapes.noise(rng, 26 * np.eye(3)) for _ in range(2)))
    return _cut(field, rng.uniform(0.2, 0.4))


# The extrapolation was chosen on other draws of the first nine.
KINDS: dict[str, Callable[[Rng], Medium]] = {
    kind.__name__.replace("_", " "): kind
    for kind in (
        *(tight_spheres, loose_spheres, sintered_pack, suspension, level_cut, thin_sheets),
        *(felt, open_foam, cemented_grains, maze, platelets, tumbled_cubes, struts),
    )
}
