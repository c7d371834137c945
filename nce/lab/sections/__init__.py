"""A 3D material from its plane sections: their statistics, the models, and the estimate."""

from nce.common import addresses

# The names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = addresses.load_lazily(__name__, __file__)
