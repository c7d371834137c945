"""The data-driven baselines: tuned on validation rows, then run on the test rows."""

import itertools
from dataclasses import dataclass
from functools import partial

import numpy as np

from nce.correlations import basis
from nce.studies.agreement import ANGLES
from nce.studies.datasets import DATASETS, relative_errors
from nce.studies.maps import autocovariances
from nce.studies.rivals import CNN, FNO, PCA, Baseline, fit_baseline
from nce.studies.rivals.baseline import Method
from nce.studies.store import Row, Study
from nce.studies.tasks import MIXED, PAPER_CONDUCTION, PAPER_WAVES, SEEDS, Rows, Task

# Each network gets twelve settings, as many as the paper's NCE has rungs in `learning.tuning`.
CANDIDATES: dict[str, list[Method]] = {
    "CNN": [
        CNN(reach=4, steps=600),
        CNN(reach=8, steps=600),
        CNN(reach=8, steps=600, decay=1.0),
        CNN(reach=8, steps=600, width=16, rate=3e-3),
        CNN(reach=8, steps=3000, width=16, rate=3e-3),
        CNN(reach=4, steps=2000, width=16, rate=3e-3),
        CNN(reach=6, steps=1500, decay=0.1),
        CNN(reach=8, steps=1500, rate=3e-2),
        CNN(reach=12, steps=1000, decay=1.0),
        CNN(reach=16, steps=600, decay=0.3),
        CNN(reach=24, steps=600, width=4, decay=0.3),
        CNN(reach=basis.REACH, steps=400, width=4),
    ],
    "FNO": [
        FNO(reach=4, steps=600, modes=3),
        FNO(reach=8, steps=500, modes=4),
        FNO(reach=8, steps=500, modes=4, decay=1.0),
        FNO(reach=8, steps=500, modes=4, rate=3e-2),
        FNO(reach=8, steps=2000, modes=4),
        FNO(reach=4, steps=2000, modes=3),
        FNO(reach=4, steps=1000, modes=3, width=16, decay=0.3),
        FNO(reach=6, steps=800, modes=3, depth=1),
        FNO(reach=6, steps=800, modes=4, depth=3),
        FNO(reach=8, steps=500, modes=6, rate=3e-3),
        FNO(reach=12, steps=400, modes=3, width=6, decay=0.3),
        FNO(reach=16, steps=300, modes=4, width=6),
    ],
    "PCA": [
        PCA(*settings)
        for settings in itertools.chain(
            itertools.product((4, 8, 16), (3, 6, 12), (1, 2, 3), (1e-6, 1e-4, 1e-2)),
            itertools.product((4, 8, 16), [18], (2, 3), [1e-4]),
            itertools.product((4, 8, 16), [10], [4], [1e-4]),
        )
    ],
}
# The paper gives no design for its network, but its Figure 4 shows one that reads every lag.
EVERY_LAG, WIDE_CNN = "CNN, every lag", CNN(reach=basis.REACH, steps=1000, width=4)


def train(task: Task, method: Method, size: int, seed: int) -> Baseline:
    rows = task.subset(size, seed)
    tensors = DATASETS[task.source].study.load()[task.label][rows]
    maps = autocovariances(task.source, rows)
    return fit_baseline(method, *maps, tensors, turns=task.turns, seed=seed)


@dataclass(frozen=True)
class Comparison:
    """The baselines on one task. Every training size has its own rows."""

    task: Task

    @property
    def tuning(self) -> Study:
        return Study(f"{self.task.name}-tuning", len(self._searches), self._search)

    @property
    def study(self) -> Study:
        return Study(f"{self.task.name}-baselines", len(self._runs), self._run)

    @property
    def methods(self) -> list[str]:
        return list(CANDIDATES) if self.task is MIXED else [*CANDIDATES, EVERY_LAG]

    def chosen(self, name: str, size: int | None = None) -> Method:
        """The candidate with the least validation error."""
        if name == EVERY_LAG:
            return WIDE_CNN
        size = size if size and name == "PCA" else self.task.sizes[-1]
        return CANDIDATES[name][self.tuning.load()["best"][self._searches.index((name, size))]]

    def predictions(self, name: str, dataset: str, size: int | None = None) -> np.ndarray:
        """The stored tensors for a test set, shape (seeds, rows, 2, 2)."""
        columns = self.study.load()
        wanted = (columns["method"] == name) & (columns["size"] == (size or self.task.sizes[-1]))
        return columns[dataset][wanted]

    @property
    def _searches(self) -> list[tuple[str, int]]:
        """PCA is quick enough to tune at every size. The networks keep their settings."""
        return [(name, self.task.sizes[-1]) for name in ("CNN", "FNO")] + [
            ("PCA", size) for size in self.task.sizes
        ]

    @property
    def _runs(self) -> list[tuple[int, str, int]]:
        return list(itertools.product(self.task.sizes, self.methods, SEEDS))

    def _search(self, index: int) -> Row:
        name, size = self._searches[index]
        inputs, errors = _inputs(self.task.validation), []
        for method in CANDIDATES[name]:
            baseline = train(self.task, method, size, seed=0)
            by_set = [
                relative_errors(baseline.predict(*maps), self.task.load(dataset, rows)[1]).mean()
                for (dataset, rows), maps in zip(self.task.validation.items(), inputs, strict=True)
            ]
            errors.append(np.nan_to_num(np.mean(by_set), nan=np.inf))
        best = int(np.argmin(errors))
        return {"method": name, "size": size, "best": best, "error": errors[best]}

    def _run(self, index: int) -> Row:
        size, name, seed = self._runs[index]
        baseline = train(self.task, self.chosen(name, size), size, seed)
        row = {"method": name, "size": size, "seed": seed}
        for dataset, maps in zip(self.task.test, _inputs(self.task.test), strict=True):
            row[dataset] = self.task.compact(baseline.predict(*maps))
        return row


def _inputs(rows: Rows) -> list[tuple[np.ndarray, np.ndarray]]:
    return list(itertools.starmap(autocovariances, rows.items()))


def _sensitivity(comparison: Comparison, index: int) -> Row:
    """Row 0 is a CNN that reads every lag. Row 1 is the tuned one. Maps are of one test image."""
    task, method = comparison.task, comparison.chosen((EVERY_LAG, "CNN")[index])
    baseline = train(task, method, task.sizes[-1], seed=0)
    dataset, rows = next(iter(task.test.items()))
    rows = rows if task is MIXED else rows[:20]
    maps, fractions = autocovariances(dataset, rows)
    errors = relative_errors(baseline.predict(maps, fractions), task.load(dataset, rows)[1])
    values = [baseline.sensitivity(maps[0], fractions[0], a).values for a in ANGLES]
    return {
        "reach": method.reach,
        "angles": ANGLES,
        "values": np.array(values, np.float32),
        "test_error": errors.mean(),
    }


COMPARISONS = {task.name: Comparison(task) for task in (MIXED, PAPER_CONDUCTION, PAPER_WAVES)}
CNN_SENSITIVITY = Study("cnn-sensitivity", 2, partial(_sensitivity, COMPARISONS[MIXED.name]))
PAPER_CNN_SENSITIVITY = Study(
    "paper-cnn-sensitivity", 2, partial(_sensitivity, COMPARISONS[PAPER_CONDUCTION.name])
)
