"""Small windows on a large image."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nce.common import checks, masks


def patches(
    image: masks.ImageOrScan, size: int = 64, count: int = 256, rng: checks.Rng = None
) -> np.ndarray:
    """Cut `count` squares (or cubes) of side `size` at independent, uniformly random places.

    Patches may overlap one another, and never wrap round the image's edge. Those of a `Scan` lie
    wholly inside its mask. The result has shape (count, size, size[, size]).
    """
    pixels, mask, spacing = masks.unpack(image)
    masks.check_square(spacing, "patches")
    image = checks.as_image(pixels)
    size = checks.integer("size", size, 1, min(image.shape))
    count = checks.integer("count", count, 1, checks.MAX_PIXELS // size**image.ndim)
    windows = sliding_window_view(image, (size,) * image.ndim)
    places, generator = windows.shape[: image.ndim], np.random.default_rng(rng)
    if mask is None:
        corners = generator.integers(places, size=(count, image.ndim))
        return windows[tuple(corners.T)]
    chosen = generator.choice(_places_inside(np.asarray(mask), size), count)
    return windows[np.unravel_index(chosen, places)]


def _places_inside(mask: np.ndarray, size: int) -> np.ndarray:
    """The flat index of every window that lies wholly inside the mask."""
    for axis in range(mask.ndim):
        mask = np.asarray(sliding_window_view(mask, size, axis).all(-1))
    if not mask.any():
        raise ValueError(f"no patch of size {size} fits inside the scan's mask. Lower size")
    return np.flatnonzero(mask)
