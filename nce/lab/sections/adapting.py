"""Adapting the shipped model to a laboratory's own measurements."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike

from nce.common import checks
from nce.lab.sections.changes import CHANGES
from nce.lab.sections.choice import shipped_for
from nce.lab.sections.model import SectionModel, as_samples, isotropic
from nce.lab.sections.sample import SectionSample
from nce.learning import measured, optimiser
from nce.physics import Elasticity

# Misses count relative to the value plus this share of the better conductor.
_SOFTENING = 0.005
# A ridge below this, on the summed loss, would trust measurements to better than they are made.
_LEAST_RIDGE = 2e-4
# A change must cut the squared leave-one-out error to this share, as noise alone seldom does.
_EARNED = 0.7
_STEP = 1e-6


class _Space(optimiser.Space):
    def __init__(self, fit_inclusion: bool) -> None:
        sizes = CHANGES | {"inclusion": optimiser.UNKNOWN * fit_inclusion}
        self.priors = [torch.tensor(list(sizes.values()), dtype=torch.float64)]
        self.sparse = torch.zeros_like(self.priors[0])

    def kernel(self, theta: torch.Tensor) -> torch.Tensor:
        return theta

    def jacobian(self, theta: torch.Tensor) -> torch.Tensor:
        return torch.eye(len(theta), dtype=theta.dtype)


class _Loss:
    def __init__(
        self, model: SectionModel, samples: Sequence[SectionSample], tensors: np.ndarray
    ) -> None:
        self._model, self._given = model, (model.stack(samples), isotropic(samples))
        diagonal = tensors.diagonal(0, 1, 2)
        sizes = np.where(np.isnan(diagonal), np.nanmax(abs(tensors), (1, 2))[:, None], diagonal)
        sizes = sizes + _SOFTENING * max(model.scalars.matrix, model.scalars.inclusion)
        # A value given for all three axes is still one measurement.
        known = ~np.isnan(tensors)
        counts = known.sum((1, 2), keepdims=True) * len(tensors)
        weights = known / np.sqrt(sizes[:, :, None] * sizes[:, None] * counts)
        self.weights = torch.from_numpy(weights).flatten(1)
        self._target = torch.from_numpy(np.nan_to_num(tensors)).flatten(1)

    def residuals(self, kernel: torch.Tensor) -> torch.Tensor:
        return self.weights * (self._model.tensors(*self._given, kernel).flatten(1) - self._target)

    def jacobian(self, kernel: torch.Tensor) -> torch.Tensor:
        """By forward differences, which see the slope of a leak that is still zero."""
        moved = [
            self.residuals(kernel + step) for step in _STEP * torch.eye(len(kernel)).to(kernel)
        ]
        return (torch.stack(moved, -1) - self.residuals(kernel)[..., None]) / _STEP


def fit_sections(
    samples: list[SectionSample], tensors: ArrayLike, physics: Any, fit_inclusion: bool, ridge: Any
) -> SectionModel:
    """The half of `fit` that takes sections: it checks the measurements, and adapts the model."""
    scalars = shipped_for(physics).scalars
    if isinstance(physics, Elasticity):
        tensors = measured.young_moduli(tensors, len(samples))
    samples, values = measured.checked(as_samples(samples), tensors, physics, 3)
    measured.warn_if_remote(values, scalars, fit_inclusion, stacklevel=4)
    return adapt(samples, values, physics, fit_inclusion, ridge)


def adapt(
    samples: list[SectionSample],
    tensors: np.ndarray,
    physics: Any,
    fit_inclusion: bool,
    ridge: Any = "auto",
) -> SectionModel:
    start = shipped_for(physics)
    if fit_inclusion:
        checks.number("the first guess of the inclusion", start.scalars.inclusion, 0, above=True)
    centre = start.trends(start.stack(samples)).mean(0).numpy()
    start = dataclasses.replace(start, _centre=centre)
    loss, space, tuned = (
        _Loss(start, samples, tensors),
        _Space(fit_inclusion),
        isinstance(ridge, str),
    )
    strength = 0.0 if tuned else ridge
    least = _LEAST_RIDGE / len(samples)
    objective = optimiser.Objective(
        loss, space, space.priors[0], strength, 0, None, least_ridge=least
    )
    objective, theta = optimiser.choose_penalty(objective, tuned)
    misses, before = optimiser.held_out_residuals(objective, theta, loss), loss.residuals(0 * theta)
    if tuned and not fit_inclusion and misses.square().sum() > _EARNED * before.square().sum():
        theta, misses = 0 * theta, before
    errors = (misses / loss.weights).numpy().reshape(tensors.shape)

    vector = theta.numpy().copy()
    start, vector[-1] = start.with_inclusion(np.exp(vector[-1])), 0
    model = dataclasses.replace(start, _changes=vector)
    # One standard error on each side is what the leave-one-out errors should match.
    low, high = model.ends(samples, 0.683)
    expected = (high - low).diagonal(0, 1, 2) / 2
    scores = errors.diagonal(0, 1, 2) / np.where(expected > 0, expected, np.nan)
    widening = float(np.sqrt(np.nanmean(scores**2))) if np.isfinite(scores).any() else 1.0
    return dataclasses.replace(
        model, cv_predictions=tensors + errors, _measured=tensors, _widening=widening
    )
