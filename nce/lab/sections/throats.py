"""Statistics that tell narrow throats and sharp crevices from round, closed pores.

A blurred section that is cut at a low threshold is the inclusion grown, and at a high one the
inclusion shrunk. Throats show in how soon its area and its count of islands then change.
"""

from collections.abc import Callable, Iterator

import numpy as np
import torch

# Blurs, in units of the section's own length.
BLURS = (0.25, 0.5, 1)
# Exchanging the phases turns each threshold t into its partner 1 − t.
THRESHOLDS = (0.12, 0.3)
_CUTS = (0.5, *THRESHOLDS, *(1 - threshold for threshold in THRESHOLDS))
# Edges vary once round a circle, slits twice, and the gaps between three or four grains so often.
FOLDS = {0.25: (2, 3), 0.5: (1, 3, 4), 1: (1, 3, 4)}
# A threshold this soft keeps the sums continuous, so that rounding cannot move them.
SOFTNESS = 0.03


def terms(
    filtered: Callable[[float, int], torch.Tensor],
    shares: Callable[[str, torch.Tensor], Iterator[tuple[str, torch.Tensor]]],
    mean: float,
    weight: torch.Tensor,
    cell: torch.Tensor,
) -> Iterator[tuple[str, torch.Tensor]]:
    """`filtered(blur, m)` is the blurred δ after the multiplier exp(imθ)."""
    for blur in BLURS:
        for fold in FOLDS[blur]:
            yield from shares(f"fold {fold} {blur}", filtered(blur, fold))
        smooth = filtered(blur, 0).real + mean
        for threshold in _CUTS:
            signs = ((smooth - threshold) / SOFTNESS).clamp(-1, 1)
            yield f"above {blur} {threshold:.2f}", signs * weight
            yield f"islands {blur} {threshold:.2f}", euler(signs) * cell


def are_in(total: dict[str, np.ndarray]) -> bool:
    """Whether `terms` were summed too."""
    return any(name.startswith("islands") for name in total)


def euler(signs: torch.Tensor) -> torch.Tensor:
    """Each corner's part in islands less holes: +¼ if convex and −¼ if concave."""
    sums, products = signs[..., 1:] + signs[..., :-1], signs[..., 1:] * signs[..., :-1] - 1
    return (products[:, 1:] * sums[:, :-1] + products[:, :-1] * sums[:, 1:]) / 16


def statistics(
    total: dict[str, np.ndarray], logit_share: Callable[[str], np.ndarray], per_feature: np.ndarray
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The odd and the even ones. A pair of thresholds gives one of each."""
    odd: dict[str, np.ndarray] = {}
    even = {}
    kinds = {  # each sum's value for the section as it is, and its scale
        "above": (2 * total["inclusion"] - total["area"], 1 / total["variance"]),
        "islands": (0 * per_feature, 20 * per_feature),
    }
    for blur in BLURS:
        odd |= {f"fold {m} {blur}": logit_share(f"fold {m} {blur}") for m in FOLDS[blur]}
        for kind, (uncut, scale) in kinds.items():
            name = f"{kind} {blur}"
            at = {t: np.arcsinh((total[f"{name} {t:.2f}"] - uncut) * scale) for t in _CUTS}
            odd[name] = at[0.5]
            for threshold in THRESHOLDS:
                odd[f"{name} {threshold}"] = at[threshold] + at[1 - threshold]
                even[f"even {name} {threshold}"] = at[threshold] - at[1 - threshold]
    return odd, even
