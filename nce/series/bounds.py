"""Bounds on the effective conductivity. Each returns (lower, upper)."""

from typing import cast

from nce.common import checks
from nce.common.masks import ImageOrScan, whole_image
from nce.physics import Conduction, Physics, check_physics
from nce.series.moments import coefficients_from_moments, moments


def wiener_bounds(physics: Physics, fraction: float) -> tuple[float, float]:
    """The harmonic and arithmetic means, which enclose every eigenvalue of any medium's tensor."""
    check_physics(physics, Conduction)
    return cast(Conduction, physics).bounds(checks.number("fraction", fraction, 0, 1))


def hashin_shtrikman_bounds(
    physics: Physics, fraction: float, ndim: int = 2
) -> tuple[float, float]:
    """The best bounds on an isotropic medium that use only its fraction."""
    # At ζ = 0 and at ζ = 1, Beran's two bounds meet in one of these.
    (_, at_zero), (_, at_one) = (three_point_bounds(physics, fraction, z, ndim) for z in (0, 1))
    lower, upper = sorted([at_zero, at_one])
    return lower, upper


def three_point_bounds(
    physics: Physics, fraction: float, zeta: float, ndim: int = 2
) -> tuple[float, float]:
    """Beran's bounds on an isotropic medium whose three-point parameter is `zeta`."""
    checks.choice("ndim", ndim, (2, 3))
    lower, upper = (
        _comparison_medium(physics, fraction, (ndim - 1) * mean)
        for mean in wiener_bounds(physics, checks.number("zeta", zeta, 0, 1))
    )
    return lower, upper


def three_point_parameter(image: ImageOrScan) -> float:
    """ζ of the inclusion in a periodic, isotropic image, from A₃ = (d − 1)φ(1 − φ)ζ I."""
    image = whole_image(image, "three_point_parameter")
    fraction, ndim = image.mean(), image.ndim
    if fraction in (0, 1):
        raise ValueError(f"image must hold both phases to have a ζ, got fraction {fraction:g}")
    third = coefficients_from_moments(moments(image, Conduction(1, 2), 3))[3]
    zeta = third.trace() / (ndim * (ndim - 1) * fraction * (1 - fraction))
    return float(zeta.clip(0, 1))


def _comparison_medium(physics: Physics, fraction: float, shift: float) -> float:
    """⟨1 / (σ + shift)⟩⁻¹ − shift. Every bound has this form, and it rises with the shift."""
    check_physics(physics, Conduction)
    fraction = checks.number("fraction", fraction, 0, 1)
    matrix, inclusion = physics.matrix, physics.inclusion
    mean = (1 - fraction) * matrix + fraction * inclusion
    denominator = fraction * matrix + (1 - fraction) * inclusion + shift
    return (matrix * inclusion + shift * mean) / denominator if denominator else mean
