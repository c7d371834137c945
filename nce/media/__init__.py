"""Make and sample two-phase images. Every generated image is periodic."""

from nce.media.gaussian import gaussian_field
from nce.media.particles import hard_discs, overlapping_ellipses, voronoi_mosaic
from nce.media.regular import checkerboard, disc_array, laminate, square_inclusion
from nce.media.sampling import patches

__all__ = [
    "checkerboard",
    "disc_array",
    "gaussian_field",
    "hard_discs",
    "laminate",
    "overlapping_ellipses",
    "patches",
    "square_inclusion",
    "voronoi_mosaic",
]
