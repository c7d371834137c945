"""The words that name a phase, and what deciding the phases gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

# Each name's hue and its reach either way, in degrees. Blue takes in the cyan of dyed resin.
HUES = {
    "red": (0, 22),
    "orange": (30, 15),
    "brown": (28, 22),
    "yellow": (57, 17),
    "green": (120, 50),
    "cyan": (183, 20),
    "blue": (220, 42),
    "purple": (282, 28),
    "magenta": (308, 25),
    "pink": (330, 28),
}
SIDES = ("bright", "dark", "high", "low")
WORDS = (*SIDES, "middle", *HUES)


@dataclass(frozen=True, eq=False)
class Histogram:
    """The values that were cut, and how far each cut could plausibly move."""

    edges: np.ndarray
    counts: np.ndarray
    cuts: np.ndarray
    leeway: np.ndarray
    title: str

    @classmethod
    def of(cls, values: np.ndarray, cuts: ArrayLike, leeway: ArrayLike, title: str) -> "Histogram":
        low, high = np.quantile(values, [0.0002, 0.9998])
        bins: np.ndarray | int = 128
        if (values == np.rint(values)).all():  # bins of unequal content would look like a comb
            step = 1 + (high - low) // 128
            bins = np.arange(round(low) - 0.5, high + step, step)
        counts, edges = np.histogram(values, bins, (low, high))
        return cls(edges, counts, np.atleast_1d(cuts), np.atleast_1d(leeway), title)


@dataclass(eq=False)
class Split:
    """One picture's inclusion. The other attributes become those of its `Scan`."""

    image: np.ndarray
    text: str
    error: float = 0.0
    labels: np.ndarray | None = None
    histogram: Histogram | None = None


def class_named(phase: Any, count: int, reverse: bool, name: str) -> int:
    """The class's number, from the lowest values up. `reverse` is whether those look bright."""
    last = count - 1
    if phase == "middle" and count != 3:
        raise ValueError(
            f'phase="middle" needs three classes, and {name} has {count}. Name classes by their '
            "numbers from 0, as phase={1, 2}"
        )
    dark, bright = (last, 0) if reverse else (0, last)
    words = {"low": 0, "high": last, "middle": 1, "dark": dark, "bright": bright, None: bright}
    if phase not in words and phase not in range(count):
        raise ValueError(
            f'phase must be "dark", "bright" or a class from 0 to {last} of {name}, got {phase!r}'
        )
    return int(words.get(phase, phase))
