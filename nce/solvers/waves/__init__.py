"""Waves at one frequency: the periodic cell, and closed forms for layers."""

from nce.common import addresses

__getattr__ = addresses.forward(__name__)
