"""The baselines' inputs. They are too large to store, so they are redrawn and cached."""

from collections.abc import Iterable

import numpy as np

from nce.common.files import write_atomically
from nce.correlations import autocovariance
from nce.studies.datasets import DATASETS
from nce.studies.store import DATA

CACHE = DATA / "partial" / "autocovariance"


def autocovariances(dataset: str, rows: Iterable[int]) -> tuple[np.ndarray, np.ndarray]:
    """S₂ − φ² of some rows, from the patches that their stored statistics come from; and φ."""
    maps = np.array([_cached(dataset, index) for index in rows])
    return maps["map"], maps["fraction"]


def _cached(dataset: str, index: int) -> np.ndarray:
    path = CACHE / f"{dataset}-{index}.npy"
    if not path.exists():
        image, windows, _ = DATASETS[dataset].draw(index)
        values = autocovariance(windows, image.mean())
        layout = [("map", np.float32, values.shape), ("fraction", float)]
        record = np.array((values, image.mean()), layout)
        CACHE.mkdir(parents=True, exist_ok=True)
        write_atomically(path, lambda file: np.save(file, record))
    return np.load(path)
