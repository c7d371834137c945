"""More columns for the first images of some data sets."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nce.studies.datasets import DATASETS, Dataset
from nce.studies.store import Row, Study


@dataclass(frozen=True)
class Supplement:
    """`measure(dataset, i)` for each i below `counts[dataset.name]`, stored as one study."""

    name: str
    counts: dict[str, int]
    measure: Callable[[Dataset, int], Row]

    @property
    def study(self) -> Study:
        return Study(self.name, sum(self.counts.values()), self.row)

    def row(self, index: int) -> Row:
        name, within = [(name, i) for name, n in self.counts.items() for i in range(n)][index]
        dataset = DATASETS[name]
        return {"dataset": name, "seed": (dataset.seed, within), **self.measure(dataset, within)}

    def load(self, dataset: str) -> dict[str, np.ndarray]:
        """The stored columns for one data set, in the order of its rows."""
        if dataset not in self.counts:
            raise ValueError(f"dataset must be one of {', '.join(self.counts)}, got {dataset!r}")
        columns = self.study.load()
        return {key: column[columns["dataset"] == dataset] for key, column in columns.items()}
