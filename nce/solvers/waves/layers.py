"""Closed forms for waves in layers whose normal is x."""

import numpy as np
from numpy.typing import ArrayLike

from nce.common import checks
from nce.physics import Wave, check_physics


def layered_permittivity(physics: Wave, period: float, fraction: float = 0.5) -> np.ndarray:
    """The effective tensor of layers normal to x under the uniform drive.

    In each layer E along the layers is a constant plus a cosine about the layer's middle.
    Matching E and its slope at the interfaces fixes the two cosines.
    """
    thicknesses = _thicknesses(physics, period, fraction)
    if any(physics.bloch):
        raise ValueError(f"bloch must be (0, 0) for this closed form, got {physics.bloch}")
    omega, inverse = physics.complex_frequency, np.linalg.inv(physics.permittivities)
    k = omega / np.sqrt(inverse[:, -1, -1])
    slopes = k * np.tan(k * thicknesses / 2)
    jump = inverse[1, -1] - inverse[0, -1]
    ripple = 2 * slopes.prod() / slopes.sum() / omega**2 * np.outer(jump, jump)
    return period * np.linalg.inv(np.tensordot(thicknesses, inverse, 1) - ripple)


def layered_wavenumber(physics: Wave, period: float, fraction: float = 0.5) -> complex:
    """The Bloch wavenumber of a free wave that crosses the layers (Kronig and Penney).

    It is folded into the first zone: its real part lies between 0 and π / `period`.
    """
    thicknesses = _thicknesses(physics, period, fraction)
    k = physics.complex_frequency / np.sqrt(np.linalg.inv(physics.permittivities)[:, -1, -1])
    mismatch = (k[0] / k[1] + k[1] / k[0]) / 2
    cosine = np.cos(k * thicknesses).prod() - mismatch * np.sin(k * thicknesses).prod()
    return complex(np.arccos(cosine) / period)


def uniform_slab(
    physics: Wave, thickness: float, wavenumbers: ArrayLike | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Airy's reflected and transmitted power for a slab of inclusion in the matrix.

    The wave arrives along the normal at a real frequency, so `damping` plays no part.
    `wavenumbers` are those in the matrix, and default to that of `physics`.
    """
    check_physics(physics, Wave)
    physics.check_isotropic()
    if physics.matrix.imag:
        raise ValueError(f"matrix must be lossless to carry a beam, got {physics.matrix!r}")
    thickness = checks.number("thickness", thickness, 0)
    k = np.asarray(physics.wavenumber if wavenumbers is None else wavenumbers, dtype=float)
    index = np.sqrt(complex(physics.inclusion / physics.matrix))
    face, crossing = (1 - index) / (1 + index), np.exp(1j * index * k * thickness)
    echoes = 1 / (1 - (face * crossing) ** 2)
    return abs(face * (1 - crossing**2) * echoes) ** 2, abs((1 - face**2) * crossing * echoes) ** 2


def _thicknesses(physics: Wave, period: float, fraction: float) -> np.ndarray:
    check_physics(physics, Wave)
    fraction = checks.number("fraction", fraction, 0, 1)
    return checks.number("period", period, 0, above=True) * np.array([1 - fraction, fraction])
