"""The continued fraction for elasticity, and the bounds that its first levels give.

Each level is Hashin and Shtrikman's formula in the medium S that the next level supplies:

    F(f, shape, S) = ⟨(C + C̃)⁻¹⟩⁻¹ − C̃,    C̃ = P⁻¹ − S,

where P is Hill's tensor of an ellipsoid in S. Matrices are in Mandel's form.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from nce.common import checks
from nce.physics import Elasticity, check_physics
from nce.physics.elasticity import MANDEL, PAIRS, SHEARING, SWELLING, isotropic
from nce.series.resummation import level, self_consistent

_SWELLING, _SHEARING = torch.tensor(SWELLING), torch.tensor(SHEARING)
# The nodes of an ellipsoid's integrals, evenly spaced in the logarithm.
_NODES = torch.arange(-16, 34, 1.25, dtype=torch.float64).exp()
# A depolarisation stays this far from 0, and a modulus this share of the largest from 0.
_EDGE, _TINY = 1e-6, 1e-30
# Below these shares of the largest modulus, a bound and a tensor's entry are 0 but for rounding.
_NO_BOUND, _NO_ENTRY = 1e-20, 1e-13
# A repeated level has settled after this many turns.
_REPEATS = 60
# The axes share this much of their surroundings. Without it one limp axis lets layers slide freely,
# and at the slightest tilt they bear no load in any direction.
_SHARED = 0.3


class Isotropic(NamedTuple):
    """The moduli of an isotropic material."""

    bulk: float
    shear: float

    @property
    def young(self) -> float:
        return 9 * self.bulk * self.shear / (3 * self.bulk + self.shear or 1)


def elastic_bounds(
    physics: Elasticity,
    fraction: float,
    order: int = 2,
    zeta: float | None = None,
    eta: float | None = None,
) -> tuple[Isotropic, Isotropic]:
    """The lower and the upper bound on an isotropic material's `bulk`, `shear` and `young`.

    Order 1 gives Reuss's and Voigt's, and order 2 Hashin and Shtrikman's. Order 3 gives the
    three-point bounds of Beran and Molyneux, and of Milton and Phan-Thien. They need the `zeta`
    and `eta` of a sample from `correlate(sections, dimension=3)`.
    """
    check_physics(physics, Elasticity)
    fraction = checks.number("fraction", fraction, 0, 1)
    order = checks.integer("order", order, 1, 3)
    unit = physics.moduli.max()
    bulk, shear = (physics.moduli / unit).clip(_TINY).T
    if order < 3 and (zeta, eta) != (None, None):
        raise ValueError(f"zeta and eta belong to order 3, got order {order}")
    # Every bound is ⟨1 / (modulus + shift)⟩⁻¹ − shift, with one shift for bulk and one for shear.
    if order == 1:
        shifts = [(0.0, 0.0), (1 / _TINY, 1 / _TINY)]
    elif order == 2:
        ends = [(end(bulk), end(shear)) for end in (min, max)]
        shifts = [(4 * g / 3, g * _sphere(k, g)) for k, g in ends]
    else:
        zeta = checks.number("zeta", zeta, 0, 1)
        eta = checks.number("eta", eta, 5 * zeta / 21 - 1e-12, (16 + 5 * zeta) / 21 + 1e-12)
        shifts = _three_point_shifts(bulk, shear, zeta, eta)
    both, weights = np.array([bulk, shear]), np.array([1 - fraction, fraction])
    bounds = []
    for shift in np.array(shifts):
        moduli = (both.prod(1) + both @ weights * shift) / (both @ weights[::-1] + shift)
        bounds.append(Isotropic(*np.where(moduli <= _NO_BOUND, 0.0, unit * moduli).tolist()))
    lower, upper = bounds
    return lower, upper


def _three_point_shifts(
    bulk: np.ndarray, shear: np.ndarray, zeta: float, eta: float
) -> list[tuple[float, float]]:
    """k and g are the bulk and shear moduli's means with weight ζ, and h the shear's with η."""
    shares = np.array([[1 - zeta, zeta], [1 - zeta, zeta], [1 - eta, eta]]).clip(0)
    k, g, h = (shares * [bulk, shear, shear]).sum(1)
    upper = 4 * g / 3, (18 * h * k + g * max(21 * h - 5 * g, 0)) / (2 * k - g + 5 * h) / 6
    k, g, h = (shares / [bulk, shear, shear]).sum(1)  # now the means of their inverses
    inverse = (k * (30 * g + 2 * h) + g * max(21 * h - 5 * g, 0)) / (128 * k + 99 * g + 45 * h)
    return [(4 / g / 3, 1 / inverse / 6), upper]


def continued_fraction(
    shares: Tensor, depolarisations: Tensor, moduli: Tensor, shear_shares: Tensor | None = None
) -> Tensor:
    """The stiffness along the principal axes, shape (..., 6, 6).

    The coefficients have the shape (..., axes, levels), and `moduli` (..., phases, bulk and shear).
    The first depolarisations give the ellipsoid's shape. For a later level, ½ is a sphere's.
    `shear_shares` are those of a second fraction, which begins with η where `shares` has ζ.
    """
    bulk, shear = _surrounding(shares, depolarisations, moduli)
    ratio = bulk.sum(-1) / shear.sum(-1)
    shear = shear.lerp(shear.mean(-1, keepdim=True), _SHARED)
    # Each axis has its own surroundings. With one shear modulus they agree: Hill's result holds.
    scale = torch.diag_embed(shear[..., PAIRS].prod(-1) ** 0.25)
    if shear_shares is not None:
        weight = (3 * ratio + 1) ** 2 / ((ratio + 2) * (9 * ratio + 8))
        # η is defined for isotropic media, so its part fades towards layers and fibres.
        weight = weight * 27 * depolarisations[..., 0].prod(-1)
        other = _surrounding(shear_shares, depolarisations, moduli)[1].sum(-1) / shear.sum(-1)
        scale = scale @ (_SWELLING + (1 + weight * (other - 1)).sqrt()[..., None, None] * _SHEARING)
    shift = scale @ _constraint(depolarisations[..., 0], ratio) @ scale.mT
    phases = 3 * moduli[..., 0, None, None] * _SWELLING + 2 * moduli[..., 1, None, None] * _SHEARING
    share, (matrix, inclusion) = shares[..., 0, 0, None, None], phases.unbind(-3)
    step, crossed = inclusion - matrix, inclusion + share * (matrix - inclusion)
    relief = step @ torch.linalg.solve(crossed + shift, step + 0 * shift)
    return matrix + share * step - share * (1 - share) * relief


def turned(frame: Tensor, principal: Tensor) -> Tensor:
    """In Voigt's form, from Mandel's along the columns of `frame`. Rounding's specks become 0."""
    (i, j), factors = torch.from_numpy(PAIRS).T, torch.from_numpy(MANDEL)
    rows, others = frame[..., i, :], frame[..., j, :]
    turn = (rows[..., i] * others[..., j] + rows[..., j] * others[..., i]) * factors / 2
    tensor = turn @ principal @ turn.mT / factors
    return torch.where(tensor.abs() <= _NO_ENTRY, 0, (tensor + tensor.mT) / 2)


