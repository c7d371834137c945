"""The model for sections, for stiffness: the same statistics and network, and another fraction."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from nce.lab.sections import elastic_series, inputs, network
from nce.lab.sections.model import Samples, SectionModel, as_samples
from nce.lab.sections.sample import SectionSample
from nce.physics import Conduction, Elasticity
from nce.physics.elasticity import PAIRS, bulk_and_shear
from nce.series.resummation import Phase

# Keeps a mechanism's compliance finite. A modulus not far above it is 0.
_SPRING = 1e-9


@dataclass(frozen=True)
class ElasticLevels:
    """`network.Levels`, with the phases' bulk and shear moduli for a Young's modulus of 1."""

    levels: network.Levels
    units: Tensor

    def shifted(self, shares: Phase, depolarisations: Phase) -> "ElasticLevels":
        return ElasticLevels(self.levels.shifted(shares, depolarisations), self.units)

    def stiffness(self, matrix: Phase, inclusion: Phase) -> Tensor:
        """Along the principal axes, from the phases' Young's moduli."""
        both = (torch.as_tensor(each, dtype=torch.float64) for each in (matrix, inclusion))
        moduli = torch.stack(torch.broadcast_tensors(*both), -1)[..., None] * self.units
        return elastic_series.continued_fraction(*self.levels, moduli)

    def principal(self, matrix: Phase, inclusion: Phase) -> Tensor:
        return young(self.stiffness(matrix, inclusion))


def young(tensor: Tensor) -> Tensor:
    """Young's moduli along the axes of a tensor, in either form, whose entries are about 1."""
    compliance = torch.linalg.inv(tensor + _SPRING * torch.eye(6)).diagonal(0, -2, -1)[..., :3]
    return (1 / compliance - _SPRING).masked_fill(compliance >= 0.01 / _SPRING, 0)


@dataclass(frozen=True, eq=False)
class ElasticModel(SectionModel):
    """A `SectionModel` for an `Elasticity`. Make it with `fit` or `load_model`.

    What was measured, the intervals and the sensitivity are Young's moduli along x, y and z.
    `cv_predictions` holds them on the diagonals of 3×3 arrays, as `load_samples` does.
    """

    physics: Elasticity  # type: ignore[assignment]

    def predict(self, samples: Samples, physics: Elasticity | None = None) -> np.ndarray:  # type: ignore[override]
        """The stiffness tensors, shape (n, 6, 6); or (6, 6) for a single sample."""
        model = self.with_physics(physics)
        given = self.stack(as_samples(samples))
        # A gain along an axis multiplies Young's modulus there, and the tensor stays positive.
        gains = model._factor(given)[:, *PAIRS.T].sqrt()
        tensors = (gains[:, :, None] * gains[:, None] * model._stiffness(given)).numpy()
        return tensors[0] if isinstance(samples, SectionSample) else tensors

    def interval(self, samples: Samples, level: float = 0.9) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper ends for Young's moduli along x, y and z: shape (n, 3), or (3,)."""
        low, high = (end.diagonal(0, -2, -1).copy() for end in self.ends(samples, level))
        return low, high

    @property
    def scalars(self) -> Conduction:
        return Conduction(self.physics.matrix[0], self.physics.inclusion[0])

    def with_inclusion(self, factor: float) -> "ElasticModel":
        modulus, poisson = self.physics.inclusion
        return self.with_physics(Elasticity(self.physics.matrix, (factor * modulus, poisson)))

    def levels(self, given: inputs.Inputs, vector: Tensor | None = None) -> Any:
        phases = self.physics.matrix, self.physics.inclusion
        units = bulk_and_shear([(1, poisson) for _, poisson in phases])
        return ElasticLevels(super().levels(given, vector), torch.from_numpy(units))

    def tensors(
        self, given: inputs.Inputs, isotropic: Tensor, vector: Tensor | None = None
    ) -> Tensor:
        """Young's moduli along x, y and z, on the diagonals of 3×3 arrays."""
        return self._factor(given, vector) * torch.diag_embed(young(self._stiffness(given, vector)))

    def _stiffness(self, given: inputs.Inputs, vector: Tensor | None = None) -> Tensor:
        principal = self.levels(given, vector).stiffness(*self._phases(vector))
        return elastic_series.turned(given.frame, principal)
