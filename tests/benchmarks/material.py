"""The one microstructure that every benchmark uses."""

import numpy as np

import nce


def field(side: int, dimensions: int = 2) -> np.ndarray:
    """Half inclusion. In 2D it is elongated and slanted, so that no entry of Σ vanishes."""
    if dimensions == 2:
        return nce.gaussian_field((side, side), (4, 16), 0.5, angle=0.5, rng=0)
    return nce.gaussian_field((side,) * 3, 4, 0.5, rng=0)
