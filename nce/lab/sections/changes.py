"""What a laboratory's measurements may change in the shipped model.

The first changes move the continued fraction's coefficients, as another kind of structure would.
The rest are physics that no image shows, and can leave the bounds: contacts that resist, a poorer
phase that leaks, and a direction in which the material conducts better.
"""

import torch

from nce.lab.sections import network
from nce.lab.sections.inputs import Inputs
from nce.physics import Conduction
from nce.series.resummation import Phase

# Each change, and its expected size. Only the ratios matter: cross-validation scales them.
CHANGES = {
    "zeta": 0.05,
    "later shares": 0.3,
    "anisotropy": 0.1,
    "gain": 0.3,
    "gain with fraction": 0.1,
    "gain with interfaces": 0.1,
    "leak": 0.03,
    "gain along x": 0.1,
    "gain along y": 0.1,
    "gain along z": 0.1,
    "inclusion": 0.0,
}


def _by_name(changes: torch.Tensor) -> dict[str, torch.Tensor]:
    return dict(zip(CHANGES, changes, strict=True))


def levels(found: network.Levels, changes: torch.Tensor) -> network.Levels:
    """The levels that the network `found`, once changed."""
    change = _by_name(changes)
    zeta, later = change["zeta"], change["zeta"] + change["later shares"]
    shares = torch.stack([torch.zeros_like(zeta), zeta, later, later])
    first = found.depolarisations[..., :1]
    tilt = (2 * first / (1 - first)).log()  # 0 along every axis of an isotropic material
    return found.shifted(shares, change["anisotropy"] * tilt * changes.new_tensor([1, 0, 0, 0]))


def phases(physics: Conduction, changes: torch.Tensor) -> tuple[Phase, Phase]:
    """In units of the better conductor."""
    change, unit = _by_name(changes), max(physics.matrix, physics.inclusion)
    leak = change["leak"].clamp(min=0)
    matrix, inclusion = physics.matrix / unit, physics.inclusion / unit * change["inclusion"].exp()
    if physics.matrix < physics.inclusion:
        return matrix + leak * (1 - matrix), inclusion
    return matrix, inclusion + leak * (1 - physics.inclusion / unit)


def trends(inputs: Inputs, pixel: int) -> torch.Tensor:
    """What a gain may follow: the fraction, and the interface's area in pixels.

    Both are scaled to vary by about 1. `pixel` is the place of that even statistic.
    """
    fraction = inputs.fraction[:, 0]
    interfaces = inputs.even[:, 0, pixel] * 4 * fraction * (1 - fraction)
    return torch.stack([4 * fraction, 20 * interfaces], -1)


def factor(physics: Conduction, changes: torch.Tensor, trend: torch.Tensor) -> torch.Tensor:
    """What multiplies each entry of the tensor. `trend` is measured from the laboratory's mean."""
    change = _by_name(changes)
    slopes = torch.stack([change["gain with fraction"], change["gain with interfaces"]])
    by_axis = torch.stack([change[f"gain along {axis}"] for axis in "xyz"])
    log_gains = (change["gain"] + trend @ slopes)[:, None] + by_axis
    roots = (log_gains / 2).exp()
    return max(physics.matrix, physics.inclusion) * roots[:, :, None] * roots[:, None]
