"""Data-driven maps from S₂ to a tensor, to compare with. Not part of the stable interface."""

from nce.learning.baselines.baseline import Baseline, fit_baseline
from nce.learning.baselines.networks import CNN, FNO
from nce.learning.baselines.pca import PCA

__all__ = ["CNN", "FNO", "PCA", "Baseline", "fit_baseline"]
