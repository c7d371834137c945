"""From a recipe, 2D samples and their measurements to a model."""

import dataclasses

import numpy as np
import torch

from nce.correlations import Sample
from nce.learning import optimiser, paper, tuning
from nce.learning.kernels import (
    bessel,
    familiarity,
    losses,
    penalties,
    resummed,
    resummed_fit,
    series,
)
from nce.learning.kernels.model import Model, ResummedModel, SeriesModel
from nce.learning.kernels.recipe import Recipe
from nce.learning.kernels.spaces import Space, SplineSpace, unflatten
from nce.physics import Physics


def fit_kernel(
    samples: list[Sample],
    tensors: np.ndarray,
    physics: Physics,
    chosen: Recipe,
    order: int,
    fit_inclusion: bool,
    device: str,
) -> Model:
    """The arguments are those of `fit`, checked, and the recipe is `settled`."""
    statistics = resummed.available(samples, chosen.statistics, order) if chosen.resum else ()
    recipe = dataclasses.replace(chosen, statistics=statistics)
    # The paper's optimiser cannot take the real part of an entry without its imaginary part.
    whole_entries = (np.isnan(tensors) == np.isnan(tensors.real)).all()
    if recipe.has_papers_model and whole_entries and not fit_inclusion:
        return fit_paper(samples, tensors, physics, recipe, order, paper.start(physics))
    strengths = tuning.typical_strengths(physics.beta(2))._replace(**recipe.given_strengths)
    recipe = dataclasses.replace(recipe, **strengths._asdict())
    return _fit_variant(samples, tensors, physics, recipe, order, fit_inclusion, device)


def fit_paper(
    samples: list[Sample],
    tensors: np.ndarray,
    physics: Physics,
    recipe: Recipe,
    order: int,
    start: paper.Parameters,
) -> Model:
    """The paper's NCE, trained from `start`."""
    kind = tuning.PropertyData
    if recipe.loss == "D":
        losses.check_d_exists(tensors, physics)
        kind = paper.Data  # type: ignore[assignment]
    fractions, pairs, triples = (column.numpy() for column in series.stack(samples))
    data = kind(physics, order, fractions, pairs, triples, tensors)
    trial = tuning.tune(data, recipe.given_strengths, start)
    model = SeriesModel(
        physics=physics,
        order=order,
        recipe=dataclasses.replace(recipe, **trial.strengths._asdict(), symmetry=False),
        cv_predictions=trial.held_out + 0 * tensors,  # NaN where nothing was measured
        modes=bessel.as_modes(trial.theta, physics),
        _kernel=bessel.as_rows(paper.kernel(trial.theta, physics), physics),
        **_training_record(samples, tensors),
    )
    return model._with_shifts(samples)


def settled(recipe: Recipe, physics: Physics) -> Recipe:
    """The recipe with `resum` decided."""
    parts = recipe.kernel, recipe.start, recipe.loss
    possible = physics.resummable and parts == ("spline", "analytic", "property")
    if recipe.resum is True and not possible:
        raise ValueError(
            'resum=True needs a Conduction, kernel="spline", start="analytic" and '
            f'loss="property", got a {type(physics).__name__} and {parts}'
        )
    return dataclasses.replace(recipe, resum=possible and bool(recipe.resum))


