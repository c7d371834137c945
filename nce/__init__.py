"""Neural Contrast Expansion: effective properties of two-phase materials from correlations."""

from nce import correlations, media, series, solvers
from nce.correlations import correlate, two_point
from nce.media import gaussian_field, patches
from nce.physics import Conduction, Wave
from nce.series import expand
from nce.solvers import solve

__all__ = [
    "Conduction",
    "Wave",
    "correlate",
    "correlations",
    "expand",
    "gaussian_field",
    "media",
    "patches",
    "series",
    "solve",
    "solvers",
    "two_point",
]
