"""Every method's predictions for one test set, side by side."""

from collections.abc import Mapping

import numpy as np

from nce.learning import Model
from nce.series import expand
from nce.studies import fits, shortcuts
from nce.studies.baselines import CANDIDATES, COMPARISONS
from nce.studies.datasets import DATASETS
from nce.studies.tasks import MIXED, Task


def predictions(task: Task, dataset: str, models: Mapping[str, Model]) -> dict[str, np.ndarray]:
    """The analytic series, the named `models` and the stored methods.

    Each array has shape (seeds, all the data set's rows, 2, 2), with one seed for a method that
    needs none. It is NaN in the rows that the method learned from or was not run on.
    """
    samples, rows = task.load(dataset)[0], list(task.test[dataset])
    series = [expand(sample, task.physics) for sample in samples]
    found = {f"series, order {n}": np.array([[s.truncated(n) for s in series]]) for n in (2, 3)}
    found |= {name: model.predict(samples)[None] for name, model in models.items()}
    for order in (2, 3):
        found[f"paper's recipe, order {order}"] = fits.predictions(task, dataset, "paper", order)
    found |= {name: COMPARISONS[task.name].predictions(name, dataset) for name in CANDIDATES}
    mean = task.load(task.source, task.training)[1].mean(0)
    found["constant"] = np.broadcast_to(mean, (1, len(rows), 2, 2))
    placed = {name: _placed(tensors, rows, dataset) for name, tensors in found.items()}

    solvers = {
        "solver, down-sampled": shortcuts.SHRUNKEN if task is MIXED else shortcuts.PAPER_SHRUNKEN,
        "solver, on patches": shortcuts.ON_PATCHES if task is MIXED else shortcuts.PAPER_ON_PATCHES,
    }
    for name, supplement in solvers.items():
        tensors = supplement.load(dataset)[task.label]
        placed[name] = _placed(tensors[None], list(range(len(tensors))), dataset)
    return placed


def _placed(tensors: np.ndarray, rows: list[int], dataset: str) -> np.ndarray:
    gap = complex(np.nan, np.nan) if np.iscomplexobj(tensors) else np.nan
    result = np.full((len(tensors), DATASETS[dataset].count, 2, 2), gap)
    result[:, rows] = tensors
    return result


def summary(errors: np.ndarray) -> str:
    """The mean of errors of shape (seeds, rows) in per cent, ± its deviation between seeds."""
    means = 100 * np.nanmean(errors, axis=1)
    digits = 3 if means.mean() < 0.1 else 2 if means.mean() < 10 else 1
    spread = f" ± {means.std(ddof=1):.{digits}f}" if np.ptp(means) else ""
    return f"{means.mean():.{digits}f}{spread}"
