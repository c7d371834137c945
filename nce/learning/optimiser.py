"""Our variants' optimiser: Levenberg–Marquardt, with leave-one-out errors in closed form."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import torch

from nce.common.progress import progress

_RIDGES = 10.0 ** np.arange(-1, -11.1, -0.5)
# The search starts stiff: linearised about an overfitted kernel, it would never come back.
_FIRST_RIDGE = 1e-3
# The errors at another ridge come from a linearisation, which is trusted only this far down.
_TRUSTED_DECADES = 1.5
_ROUNDS = 8
# The strongest ridge within this factor of the least error wins. What is left to gain comes
# from the habits of the training family, and costs far more than that on any other.
_SLACK = 1.22
# A wider prior must cut the error to this share, and by this many standard errors.
_PARSIMONY, _SIGNIFICANCE = 0.9, 2.5
_FIRST_DAMPING, _MOST_DAMPING = 1e-7, 1e12
_MAX_STEPS, _TOLERANCE = 80, 1e-3
# |θ| is smoothed to √(θ² + ε²), and ε is lowered in stages so that no coefficient sticks at zero.
_SMOOTHING = (1e-1, 1e-2, 1e-3, 1e-5)
_SMALLEST_CURVATURE = 1e-14
# So wide that the ridge leaves an unknown inclusion free.
UNKNOWN = 1e3


class Space:
    """Kernels as a function of real parameters θ, which start at zero.

    Attributes
    ----------
    priors
        Alternatives for each parameter's expected size, simplest first. Zero freezes it.
    sparse
        Which parameters the L1 penalty counts.
    """

    priors: list[torch.Tensor]
    sparse: torch.Tensor

    def kernel(self, theta: torch.Tensor) -> torch.Tensor:
        """The kernel, flattened to real numbers."""
        raise NotImplementedError

    def jacobian(self, theta: torch.Tensor) -> torch.Tensor:
        """The derivative of `kernel`."""
        raise NotImplementedError


class Loss(Protocol):
    """Weighted residuals, shape (samples, entries), as a function of what a `Space` makes."""

    weights: torch.Tensor

    def residuals(self, kernel: torch.Tensor) -> torch.Tensor: ...

    def jacobian(self, kernel: torch.Tensor) -> torch.Tensor: ...


@dataclass(frozen=True, eq=False)
class Objective:
    """loss + ridge Σ (θ / prior)² + l1 Σ |θ| + cᵀ `form` c, for the kernel c(θ).

    Cross-validation may lower the ridge to `least_ridge`, and takes a wider prior only if that
    cuts the error to the share `parsimony`.
    """

    loss: Loss
    space: Space
    prior: torch.Tensor
    ridge: float
    l1: float
    form: torch.Tensor | None
    smoothing: float = _SMOOTHING[-1]
    least_ridge: float = 0.0
    parsimony: float = _PARSIMONY

    def __call__(self, theta: torch.Tensor) -> float:
        kernel, active = self.space.kernel(theta), self.prior > 0
        total = self.loss.residuals(kernel).square().sum()
        total += self.ridge * (theta[active] / self.prior[active]).square().sum()
        total += self.l1 * self.space.sparse @ (theta**2 + self.smoothing**2).sqrt()
        if self.form is not None:
            total += kernel @ self.form @ kernel
        return total.item()


class _Quadratic:
    """Half the objective near θ, less its ridge, in the active parameters over their prior."""

    def __init__(self, objective: Objective, theta: torch.Tensor) -> None:
        self.active = objective.prior > 0
        self.scale = objective.prior[self.active]
        self.position = theta[self.active] / self.scale
        kernel = objective.space.kernel(theta)
        self.directions = objective.space.jacobian(theta)[:, self.active] * self.scale
        self.residuals = objective.loss.residuals(kernel)
        self.jacobian = objective.loss.jacobian(kernel) @ self.directions
        rows = self.jacobian.flatten(0, 1)
        # The parabola that touches |θ| from above.
        sparsity = (
            objective.l1 * objective.space.sparse / 2 / (theta**2 + objective.smoothing**2).sqrt()
        )
        sparsity = sparsity[self.active] * self.scale**2
        self.curvature = rows.T @ rows + torch.diag(sparsity)
        self.gradient = rows.T @ self.residuals.flatten() + sparsity * self.position
        if objective.form is not None:
            bent = self.directions.T @ objective.form
            self.curvature += bent @ self.directions
            self.gradient += bent @ kernel

    def step(self, ridge: float, damping: float) -> torch.Tensor:
        matrix = self.curvature.clone()
        matrix.diagonal().add_(ridge + damping)
        change = torch.zeros_like(self.active, dtype=matrix.dtype)
        change[self.active] = -self.scale * torch.linalg.solve(
            matrix, self.gradient + ridge * self.position
        )
        return change


class _LeaveOneOut:
    """Each sample's residual had it been left out, exact for the linearised model."""

    def __init__(self, local: _Quadratic) -> None:
        values, self.vectors = torch.linalg.eigh(local.curvature)
        self.values = values.clamp(min=_SMALLEST_CURVATURE)
        self.local, self.jacobian = local, local.jacobian @ self.vectors

    def residuals(self, ridge: float, refit: bool = True) -> torch.Tensor:
        local, pulled = self.local, self.jacobian / (self.values + ridge)
        fitted = local.residuals
        if refit:
            fitted = fitted - pulled @ ((local.gradient + ridge * local.position) @ self.vectors)
        leverage = pulled @ self.jacobian.mT
        kept = -leverage
        kept.diagonal(0, 1, 2).add_(1 + 1e-12)
        return torch.linalg.solve(kept, fitted)

    def errors(self, ridges: list[float]) -> np.ndarray:
        """Shape (ridges, samples)."""
        return torch.stack([self.residuals(ridge).norm(dim=1) for ridge in ridges]).cpu().numpy()


