"""Adapting the shipped model to a laboratory's own measurements."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import ArrayLike

from nce.common import checks
from nce.lab.sections.changes import CHANGES
from nce.lab.sections.choice import shipped_for
from nce.lab.sections.model import SectionModel, as_samples, isotropic
from nce.lab.sections.sample import SectionSample
from nce.learning import measured, optimiser
from nce.physics import Elasticity, Physics

# Misses count relative to the value plus this share of the better conductor.
_SOFTENING = 0.005
# A ridge below this, on the summed loss, would trust measurements to better than they are made.
_LEAST_RIDGE = 2e-4
# A change must cut the squared leave-one-out error to this share, as noise alone seldom does.
_EARNED = 0.7
_DIFFERENCE_STEP = 1e-6
# The share of a normal distribution that lies within one standard error.
_ONE_SIGMA = 0.683
_INCLUSION = list(CHANGES).index("inclusion")


class _Space(optimiser.Space):
    """The optimiser's parameters and its "kernel" are both simply the vector of changes."""

    def __init__(self, fit_inclusion: bool) -> None:
        sizes = CHANGES | {"inclusion": optimiser.UNKNOWN} if fit_inclusion else CHANGES
        self.priors = [torch.tensor(list(sizes.values()), dtype=torch.float64)]
        self.sparse = torch.zeros_like(self.priors[0])

    def kernel(self, theta: torch.Tensor) -> torch.Tensor:
        return theta

    def jacobian(self, theta: torch.Tensor) -> torch.Tensor:
        return torch.eye(len(theta), dtype=theta.dtype)


class _Loss:
    """The relative misses of the measured entries."""

    def __init__(
        self, model: SectionModel, samples: Sequence[SectionSample], tensors: np.ndarray
    ) -> None:
        self._model, self._given, self._isotropic = model, model.stack(samples), isotropic(samples)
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
        predicted = self._model.tensors(self._given, self._isotropic, kernel)
        return self.weights * (predicted.flatten(1) - self._target)

    def jacobian(self, kernel: torch.Tensor) -> torch.Tensor:
        """By forward differences, which see the slope of a leak that is still zero."""
        steps = _DIFFERENCE_STEP * torch.eye(len(kernel)).to(kernel)
        moved = torch.stack([self.residuals(kernel + step) for step in steps], -1)
        return (moved - self.residuals(kernel)[..., None]) / _DIFFERENCE_STEP


def fit_sections(
    samples: list[SectionSample],
    tensors: ArrayLike,
    physics: Physics,
    fit_inclusion: bool,
    ridge: float | str,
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
    physics: Physics,
    fit_inclusion: bool,
    ridge: float | str = "auto",
) -> SectionModel:
    """The shipped model, with the changes that best explain these measurements."""
    start = shipped_for(physics)
    if fit_inclusion:
        checks.number("the first guess of the inclusion", start.scalars.inclusion, 0, above=True)
    centre = start.trends(start.stack(samples)).mean(0).numpy()
    start = dataclasses.replace(start, _centre=centre)
    loss, space = _Loss(start, samples, tensors), _Space(fit_inclusion)
    tuned = isinstance(ridge, str)
    objective = optimiser.Objective(
        loss,
        space,
        prior=space.priors[0],
        ridge=0.0 if isinstance(ridge, str) else ridge,
        l1=0,
        form=None,
        least_ridge=_LEAST_RIDGE / len(samples),
    )
    objective, theta = optimiser.choose_penalty(objective, tuned)
    unchanged = 0 * theta
    misses, before = optimiser.held_out_residuals(objective, theta, loss), loss.residuals(unchanged)
    if tuned and not fit_inclusion and misses.square().sum() > _EARNED * before.square().sum():
        theta, misses = unchanged, before
    errors = (misses / loss.weights).numpy().reshape(tensors.shape)

    # A fitted inclusion belongs in the model's physics, where the user can read it.
    changes = theta.numpy().copy()
    model = start.with_inclusion(np.exp(changes[_INCLUSION]))
    changes[_INCLUSION] = 0
    model = dataclasses.replace(model, _changes=changes)
    widening = _widening(model, samples, errors)
    return dataclasses.replace(
        model, cv_predictions=tensors + errors, _measured=tensors, _widening=widening
    )


def _widening(model: SectionModel, samples: list[SectionSample], errors: np.ndarray) -> float:
    """The leave-one-out `errors` over the standard errors that the model expects."""
    low, high = model.ends(samples, _ONE_SIGMA)
    expected = (high - low).diagonal(0, 1, 2) / 2
    scores = errors.diagonal(0, 1, 2) / np.where(expected > 0, expected, np.nan)
    return float(np.sqrt(np.nanmean(scores**2))) if np.isfinite(scores).any() else 1.0
