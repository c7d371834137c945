"""The library's progress bar. Set TQDM_DISABLE=1 to silence it."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    """Iterate, and show a bar only once the work has taken a few seconds."""
    return tqdm(items, desc=label, total=total, delay=3, leave=False)
