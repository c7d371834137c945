"""From the statistics to the coefficients of the continued fraction, and how sure they are.

The coefficients' logits are linear in the statistics, and in one layer of hidden units. Each unit
is read once as it is and once with the phases exchanged; the difference is an odd statistic and
the sum an even one.
"""

from collections.abc import Mapping
from typing import NamedTuple

import torch

from nce.lab.sections.inputs import Inputs
from nce.lab.sections.sample import SectionSample
from nce.learning import levels
from nce.series.resummation import Phase, continued_fraction

Weights = Mapping[str, torch.Tensor]

# The ways in which the coefficients can be wrong: in N₀, in ζ, and in the later shares together.
_ERRING_SHARES = torch.tensor([[0, 0, 0, 0], [0, 1, 1, 1], [0, 0, 1, 1]], dtype=torch.float64)
_ERRING_DEPOLARISATIONS = torch.tensor([[1, 0, 0, 0], [0] * 4, [0] * 4], dtype=torch.float64)
# Keeps the slope of a margin's square root finite.
_LEAST_MARGIN = 1e-9
# The weights for the error that coarse pixels add, and for that of a lone plane.
SHAPES_SINCE_FORMAT_3 = {"coarseness": (3,), "isotropy": (2,)}


class Levels(NamedTuple):
    """Shapes are (..., principal axes, levels)."""

    shares: torch.Tensor
    depolarisations: torch.Tensor

    def shifted(self, shares: Phase, depolarisations: Phase) -> "Levels":
        """With these added to the logits. A coefficient of 0 or 1 stays so."""
        return Levels(
            _shifted(self.shares, shares), _shifted(self.depolarisations, depolarisations)
        )

    def principal(self, matrix: Phase, inclusion: Phase) -> torch.Tensor:
        """The conductivity along each principal axis."""
        return continued_fraction(*self, matrix, inclusion)

    def conductivity(self, matrix: Phase, inclusion: Phase) -> torch.Tensor:
        """The same as `principal`."""
        return self.principal(matrix, inclusion)


def _shifted(share: torch.Tensor, shift: Phase) -> torch.Tensor:
    raised = share * torch.as_tensor(shift).exp()
    return raised / (raised + 1 - share)


def shapes(odd: int, even: int, hidden: int) -> dict[str, tuple[int, ...]]:
    """Those of the weights, for these numbers of statistics and of hidden units."""
    table = {"odd_limit": (odd,), "even_limits": (2, even), "centre": (even,), "doubts": (4, 3)}
    for side, count, outputs in (
        ("odd", odd, levels.SHARES),
        ("even", even, levels.DEPOLARISATIONS),
    ):
        table |= {f"{side}_scale": (count,), f"{side}_whitening": (count, count)}
        table |= {f"{side}_hidden": (count, hidden), f"{side}_out": (count + hidden, outputs)}
    return table


def standardised(weights: Weights, inputs: Inputs) -> tuple[torch.Tensor, torch.Tensor]:
    odd = inputs.odd / weights["odd_scale"]
    even = (inputs.even - weights["centre"]) / weights["even_scale"]
    return odd, even


def coefficients(weights: Weights, inputs: Inputs) -> Levels:
    odd, even = standardised(weights, inputs)
    # Nothing is known beyond the training set's range, so the statistics stop at its edge.
    odd = odd.clamp(-weights["odd_limit"], weights["odd_limit"])
    even = even.clamp(*weights["even_limits"])
    signed, common = odd @ weights["odd_hidden"], even @ weights["even_hidden"]
    direct, exchanged = (common + signed).tanh(), (common - signed).tanh()
    odd, even = torch.cat([odd, direct - exchanged], -1), torch.cat([even, direct + exchanged], -1)
    axes = levels.Axes(inputs.fraction, inputs.depolarisation, inputs.zeta, odd, even)
    return Levels(*levels.coefficients(axes, weights["odd_out"], weights["even_out"], 3))


