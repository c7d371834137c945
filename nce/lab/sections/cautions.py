"""What an estimate warns of in the sections themselves."""

import warnings

import numpy as np

from nce.exceptions import EstimateWarning
from nce.lab.sections.arguments import PLANES
from nce.lab.sections.sample import SectionSample

# A lone section is warned of if it is stretched this much, and by this many standard errors.
_VISIBLE_STRETCH, _SIGNIFICANCE = 1.15, 3
# Speckle is warned of if it is this share of the scarcer phase, among features 6 pixels wide.
_SPECKLED, _RESOLVED = 0.015, 0.1
# Features within this many degrees of an axis are said to lie along it.
_ALIGNED = 10


def warn_if_speckled(sample: SectionSample) -> None:
    # Coarse pictures have true features of one pixel.
    resolved = sample.mixed and max(each.mixed.mean() for each in sample.sums) < _RESOLVED
    if resolved and abs(sample._speckle) > _SPECKLED * min(sample.fraction, 1 - sample.fraction):
        warnings.warn(
            f"without lone pixels the fraction would be {sample.fraction - sample._speckle:.4f}, "
            f"not {sample.fraction:.4f}. If they are noise, give that as fraction=, or segment the "
            'pictures with threshold="auto"',
            EstimateWarning,
            stacklevel=3,
        )


def warn_if_anisotropic(sample: SectionSample) -> None:
    if len(sample.planes) > 1 or not sample.mixed:
        return
    turned, variance = (sample.sums[0].terms[name] for name in ("plain", "variance"))
    anisotropy, count = sample.stretch, len(turned)
    # The scatter of both components, shared between them.
    scatter = (abs(turned - anisotropy * variance) ** 2).sum() * count / (count - 1) / 2
    stretch = (1 + abs(anisotropy)) / max(1 - abs(anisotropy), 1e-3)
    standard_error = scatter**0.5 / variance.sum()
    if stretch < _VISIBLE_STRETCH or abs(anisotropy) < _SIGNIFICANCE * standard_error:
        return
    plane = sample.planes[0]
    across, down = plane[0], plane[1]
    # Waves run across the features, so the long direction is at right angles to theirs.
    angle = np.degrees(np.angle(-anisotropy) / 2)
    long = down if abs(angle) > 45 else across
    other = next(name for name in PLANES if long not in name)
    aligned = min(abs(angle), 90 - abs(angle)) < _ALIGNED
    direction = f"along {long}" if aligned else f"at {angle:.0f}° from {across}"
    warnings.warn(
        f"the features are {stretch:.1f} times longer {direction} than across, but with one plane "
        f"the material is taken as isotropic. Also cut across the long direction, in {other}, and "
        f'pass {{"{plane}": ..., "{other}": ...}}',
        EstimateWarning,
        stacklevel=3,
    )
