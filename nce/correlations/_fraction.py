"""A stated fraction, checked against the one that the images show."""

import warnings

from nce.common import checks
from nce.exceptions import FractionWarning

_SUSPICIOUS_GAP = 0.2


def known_fraction(fraction: float | None, seen: float) -> float:
    if fraction is None:
        return seen
    fraction = checks.number("fraction", fraction, 0, 1)
    if seen in (0, 1) and 0 < fraction < 1:
        raise ValueError(
            f"patches must show both phases of a material whose fraction is {fraction:g}, "
            "but they hold one only. Use more or larger patches"
        )
    if abs(fraction - seen) > _SUSPICIOUS_GAP:
        warnings.warn(
            f"fraction is {fraction:.2f}, but the patches show {seen:.2f}. "
            "The phases may be swapped, or the patches too few",
            FractionWarning,
            stacklevel=3,
        )
    return fraction
