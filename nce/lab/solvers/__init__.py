"""Solvers for scans: porous samples, labels, stiffness, and the limit of fine voxels."""

from nce.common import addresses

# The names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = addresses.load_lazily(__name__, __file__)
