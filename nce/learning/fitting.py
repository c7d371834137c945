"""`fit`: from samples and measurements to a model."""

from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from nce import lab
from nce.common import checks
from nce.correlations import Sample
from nce.correlations.sample import is_of_sections
from nce.learning import measured
from nce.learning.kernels.fitting import fit_kernel, settled
from nce.learning.kernels.model import Model
from nce.learning.kernels.recipe import named_recipe
from nce.learning.kernels.series import as_samples
from nce.physics import Elasticity, Physics, check_physics
from nce.series.projection import check_projectable


@overload
def fit(
    samples: Sequence[Sample],
    tensors: ArrayLike,
    physics: Physics,
    order: int = ...,
    **options: Any,
) -> Model: ...
@overload
def fit(
    samples: "Sequence[lab.SectionSample]", tensors: ArrayLike, physics: Physics, **options: Any
) -> "lab.SectionModel": ...
@overload
def fit(
    samples: "Sequence[Sample] | Sequence[lab.SectionSample]",
    tensors: ArrayLike,
    physics: Physics,
    order: int = ...,
    **options: Any,
) -> "Model | lab.SectionModel": ...
def fit(
    samples: "Sequence[Sample] | Sequence[lab.SectionSample]",
    tensors: ArrayLike,
    physics: Physics,
    order: int = 3,
    *,
    recipe: str = "default",
    fit_inclusion: bool = False,
    device: str = "cpu",
    **options: Any,
) -> "Model | lab.SectionModel":
    """Learn the series' kernel from measured properties. The result is deterministic.

    It is a `Model`. For sections of 3D materials it is a `SectionModel`, which starts from the
    shipped one and takes no option but `ridge` and `fit_inclusion`.

    Parameters
    ----------
    samples
        One `correlate` sample for each material: from 2 to 10,000 of them.
    tensors
        The measured tensors, shape (n, d, d), or (n, 1, 1) for out-of-plane waves. NaN or a mask
        marks an entry that was not measured. Shape (n,) gives one value for all directions.
        For an `Elasticity` they are Young's moduli: shape (n,), or (n, 3) along x, y and z.
    physics
        The two phases, as far as they are known.
    order
        2 uses S₂ alone; 3 adds the statistics of three and more points.
    recipe
        "default" needs no tuning. For conduction it learns on top of the resummed series, and
        leaves the bounds only if cross-validation shows that the measurements do. "paper" is the
        published method: a Bessel–Fourier kernel from a zero start, with the cavity, the loss on
        D, and the L1, PDE and mixed-partial penalties. Cross-validation chooses their weights
        in a few seconds, unless you give `l1`, `pde` or `mixed_partial`; see `model.recipe`.
    fit_inclusion
        If True, the inclusion's property in `physics` is only a first guess. The fitted value is
        `model.physics.inclusion`. Its Poisson's ratio, if any, stays as given.
    device
        The torch device that does the work. The paper's recipe is small, and stays on the CPU.
    options
        Changes to the recipe, such as `l1=0` or `start="zero"`. See `Recipe`.

    Warns
    -----
    MeasurementWarning
        If values lie ten times outside the range of the phases, or if the model predicts left-out
        measurements hardly better than their mean does.
    """
    check_physics(physics)
    order = checks.integer("order", order, 2, 3)
    fit_inclusion = checks.flag("fit_inclusion", fit_inclusion)
    given: Any = list(samples) if np.iterable(samples) else [samples]
    model: Model | lab.SectionModel
    if any(is_of_sections(each) for each in given):
        if recipe == "paper":
            raise ValueError(
                'recipe="paper" applies to 2D samples only. The book\'s chapter "NCE in 3D, and '
                'for stiffness" (book/three_dimensions.ipynb) learns that kernel from volumes. '
                "For sections, leave out recipe"
            )
        if (order, recipe) != (3, "default") or set(options) - {"ridge"}:
            raise ValueError("order, recipe and every option but ridge apply to 2D samples only")
        ridge = named_recipe(recipe, options).ridge
        model = lab.fit_sections(given, tensors, physics, fit_inclusion, ridge)
    elif isinstance(physics, Elasticity):
        raise ValueError(
            "an Elasticity needs samples from correlate(sections, dimension=3). To learn its "
            'kernel as the paper would, see the book\'s chapter "NCE in 3D, and for stiffness"'
        )
    else:
        chosen = settled(named_recipe(recipe, options), physics)
        if not chosen.resum:
            check_projectable(physics)
        if fit_inclusion and chosen.loss == "D":
            raise ValueError(
                'fit_inclusion needs loss="property", because D depends on the inclusion'
            )
        given, tensors = measured.checked(as_samples(given), tensors, physics, physics.side(2))
        measured.warn_if_remote(tensors, physics, fit_inclusion)
        model = fit_kernel(given, tensors, physics, chosen, order, fit_inclusion, device)
    measured.warn_if_useless(model.cv_error, model.measured)
    return model
