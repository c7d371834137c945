"""The fits that are too slow or too many for a chapter to repeat."""

from functools import partial
from typing import NamedTuple

import numpy as np

from nce.learning import fit, paper
from nce.learning.kernels.fitting import fit_paper, settled
from nce.learning.kernels.recipe import named_recipe
from nce.studies.agreement import with_series
from nce.studies.baselines import COMPARISONS
from nce.studies.datasets import load, without_fraction
from nce.studies.maps import autocovariances
from nce.studies.rivals import fit_baseline
from nce.studies.store import Row, Study
from nce.studies.tasks import MIXED, PAPER_CONDUCTION, PAPER_WAVES, SEEDS, Task

# The envelope's exponent at each start of the paper's NCE. The first is that of `fit`.
STARTS = (2, 0, 1, 3, 4)
# Its error bars are tried on this many training sets of each small size.
SMALL_SIZES, SMALL_SETS = (5, 10, 20, 40), 10


class Run(NamedTuple):
    """`seed` picks the training set, and `start` one of `STARTS`."""

    recipe: str
    order: int
    size: int
    seed: int = 0
    start: int = 0


def _runs(task: Task) -> list[Run]:
    *smaller, whole = task.sizes
    runs = [Run("default", 3, size, seed) for size in smaller for seed in SEEDS]
    for size in smaller:
        seeds = range(SMALL_SETS) if size in SMALL_SIZES else SEEDS
        runs += [Run("paper", 3, size, seed) for seed in seeds]
    from_each_start = [Run("paper", 3, whole, start=start) for start in range(len(STARTS))]
    return [*runs, Run("paper", 2, whole), *from_each_start]


def _fit(task: Task, index: int) -> Row:
    run = _runs(task)[index]
    samples, tensors = task.load(task.source, task.subset(run.size, run.seed))
    if run.start == 0:
        model = fit(samples, tensors, task.physics, run.order, recipe=run.recipe)
    else:
        recipe = settled(named_recipe("paper", {}), task.physics)
        start = paper.start(task.physics, STARTS[run.start])
        model = fit_paper(samples, tensors, task.physics, recipe, run.order, start)
    unseen, true = task.load(next(iter(task.test)))
    low, high = model.interval(unseen)
    return {
        **run._asdict(),
        **{name: task.compact(model.predict(task.load(name)[0])) for name in task.test},
        "cv_error": model.cv_error,
        "held": ((low.real <= true.real) & (true.real <= high.real)).mean(),
        "cosines": with_series(model, unseen[0]),
        "envelope": model.modes.envelope if model.modes else np.nan,
    }


def _unweighed(index: int) -> Row:
    """The paper's recipe, and then PCA, trained and tested on the patches' own fractions."""
    samples, tensors = MIXED.load(MIXED.source, MIXED.training)
    if index == 0:
        model = fit(without_fraction(samples), tensors, MIXED.physics, recipe="paper")
        predicted = {
            name: model.predict(without_fraction(MIXED.load(name)[0])) for name in MIXED.test
        }
    else:
        method = COMPARISONS[MIXED.name].chosen("PCA")
        baseline = fit_baseline(method, *_own_maps(MIXED.source), tensors)
        predicted = {name: baseline.predict(*_own_maps(name)) for name in MIXED.test}
    compact = {name: MIXED.compact(tensors) for name, tensors in predicted.items()}
    return {"method": ("paper's recipe", "PCA")[index], **compact}


def _own_maps(dataset: str) -> tuple[np.ndarray, np.ndarray]:
    samples = without_fraction(load(dataset)[0])
    maps, true = autocovariances(dataset, range(len(samples)))
    seen = np.array([sample.fraction for sample in samples])
    return maps * (seen * (1 - seen) / (true * (1 - true)))[:, None, None], seen


UNWEIGHED = Study("unweighed-fits", 2, _unweighed)
FITS = {
    task.name: Study(f"{task.name}-fits", len(_runs(task)), partial(_fit, task))
    for task in (MIXED, PAPER_CONDUCTION, PAPER_WAVES)
}


def stored(task: Task, recipe: str, order: int = 3, size: int = 0) -> dict[str, np.ndarray]:
    """The columns for each training set of this size, or at the full size for each start.

    A test set's name holds its predicted tensors. "held" is the share of the first one's entries
    that lie in their 90% intervals, and "cosines" is `with_series` for its first sample.
    """
    chosen = recipe, order, size or task.sizes[-1]
    wanted = [(run.recipe, run.order, run.size) == chosen for run in _runs(task)]
    return {name: column[wanted] for name, column in FITS[task.name].load().items()}
