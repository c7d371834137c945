from . import exact as exact
from .dispatch import solve as solve
from .solution import ConvergenceError as ConvergenceError
from .solution import Solution as Solution
