"""Families of periodic media. Each is a smooth field on 96³ points, negative in one phase."""

from collections.abc import Callable

import numpy as np

from nce.studies.volumes.shapes import (
    BALL_IN_BOX,
    Array,
    Rng,
    below,
    cells,
    distances,
    frame,
    noise,
    packed,
    rounded,
    scattered,
    spread,
    stretch,
    threads,
    warped,
)

_EYE = np.eye(3)


def _weathered(rng: Rng, distance: Array, size: float) -> Array:
    """A distance to surfaces, which are then perhaps roughened and perhaps rounded."""
    if rng.random() < 0.6:
        bumps = noise(rng, max(2.0, size * rng.uniform(0.3, 0.9)) * _EYE)
        distance = distance + rng.uniform(0, 0.15) * size * bumps
    return rounded(distance, rng.uniform(0.5, 1.5)) if rng.random() < 0.5 else distance


def smooth_cuts(rng: Rng) -> Array:
    return below(noise(rng, spread(rng, 3.5, 7) * stretch(rng)), rng.uniform(0.05, 0.5))


def rough_cuts(rng: Rng) -> Array:
    return below(noise(rng, spread(rng, 3.5, 7) * stretch(rng), "rough"), rng.uniform(0.05, 0.5))


def mazes(rng: Rng) -> Array:
    return below(noise(rng, spread(rng, 5, 10) * stretch(rng), "ring"), rng.uniform(0.1, 0.5))


def sheets(rng: Rng) -> Array:
    field = noise(rng, spread(rng, 9, 15) * stretch(rng, 2))
    return below(abs(field - rng.uniform(0, 0.8)), rng.uniform(0.15, 0.6))


def struts(rng: Rng) -> Array:
    lengths = spread(rng, 8, 15) * stretch(rng, 2.5)
    return below(np.hypot(noise(rng, lengths), noise(rng, lengths)), rng.uniform(0.05, 0.5))


def overlapping_spheres(rng: Rng) -> Array:
    radius, cover = spread(rng, 5.5, 9), rng.uniform(0.15, 0.92)
    particles = scattered(rng, radius * stretch(rng, 2.5), cover, rng.uniform(0, 0.35), 0)
    return below(_weathered(rng, distances(*particles)[0], radius), cover)


def sintered_grains(rng: Rng) -> Array:
    radius = spread(rng, 7, 13)
    distance = distances(*packed(rng, radius, rng.uniform(0.5, 0.7), rng.uniform(0, 0.3)))[0]
    return below(_weathered(rng, distance, radius / 2), rng.uniform(0.66, 0.95))


def touching_grains(rng: Rng) -> Array:
    radius, density = spread(rng, 6, 11), rng.uniform(0.15, 0.66)
    distance = distances(*packed(rng, radius, density, rng.uniform(0, 0.35)))[0]
    return _weathered(rng, distance, radius / 2) - rng.uniform(-0.5, 0.7)


def fibres(rng: Rng) -> Array:
    radius, cover = spread(rng, 3, 5.5), spread(rng, 0.07, 0.7)
    flat, aligned = [1, 1, spread(rng, 0.03, 0.4)], [1, *[spread(rng, 0.03, 0.4)] * 2]
    directions = frame(rng, 0.2) * rng.choice(np.array([[1, 1, 1], flat, flat, aligned]))
    return threads(rng, radius, cover, directions, rng.uniform(0, 1))


def plates(rng: Rng) -> Array:
    thickness, cover = spread(rng, 2, 4), rng.uniform(0.2, 0.85)
    axes = frame(rng) * thickness * np.array([1, *[spread(rng, 2.5, 6)] * 2])
    particles = scattered(rng, axes, cover, rng.uniform(0, 0.25), spread(rng, 0.08, 2))
    return below(_weathered(rng, distances(*particles, reach=2)[0], thickness), cover)


def cracks(rng: Rng) -> Array:
    cover, width = spread(rng, 0.05, 0.35), rng.uniform(1.5, 2.4)
    axes = frame(rng) * np.array([width, *[rng.uniform(10, 24)] * 2])
    particles = scattered(rng, axes, 1 - (1 - cover) ** BALL_IN_BOX, 0.15, spread(rng, 0.2, 3))
    return distances(*particles, boxes=True, reach=2)[0]


