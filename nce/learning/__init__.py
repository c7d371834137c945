"""Learn the series' kernel from measurements. The paper's method is in paper.py."""

from nce.common import addresses
from nce.exceptions import EstimateWarning
from nce.learning.base import Sensitivity
from nce.learning.fitting import fit
from nce.learning.kernels.bessel import Modes
from nce.learning.kernels.model import Model
from nce.learning.kernels.recipe import Recipe
from nce.learning.kernels.sensitivities import sensitivity
from nce.learning.loading import load_model

__all__ = [
    "Dataset",
    "ElasticModel",
    "Estimate",
    "EstimateWarning",
    "Model",
    "Modes",
    "Recipe",
    "SectionModel",
    "Sensitivity",
    "StiffnessEstimate",
    "estimate",
    "fit",
    "load_model",
    "sensitivity",
]

__getattr__ = addresses.forward(__name__)
