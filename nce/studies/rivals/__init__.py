"""Data-driven maps from S₂ to a tensor, to compare with. Not part of the stable interface."""

from nce.studies.rivals.baseline import Baseline, fit_baseline
from nce.studies.rivals.networks import CNN, FNO
from nce.studies.rivals.pca import PCA

__all__ = ["CNN", "FNO", "PCA", "Baseline", "fit_baseline"]
