"""Small windows on a large image."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from nce.common import checks


def patches(
    image: ArrayLike, size: int = 64, count: int = 256, rng: checks.Rng = None
) -> np.ndarray:
    """Cut `count` squares (or cubes) of side `size` at independent, uniformly random places.

    Patches may overlap one another, and never wrap round the image's edge.
    The result has shape (count, size, size[, size]).
    """
    image = checks.as_image(image)
    size = checks.integer("size", size, 1, min(image.shape))
    count = checks.integer("count", count, 1, checks.MAX_PIXELS // size**image.ndim)
    windows = sliding_window_view(image, (size,) * image.ndim)
    corners = np.random.default_rng(rng).integers(
        windows.shape[: image.ndim], size=(count, image.ndim)
    )
    return windows[tuple(corners.T)]
