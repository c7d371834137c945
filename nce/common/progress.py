"""The library's progress bar. Set TQDM_DISABLE=1 to silence it."""

import sys
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    """Iterate, and show a bar once the work has taken a few seconds, if anyone is watching."""
    return tqdm(items, desc=label, total=total, delay=3, leave=False) if _watched() else items


def _watched() -> bool:
    """Whether standard error is a terminal or a notebook's cell, and not a log or a pipe."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())
