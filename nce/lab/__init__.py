"""All that serves real samples: files, segmentation, scans, sections and the command line."""

from nce.common import addresses

# The names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = addresses.load_lazily(__name__, __file__)
