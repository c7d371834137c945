"""Pictures and scans as their files store them, without guessing."""

from nce.common import addresses
from nce.exceptions import ImageWarning

__all__ = ["ImageWarning", "Phase", "Scan", "Source", "Threshold", "check_options"]
__all__ += ["read_image", "read_phases", "read_scan", "read_scans"]

__getattr__ = addresses.forward(__name__)