def minimise(objective: Objective, theta: torch.Tensor) -> torch.Tensor:
    for smoothing in _SMOOTHING if objective.l1 else _SMOOTHING[-1:]:
        theta = _descend(replace(objective, smoothing=smoothing), theta)
    return theta


def choose_penalty(objective: Objective, tune_ridge: bool) -> tuple[Objective, torch.Tensor]:
    """Fit, move to the prior and the ridge that leave-one-out errors favour, and repeat."""
    if tune_ridge:
        objective = replace(objective, ridge=_FIRST_RIDGE)
    theta = minimise(objective, torch.zeros_like(objective.prior))
    priors = objective.space.priors
    if not tune_ridge and len(priors) == 1:
        return objective, theta
    ridges = _RIDGES[objective.least_ridge <= _RIDGES].tolist() if tune_ridge else [objective.ridge]
    for _ in range(_ROUNDS):
        chosen, errors = _best_prior(objective, theta, priors, ridges)
        least = errors[errors.mean(1).argmin()]
        ridge = next(
            ridge
            for ridge, at_ridge in zip(ridges, errors, strict=True)
            if not _beats(least, at_ridge, 1 / _SLACK, 1)
        )
        ridge = max(ridge, objective.ridge * 10**-_TRUSTED_DECADES)
        if chosen == 0 and np.isclose(ridge, objective.ridge, atol=0):
            break
        priors = priors[chosen:]
        objective = replace(objective, prior=priors[0], ridge=ridge)
        theta = minimise(objective, theta)
    return objective, theta


def _best_prior(
    objective: Objective, theta: torch.Tensor, priors: list[torch.Tensor], ridges: list[float]
) -> tuple[int, np.ndarray]:
    """The index of the narrowest prior that no wider one clearly beats, and its errors."""
    tables = [
        _LeaveOneOut(_Quadratic(replace(objective, prior=prior), theta)).errors(ridges)
        for prior in priors
    ]
    least, chosen = [table[table.mean(1).argmin()] for table in tables], 0
    for index in range(1, len(priors)):
        if _beats(least[index], least[chosen], objective.parsimony, _SIGNIFICANCE):
            chosen = index
    return chosen, tables[chosen]


def _beats(first: np.ndarray, second: np.ndarray, share: float, standard_errors: float) -> bool:
    gain = second - first
    clear = gain.mean() > standard_errors * gain.std() / len(gain) ** 0.5
    return bool(clear and first.mean() < share * second.mean())


def held_out_residuals(objective: Objective, theta: torch.Tensor, shown: Loss) -> torch.Tensor:
    """The residuals of `shown` for each sample, under the fit that leaves that sample out."""
    local = _Quadratic(objective, theta)
    left_out = _LeaveOneOut(local)
    misses = left_out.residuals(objective.ridge, refit=False)
    pushes = torch.einsum("ne,nep->np", misses, left_out.jacobian)
    changes = pushes / (left_out.values + objective.ridge) @ left_out.vectors.T @ local.directions.T
    kernel = objective.space.kernel(theta)
    return shown.residuals(kernel) + torch.einsum("nek,nk->ne", shown.jacobian(kernel), changes)


def _descend(objective: Objective, theta: torch.Tensor) -> torch.Tensor:
    least = max(objective.ridge / 10, _SMALLEST_CURVATURE)
    value, damping = objective(theta), objective.ridge or _FIRST_DAMPING
    for _ in progress(range(_MAX_STEPS), "fit"):
        local, tried = _Quadratic(objective, theta), damping
        while True:
            trial = theta + local.step(objective.ridge, damping)
            reached = objective(trial)
            if reached < value:
                break
            damping *= 10
            if damping > _MOST_DAMPING:  # no step downhill is left
                return theta
        gain, theta, value = 1 - reached / value, trial, reached
        # A small gain means convergence only if less damping would not have helped.
        if gain < _TOLERANCE and (damping > tried or damping <= 10 * least):
            break
        damping = max(damping / 5, least)
    return theta
