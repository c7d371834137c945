"""From each plane's sums to the statistics of the material.

Each statistic is a 3×3 tensor, whose value along an axis n is nᵀTn, so that a turned sample gives
turned statistics. Odd ones change sign when the phases are exchanged, and even ones do not.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import elliprd, logit

from nce.lab.sections import throats
from nce.lab.sections.arguments import PLANES
from nce.lab.sections.sums import BLURS, CHAIN, ORDERS, RESOLVED, THRESHOLDS, Sums, ellipse

Array = np.ndarray
Totals = dict[str, Array]

# ζ = Σ c_m ζ_m. The last weight stands for all later ones too, so that they sum to 1.
ZETA_WEIGHTS = (6 / 5, -6 / 35, -1 / 35)
# Likewise η = 5ζ/21 + Σ d_m ζ_m, where d_m = (300/7m²) ∫ sin θ P₄(cos θ) cos mθ dθ over (0, π).
ETA_WEIGHTS = (0, 160 / 147, -16 / 49)
# Shares stay this far from 0 and 1.
_EDGE = 0.005


class Statistics(NamedTuple):
    """The first axis of each array lists versions of one sample, or different samples.

    `seen` is the fraction that the sections show.
    """

    seen: Array
    depolarisation: Array
    zeta: Array
    odd: dict[str, Array]
    even: dict[str, Array]


def describe(planes: list[Sums], totals: list[Totals]) -> Statistics:
    """`totals[p][name]` holds that sum over plane p, for each version."""
    names = [plane.plane for plane in planes]
    seen = np.mean([total["inclusion"] / total["area"] for total in totals], axis=0)
    zeta = (ZETA_WEIGHTS @ _zetas(totals)).clip(_EDGE, 1 - _EDGE)
    odds, evens = zip(*map(_of_plane, planes, totals), strict=True)
    odd = {name: _joined(names, [each[name] for each in odds]) for name in odds[0]}
    even = {name: _joined(names, [each[name] for each in evens]) for name in evens[0]}
    even["pixel"] = np.broadcast_to(_pixel_shares(planes), (len(seen), 3, 3))
    ellipses = [ellipse(total["plain"] / total["variance"]) for total in totals]
    return Statistics(seen, _depolarisation(names, ellipses), zeta, odd, even)


def fourth_share(totals: list[Totals]) -> Array:
    """What η holds beyond ζ: the share, from 0 to 1, in η = (5ζ + 16 share)/21."""
    return (21 / 16 * (ETA_WEIGHTS @ _zetas(totals))).clip(_EDGE, 1 - _EDGE)


def _zetas(totals: list[Totals]) -> Array:
    """ζ_m for each of the `ORDERS`, as the mean over the planes."""
    return np.mean([[_share(total, f"zeta {m}") for m in ORDERS] for total in totals], axis=0)


def _share(total: Totals, name: str) -> Array:
    """The inclusion's share of a field's energy, or ½ if there is none."""
    share = (total[f"{name} inside"] + 5e-13) / (total[f"{name} all"] + 1e-12)
    return share.clip(_EDGE, 1 - _EDGE)


def _of_plane(plane: Sums, total: Totals) -> tuple[Totals, Totals]:
    """The odd and the even statistics. A complex one is the part that varies as exp(2iθ)."""
    variance = total["variance"]
    area = plane.frame.length**2 / plane.frame.pixel.prod()
    per_feature = area * total["area"] / variance / total["cells"].clip(min=1e-9)
    shares = [f"zeta {m}" for m in ORDERS] + [f"chain {n}" for n in range(CHAIN)]
    odd = {name: logit(_share(total, name)) for name in shares + [f"band {b}" for b in BLURS]}
    odd["zeta turn"] = total["zeta turn"] / variance
    even = {"chain turn": total["chain turn"] / (total["chain 0 all"] + 1e-12)}
    interfaces = np.sqrt((plane.mixed * plane.steps).prod() * area)
    even["roughness"] = np.full_like(variance, np.log(interfaces + 0.05))
    for blur in BLURS:
        square = total[f"square {blur}"] / total["area"] + 1e-12
        odd[f"skew {blur}"] = np.arcsinh(total[f"cube {blur}"] / total["area"] / square**1.5)
        even[f"peak {blur}"] = np.log(total[f"fourth {blur}"] / total["area"] / square**2 + 1e-12)
        even[f"blur {blur}"] = total[f"blur {blur}"] / variance
        even[f"turn {blur}"] = total[f"turn {blur}"] / variance
    for blur in BLURS[:2]:
        low, middle, high = (20 * total[f"euler {blur} {t}"] * per_feature for t in THRESHOLDS)
        odd[f"euler {blur}"], odd[f"necks {blur}"] = np.arcsinh(middle), np.arcsinh(low + high)
        even[f"even necks {blur}"] = np.arcsinh(high - low)
    if throats.are_in(total):
        more_odd, more_even = throats.statistics(
            total, lambda name: logit(_share(total, name)), per_feature
        )
        odd, even = odd | more_odd, even | more_even
    return odd, even


def _joined(names: list[str], values: list[Array]) -> Array:
    """One tensor from the planes' values. A lone plane stands for an isotropic material."""
    tensor = np.zeros((len(values[0]), 3, 3))
    if not np.iscomplexobj(values[0]):  # a plane's value goes with its normal
        tensor += np.mean(values, axis=0)[:, None, None] * np.eye(3)
        for name, value in zip(names, values, strict=True):
            normal = 3 - sum(PLANES[name])
            tensor[:, normal, normal] = value
    elif len(names) > 1:
        tensor[:, range(3), range(3)] = _from_differences(names, [2 * v.real for v in values])
        for name, value in zip(names, values, strict=True):
            tensor[:, *PLANES[name]] = tensor[:, *PLANES[name][::-1]] = value.imag
    return tensor


