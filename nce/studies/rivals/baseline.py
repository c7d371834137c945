"""What the baselines share: their inputs, their targets and the square's symmetries."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import ArrayLike

from nce.common import checks
from nce.correlations import basis
from nce.learning.base import Sensitivity
from nce.learning.kernels.spaces import EVEN, IDENTITY, ODD
from nce.series.tensors import logarithms
from nce.studies.rivals.networks import CNN, FNO
from nce.studies.rivals.pca import PCA

Method = CNN | FNO | PCA

# A symmetric tensor is a sum of these three.
_PARTS = torch.from_numpy(np.array([IDENTITY, EVEN, ODD]))
# S₂ is even, so the square's eight symmetries act on it in four ways. Each flips some parts.
_SYMMETRIES: list[tuple[Callable[[torch.Tensor], torch.Tensor], tuple[int, int, int]]] = [
    (lambda maps: maps, (1, 1, 1)),
    (lambda maps: maps.flip(2), (1, 1, -1)),
    (lambda maps: maps.mT, (1, -1, 1)),
    (lambda maps: maps.mT.flip(2), (1, -1, -1)),
]


@dataclass(frozen=True, eq=False)
class Baseline:
    """A trained baseline. Make it with `fit_baseline`."""

    method: Method
    turns: bool
    _trend: torch.Tensor
    _regressor: Callable[[torch.Tensor, torch.Tensor], torch.Tensor]

    def predict(self, autocovariances: ArrayLike, fractions: ArrayLike) -> np.ndarray:
        """The tensors, shape (n, 2, 2), averaged over the symmetries used in training."""
        return self._tensors(*_checked(autocovariances, fractions, self.method.reach)).numpy()

    def sensitivity(
        self, autocovariance: ArrayLike, fraction: float, angle: float = 0.0
    ) -> Sensitivity:
        """The derivative of Re nᵀΣn with respect to S₂, laid out as `Model.sensitivity`.

        It is zero beyond the method's reach, and at zero lag.
        """
        angle = checks.number("angle", angle)
        maps, fractions = _checked([np.asarray(autocovariance)], [fraction], self.method.reach)
        tensor = self._tensors(maps.requires_grad_(), fractions)[0].real
        direction = tensor.new_tensor([np.cos(angle), np.sin(angle)])
        slopes = torch.autograd.grad(direction @ tensor @ direction, maps)[0][0].numpy()
        # S₂ can change only evenly, so the odd part of the gradient means nothing.
        values = np.pad((slopes + slopes[::-1, ::-1]) / 2, basis.REACH - self.method.reach)
        values[basis.REACH, basis.REACH] = 0
        axis = np.arange(-basis.REACH, basis.REACH + 1)
        return Sensitivity(values, axis, axis.copy())

    def _tensors(self, maps: torch.Tensor, fractions: torch.Tensor) -> torch.Tensor:
        variance, shares = _variance(fractions), []
        for move, signs in _symmetries(self.turns):
            residual = variance * self._regressor(move(maps) / variance[..., None], fractions)
            parts = (_powers(fractions) @ self._trend + residual).view(len(maps), -1, 3)
            shares.append(parts * torch.tensor(signs))
        logarithm = torch.tensordot(torch.stack(shares).mean(0), _PARTS, 1)
        if logarithm.shape[1] == 2:
            return torch.linalg.matrix_exp(torch.complex(*logarithm.unbind(1)))
        return torch.linalg.matrix_exp(logarithm[:, 0])


def fit_baseline(
    method: Method,
    autocovariances: ArrayLike,
    fractions: ArrayLike,
    tensors: ArrayLike,
    *,
    turns: bool = True,
    seed: int = 0,
) -> Baseline:
    """Learn the tensor from S₂ − φ² and φ, with every help that needs no kernel.

    The target is the tensor's logarithm, so that errors are relative. A parabola in φ takes the
    trend, and `method` learns the rest, with input and output both divided by φ(1 − φ).

    Parameters
    ----------
    method
        A `CNN`, `FNO` or `PCA` with its settings.
    autocovariances
        Shape (n, side, side), as from `nce.correlations.autocovariance`: zero lag in the middle.
    fractions, tensors
        Shapes (n,) and (n, 2, 2). The tensors are symmetric, and real or complex.
    turns
        Training always adds each sample's mirror image. If True it adds quarter turns too.
    seed
        For a network's first weights and its batches.
    """
    checks.integer("reach", method.reach, 3, basis.REACH)
    maps, phi = _checked(autocovariances, fractions, method.reach)
    parts, symmetries = _logarithm_parts(tensors, len(maps)), _symmetries(turns)
    maps = torch.cat([move(maps) for move, _ in symmetries])
    targets = torch.cat([parts * torch.tensor(signs) for _, signs in symmetries]).flatten(1)
    phi = phi.repeat(len(symmetries))
    trend, variance = torch.linalg.pinv(_powers(phi)) @ targets, _variance(phi)
    residuals = (targets - _powers(phi) @ trend) / variance
    with torch.random.fork_rng([]):
        torch.manual_seed(checks.integer("seed", seed, 0))
        regressor = method.train(maps / variance[..., None], phi, residuals)
    return Baseline(method, turns, trend, regressor)


def _symmetries(turns: bool) -> list:
    return _SYMMETRIES if turns else _SYMMETRIES[:2]


def _variance(fractions: torch.Tensor) -> torch.Tensor:
    return (fractions * (1 - fractions))[:, None]


def _powers(fractions: torch.Tensor) -> torch.Tensor:
    return (fractions[:, None] - 0.5) ** torch.arange(3)


def _checked(
    autocovariances: ArrayLike, fractions: ArrayLike, reach: int
) -> tuple[torch.Tensor, torch.Tensor]:
    maps, phi = np.asarray(autocovariances), np.array(fractions, float)
    side = maps.shape[-1] if maps.ndim else 0
    if maps.shape[1:] != (side, side) or side % 2 == 0 or side <= 2 * reach:
        raise ValueError(
            f"autocovariances must have shape (n, side, side) with an odd side of at least "
            f"{2 * reach + 1}, got {maps.shape}"
        )
    if phi.shape != (len(maps),) or not ((phi > 0) & (phi < 1)).all():
        raise ValueError(f"fractions must be {len(maps)} numbers in (0, 1), got {fractions!r}")
    near = slice(side // 2 - reach, side // 2 + reach + 1)
    maps = maps[:, near, near].astype(float)
    if not np.isfinite(maps).all():
        raise ValueError(f"autocovariances must be finite up to lag {reach}; use larger patches")
    return torch.from_numpy(maps), torch.from_numpy(phi)


def _logarithm_parts(tensors: ArrayLike, count: int) -> torch.Tensor:
    """The three parts of each logarithm, shape (n, 1, 3), or (n, 2, 3) with the imaginary ones."""
    tensors = np.asarray(tensors)
    if tensors.shape != (count, 2, 2):
        raise ValueError(f"tensors must have shape ({count}, 2, 2), got {tensors.shape}")
    if not np.isfinite(tensors).all() or (np.linalg.eigvalsh(tensors.real) <= 0).any():
        raise ValueError("tensors must be finite, with a positive definite real part")
    logarithm = logarithms(tensors)
    layers = [logarithm.real, logarithm.imag] if np.iscomplexobj(tensors) else [logarithm.real]
    return torch.einsum("lnij,pij->nlp", torch.from_numpy(np.array(layers, float)), _PARTS) / 2