def _fit_variant(
    samples: list[Sample],
    tensors: np.ndarray,
    physics: Physics,
    recipe: Recipe,
    order: int,
    fit_inclusion: bool,
    device: str,
) -> Model:
    objective, of_property = _objective(
        samples, tensors, physics, recipe, order, fit_inclusion, device
    )
    objective, theta = optimiser.choose_penalty(objective, tune_ridge=recipe.ridge == "auto")
    # Unmeasured entries have no weight, so they come out as NaN.
    misses = optimiser.held_out_residuals(objective, theta, of_property) / of_property.weights
    errors = misses.cpu().numpy().view(tensors.dtype).reshape(tensors.shape)
    shared = _training_record(samples, tensors)
    shared |= {"order": order, "cv_predictions": tensors + errors}
    space, vector = objective.space, objective.space.kernel(theta).cpu()

    model: Model
    if recipe.resum:
        kernel, weights, inclusion = resummed_fit.unpack(vector, physics)
        symmetric = not weights[-len(resummed.ASYMMETRIC) :].any()
        model = ResummedModel(
            physics=dataclasses.replace(physics, inclusion=inclusion.item()),  # type: ignore[type-var]
            recipe=dataclasses.replace(recipe, ridge=objective.ridge, symmetry=symmetric),
            modes=None,
            _kernel=kernel.numpy().copy(),
            _weights=weights.numpy().copy(),
            **shared,
        )
    else:
        kernel = unflatten(vector, physics)
        if fit_inclusion:
            physics = _with_beta(physics, physics.beta(2) + kernel[series.BETA, 0, 0].item())
            kernel[series.BETA] = 0
        symmetric = isinstance(space, SplineSpace) and not (objective.prior > 0).all()
        model = SeriesModel(
            physics=physics,
            recipe=dataclasses.replace(recipe, ridge=objective.ridge, symmetry=symmetric),
            modes=space.modes(theta) if isinstance(space, bessel.BesselSpace) else None,
            _kernel=kernel.numpy().copy(),
            **shared,
        )
    return model._with_shifts(samples)


def _training_record(samples: list[Sample], tensors: np.ndarray) -> dict:
    """What a model keeps of its training set, for its intervals and for `unfamiliar`."""
    return {
        "_measured": tensors,
        "_noise": np.array([sample.noise for sample in samples]),
        "_descriptors": familiarity.describe(samples),
    }


def _objective(
    samples: list[Sample],
    tensors: np.ndarray,
    physics: Physics,
    recipe: Recipe,
    order: int,
    fit_inclusion: bool,
    device: str,
) -> tuple[optimiser.Objective, losses.Loss]:
    """What to minimise, and the loss whose residuals are the errors of the property."""
    space: Space
    loss: losses.Loss
    of_property: losses.Loss
    if recipe.resum:
        space = resummed_fit.ResummedSpace(physics, recipe, fit_inclusion, device)
        loss = resummed_fit.ResummedLoss(
            samples, tensors, physics, order, recipe.statistics, device
        )
        of_property = loss
    else:
        family = bessel.BesselSpace if recipe.kernel == "bessel" else SplineSpace
        space = family(physics, recipe, order, fit_inclusion, device)
        loss = losses.Loss(recipe.loss, samples, tensors, physics, order, device)
        of_property = losses.Loss("property", samples, tensors, physics, order, device)
    form = None
    if recipe.pde or recipe.mixed_partial:
        on_kernel = penalties.quadratic_form(physics, recipe)
        rest = len(space.kernel(space.priors[0] * 0)) - len(on_kernel)
        form = torch.from_numpy(np.pad(on_kernel, (0, rest))).to(device)
    ridge = 0.0 if isinstance(recipe.ridge, str) else recipe.ridge
    objective = optimiser.Objective(loss, space, space.priors[0], ridge, float(recipe.l1), form)
    if recipe.resum:
        objective = resummed_fit.restrained(objective, len(samples))
    return objective, of_property


def _with_beta(physics: Physics, beta: complex) -> Physics:
    step = physics.side(2) * physics.matrix * beta / (1 - physics.cavity * beta)
    inclusion = complex(physics.matrix + step)
    if inclusion.real < 0:
        raise ValueError(
            f"no positive inclusion explains these tensors with matrix = {physics.matrix:g}. "
            "Check the units, and that the phases are not swapped"
        )
    value = inclusion if inclusion.imag > 0 else inclusion.real
    return dataclasses.replace(physics, inclusion=value)  # type: ignore[type-var]
