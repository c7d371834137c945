"""How wide and how long an image's features are, against its pixels and the model's window."""

import math
from collections.abc import Sequence

import numpy as np

from nce.exceptions import FeatureSizeWarning as FeatureSizeWarning

THINNEST = 4.0
THIN_ADVICE = (
    f"Below about {THINNEST:g} pixels, the grid decides their shapes and contacts. "
    "Use a higher magnification, or remove speckle left by the segmentation"
)
_FADED = 0.2
_CORNER = 1024  # pixels a side


def feature_width(image: np.ndarray) -> float:
    """The mean chord of the scarcer phase, along the axis where it is shortest, in pixels."""
    inclusion = np.count_nonzero(image)
    scarcer = min(inclusion, image.size - inclusion)
    crossings = max(np.count_nonzero(np.diff(image, axis=axis)) for axis in range(image.ndim))
    return 2 * scarcer / crossings if crossings else math.inf


def feature_length(images: Sequence[np.ndarray], reach: int) -> float:
    """The longest lag, in any direction, before the correlation of 2D images falls to 0.2.

    Only lags up to `reach` along each axis are searched, in a corner of a large image.
    """
    from scipy import fft, ndimage  # reading a file need not wait for these

    corners = [image[:_CORNER, :_CORNER] for image in images]
    fraction = sum(map(np.count_nonzero, corners)) / sum(corner.size for corner in corners)
    lag = np.arange(-reach, reach + 1)
    products, pairs = np.zeros((2, len(lag), len(lag)))
    for corner in corners:
        padded = [fft.next_fast_len(side + reach, real=True) for side in corner.shape]
        power = abs(fft.rfft2((corner - fraction).astype(np.float32), padded)) ** 2
        products += fft.irfft2(power, padded)[np.ix_(lag, lag)]
        pairs += np.outer(*((side - abs(lag)).clip(0) for side in corner.shape))
    covariance = np.divide(products, pairs, out=np.zeros_like(pairs), where=pairs > 0)
    regions = ndimage.label(covariance > _FADED * covariance[reach, reach], np.ones((3, 3)))[0]
    peak = (regions == regions[reach, reach]) & (regions > 0)
    return float(np.hypot(lag, lag[:, None])[peak].max(initial=0))