def cell_walls(rng: Rng) -> Array:
    radius = spread(rng, 9, 16)
    first, second, _ = cells(rng, radius)
    holes = rng.uniform(0, 2.5) * noise(rng, 0.6 * radius * _EYE)
    return below(second - first + holes, rng.uniform(0.15, 0.55))


def open_foams(rng: Rng) -> Array:
    radius = spread(rng, 8, 15)
    first, _, third = cells(rng, radius)
    return below(_weathered(rng, third - first, radius / 2), spread(rng, 0.06, 0.5))


def mosaics(rng: Rng) -> Array:
    axes, share = spread(rng, 4, 7) * stretch(rng, 2.5), rng.uniform(0.15, 0.5)
    centres = scattered(rng, axes, 0.42, 0, 0)[0]
    split, reach = round(share * len(centres)), 1.6 * np.linalg.norm(axes, axis=0).min()
    ours, theirs = (distances(part, axes, reach=reach)[0] for part in np.split(centres, [split]))
    return rounded(ours - theirs, rng.uniform(0, 1.5))


def two_scales(rng: Rng) -> Array:
    pattern = stretch(rng, 2)
    coarse = below(noise(rng, spread(rng, 8, 14) * pattern, "ring"), rng.uniform(0.15, 0.7))
    fine = below(noise(rng, spread(rng, 2.7, 4) * pattern), rng.uniform(0.1, 0.65))
    return np.minimum(3 * coarse, fine)


def layers(rng: Rng) -> Array:
    axes, thickness = frame(rng, 0.25), spread(rng, 2.7, 4.5)
    beds = noise(rng, axes * thickness * np.array([1, spread(rng, 4, 12), spread(rng, 4, 12)]))
    grains = rng.uniform(0, 1.2) * noise(rng, spread(rng, 3, 5) * _EYE)
    return below(beds + grains, rng.uniform(0.12, 0.5))


def angular_grains(rng: Rng) -> Array:
    """A mosaic's cells, with their corners worn away and their joints partly cemented."""
    radius = spread(rng, 7, 14)
    first, second, third = cells(rng, radius)
    blend = rng.uniform(0.2, 0.8)
    cement = rng.uniform(0.1, 0.35) * radius * noise(rng, radius * rng.uniform(0.4, 1) * _EYE)
    gaps = blend * second + (1 - blend) * third - first + cement
    return below(rounded(gaps, rng.uniform(0.3, 1.2)), rng.uniform(0.07, 0.45))


def bound_grains(rng: Rng) -> Array:
    """Grains with a second, patchy solid that gathers where they nearly touch."""
    radius, density = spread(rng, 6, 12), rng.uniform(0.3, 0.58)
    first, second, _ = distances(*packed(rng, radius, density, rng.uniform(0.1, 0.35)), reach=10)
    grains = _weathered(rng, first, radius)
    binder = first + second + rng.uniform(0, 6) * noise(rng, spread(rng, 2.2, 4) * _EYE)
    outside = grains > 0
    binder -= np.quantile(binder[outside], rng.uniform(0.03, 0.22) / outside.mean())
    return np.minimum(grains, binder / 3)


def crystals(rng: Rng) -> Array:
    cover, size = rng.uniform(0.25, 0.92), spread(rng, 3, 7)
    axes = frame(rng) * size * np.exp(0.45 * rng.standard_normal(3).clip(-1.5, 1.5))
    particles = scattered(rng, axes, 1 - (1 - cover) ** BALL_IN_BOX, 0.2, spread(rng, 0.3, 4))
    return below(distances(*particles, boxes=True, reach=3)[0], cover)


def drawn_films(rng: Rng) -> Array:
    """Walls across one axis, tied by fibrils along it."""
    axes, size = frame(rng, 0.2), spread(rng, 3, 5)
    walls = noise(rng, axes * size * np.array([1, spread(rng, 1.5, 4), spread(rng, 1.5, 6)]))
    fibrils = noise(
        rng, axes * spread(rng, 2.6, 3.6) * np.array([spread(rng, 2, 6), 1, spread(rng, 1, 2.5)])
    )
    return np.minimum(below(walls, rng.uniform(0.2, 0.5)), below(fibrils, rng.uniform(0.15, 0.45)))


