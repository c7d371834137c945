"""The default model for conduction: a learned kernel and learned levels of the continued fraction.

Every statistic that moves a depolarisation changes sign between the two principal axes, and
every one that moves a share does not. So Keller's duality holds for any weights.
"""

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch

from nce.correlations import Sample, basis
from nce.correlations.kernels import analytic_kernel
from nce.learning import levels
from nce.learning.kernels import series
from nce.physics import Conduction
from nce.series.projection import second_order
from nce.series.resummation import Phase

# The rows of each table of weights, in the order of a saved model. k is 2φ − 1, z is 2ζ − 1,
# w the anisotropy along the axis, and s the interface density over that of random pixels.
ODD = ("seen", "fifth", "euler", "k", "z", "z w²", "z s")
EVEN = ("fourth", "w", "w³", "w s", "w k z")
# Terms of the factor for hidden physics. c is the interface density, v is 4φ(1 − φ), W the
# anisotropy as a tensor, and X the excess of crossings along x over those along y.
HIDDEN = ("1", "k", "v", "c", "c k", "c z", "c s", "euler", "v W", "c W", "c k W", "X", "k X")
ASYMMETRIC = ("xx", "xy", "k xx", "k xy", "v xx", "v xy")
_COUNTS = [len(ODD) * levels.SHARES, len(EVEN) * levels.DEPOLARISATIONS]
_COUNTS += [len(HIDDEN) + len(ASYMMETRIC)]
SIZE = sum(_COUNTS)

# Below this anisotropy the principal axes mean little, and the fourth moment fades out.
_ROUND = 0.1
_EDGE = 1e-3


class Batch(NamedTuple):
    """Several samples, stacked. A statistic that is not used is zero."""

    fraction: torch.Tensor
    pairs: torch.Tensor
    third: torch.Tensor
    grid: torch.Tensor
    fourth: torch.Tensor
    fifth: torch.Tensor
    seen: torch.Tensor
    euler: torch.Tensor
    # Ones or zeros: whether `third` is ζ itself and not A₃ / φ(1 − φ); whether interfaces count.
    direct: torch.Tensor
    interfaces: torch.Tensor


def available(samples: Sequence[Sample], wanted: Collection[str], order: int) -> tuple[str, ...]:
    """Those of the `wanted` statistics that this order allows, and that every sample has."""
    allowed = {"interfaces"}
    if all(sample.details is not None for sample in samples):
        allowed |= {"grid"} if order == 2 else {"grid", "moments", "euler"}
    return tuple(name for name in wanted if name in allowed)


def stack(
    samples: Sequence[Sample], statistics: Collection[str], order: int, device: str = "cpu"
) -> Batch:
    kernel = analytic_kernel(Conduction(1, 2))[: basis.TRIPLE_SIZE]
    chained = np.einsum("bij,cji->bc", kernel, kernel) / 2
    rows = [_row(sample, statistics, order, chained) for sample in samples]
    columns = zip(*rows, strict=True)
    return Batch(*(torch.from_numpy(np.array(column, float)).to(device) for column in columns))


def _row(sample: Sample, statistics: Collection[str], order: int, chained: np.ndarray) -> Batch:
    """One sample's share of a `Batch`, still as NumPy values."""
    fraction, details = sample.fraction, sample.details
    variance = fraction * (1 - fraction) or 1.0
    row: dict[str, Any] = {"grid": (0, 0), "fourth": (0, 0), "fifth": 0, "seen": 0, "euler": 0}
    row |= {"third": np.vdot(sample.triples, chained) / variance, "direct": False}
    if details is not None and "grid" in statistics:
        row |= {"grid": (details.grid_xx, details.grid_xy), "third": details.third, "direct": True}
        row["seen"] = _logit(fraction) - _logit(details.seen)
    if details is not None and "moments" in statistics:
        row["fourth"] = details.fourth_xx, details.fourth_xy
        row["fifth"] = _logit(details.fifth) - _logit(details.third)
    if details is not None and "euler" in statistics:
        row["euler"] = details.euler / (details.seen * (1 - details.seen) or 1.0)
    if order == 2:  # with no three-point statistics, ζ is taken to be φ
        row |= {"third": fraction, "direct": True, "seen": 0}
    row |= {"fraction": fraction, "pairs": sample.pairs, "interfaces": "interfaces" in statistics}
    return Batch(**row)


