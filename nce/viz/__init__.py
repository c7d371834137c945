"""The book's plots and glued numbers. Not part of the stable interface."""

from nce.common import addresses
from nce.viz.colours import colour
from nce.viz.glue import quote, quoted, table
from nce.viz.panels import image, images, lines, panels, signed_map, signed_maps, value_map

__all__ = [
    "colour",
    "explorer",
    "image",
    "images",
    "lines",
    "panels",
    "quote",
    "quoted",
    "signed_map",
    "signed_maps",
    "table",
    "value_map",
    "workflow",
]

__getattr__ = addresses.forward(__name__)