def _settled(rng: Rng, radius: float) -> Array:
    """Distances to the grains of a jammed pack, well or poorly sorted."""
    pack = packed(rng, radius, rng.uniform(0.6, 0.72), 0.45 * rng.random() ** 1.5, 1.35)
    return distances(*pack, reach=0.7 * radius)


def _rock(rng: Rng, field: Array, radius: float, porosity: float) -> Array:
    """Grains made irregular and cemented unevenly, with their crevices somewhat blunted."""
    field = field + rng.uniform(0, 0.07) * radius * noise(rng, spread(rng, 1, 3) * radius * _EYE)
    field = warped(rng, field, radius * rng.uniform(0.8, 1.8), rng.uniform(0, 0.17))
    return below(rounded(field, 1.2 * rng.random() ** 2), 1 - porosity)


def pressed_grains(rng: Rng) -> Array:
    """Round grains pressed into one another, as in an oolite or a sintered powder."""
    radius = spread(rng, 8.5, 12)
    return _rock(rng, _settled(rng, radius)[0], radius, rng.uniform(0.06, 0.3))


def faceted_grains(rng: Rng) -> Array:
    """Grains with flat faces, between which slits stay open here and there, as in a sandstone."""
    radius = spread(rng, 8.5, 12)
    first, second, third = _settled(rng, radius)
    blend, bumps = rng.uniform(0, 0.7), noise(rng, radius * rng.uniform(0.5, 1.1) * _EYE)
    joints = first - blend * third - (1 - blend) * second
    field = first + rng.uniform(0.15, 1.2) * (joints + rng.uniform(0.03, 0.25) * radius * bumps)
    return _rock(rng, field, radius, rng.uniform(0.07, 0.34))


def clogged_grains(rng: Rng) -> Array:
    """A rock in which patches of the pores hold debris, and patches of the grains are etched."""
    rock = faceted_grains(rng) if rng.integers(2) else pressed_grains(rng)
    porosity = (rock > 0).mean()
    patches = (noise(rng, spread(rng, 8, 20) * _EYE) - rng.uniform(0, 1.3)).clip(0, 1)
    debris = noise(rng, spread(rng, 2.5, 4) * _EYE) - rng.uniform(0, 0.8)
    return below(rock / rock.std() + rng.uniform(0.5, 2) * patches * debris, 1 - porosity)


def sphere_packs(rng: Rng) -> Array:
    """Loose and dense packs of hard spheres, which just touch or just do not."""
    radius = spread(rng, 7, 11)
    pack = packed(rng, radius, rng.uniform(0.5, 0.65), 0.4 * rng.random() ** 2, 1)
    field = rounded(distances(*pack)[0], rng.uniform(0, 0.8)) - rng.uniform(-0.4, 0.5)
    if rng.random() < 0.5:
        return warped(rng, field, 1.2 * radius, rng.uniform(0.05, 0.17))
    return field


def felts(rng: Rng) -> Array:
    """Nearly straight fibres that lie about a plane, with a binder where they cross."""
    radius, cover = spread(rng, 2.8, 4.5), spread(rng, 0.08, 0.45)
    directions = frame(rng, 0.1) * np.array([1, rng.uniform(0.6, 1), spread(rng, 0.05, 0.8)])
    field = threads(rng, radius, cover, directions, rng.uniform(0, 0.5))
    return below(rounded(field, rng.uniform(0, 1.6)), (field < 0).mean())


# Every choice in the model was made on these.
_DEVELOPMENT = [
    *(smooth_cuts, rough_cuts, sheets, overlapping_spheres, sintered_grains, touching_grains),
    *(fibres, plates, cracks, open_foams, mosaics, two_scales, layers, angular_grains),
    *(bound_grains, pressed_grains, faceted_grains, clogged_grains, sphere_packs, felts),
]
# These only report.
_SEALED = [mazes, struts, cell_walls, crystals, drawn_films]

FAMILIES: dict[str, Callable[[Rng], Array]] = {
    family.__name__.replace("_", " "): family for family in _DEVELOPMENT + _SEALED
}
SEALED = list(FAMILIES)[len(_DEVELOPMENT) :]
# Designed after a look at scans of a sandstone and a limestone, and drawn twice as often.
ROCKS = ["pressed grains", "faceted grains", "clogged grains"]