def tables(weights: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
    """Views of the weights on the shares, on the depolarisations, and of hidden physics."""
    odd, even, hidden = weights.split(_COUNTS)
    return odd.view(len(ODD), -1), even.view(len(EVEN), -1), hidden


def untrained_weights() -> torch.Tensor:
    """Measured coefficients take their own levels, and the last measured share repeats."""
    weights = torch.zeros(SIZE, dtype=torch.float64)
    odd, even, _ = tables(weights)
    # Patches with too little inclusion show too small a ζ: in most media by about half as much.
    odd[ODD.index("seen")] = 0.5
    odd[ODD.index("fifth"), 1:] = 1
    even[EVEN.index("fourth"), 1] = 1
    return weights


def tensors(
    kernel: torch.Tensor,
    weights: torch.Tensor,
    batch: Batch,
    matrix: float,
    inclusion: Phase,
) -> torch.Tensor:
    """The effective tensors. Traceless tensors are held as their xx and xy entries."""
    odd_weights, even_weights, hidden_weights = tables(weights)
    variance = (batch.fraction * (1 - batch.fraction)).clamp(min=1e-30)
    second = second_order(batch.pairs, kernel[series.SECOND])[..., 0, :]
    anisotropy = second / variance[..., None] + batch.grid
    length = (anisotropy.square().sum(-1) + 1e-12).sqrt()
    w = length.clamp(max=1)
    zeta = batch.third.where(batch.direct > 0, batch.third / (1 - w**2).clamp(min=_EDGE))
    zeta = zeta.clamp(_EDGE, 1 - _EDGE)
    k, z = 2 * batch.fraction - 1, 2 * zeta - 1
    crossings = _crossings(batch.pairs).where(batch.interfaces[..., None] > 0, 0)
    s = crossings[..., 0] / (2 * variance)

    fourth = (batch.fourth * anisotropy).sum(-1) * length / (length**2 + _ROUND**2)
    roughness = (_crossings(batch.pairs)[..., 0] / (2 * variance)).clamp(min=_EDGE)
    islands = (batch.euler / roughness**2).tanh()
    odd = torch.stack([batch.seen, batch.fifth, islands, k, z, z * w**2, 3 * z * s], -1)
    even = torch.stack([-2 * fourth.clamp(-0.99, 0.99).atanh(), w, w**3, 3 * w * s, w * k * z], -1)
    unit = matrix or 1.0
    along, across = (
        levels.conductivity(
            levels.Axes(batch.fraction, (1 - sign * w) / 2, zeta, odd, sign * even),
            odd_weights,
            even_weights,
            2,
            matrix / unit,
            inclusion / unit,
        )
        for sign in (1, -1)
    )
    traceless = ((along - across) / 2 / length)[..., None] * anisotropy
    bare = unit * _tensor((along + across) / 2, traceless)
    factor = _hidden_factor(hidden_weights, batch, anisotropy, crossings, z, s)
    return factor @ bare @ factor


def _hidden_factor(
    weights: torch.Tensor,
    batch: Batch,
    anisotropy: torch.Tensor,
    crossings: torch.Tensor,
    z: torch.Tensor,
    s: torch.Tensor,
) -> torch.Tensor:
    """The root of what hidden physics does to the tensor. The letters are those of `HIDDEN`."""
    weight = dict(zip(HIDDEN + ASYMMETRIC, weights.unbind(), strict=True))
    k, v = 2 * batch.fraction - 1, 4 * (batch.fraction * (1 - batch.fraction)).clamp(min=1e-30)
    c, slant = (4 * crossings).unbind(-1)
    one = torch.ones_like(k)
    isotropic = {"1": one, "k": k, "v": v, "c": c, "c k": c * k, "c z": c * z, "c s": c * s}
    isotropic["euler"] = 10 * v * batch.euler
    gain = torch.stack([weight[name] * term for name, term in isotropic.items()]).sum(0)

    with_features = weight["v W"] * v + (weight["c W"] + weight["c k W"] * k) * c
    xx, xy = (weight[n] + k * weight[f"k {n}"] + v * weight[f"v {n}"] for n in ("xx", "xy"))
    xx = xx + (weight["X"] + weight["k X"] * k) * slant
    shear = with_features[..., None] * anisotropy + torch.stack([xx, xy], -1)
    return (gain / 2).exp()[..., None, None] * _tensor(one, shear / 2)


def _crossings(pairs: torch.Tensor) -> torch.Tensor:
    """How often a step of one pixel crosses an interface, which the nearest spline holds exactly.

    Returns the mean of x and y, and half their difference.
    """
    isotropic, cos_2, cos_4 = (pairs[..., h * basis.SPLINES] * math.pi for h in (0, 1, 3))
    straight = 2 * (pairs[..., -1] - (isotropic + cos_4) / 8)
    return torch.stack([straight, -cos_2 / 2], -1)


def _tensor(mean: torch.Tensor, traceless: torch.Tensor) -> torch.Tensor:
    xx, xy = traceless.unbind(-1)
    return torch.stack([mean + xx, xy, xy, mean - xx], -1).unflatten(-1, (2, 2))


def _logit(share: float) -> float:
    share = min(max(share, _EDGE), 1 - _EDGE)
    return math.log(share / (1 - share))
