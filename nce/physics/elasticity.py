"""Linear elasticity: its phases, and the moduli of a stiffness tensor.

Users see 6×6 tensors in Voigt's order xx, yy, zz, yz, xz, xy, for engineering shear strains.
Mandel's form scales each shear by √2, so that products, inverses and eigenvalues are the tensor's.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nce.common import checks
from nce.common.planes import ENTRIES
from nce.physics.base import Physics

Array = np.ndarray
Phase = tuple[float, float]

PAIRS = np.array([["xyz".index(axis) for axis in entry] for entry in ENTRIES])
_SCALES = np.sqrt([1, 1, 1, 2, 2, 2])
# Voigt's form times this is Mandel's.
MANDEL = np.outer(_SCALES, _SCALES)
# The projections of a strain onto a change of volume, and onto a change of shape.
SWELLING = np.pad(np.full((3, 3), 1 / 3), (0, 3))
SHEARING = np.eye(6) - SWELLING
# An eigenvalue below this share of the largest belongs to a mechanism.
_LOOSE = 1e-14
# A modulus below this share of it is 0.
_NOTHING = 1e-9


@dataclass(frozen=True)
class Elasticity(Physics):
    """Small static strains, div(C : ε) = 0, in two isotropic phases that are bonded together.

    Parameters
    ----------
    matrix
        Young's modulus, in any unit, and Poisson's ratio where the image is False. Or 0 for empty
        pores. The ratio lies between −1 and ½. Above 0.45 `solve` warns that its voxels stiffen.
    inclusion
        Likewise, where it is True. One of the two may be empty.
    """

    matrix: Any
    inclusion: Any

    quantity = "stiffness"
    resummable = True
    wavenumber = 0.0

    def __post_init__(self) -> None:
        for name in ("matrix", "inclusion"):
            object.__setattr__(self, name, as_phase(name, getattr(self, name)))
        if not self.moduli.any():
            raise ValueError("matrix or inclusion must have a modulus above 0, got 0 for both")

    @property
    def moduli(self) -> Array:
        """The bulk and the shear modulus of the matrix, and then of the inclusion."""
        return bulk_and_shear([self.matrix, self.inclusion])

    def side(self, ndim: int = 3) -> int:
        return 6

    def bounds(self, fraction: float) -> tuple[float, float]:
        """Reuss's least and Voigt's greatest eigenvalue, in Mandel's form."""
        return eigenvalue_bounds(self.moduli, np.array([1 - fraction, fraction]))

    def beta(self, ndim: int = 2) -> Any:
        raise self._missing("kernel", "beta(ndim)")

    def check_expandable(self) -> None:
        raise ValueError(
            "an Elasticity has only the resummed series, for sections: use nce.estimate, or give "
            "expand a sample from correlate(sections, dimension=3) and resum=True"
        )


class Moduli:
    """What follows from a 6×6 `tensor`."""

    tensor: Array

    @property
    def young(self) -> dict[str, float]:
        """Young's modulus along "x", "y" and "z"."""
        return dict(zip("xyz", young_along(self.tensor).tolist(), strict=True))

    @property
    def bulk(self) -> float:
        """Hill's mean of the bulk moduli under uniform strain and under uniform stress."""
        return _hill_mean(self.tensor, SWELLING) / 3

    @property
    def shear(self) -> float:
        """Likewise, over all directions of shear."""
        return _hill_mean(self.tensor, SHEARING / 5) / 2


def as_phase(name: str, value: Any) -> Phase:
    value = checks.plain(value)
    pair = tuple(value) if np.iterable(value) else (value,)
    if not np.iterable(value) and value == 0:
        pair = (value, 0)
    if len(pair) != 2 or isinstance(value, str):
        raise ValueError(
            f"{name} must be Young's modulus and Poisson's ratio, as in (70, 0.3), or 0 for empty "
            f"pores; got {value!r}"
        )
    young = checks.number(f"Young's modulus in {name}", pair[0], 0)
    poisson = checks.number(f"Poisson's ratio in {name}", pair[1])
    if not -1 < poisson < 0.5:
        raise ValueError(f"Poisson's ratio in {name} must be above -1 and below 0.5, got {poisson}")
    return young, poisson if young else 0.0


def bulk_and_shear(phases: ArrayLike) -> Array:
    """From Young's modulus and Poisson's ratio, along the last axis."""
    young, poisson = np.moveaxis(np.asarray(phases, float), -1, 0)
    return np.stack([young / (3 - 6 * poisson), young / (2 + 2 * poisson)], -1)


def isotropic(bulk: float, shear: float) -> Array:
    """The tensor with these moduli, in Voigt's form."""
    return (3 * bulk * SWELLING + 2 * shear * SHEARING) / MANDEL


def eigenvalue_bounds(moduli: Array, shares: Array) -> tuple[float, float]:
    """Reuss's and Voigt's. An isotropic phase's eigenvalues are 3 × bulk and 2 × shear."""
    values, shares = moduli[shares > 0] * [3, 2], shares[shares > 0]
    reuss = 1 / (shares @ (1 / values)).max() if values.all() else 0.0
    return reuss, (shares @ values).max()


def young_along(tensor: Array, directions: Array | None = None) -> Array:
    """Young's modulus along each row of `directions`, or along the axes. Tensors may be stacked."""
    n = np.eye(3) if directions is None else directions
    stresses = n[:, PAIRS].prod(-1) * _SCALES / np.square(n).sum(1, keepdims=True)
    return _under_stress(tensor, stresses[:, :, None] * stresses[:, None])


def _hill_mean(tensor: Array, part: Array) -> float:
    return float((part * tensor * MANDEL).sum() + _under_stress(tensor, part[None])[0]) / 2


def _under_stress(tensor: Array, parts: Array) -> Array:
    """The inverse of each part of the compliance, which is 0 if it loads a mechanism."""
    values, vectors = np.linalg.eigh(tensor * MANDEL)
    largest = values[..., -1:]
    values = (values / np.where(largest > 0, largest, 1)).clip(_LOOSE)
    shares = 1 / np.einsum("...ik,nij,...jk,...k->...n", vectors, parts, vectors, 1 / values)
    return largest * np.where(abs(shares) > _NOTHING, shares, 0).clip(0)
