"""Make and sample two-phase images. Every generated image is periodic."""

from nce.common import addresses
from nce.exceptions import FeatureSizeWarning
from nce.media.gaussian import band_pass_field, gaussian_field
from nce.media.particles import hard_discs, overlapping_ellipses, voronoi_mosaic
from nce.media.regular import checkerboard, disc_array, laminate, square_inclusion
from nce.media.sampling import patches

__all__ = [
    "band_pass_field",
    "FeatureSizeWarning",
    "checkerboard",
    "disc_array",
    "gaussian_field",
    "hard_discs",
    "laminate",
    "overlapping_ellipses",
    "patches",
    "read_image",
    "square_inclusion",
    "voronoi_mosaic",
]

__getattr__ = addresses.forward(__name__)