def resummed(
    coefficients: dict[int, np.ndarray], fraction: float, physics: Elasticity, eta: float
) -> np.ndarray:
    """From conduction's A₂ and A₃, as far as given. Later levels have spheres, ζ and η."""
    variance = fraction * (1 - fraction)
    if variance == 0:
        return isotropic(*physics.moduli[round(fraction)])
    depolarisation = (np.eye(3) - coefficients.get(2, 0) / variance) / 3
    if 3 in coefficients:
        spread = max(1 - np.square(depolarisation).sum(), _TINY)  # a laminate has none
        zeta = np.clip(coefficients[3].trace() / (9 * variance * spread), 0, 1)
    else:
        zeta = eta = fraction
    values, frame = map(torch.from_numpy, np.linalg.eigh(depolarisation))
    shares, shear_shares = (
        values.new_tensor([[fraction] + [share] * _REPEATS] * 3) for share in (zeta, eta)
    )
    depolarisations = torch.cat([values[:, None], torch.full_like(shares[:, 1:], 0.5)], 1)
    unit = physics.moduli.max()
    moduli = torch.from_numpy(physics.moduli / unit)
    principal = continued_fraction(shares, depolarisations, moduli, shear_shares)
    return unit * turned(frame, principal).numpy()


def _sphere(bulk: Any, shear: Any) -> Any:
    """The shear modulus of a sphere's C̃ over that of its surroundings."""
    return (9 * bulk + 8 * shear) / (6 * bulk + 12 * shear)


def _surrounding(shares: Tensor, depolarisations: Tensor, moduli: Tensor) -> tuple[Tensor, Tensor]:
    """The bulk and the shear modulus that the later levels give each axis. The last one repeats."""
    bulks, shears = (each[..., None].unbind(-2) for each in moduli.clamp(min=_TINY).unbind(-1))
    shear = self_consistent(shares[..., -1], depolarisations[..., -1], *shears) + _TINY
    bulk = level(shares[..., -1], depolarisations[..., -1], 4 * shear / 3, *bulks)
    for n in range(shares.shape[-1] - 2, 0, -1):
        coefficients = shares[..., n], depolarisations[..., n]
        bulk, shear = (
            level(*coefficients, 4 * shear / 3, *bulks),
            level(*coefficients, shear * _sphere(bulk, shear), *shears),
        )
    return bulk, shear


def _constraint(depolarisations: Tensor, bulk: Tensor) -> Tensor:
    """C̃ of the ellipsoid with these depolarisations, in a medium whose shear modulus is 1."""
    fourth = _moments(depolarisations)
    second, mixed = fourth.sum(-1), fourth[..., PAIRS[3:, 0], PAIRS[3:, 1]]
    lateral = (1 - 1 / (bulk + 4 / 3))[..., None]
    shears = second[..., PAIRS[3:]].sum(-1) / 2 - 2 * lateral * mixed
    hill = torch.diag_embed(torch.cat([second + 0 * shears, shears], -1))
    hill = hill - torch.nn.functional.pad(lateral[..., None] * fourth, (0, 3, 0, 3))
    return torch.linalg.inv(hill) - 3 * bulk[..., None, None] * _SWELLING - 2 * _SHEARING


def _moments(depolarisations: Tensor) -> Tensor:
    """⟨n_a² n_b²⟩ over the wavevectors n of the ellipsoid whose ⟨n_a²⟩ are in these proportions."""
    wanted = depolarisations.clamp(min=_EDGE)
    squares = wanted**-1.5
    for _ in range(7):  # finds the squared semi-axes
        squares = squares / squares.amin(-1, keepdim=True)
        parts = _NODES / (_NODES + squares[..., None])
        weights = (parts.prod(-2, keepdim=True) / _NODES**3).sqrt()
        squares = squares * ((parts * weights).sum(-1) / wanted) ** 1.4
    fourth = (parts * weights) @ parts.mT * (1 + 2 * torch.eye(3))
    return fourth / fourth.sum((-2, -1), keepdim=True)