def _from_differences(names: list[str], differences: list[Array]) -> Array:
    """The values along x, y and z, summing to 0, that best give each plane's across less down."""
    rows = [np.eye(3)[PLANES[name][0]] - np.eye(3)[PLANES[name][1]] for name in names]
    return (np.linalg.pinv(rows) @ differences).T


def _pixel_shares(planes: list[Sums]) -> Array:
    """How coarse the pixels are along each axis. Finer ones than `RESOLVED` count as that."""
    along: list[list[float]] = [[], [], []]
    for plane in planes:
        mixed = plane.mixed * plane.repeats + 1e-9
        coarseness = mixed * max(1, RESOLVED / mixed.mean())
        for axis, share in zip(PLANES[plane.plane], coarseness, strict=True):
            along[axis].append(share)
    if len(planes) == 1:
        return np.mean(sum(along, [])) * np.eye(3)
    return np.diag([np.mean(shares) for shares in along])


def ellipsoid(names: list[str], ellipses: list[Array]) -> Array:
    """The M for which S₂ is about a function of rᵀMr. A plane gives its part, up to a factor."""
    if len(names) == 1:
        return np.broadcast_to(np.eye(3), (len(ellipses[0]), 3, 3))
    parts = [each @ each for each in ellipses]
    roots = np.exp(_from_differences(names, [np.log(m[:, 0, 0] / m[:, 1, 1]) / 2 for m in parts]))
    slants = {
        n: m[:, 0, 1] / np.sqrt(m[:, 0, 0] * m[:, 1, 1]) for n, m in zip(names, parts, strict=True)
    }
    unseen = np.prod(list(slants.values()), axis=0)  # the least tilt that two planes imply
    metric = np.tile(np.eye(3), (len(roots), 1, 1))
    for name, (a, b) in PLANES.items():
        metric[:, a, b] = metric[:, b, a] = slants.get(name, unseen)
    values, vectors = np.linalg.eigh(metric * roots[:, None] * roots[..., None])
    return vectors * np.maximum(values, 1e-3 * values[:, -1:])[:, None] @ vectors.mT


def _depolarisation(names: list[str], ellipses: list[Array]) -> Array:
    """N₀ of the ellipsoid that these ellipses are cut from."""
    values, vectors = np.linalg.eigh(ellipsoid(names, ellipses))
    squares = 1 / values
    factors = elliprd(np.roll(squares, 1, 1), np.roll(squares, 2, 1), squares)
    return vectors * (factors / factors.sum(1, keepdims=True))[:, None] @ vectors.mT
