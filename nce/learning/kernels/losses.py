"""Our variants' misfit, as weighted residuals. The paper's own loss is in learning/paper.py."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from nce.correlations import Sample
from nce.learning.kernels import series
from nce.learning.kernels.spaces import unflatten
from nce.learning.measured import as_real, scales, sizes
from nce.physics import Physics
from nce.series.tensors import d_from_tensor


def relative_noise(noise: np.ndarray, typical: float) -> np.ndarray:
    """How much error to expect of each sample: in part its sampling noise, in part a constant."""
    return np.sqrt((1 + 2 * (noise / (typical or 1)) ** 2) / 3)


class Loss:
    """Residuals of shape (samples, entries), whose squares sum to the mean loss."""

    def __init__(
        self,
        name: str,
        samples: Sequence[Sample],
        tensors: np.ndarray,
        physics: Physics,
        order: int,
        device: str,
    ) -> None:
        self._name, self._physics, self._order = name, physics, order
        self._batch: Any = series.stack(samples, device)
        if name == "D":
            check_d_exists(tensors, physics)
            target = d_from_tensor(tensors, np.array([each.fraction for each in samples]), physics)
            weights = np.ones_like(as_real(target))
        else:
            target, weights = tensors, _property_weights(samples, tensors)
        target = as_real(target)
        weights = np.where(np.isnan(target), 0, weights) / len(samples) ** 0.5
        self.weights = torch.from_numpy(weights).to(device)
        self._target = torch.from_numpy(np.nan_to_num(target)).to(device)
        self._latest: tuple[torch.Tensor, torch.Tensor] | None = None

    def residuals(self, kernel: torch.Tensor) -> torch.Tensor:
        return self.weights * (self._outputs(kernel, self._batch) - self._target)

    def jacobian(self, kernel: torch.Tensor) -> torch.Tensor:
        """Shape (samples, entries, kernel)."""
        # The search for a prior asks several times at one point.
        if self._latest is None or not torch.equal(self._latest[0], kernel):
            each = torch.vmap(torch.func.jacrev(self._outputs), in_dims=(None, 0))
            self._latest = kernel.clone(), self.weights[..., None] * each(kernel, self._batch)
        return self._latest[1]

    def _outputs(self, vector: torch.Tensor, batch: Any) -> torch.Tensor:
        kernel = unflatten(vector, self._physics)
        if self._name == "D":
            beta = self._physics.beta(2)
            terms = series.terms(kernel, batch, self._physics, self._order)
            identity = torch.eye(terms.shape[-1], dtype=terms.dtype, device=terms.device)
            outputs = beta * batch.fraction[..., None, None] * identity - beta**2 * terms
        else:
            outputs = series.tensors(kernel, batch, self._physics, self._order)
        if self._physics.dtype is complex:
            return torch.stack([outputs.real, outputs.imag], -1).flatten(-3)
        return outputs.flatten(-2)


def _property_weights(samples: Sequence[Sample], tensors: np.ndarray) -> np.ndarray:
    scale, noise = scales(tensors), np.array([sample.noise for sample in samples])
    weights = np.ones(tensors.shape) / scale
    weights /= relative_noise(noise, float(np.median(noise)))[:, None, None]
    if not np.iscomplexobj(tensors):
        return as_real(weights)
    # A small imaginary part has a small error too, so it gets more weight.
    lossiness = sizes(tensors.imag) / scale
    typical = np.median(lossiness) or 1
    return as_real(weights * (1 + 1j / np.sqrt(0.2 + 0.8 * lossiness / typical)))


def check_d_exists(tensors: np.ndarray, physics: Physics) -> None:
    if np.isnan(tensors).any():
        raise ValueError('tensors must have every entry for loss="D", got NaN. Use loss="property"')
    excess = np.linalg.svd(tensors - physics.matrix * np.eye(tensors.shape[-1]), compute_uv=False)
    singular = np.flatnonzero(excess[:, -1] <= 1e-12 * abs(physics.matrix))
    if len(singular):
        raise ValueError(
            f"tensors[{singular[0]}] equals the matrix's value along some direction, where D is "
            'infinite. Use loss="property"'
        )
