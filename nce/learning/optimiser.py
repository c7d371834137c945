"""Penalised least squares by Levenberg–Marquardt, with leave-one-out errors in closed form."""

from dataclasses import dataclass, replace

import numpy as np
import torch

from nce._progress import progress
from nce.learning.losses import Loss
from nce.learning.spaces import Space

_RIDGES = 10.0 ** np.arange(-2, -12.1, -0.5)
_FIRST_RIDGE = 1e-5
# The errors at another ridge come from a linearisation, which holds only this many decades down.
_TRUSTED_DECADES = 1.5
_ROUNDS = 6
# A prior with less symmetry must cut the cross-validated error to this share to be chosen.
_PARSIMONY = 0.9
_MAX_STEPS, _TOLERANCE = 150, 1e-4
# |θ| is smoothed to √(θ² + ε²), and ε is lowered in stages so that no coefficient sticks at zero.
_SMOOTHING = (1e-1, 1e-2, 1e-3, 1e-5)
_SMALLEST_CURVATURE = 1e-14


@dataclass(frozen=True, eq=False)
class Objective:
    """loss + ridge Σ (θ / prior)² + l1 Σ |θ| + cᵀ `form` c, for the kernel c(θ)."""

    loss: Loss
    space: Space
    prior: torch.Tensor
    ridge: float
    l1: float
    form: torch.Tensor | None
    smoothing: float = _SMOOTHING[-1]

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

    def error(self, ridge: float) -> float:
        return self.residuals(ridge).norm(dim=1).mean().item()


def minimise(objective: Objective, theta: torch.Tensor) -> torch.Tensor:
    for smoothing in _SMOOTHING if objective.l1 else _SMOOTHING[-1:]:
        theta = _descend(replace(objective, smoothing=smoothing), theta)
    return theta


def choose_penalty(objective: Objective, tune_ridge: bool) -> tuple[Objective, torch.Tensor]:
    """Fit, move to the prior and ridge with the least leave-one-out error, and repeat."""
    if tune_ridge:
        objective = replace(objective, ridge=_FIRST_RIDGE)
    theta = minimise(objective, torch.zeros_like(objective.prior))
    remaining = objective.space.priors
    for _ in range(_ROUNDS if tune_ridge or len(remaining) > 1 else 0):
        lowest = objective.ridge * 10**-_TRUSTED_DECADES * 0.99
        ridges = _RIDGES[lowest <= _RIDGES].tolist() if tune_ridge else [objective.ridge]
        best, chosen, ridge = np.inf, 0, objective.ridge
        for index, prior in enumerate(remaining):
            left_out = _LeaveOneOut(_Quadratic(replace(objective, prior=prior), theta))
            errors = [left_out.error(value) for value in ridges]
            if min(errors) < best * (_PARSIMONY if chosen == 0 else 1):
                best, chosen, ridge = min(errors), index, ridges[int(np.argmin(errors))]
        if chosen == 0 and np.isclose(ridge, objective.ridge, atol=0):
            break
        remaining = remaining[chosen:]
        objective = replace(objective, prior=remaining[0], ridge=ridge)
        theta = minimise(objective, theta)
    return objective, theta


def held_out_residuals(objective: Objective, theta: torch.Tensor, shown: Loss) -> torch.Tensor:
    """The residuals of `shown` for each sample, under the fit that leaves that sample out."""
    local = _Quadratic(objective, theta)
    left_out = _LeaveOneOut(local)
    pushes = torch.einsum(
        "ne,nep->np", left_out.residuals(objective.ridge, False), left_out.jacobian
    )
    changes = pushes / (left_out.values + objective.ridge) @ left_out.vectors.T @ local.directions.T
    kernel = objective.space.kernel(theta)
    return shown.residuals(kernel) + torch.einsum("nek,nk->ne", shown.jacobian(kernel), changes)


def _descend(objective: Objective, theta: torch.Tensor) -> torch.Tensor:
    value, damping = objective(theta), 1e-6
    for _ in progress(range(_MAX_STEPS), "fit"):
        local = _Quadratic(objective, theta)
        while True:
            trial = theta + local.step(objective.ridge, damping)
            if (reached := objective(trial)) < value:
                break
            if (damping := damping * 5) > 1e3:  # no step downhill is left
                return theta
        gain, theta, value = 1 - reached / value, trial, reached
        damping = max(damping / 4, _SMALLEST_CURVATURE)
        if gain < _TOLERANCE:
            break
    return theta
