"""Every method's predictions for one test set, side by side."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import torch

from nce.correlations import Sample
from nce.learning.kernels import resummed, series
from nce.learning.kernels.recipe import STATISTICS
from nce.physics import Physics
from nce.series import expand
from nce.studies import fits, shortcuts
from nce.studies.baselines import COMPARISONS
from nce.studies.datasets import DATASETS, without_fraction
from nce.studies.rivals.regression import RAW, SUMMARISED, Labelled, Predictor, tuned_regression
from nce.studies.tasks import MIXED, Task


def untrained(physics: Physics) -> dict[str, Predictor]:
    """The methods that read a sample and need no measurement."""

    def summed(order: int, resum: bool) -> Predictor:
        return lambda samples: np.array(
            [expand(s, physics, order, resum=resum).tensor for s in samples]
        )

    methods = {f"plain series, order {n}": summed(n, False) for n in (2, 3)}
    if physics.resummable:
        methods["resummed series"] = summed(3, True)
        methods["resummed variant, untrained"] = lambda samples: before_training(samples, physics)
    return methods


def as_if_learned(samples: Sequence[Sample], physics: Physics) -> np.ndarray:
    """The analytic kernel through a model's code, which lacks `expand`'s grid term and clamps."""
    kernel = torch.from_numpy(series.analytic(physics))
    return series.tensors(kernel, series.stack(samples), physics, 3).numpy()


def before_training(
    samples: Sequence[Sample], physics: Physics, statistics: Collection[str] = STATISTICS
) -> np.ndarray:
    """The tensors of the model from which `fit` starts."""
    kernel, weights = torch.from_numpy(series.analytic(physics)), resummed.untrained_weights()
    batch = resummed.stack(samples, statistics, 3)
    return resummed.tensors(kernel, weights, batch, physics.matrix, physics.inclusion).numpy()


def regressions(training: Labelled, validation: Sequence[Labelled]) -> dict[str, Predictor]:
    """Regressions on the raw two- and three-point statistics, and on our variant's summary."""
    return {
        "regression, raw S₂ and S₃": tuned_regression(RAW, training, validation),
        "regression, summary": tuned_regression(SUMMARISED, training, validation),
    }


def predictions(
    task: Task, dataset: str, methods: Mapping[str, Predictor], weighed: bool = True
) -> dict[str, np.ndarray]:
    """The untrained methods, the given `methods`, and the stored ones.

    Each array has shape (seeds, all the data set's rows, 2, 2), with one seed for a method that
    needs none, and the five starts for the paper's NCE. It is NaN in the rows that the method
    learned from or was not run on. Unless `weighed`, no method is told the true fraction; the
    networks were not run that way.
    """
    samples, rows = task.load(dataset)[0], list(task.test[dataset])
    samples = samples if weighed else without_fraction(samples)
    live = {**untrained(task.physics), **methods}
    by_method = {name: predict(samples)[None] for name, predict in live.items()}
    if weighed:
        by_method["paper's NCE, order 2"] = fits.stored(task, "paper", 2)[dataset]
        by_method["paper's NCE"] = fits.stored(task, "paper", 3)[dataset]
        rivals = COMPARISONS[task.name]
        by_method |= {name: rivals.predictions(name, dataset) for name in rivals.methods}
    elif task is MIXED:
        stored = fits.UNWEIGHED.load()[dataset][:, None]
        by_method |= dict(zip(("paper's NCE", "PCA"), stored, strict=True))
    placed = {name: _placed(tensors, rows, dataset) for name, tensors in by_method.items()}

    on_patches = shortcuts.ON_PATCHES if task is MIXED else shortcuts.PAPER_ON_PATCHES
    solved = {"solver on patches": on_patches.load(dataset)[task.label]}
    if weighed:
        shrunken = shortcuts.SHRUNKEN if task is MIXED else shortcuts.PAPER_SHRUNKEN
        solved["solver, down-sampled"] = shrunken.load(dataset)[task.label]
    else:
        everyone = DATASETS[dataset].load()[0]
        solved = {name: unshifted(t, everyone, task.physics) for name, t in solved.items()}
    for name, tensors in solved.items():
        placed[name] = _placed(tensors[None], list(range(len(tensors))), dataset)
    return placed


def unshifted(tensors: np.ndarray, samples: Sequence[Sample], physics: Physics) -> np.ndarray:
    """The solver on the patches of the first samples, without its step to the true fraction."""
    pairs = zip(samples, without_fraction(samples[: len(tensors)]), strict=False)
    gaps = np.array([own.fraction - told.fraction for told, own in pairs])
    return tensors * (physics.inclusion / physics.matrix) ** gaps[:, None, None]


def _placed(tensors: np.ndarray, rows: list[int], dataset: str) -> np.ndarray:
    gap = complex(np.nan, np.nan) if np.iscomplexobj(tensors) else np.nan
    result = np.full((len(tensors), DATASETS[dataset].count, 2, 2), gap)
    result[:, rows] = tensors
    return result


def summary(errors: np.ndarray) -> str:
    """The mean of errors of shape (seeds, rows) in per cent, ± half its range over the seeds."""
    means = 100 * np.nanmean(errors, axis=1)
    digits = 3 if means.mean() < 0.1 else 2 if means.mean() < 10 else 1
    spread = f" ± {np.ptp(means) / 2:.{digits}f}" if np.ptp(means) else ""
    return f"{means.mean():.{digits}f}{spread}"
