"""Reference answers: the full-field solvers, and closed forms in `exact`."""

from nce.solvers import exact
from nce.solvers.dispatch import solve
from nce.solvers.drift import DriftSolution, solve_drift
from nce.solvers.interfaces import solve_with_interfaces
from nce.solvers.nonlinear import solve_nonlinear
from nce.solvers.pulse import PulseResponse, pulse_response
from nce.solvers.slab import SlabResponse, slab_response
from nce.solvers.solution import ConvergenceError, Solution

__all__ = [
    "ConvergenceError",
    "DriftSolution",
    "PulseResponse",
    "SlabResponse",
    "Solution",
    "exact",
    "pulse_response",
    "slab_response",
    "solve",
    "solve_drift",
    "solve_nonlinear",
    "solve_with_interfaces",
]
