"""Principal components of S₂, and a polynomial in their scores."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import torch


@dataclass(frozen=True)
class PCA:
    """Ridge regression on all monomials up to `degree` of φ and the first `components` scores."""

    reach: int = 16
    components: int = 8
    degree: int = 2
    ridge: float = 1e-4

    def train(
        self, maps: torch.Tensor, fractions: torch.Tensor, targets: torch.Tensor
    ) -> Callable[[torch.Tensor, torch.Tensor], torch.Tensor]:
        mean = maps.mean(0)
        centred = (maps - mean).flatten(1)
        # The Gram matrix on the shorter side is far cheaper than a singular value decomposition.
        if len(centred) < centred.shape[1]:
            axes = centred.T @ torch.linalg.eigh(centred @ centred.T)[1][:, -self.components :]
        else:
            axes = torch.linalg.eigh(centred.T @ centred)[1][:, -self.components :]
        axes = torch.nn.functional.normalize(axes, dim=0, eps=1e-6)
        # One scale for all scores, so that the ridge falls hardest on the faint ones.
        axes /= (centred @ axes[:, -1]).std().item() or 1.0
        factors = itertools.combinations_with_replacement(range(axes.shape[1] + 2), self.degree)
        powers = torch.tensor(list(factors))

        def monomials(maps: torch.Tensor, fractions: torch.Tensor) -> torch.Tensor:
            scores = (maps - mean).flatten(1) @ axes
            variables = torch.column_stack([torch.ones_like(fractions), 4 * fractions - 2, scores])
            return variables[:, powers].prod(2)

        design = monomials(maps, fractions)
        normal = design.T @ design
        normal.diagonal().add_(self.ridge * len(design))
        weights = torch.linalg.solve(normal, design.T @ targets)
        return lambda maps, fractions: monomials(maps, fractions) @ weights
