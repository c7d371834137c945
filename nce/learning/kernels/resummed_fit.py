"""What the optimiser needs to fit the resummed model: its parameters, and its loss."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch

from nce.correlations import Sample
from nce.learning.kernels import losses, resummed, series, spaces
from nce.learning.kernels.recipe import Recipe
from nce.learning.optimiser import Objective
from nce.physics import Physics

_KERNEL = series.ROWS * 4
# The expected size of each kind of change. Only the ratios matter: cross-validation scales them.
_QUADRUPOLE, _FIRST_LEVEL, _LATER_LEVELS, _HIDDEN = 0.05, 0.05, 1.0, 1.0
# Factors on hidden physics without, and with, a direction of its own. Simplest first.
_TIERS = {
    True: [(0.0, 0.0), (1.0, 0.0)],
    False: [(1.0, 1.0)],
    "auto": [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0)],
}
# The start is already close to the sampling noise, and a few samples can suggest a gain that is
# only luck. So the ridge on the summed loss has a floor, and hidden physics must earn its place.
_LEAST_RIDGE, _PARSIMONY = 1.5e-4, 0.6


def restrained(objective: Objective, count: int) -> Objective:
    return replace(objective, least_ridge=_LEAST_RIDGE / count, parsimony=_PARSIMONY)


def unpack(
    vector: torch.Tensor, physics: Physics
) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
    """The kernel, the weights, and the inclusion's conductivity. An insulator's guess can rise."""
    kernel, weights, change = vector[:_KERNEL], vector[_KERNEL:-1], vector[-1]
    if physics.inclusion:
        inclusion = physics.inclusion * change.exp()
    else:
        inclusion = physics.matrix * change.clamp(min=0)
    return spaces.unflatten(kernel, physics), weights, inclusion


class ResummedSpace(spaces.Space):
    """Changes of the kernel's quadrupole, of the weights, and of the inclusion's logarithm."""

    def __init__(self, physics: Physics, recipe: Recipe, fit_inclusion: bool, device: str) -> None:
        turning = spaces.profiles(physics, 2, {1: spaces.EVEN, 2: spaces.ODD})
        quadrupole = spaces.flatten(turning, physics, device).T
        kernel = spaces.flatten(series.analytic(physics), physics, device)
        start = resummed.untrained_weights().to(device)
        self._start = torch.cat([kernel, start, start.new_zeros(1)])
        self._directions = torch.block_diag(quadrupole, torch.eye(len(start) + 1).to(start))
        of_kernel = start.new_full([len(turning)], _QUADRUPOLE)
        of_inclusion = start.new_tensor([spaces.UNKNOWN if fit_inclusion else 0])
        later_levels = _LATER_LEVELS if recipe.closure else 0
        self.priors = []
        for hidden_factor, asymmetry in _TIERS[recipe.symmetry]:
            spreads = torch.zeros_like(start)
            odd, even, hidden = resummed.tables(spreads)
            for table in (odd, even):
                table[:, 0], table[:, 1:] = _FIRST_LEVEL, later_levels
            hidden[: len(resummed.HIDDEN)] = _HIDDEN * hidden_factor
            hidden[len(resummed.HIDDEN) :] = _HIDDEN * asymmetry
            self.priors.append(torch.cat([of_kernel, spreads, of_inclusion]))
        self.sparse = torch.ones_like(self.priors[0])
        self.sparse[-1] = 0

    def kernel(self, theta: torch.Tensor) -> torch.Tensor:
        return self._start + self._directions @ theta

    def jacobian(self, theta: torch.Tensor) -> torch.Tensor:
        return self._directions


class ResummedLoss(losses.Loss):
    """The relative misfit of the measured entries."""

    def __init__(
        self,
        samples: Sequence[Sample],
        tensors: np.ndarray,
        physics: Physics,
        order: int,
        statistics: Sequence[str],
        device: str,
    ) -> None:
        super().__init__("property", samples, tensors, physics, order, device)
        self._batch = resummed.stack(samples, statistics, order, device)

    def _outputs(self, vector: torch.Tensor, batch: resummed.Batch) -> torch.Tensor:
        kernel, weights, inclusion = unpack(vector, self._physics)
        return resummed.tensors(kernel, weights, batch, self._physics.matrix, inclusion).flatten(-2)
