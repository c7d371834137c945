from .approximants import Pade as Pade
from .approximants import pade as pade
from .bounds import hashin_shtrikman_bounds as hashin_shtrikman_bounds
from .bounds import three_point_bounds as three_point_bounds
from .bounds import three_point_parameter as three_point_parameter
from .bounds import wiener_bounds as wiener_bounds
from .expansion import Expansion as Expansion
from .expansion import expand as expand
