"""Steady conduction on a grid of pixels."""

from nce.common import addresses
from nce.solvers.conduction.problem import MAX_PIXELS, TOLERANCE

__all__ = ["MAX_PIXELS", "TOLERANCE", "solve_conduction"]

__getattr__ = addresses.forward(__name__)