def _whitened(weights: Weights, inputs: Inputs) -> torch.Tensor:
    odd, even = standardised(weights, inputs)
    return torch.cat([odd @ weights["odd_whitening"], even @ weights["even_whitening"]], -1)


def novelty(weights: Weights, inputs: Inputs, noise: Phase = 0.0) -> torch.Tensor:
    """The Mahalanobis distance from the training set, which is mostly below 1 within it.

    A small area looks novel by chance alone, so its `noise` is taken from the square.
    """
    return (_whitened(weights, inputs).square().mean((-2, -1)) - noise).clamp(min=0).sqrt()


def noise(weights: Weights, sample: SectionSample, versions: Inputs) -> float:
    """What chance adds to the squared novelty, from the inputs of the sample's jackknife."""
    values = _whitened(weights, versions).mean(-2).numpy()
    return float((sample.standard_error(values) ** 2).mean())


def doubts(
    weights: Weights, inputs: Inputs, pixel: int | None = None, noise: Phase = 0.0
) -> torch.Tensor:
    """The standard errors of the logits, for each way in which the coefficients can be wrong.

    They grow with novelty, anisotropy, dilution and the pixels' coarseness. The last is even
    statistic number `pixel`.
    """
    tilts = inputs.depolarisation.logit() + torch.tensor(2.0).log()  # 0 at a depolarisation of ⅓
    anisotropy = (tilts.square().mean(-1) + 1e-4).sqrt()
    causes = [
        torch.ones_like(anisotropy),
        novelty(weights, inputs, noise).clamp(0.5, 4).log(),
        anisotropy.clamp(max=2),
        (1 - 2 * inputs.fraction[..., 0]).square(),
    ]
    logarithms = torch.stack(causes, -1) @ weights["doubts"]
    if pixel is not None and "coarseness" in weights:
        logarithms = logarithms + 10 * inputs.even[:, 0, pixel, None] * weights["coarseness"]
    return logarithms.exp()


def unseen_anisotropy(
    weights: Weights, found: Levels, stretch: torch.Tensor, reach: float, *phases: Phase
) -> tuple[torch.Tensor, torch.Tensor]:
    """How far down and up the conductivity may lie along some axis, if only one plane was seen.

    A material whose one plane shows a `stretch` is likelier to hide more across it.
    """
    hidden, shown = weights["isotropy"]
    size = reach * torch.hypot(hidden, shown * stretch)[..., None, None]
    middle = found.principal(*phases)
    less, more = (found.shifted(0.0, sign * size).principal(*phases) for sign in (1, -1))
    return (middle - less).clamp(min=0), (more - middle).clamp(min=0)


def margins(
    found: Levels, sizes: torch.Tensor, matrix: Phase, inclusion: Phase
) -> tuple[torch.Tensor, torch.Tensor]:
    """How far down and up the conductivity moves if the logits are off by `sizes`.

    Near the percolation threshold a small shift moves it much, and all the way to zero.
    """
    middle, changes = found.principal(matrix, inclusion), []
    for way in range(len(_ERRING_SHARES)):
        size = sizes[..., way, None, None]
        shares, depolarisations = size * _ERRING_SHARES[way], size * _ERRING_DEPOLARISATIONS[way]
        moved = [found.shifted(sign * shares, sign * depolarisations) for sign in (1, -1)]
        changes.append(torch.stack([each.principal(matrix, inclusion) - middle for each in moved]))

    def margin(direction: int) -> torch.Tensor:
        farthest = (direction * torch.stack(changes)).amax(1).clamp(min=0)
        return (farthest.square().sum(0) + _LEAST_MARGIN**2).sqrt()

    return margin(-1), margin(1)


def turned(frame: torch.Tensor, values: torch.Tensor) -> torch.Tensor:
    """The tensor with these principal values."""
    return frame * values[..., None, :] @ frame.mT
