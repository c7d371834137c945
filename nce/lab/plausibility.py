"""Doubts about a table's sample, which `load_samples` gathers into warnings."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nce.exceptions import BoundsWarning, FeatureSizeWarning, MeasurementWarning
from nce.lab.io.measurements import Measurement
from nce.lab.segmentation import features
from nce.physics import Physics

_WINDOW = 64
_FRACTION_GAP = 0.2
_ROUNDING = 1e-3


class Doubt(NamedTuple):
    """Rows with the same `advice` share one warning, which lists the `detail` of each."""

    category: type[Warning]
    advice: str
    detail: str = ""


def size_doubts(images: list[np.ndarray], dimension: int) -> Iterator[Doubt]:
    width = min(map(features.feature_width, images))
    if width < features.THINNEST:
        advice = f"some features are too thin to be resolved. {features.THIN_ADVICE}"
        yield Doubt(FeatureSizeWarning, advice, f"{width:.1f} pixels wide")
    window = min(_WINDOW, max(min(image.shape) for image in images))
    if dimension == 2 and (length := features.feature_length(images, window - 1)) > window / 2:
        advice = (
            "some features are too long for the window that the model sees, which is "
            f"{_WINDOW} pixels or the image if that is smaller. Use a lower magnification"
        )
        yield Doubt(FeatureSizeWarning, advice, f"correlated over at least {length:.0f} pixels")


def value_doubts(row: Measurement, seen: float, physics: Physics | None) -> Iterator[Doubt]:
    fraction = seen if row.fraction is None else row.fraction
    if abs(fraction - seen) > _FRACTION_GAP:
        advice = "a stated fraction is far from its images'. Check that phase= picks the inclusion"
        yield Doubt(MeasurementWarning, advice, f"{fraction:.3g} stated, {seen:.3g} seen")
    if (row.tensor.diagonal().imag < 0).any():
        advice = "a negative imaginary part means gain. If you meant loss, change its sign"
        yield Doubt(MeasurementWarning, advice, row.name)
    bounds = None if physics is None else physics.bounds(fraction)
    if physics is None or bounds is None:
        return
    complete = not np.isnan(row.tensor).any()
    values = np.linalg.eigvalsh(row.tensor) if complete else row.tensor.diagonal()
    if outside := _outside(values, bounds):
        advice = (
            "a value lies outside the Wiener bounds, which no arrangement of these phases can do. "
            "Look for swapped phases, wrong units, or extra physics such as interface resistance"
        )
        low, high = bounds
        swapped = "" if _outside(values, physics.bounds(1 - fraction)) else ", but fits if swapped"
        detail = f"{outside[0]:.4g} is not within {low:.4g} to {high:.4g}{swapped}"
        yield Doubt(BoundsWarning, advice, detail)


def _outside(values: np.ndarray, bounds: tuple[float, float] | None) -> list[float]:
    low, high = bounds or (-np.inf, np.inf)
    return [v for v in values if v < low * (1 - _ROUNDING) or v > high * (1 + _ROUNDING)]
