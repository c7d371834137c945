"""Long runs, made row by row from seeds and kept in data/."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import torch
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from nce.common.files import write_atomically


def _checkout() -> Path:
    """The book's repository: around the working folder, or else around the library's source."""
    here = Path.cwd()
    for folder in (here, *here.parents):
        if (folder / "_toc.yml").is_file() and (folder / "data" / "mixed-train.npz").is_file():
            return folder
    return Path(__file__).parents[2]


CHECKOUT = _checkout()
DATA = CHECKOUT / "data"
FORMAT_VERSION = 1

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Study:
    """A table whose row i is `row(i)`: named numbers or arrays that depend on i alone."""

    name: str
    count: int
    row: Callable[[int], Row]

    def load(self) -> dict[str, np.ndarray]:
        """The stored columns."""
        return dict(_read(DATA / f"{self.name}.npz"))


def generate(study: Study, folder: Path = DATA, workers: int = -1) -> None:
    """Write `folder`/NAME.npz, keeping the rows that an interrupted run left in partial/.

    Inside `joblib.parallel_config(backend="dask")` the rows are made on a Dask cluster. Only
    this process writes rows, but a study that reads an earlier one needs data/ on the workers.
    """
    partial = folder / "partial" / study.name
    partial.mkdir(parents=True, exist_ok=True)
    paths = [partial / f"{index}.npz" for index in range(study.count)]
    missing = [index for index, path in enumerate(paths) if not path.exists()]
    finished = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)(
        joblib.delayed(make_row)(study, index) for index in missing
    )
    done = study.count - len(missing)
    for index, row in tqdm(finished, study.name, total=study.count, initial=done):
        _write(paths[index], row)
    rows = [_read.__wrapped__(path) for path in paths]
    _write(folder / f"{study.name}.npz", {key: [row[key] for row in rows] for key in rows[0]})
    _read.cache_clear()


def make_row(study: Study, index: int) -> tuple[int, Row]:
    """Compute a row on one thread, so that no sum's order depends on the number of workers."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with threadpool_limits(1):
            return index, study.row(index)
    finally:
        torch.set_num_threads(threads)


def _write(path: Path, columns: Row) -> None:
    arrays: dict[str, Any] = {"format_version": FORMAT_VERSION, **columns}
    write_atomically(path, lambda file: np.savez_compressed(file, allow_pickle=False, **arrays))


@cache
def _read(path: Path) -> dict[str, np.ndarray]:
    if not path.exists():
        raise FileNotFoundError(
            f"{path} is missing. Stored studies come with the book's repository, not with the "
            f"installed library. Work inside a clone; `make data STUDIES={path.stem}` makes it"
        )
    with np.load(path) as stored:
        columns = dict(stored)
    if (version := columns.pop("format_version")) != FORMAT_VERSION:
        raise ValueError(f"{path} has format {version}; this nce reads format {FORMAT_VERSION}")
    for column in columns.values():
        column.flags.writeable = False  # every caller shares them
    return columns
