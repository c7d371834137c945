"""Reference answers: the full-field solvers, and closed forms in `exact`."""

from nce.common import addresses

# The names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = addresses.load_lazily(__name__, __file__)
# `import *` still gives what has moved.
__all__ = [*__all__, "GeometryWarning", "ResolutionCheck", "SizeCheck", "Stiffness", "Tortuosity"]
__all__ += ["check_resolution", "check_size", "solve_nonlinear", "solve_with_interfaces"]
__all__ += ["DriftSolution", "PulseResponse", "SlabResponse"]
__all__ += ["pulse_response", "slab_response", "solve_drift", "tortuosity"]
