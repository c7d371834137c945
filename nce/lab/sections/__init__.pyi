from .elastic import ElasticModel as ElasticModel
from .elastic_series import elastic_bounds as elastic_bounds
from .estimating import Estimate as Estimate
from .estimating import StiffnessEstimate as StiffnessEstimate
from .estimating import estimate as estimate
from .model import SectionModel as SectionModel
from .reconstruction import reconstruct as reconstruct
from .sample import SectionSample as SectionSample
