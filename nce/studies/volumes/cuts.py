"""Sections of a volume or of a generated medium, as a laboratory would cut and photograph them."""

import numpy as np
from scipy import ndimage

from nce.common.planes import PLANES, even_places
from nce.lab.segmentation.features import feature_width
from nce.studies.volumes.shapes import SIDE, Array, Rng, sampled, spread

# Each kind of picture, and the range of its features' width in pixels.
VIEWS = {"ordinary": (5, 11), "fine": (15, 25), "coarse": (2, 4.5), "damaged": (5, 20)}
_LEAST_SIDE, _MOST_SIDE = 24, 480


def sections(volume: Array, count: int = 8) -> dict[str, Array]:
    """Evenly spaced sections in each of the three planes."""
    return {
        name: np.moveaxis(volume, axis, 0)[even_places(volume.shape[axis], count)]
        for axis, name in enumerate(PLANES)
    }


def magnified(field: Array, side: int) -> dict[str, Array]:
    """The same 24 sections of a medium, with any number of pixels to a side."""
    across, along = np.array(even_places(SIDE), float), np.arange(side) * SIDE / side
    pictures = {}
    for axis, name in enumerate(PLANES):
        places = [across if each == axis else along for each in range(3)]
        pictures[name] = np.moveaxis(sampled(field, *places), axis, 0) < 0
    return pictures


def view(field: Array, kind: str, rng: Rng) -> dict[str, Array]:
    side = SIDE * spread(rng, *VIEWS[kind]) / feature_width(field < 0)
    pictures = magnified(field, round(np.clip(side, _LEAST_SIDE, _MOST_SIDE)))
    if kind == "coarse" and rng.random() < 0.25:  # enlarged afterwards, which adds no detail
        pictures = enlarged(pictures, rng.uniform(1.5, 4))
    if kind == "damaged":
        pictures = ragged(pictures, rng.uniform(0, 1.1), rng.uniform(0, 0.13), rng)
    if kind == "damaged" or (kind != "ordinary" and rng.random() < 0.3):
        pictures = speckled(pictures, rng.uniform(0, 0.01), rng)
    return pictures


def enlarged(sections: dict[str, Array], factor: float) -> dict[str, Array]:
    return {
        name: ndimage.zoom(stack.astype(float), (1, factor, factor), order=1) > 0.5
        for name, stack in sections.items()
    }


def ragged(sections: dict[str, Array], blur: float, noise: float, rng: Rng) -> dict[str, Array]:
    """Blurred, made noisy, and cut again at the level that keeps the fraction."""
    stack = np.array(list(sections.values()), np.float32)
    grey = ndimage.gaussian_filter(stack, blur, axes=(2, 3))
    grain = ndimage.gaussian_filter(rng.standard_normal(stack.shape, np.float32), 0.7, axes=(2, 3))
    grey += noise * grain / grain.std()
    return dict(zip(sections, grey > np.quantile(grey, 1 - stack.mean()), strict=True))


def speckled(sections: dict[str, Array], share: float, rng: Rng) -> dict[str, Array]:
    return {name: stack ^ (rng.random(stack.shape) < share) for name, stack in sections.items()}
