"""Linear elasticity on a grid of voxels."""

from nce.common import addresses

__getattr__ = addresses.forward(__name__)
