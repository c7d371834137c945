# The core reaches the laboratory through these names and no others. Each loads on first use.
from .sections import elastic_series as elastic_series
from .sections import storage as storage
from .sections.adapting import fit_sections as fit_sections
from .sections.choice import model_from_fields as model_from_fields
from .sections.model import SectionModel as SectionModel
from .sections.sample import SectionSample as SectionSample
from .sections.sample import correlate_sections as correlate_sections
from .solvers.conduction.choice import solve_conduction as solve_conduction
from .solvers.elasticity.solving import Stiffness as Stiffness
from .solvers.elasticity.solving import solve_elasticity as solve_elasticity
from .solvers.extrapolation import Limit as Limit
from .solvers.extrapolation import to_limit as to_limit
