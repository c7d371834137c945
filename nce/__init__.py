from nce.media import gaussian_field, patches
from nce.physics import Conduction
from nce.solvers import solve
