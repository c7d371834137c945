"""Reference answers: the full-field solver, and closed forms in `exact`."""

from nce.solvers import exact
from nce.solvers.dispatch import solve
from nce.solvers.solution import ConvergenceError, Solution

__all__ = ["ConvergenceError", "Solution", "exact", "solve"]
