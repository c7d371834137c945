"""Waves: the periodic cell, a slab, and a pulse in time."""

from nce.common import addresses

__getattr__ = addresses.forward(__name__)
