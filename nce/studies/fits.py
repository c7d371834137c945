"""The fits that are too slow or too many for a chapter to repeat."""

import itertools
from functools import partial

import numpy as np

from nce.learning import fit
from nce.studies.baselines import COMPARISONS
from nce.studies.datasets import load, without_fraction
from nce.studies.maps import autocovariances
from nce.studies.rivals import fit_baseline
from nce.studies.store import Row, Study
from nce.studies.tasks import MIXED, PAPER_CONDUCTION, PAPER_WAVES, SEEDS, Task

Run = tuple[str, int, int, int]  # recipe, order, size, seed


def _runs(task: Task) -> list[Run]:
    """The default at each smaller size, and the paper's recipe at full size, where seeds agree."""
    smaller = itertools.product(["default"], [3], task.sizes[:-1], SEEDS)
    return [*smaller, *itertools.product(["paper"], [2, 3], task.sizes[-1:], SEEDS[:1])]


def _fit(task: Task, index: int) -> Row:
    recipe, order, size, seed = _runs(task)[index]
    training = task.load(task.source, task.subset(size, seed))
    model = fit(*training, task.physics, order, recipe=recipe)
    predicted = {name: task.compact(model.predict(task.load(name)[0])) for name in task.test}
    return {"recipe": recipe, "order": order, "size": size, "seed": seed, **predicted}


def _unweighed(index: int) -> Row:
    """The paper's recipe, and then PCA, trained and tested on the patches' own fractions."""
    samples, tensors = MIXED.load(MIXED.source, MIXED.training)
    if index == 0:
        model = fit(without_fraction(samples), tensors, MIXED.physics, recipe="paper")
        found = {name: model.predict(without_fraction(MIXED.load(name)[0])) for name in MIXED.test}
    else:
        method = COMPARISONS[MIXED.name].chosen("PCA")
        baseline = fit_baseline(method, *_own_maps(MIXED.source), tensors)
        found = {name: baseline.predict(*_own_maps(name)) for name in MIXED.test}
    compact = {name: MIXED.compact(tensors) for name, tensors in found.items()}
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


def predictions(task: Task, dataset: str, recipe: str, order: int, size: int = 0) -> np.ndarray:
    """The stored tensors for a test set, shape (seeds, rows, 2, 2). The default size is all."""
    wanted = [run[:3] == (recipe, order, size or task.sizes[-1]) for run in _runs(task)]
    return FITS[task.name].load()[dataset][wanted]
