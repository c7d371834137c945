"""`fit`: from samples and measurements to a model."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike

from nce import _checks
from nce.correlations import Sample
from nce.learning import familiarity, losses, optimiser, penalties, series
from nce.learning.bessel import BesselSpace
from nce.learning.model import Model
from nce.learning.recipe import named_recipe
from nce.learning.spaces import SplineSpace, unflatten
from nce.physics import Physics, Wave
from nce.series.projection import check_projectable

_MAX_SAMPLES = 10_000


def fit(
    samples: Sequence[Sample],
    tensors: ArrayLike,
    physics: Physics,
    order: int = 3,
    *,
    recipe: str = "default",
    fit_inclusion: bool = False,
    device: str = "cpu",
    **options: Any,
) -> Model:
    """Learn the series' kernel from measured properties. The result is deterministic.

    Parameters
    ----------
    samples
        One `correlate` sample for each material: from 2 to 10,000 of them.
    tensors
        The measured tensors, shape (n, 2, 2), or (n, 1, 1) for out-of-plane waves. NaN marks an
        entry that was not measured. Shape (n,) gives one value for both directions.
    physics
        The two phases, as far as they are known.
    order
        2 uses S₂ alone; 3 adds the three-point statistic.
    recipe
        "default" needs no tuning. "paper" is the published method: a Bessel–Fourier kernel from
        a zero start, with the cavity, the loss on D, and the L1, PDE and mixed-partial penalties.
    fit_inclusion
        If True, the inclusion's property in `physics` is only a first guess. The fitted value is
        `model.physics.inclusion`.
    device
        The torch device that does the work.
    options
        Changes to the recipe, such as `l1=0` or `start="zero"`. See `Recipe`.
    """
    check_projectable(physics)
    order = _checks.integer("order", order, 2, 3)
    chosen = named_recipe(recipe, options)
    if fit_inclusion and chosen.loss == "D":
        raise ValueError('fit_inclusion needs loss="property", because D depends on the inclusion')
    samples, tensors = _measured(series.as_samples(samples), tensors, physics)

    family = BesselSpace if chosen.kernel == "bessel" else SplineSpace
    space = family(physics, chosen, order, fit_inclusion, device)
    form = None
    if chosen.pde or chosen.mixed_partial:
        form = torch.from_numpy(penalties.quadratic_form(physics, chosen)).to(device)
    loss, shown = (
        losses.Loss(name, samples, tensors, physics, order, device)
        for name in (chosen.loss, "property")
    )
    ridge = 0.0 if isinstance(chosen.ridge, str) else chosen.ridge
    objective = optimiser.Objective(loss, space, space.priors[0], ridge, chosen.l1, form)
    objective, theta = optimiser.choose_penalty(objective, chosen.ridge == "auto")

    # Unmeasured entries have no weight, so they come out as NaN.
    errors = optimiser.held_out_residuals(objective, theta, shown) / shown.weights
    errors_array = errors.cpu().numpy().view(tensors.dtype).reshape(tensors.shape)
    kernel = unflatten(space.kernel(theta), physics).cpu().numpy().copy()
    if fit_inclusion:
        physics = _with_beta(physics, physics.beta(2) + kernel[series.BETA, 0, 0])
        kernel[series.BETA] = 0
    symmetric = isinstance(space, SplineSpace) and not (objective.prior > 0).all()
    return Model(
        physics,
        order,
        dataclasses.replace(chosen, ridge=objective.ridge, symmetry=symmetric),
        tensors + errors_array,
        space.modes(theta) if isinstance(space, BesselSpace) else None,
        kernel,
        tensors,
        np.array([sample.noise for sample in samples]),
        familiarity.describe(samples),
    )


def _measured(
    samples: list[Sample], tensors: ArrayLike, physics: Physics
) -> tuple[list[Sample], np.ndarray]:
    """The samples with at least one measured entry, and their tensors."""
    side, values = series.tensor_side(physics), np.asarray(tensors)
    if values.dtype.kind not in "iufc":
        raise ValueError(f"tensors must hold numbers, with NaN for gaps, got dtype {values.dtype}")
    if values.shape == (len(samples),):
        values = np.where(np.eye(side, dtype=bool), values[:, None, None], np.nan)
    if values.shape != (len(samples), side, side):
        raise ValueError(
            f"tensors must have shape ({len(samples)}, {side}, {side}) or ({len(samples)},) "
            f"for these samples, got {values.shape}"
        )
    if np.isinf(values).any():
        raise ValueError("tensors must be finite or NaN, got infinity")
    if isinstance(physics, Wave):
        # A real number says nothing of the loss, which must not be fitted to zero.
        imaginary = values.imag if np.iscomplexobj(values) else np.nan
        values = values.astype(complex)
        values.imag = np.where(np.isnan(values.real), np.nan, imaginary)
    elif np.nan_to_num(values.imag).any():
        raise ValueError("tensors must be real for a Conduction, got complex values. Use a Wave")
    else:
        values = values.real.astype(float)
    used = ~np.isnan(values.real).all(axis=(1, 2))
    _checks.integer("the number of measured samples", int(used.sum()), 2, _MAX_SAMPLES)
    return [sample for sample, keep in zip(samples, used, strict=True) if keep], values[used]


def _with_beta(physics: Physics, beta: complex) -> Physics:
    in_plane = series.tensor_side(physics) == 2
    inclusion = complex(physics.matrix * (1 + beta) / (1 - in_plane * beta))
    if inclusion.real < 0:
        raise ValueError(
            f"no positive inclusion explains these tensors with matrix = {physics.matrix:g}. "
            "Check the units, and that the phases are not swapped"
        )
    value = inclusion if inclusion.imag > 0 else inclusion.real
    return dataclasses.replace(physics, inclusion=value)  # type: ignore[arg-type]
