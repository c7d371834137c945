"""Grey or colour values to phases, and where the sample ends."""

from nce.common import addresses
from nce.lab.segmentation.scan import Scan

__all__ = ["Scan"]

__getattr__ = addresses.forward(__name__)
