"""The analytic strong-contrast series, and bounds."""

from nce.common import addresses
from nce.exceptions import DivergenceWarning
from nce.series.approximants import Pade, pade
from nce.series.bounds import (
    hashin_shtrikman_bounds,
    three_point_bounds,
    three_point_parameter,
    wiener_bounds,
)
from nce.series.expansion import Expansion, expand

__all__ = [
    "DivergenceWarning",
    "Expansion",
    "Pade",
    "elastic_bounds",
    "expand",
    "hashin_shtrikman_bounds",
    "pade",
    "three_point_bounds",
    "three_point_parameter",
    "wiener_bounds",
]

__getattr__ = addresses.forward(__name__)
