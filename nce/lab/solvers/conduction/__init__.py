"""Conduction by multigrid, and with physics that the series does not know."""

from nce.common import addresses

__getattr__ = addresses.forward(__name__)
