"""Correlation functions of an image, and the compressed statistic that the model reads."""

from nce.common import addresses

# The names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = addresses.load_lazily(__name__, __file__)
# `import *` still gives what has moved.
__all__ = [*__all__, "SectionSample"]
