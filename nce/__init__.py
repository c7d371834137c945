"""Neural Contrast Expansion: effective properties of two-phase materials from correlations."""

from nce import correlations, design, learning, media, series, solvers
from nce.correlations import correlate, two_point
from nce.dataset import load_samples
from nce.design import stealthy_field
from nce.learning import fit, load_model, sensitivity
from nce.measurements import read_measurements
from nce.media import gaussian_field, patches, read_image
from nce.physics import Conduction, Wave
from nce.series import expand
from nce.solvers import solve

__all__ = [
    "Conduction",
    "Wave",
    "correlate",
    "correlations",
    "design",
    "expand",
    "fit",
    "gaussian_field",
    "learning",
    "load_model",
    "load_samples",
    "media",
    "patches",
    "read_image",
    "read_measurements",
    "sensitivity",
    "series",
    "solve",
    "solvers",
    "stealthy_field",
    "two_point",
]
