"""Electromagnetic waves in two dimensions: their contrast and their kernel."""

import cmath
import math
import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy.special import hankel1

from nce.common import checks
from nce.common.grid import Components, reciprocal, stencil_symbol
from nce.exceptions import ResolutionWarning
from nce.physics.base import Physics

IN_PLANE, OUT_OF_PLANE = "in-plane", "out-of-plane"

# Pixels per wavelength in the denser phase: fewer are refused, and fewer draw a warning.
_FEWEST_PIXELS, _AMPLE_PIXELS = 4, 10
# Closer to the stencil's null mode than this, a mode's direction is lost in rounding.
_NULL_MODE = 1e-9


@dataclass(frozen=True)
class Wave(Physics):
    """Time-harmonic waves, curl curl E − ω²εE = drive, in a 2D image of two dielectrics.

    Time runs as exp(−iωt), so loss is a positive imaginary part. A current proportional to
    exp(i bloch·r) drives the periodic cell, and the effective tensor is defined by
    ⟨D⟩ = εₑ⟨E⟩, where the means are taken after dividing by that phase factor.

    Parameters
    ----------
    matrix
        The permittivity where the image is False: a real or complex number, or a symmetric
        2×2 tensor in (x, y) order. The real part is positive, the imaginary part not negative.
    inclusion
        Likewise, where the image is True.
    wavenumber
        2π over the wavelength in the matrix, in radians per pixel. For a tensor, the mean
        of the diagonal sets that wavelength.
    damping
        The frequency is multiplied by 1 + i·damping. A lossless periodic cell has no scattering
        loss; damping lets scattered waves die before they come round again.
    polarisation
        "in-plane" E has a (2, 2) tensor, "out-of-plane" E a (1, 1) tensor.
    bloch
        The drive's wavevector (x, y) in radians per pixel. Zero is the uniform drive.
    """

    matrix: Any
    inclusion: Any
    wavenumber: float
    damping: float = 0.05
    _: KW_ONLY
    polarisation: str = IN_PLANE
    bloch: tuple[float, float] = (0.0, 0.0)

    quantity = "permittivity"
    dtype = complex

    def __post_init__(self) -> None:
        checks.choice("polarisation", self.polarisation, (IN_PLANE, OUT_OF_PLANE))
        checked = {
            "matrix": _permittivity("matrix", self.matrix),
            "inclusion": _permittivity("inclusion", self.inclusion),
            "wavenumber": checks.number("wavenumber", self.wavenumber, 0, above=True),
            "damping": checks.number("damping", self.damping, 0, 1),
            "bloch": _bloch_vector(self.bloch),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.polarisation == OUT_OF_PLANE and not self.isotropic:
            raise ValueError(
                "matrix and inclusion must be numbers for out-of-plane E, which feels only ε_zz, "
                f"got {self.matrix!r} and {self.inclusion!r}"
            )
        if self.shortest_wavelength < _FEWEST_PIXELS:
            largest = self.wavenumber * self.shortest_wavelength / _FEWEST_PIXELS
            raise ValueError(
                f"wavenumber must be at most {largest:.3g} radians per pixel, which leaves "
                f"{_FEWEST_PIXELS} pixels per wavelength in the denser phase, got "
                f"{self.wavenumber:g}. Divide a wavenumber per image by the image's side, or "
                "enlarge the image"
            )

    @property
    def isotropic(self) -> bool:
        """Whether both permittivities are numbers."""
        return np.ndim(self.matrix) == np.ndim(self.inclusion) == 0

    @property
    def components(self) -> int:
        """The number of components of E, and so the side of the effective tensor."""
        return 2 if self.polarisation == IN_PLANE else 1

    def side(self, ndim: int = 2) -> int:
        return self.components

    @property
    def cavity(self) -> int:
        """Out-of-plane E crosses no interface, so nothing depolarises it."""
        return 1 if self.polarisation == IN_PLANE else 0

    @property
    def permittivities(self) -> np.ndarray:
        """The matrix's and the inclusion's tensors, shape (2, components, components)."""
        identity = np.eye(self.components)
        phases = (self.matrix, self.inclusion)
        return np.array([p if np.ndim(p) else p * identity for p in phases], dtype=complex)

    @property
    def complex_wavenumber(self) -> complex:
        """The wavenumber in the matrix, damping and the matrix's own loss included."""
        index = self._matrix_index
        return self.wavenumber * complex(1, self.damping) * (index / index.real)

    @property
    def complex_frequency(self) -> complex:
        """The damped ω, in units where light crosses one pixel of ε = 1 in unit time."""
        return self.complex_wavenumber / self._matrix_index

    @property
    def shortest_wavelength(self) -> float:
        """The wavelength in the denser phase, in pixels."""
        densest = abs(np.linalg.eigvals(self.permittivities)).max()
        return 2 * math.pi / (self.complex_frequency.real * math.sqrt(densest))

    @property
    def _matrix_index(self) -> complex:
        return cmath.sqrt(self.permittivities[0].diagonal().mean())

    def beta(self, ndim: int = 2) -> complex:
        """The expansion parameter: (ε₁ − ε₀)/(ε₁ + ε₀) in the plane, (ε₁ − ε₀)/ε₀ out of it.

        It is real for lossless phases. `ndim` has no effect, because images are 2D.
        """
        self.check_isotropic()
        if self.polarisation == OUT_OF_PLANE:
            return (self.inclusion - self.matrix) / self.matrix
        return (self.inclusion - self.matrix) / (self.inclusion + self.matrix)

    def kernel(self, lag: Components) -> np.ndarray:
        """The continuum kernel t(r) exp(−i bloch·r), zero at the origin.

        In the plane t = (ik²/4)[H₀(kr) I + H₂(kr)(2nnᵀ − I)], and out of it t = (ik²/4)H₀(kr),
        with Hankel functions of the first kind at the complex wavenumber. `lag` lists the x and
        y components. The result has shape (components, components, ...).
        """
        self.check_isotropic()
        x, y = _planar("lag", lag)
        k, distance = self.complex_wavenumber, np.hypot(x, y)
        scale = 0.25j * k**2 * np.exp(-1j * (self.bloch[0] * x + self.bloch[1] * y))
        scale, distance = np.where(distance > 0, scale, 0), np.where(distance > 0, distance, 1.0)
        monopole = scale * hankel1(0, k * distance)
        if self.polarisation == OUT_OF_PLANE:
            return np.array([[monopole]])
        quadrupole = scale * hankel1(2, k * distance) / distance**2
        even, odd = quadrupole * (x**2 - y**2), quadrupole * 2 * x * y
        return np.array([[monopole + even, odd], [odd, monopole - even]])

    def fourier_kernel(self, q: Components) -> np.ndarray:
        """The grid's kernel at p = q + bloch, with the solver's direction p̂ and t(q = 0) = 0.

        In the plane t = I − 2p̂p̂ᵀ + 2k²(I − p̂p̂ᵀ)/(p² − k²), and out of it t = k²/(p² − k²).
        `q` lists the components in radians per pixel. The result has shape
        (components, components, ...).
        """
        self.check_isotropic()
        qx, qy = _planar("q", q)
        squared, curl = shifted_modes([qx, qy], self.bloch)
        k_squared = self.complex_wavenumber**2
        varying = np.where((qx == 0) & (qy == 0), 0.0, 1.0)  # every mode but the mean
        radiated = k_squared / (squared - k_squared) * varying
        if self.polarisation == OUT_OF_PLANE:
            return np.array([[radiated]])
        transverse = curl[:, None] * curl * reciprocal(np.asarray((curl**2).sum(0)))
        result = transverse * (2 * (varying + radiated))
        result[range(2), range(2)] -= varying
        return result

    def kernel_equations(self, derivatives: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
        """Each column of the kernel is a free wave in the matrix."""
        value, _, _, dxx, dxy, dyy = derivatives
        mass = self.complex_wavenumber**2 * value
        if self.polarisation == OUT_OF_PLANE:
            return {"pde": (dxx + dyy + mass)[None, ..., None, None]}
        curl_curl = np.array([[-dyy - mass, dxy], [dxy, -dxx - mass]])
        columns = np.einsum("aipb,ej->aepbij", curl_curl, np.eye(2))
        return {"pde": columns.reshape(4, *value.shape, 2, 2)}

    def check_expandable(self) -> None:
        self.check_isotropic()

    def check_sample(self, shortest_wavelength: float) -> None:
        if any(self.bloch):
            raise ValueError(
                "bloch must be (0, 0) for a sample, whose statistics hold only the even harmonics "
                f"of a kernel, got {self.bloch}. Pass the image itself to expand"
            )
        self._warn_if_shorter(shortest_wavelength)

    def check_isotropic(self) -> None:
        """Refuse tensor phases, for which this series has neither a β nor a kernel."""
        if not self.isotropic:
            raise ValueError(
                "matrix and inclusion must be numbers, because the analytic series needs "
                f"isotropic phases, got {self.matrix!r} and {self.inclusion!r}. Use nce.solve, "
                "or fit a kernel to its answers with an isotropic Wave as the physics"
            )

    def check_image(self, image: np.ndarray, periodic: bool = True) -> None:
        """Refuse a 3D image; warn of a coarse grid, and of a periodic cell that resonates."""
        if image.ndim != 2:
            raise ValueError(f"image must be 2D for a Wave, got shape {image.shape}")
        if self.shortest_wavelength < _AMPLE_PIXELS:
            warnings.warn(
                f"the wavelength in the denser phase is only {self.shortest_wavelength:.1f} "
                f"pixels; below {_AMPLE_PIXELS} the grid shows in the answer. Repeat each pixel "
                "n times along both axes and divide wavenumber by n",
                ResolutionWarning,
                stacklevel=4,
            )
        fraction = image.mean()
        if not periodic or fraction in (0, 1):
            return
        of_phases = self.permittivities.diagonal(axis1=1, axis2=2).mean(axis=1)
        mean = np.array([1 - fraction, fraction]) @ of_phases
        k = self.complex_frequency * cmath.sqrt(mean)
        # Along a side shorter than this no scattered wave propagates, so none can come round.
        shortest = 2 * math.pi / (k.real + math.hypot(*self.bloch))
        side = min((n for n in image.shape if n > shortest), default=None)
        if side and k.imag * side < 1:
            ample = 1.05 / (k.real * side)  # enough, even when rounded to two digits
            warnings.warn(
                f"damping {self.damping:g} is too small for a cell of {side} pixels: scattered "
                "waves come round it and resonate, so the answer is this cell's and not the "
                f"material's. Raise damping above {ample:.2g}, or use a larger "
                "image",
                ResolutionWarning,
                stacklevel=4,
            )


def shifted_modes(q: Components, bloch: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """p² and the stencil's curl (p_y, −p_x), for p = q + bloch folded into the first zone."""
    p = [k + shift for k, shift in zip(q, bloch, strict=True)]
    p = [k - 2 * np.pi * np.round(k / (2 * np.pi)) for k in p]
    squared = p[0] ** 2 + p[1] ** 2
    along_x, along_y = stencil_symbol(p)
    has_direction = along_x**2 + along_y**2 > _NULL_MODE * squared
    return squared, np.where(has_direction, np.array([along_y, -along_x]), 0.0)


def _planar(name: str, vector: Components) -> list[np.ndarray]:
    if len(vector) != 2:
        raise ValueError(f"{name} must list 2 components for a Wave, got {len(vector)}")
    return [np.asarray(component, dtype=float) for component in vector]


def _bloch_vector(value: Any) -> tuple[float, ...]:
    if np.shape(value) != (2,):
        raise ValueError(f"bloch must be (x, y) in radians per pixel, got {value!r}")
    return tuple(checks.number("each component of bloch", k, -math.pi, math.pi) for k in value)


def _permittivity(name: str, value: Any) -> Any:
    """A float, a complex number or nested tuples of them, so that a Wave can be hashed."""
    try:
        array = np.asarray(value)
    except ValueError:  # ragged rows
        array = np.empty(0)
    if array.shape not in ((), (2, 2)) or array.dtype.kind not in "iufc":
        raise ValueError(f"{name} must be a number or a 2×2 tensor, got {value!r}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, got {value!r}")
    tensor = np.atleast_2d(array).astype(complex)
    rounding = 1e-12 * abs(tensor).max()
    if abs(tensor - tensor.T).max() > rounding:
        raise ValueError(f"{name} must be a symmetric tensor, got {value!r}")
    least_real, least_loss = (np.linalg.eigvalsh(part).min() for part in (tensor.real, tensor.imag))
    if least_real <= 0 or least_loss < -rounding:
        raise ValueError(
            f"{name} must have a real part above 0 and an imaginary part of at least 0 "
            f"(time runs as exp(−iωt); metals are not supported), got {value!r}"
        )
    tensor = (tensor + tensor.T) / 2
    rows = (tensor if tensor.imag.any() else tensor.real).tolist()
    if np.array_equal(tensor, tensor[0, 0] * np.eye(len(tensor))):
        return rows[0][0]
    return tuple(map(tuple, rows))
