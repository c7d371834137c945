from .base import Sensitivity as Sensitivity
from .fitting import fit as fit
from .kernels.bessel import Modes as Modes
from .kernels.model import Model as Model
from .kernels.recipe import Recipe as Recipe
from .kernels.sensitivities import sensitivity as sensitivity
from .loading import load_model as load_model
