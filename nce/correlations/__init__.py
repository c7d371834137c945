"""Correlation functions of an image, and the compressed statistic that the model reads."""

from nce.common import addresses
from nce.correlations.higher import n_point, three_point, total_correlation
from nce.correlations.pairs import radial_average, spectral_density, two_point
from nce.correlations.sample import Sample, autocovariance, correlate

__all__ = [
    "Sample",
    "SectionSample",
    "autocovariance",
    "correlate",
    "n_point",
    "radial_average",
    "spectral_density",
    "three_point",
    "total_correlation",
    "two_point",
]

__getattr__ = addresses.forward(__name__)
