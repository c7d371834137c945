"""Those of NCE's fits that are too slow or too many for a chapter to repeat."""

import itertools
from functools import partial

import numpy as np

from nce.learning import fit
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


FITS = {
    task.name: Study(f"{task.name}-fits", len(_runs(task)), partial(_fit, task))
    for task in (MIXED, PAPER_CONDUCTION, PAPER_WAVES)
}


def predictions(task: Task, dataset: str, recipe: str, order: int, size: int = 0) -> np.ndarray:
    """The stored tensors for a test set, shape (seeds, rows, 2, 2). The default size is all."""
    wanted = [run[:3] == (recipe, order, size or task.sizes[-1]) for run in _runs(task)]
    return FITS[task.name].load()[dataset][wanted]
