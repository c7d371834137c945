"""Neural Contrast Expansion: effective properties of two-phase materials from correlations."""

from nce.common import addresses

__version__ = "0.2.0"

# The names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = addresses.load_lazily(__name__, __file__)
__all__ = [*__all__, "io"]  # `import *` still gives what has moved
