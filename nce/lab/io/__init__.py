"""Files to arrays and tables, and back."""

from nce.common import addresses
from nce.exceptions import ImageWarning, MeasurementWarning
from nce.lab.io.measurements import Measurement
from nce.lab.io.vti import write_vti

__all__ = ["ImageWarning", "Measurement", "MeasurementWarning", "Scan", "read_scans", "write_vti"]

__getattr__ = addresses.forward(__name__)
