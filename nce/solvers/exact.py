"""Exact answers for the geometries in `nce.media`, in the continuum.

A conducting laminate needs no function here: it attains both of `nce.series.wiener_bounds`.
"""

import math

import numpy as np
from scipy.special import comb, zeta

from nce.common import checks
from nce.physics import Conduction
from nce.solvers.waves.layers import layered_permittivity, layered_wavenumber, uniform_slab

__all__ = [
    "checkerboard",
    "disc_array",
    "layered_permittivity",
    "layered_wavenumber",
    "square_inclusion",
    "uniform_slab",
]

_MULTIPOLES = 40


def checkerboard(physics: Conduction) -> float:
    """The geometric mean of the two phases."""
    return math.sqrt(physics.matrix * physics.inclusion)


def square_inclusion(physics: Conduction) -> float:
    """Obnosov's value for a square array of squares at fraction 1/4."""
    matrix, inclusion = physics.matrix, physics.inclusion
    return matrix * math.sqrt((matrix + 3 * inclusion) / (3 * matrix + inclusion))


def disc_array(physics: Conduction, fraction: float) -> float:
    """Rayleigh's multipole solution for a square array of discs, up to fraction 0.77."""
    fraction = checks.number("fraction", fraction, 0, 0.77)
    beta, radius = physics.beta(2), math.sqrt(fraction / math.pi)
    orders = np.arange(1, 2 * _MULTIPOLES, 2)
    total = orders[:, None] + orders
    sums = np.array([_lattice_sum(order) for order in range(total.max() + 1)])
    coupling = comb(total - 1, orders[:, None]) * sums[total] * radius**total
    dipole = np.linalg.inv(np.eye(_MULTIPOLES) - beta * coupling)[0, 0]
    return float(physics.matrix * (1 + 2 * beta * fraction * dipole))


def _lattice_sum(order: int) -> float:
    """The sum of (m + in)^-order over the square lattice without its origin."""
    if order == 2:
        return math.pi  # conditionally convergent; this value fixes the mean field
    if order == 0 or order % 4:
        return 0.0
    # Eisenstein's series in exp(-2π) converges at once, where the direct sum crawls.
    n = np.arange(1.0, 80)
    logs = order * math.log(2 * math.pi) - math.lgamma(order) + (order - 1) * np.log(n)
    return float(2 * zeta(order) + 2 * (np.exp(logs) / np.expm1(2 * math.pi * n)).sum())
