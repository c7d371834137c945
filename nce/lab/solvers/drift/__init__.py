"""Diffusion with a drift."""

from nce.common import addresses
from nce.lab.solvers.drift.solver import DriftSolution, solve_drift

__all__ = ["DriftSolution", "solve_drift"]

__getattr__ = addresses.forward(__name__)
