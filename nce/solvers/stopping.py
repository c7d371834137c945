"""When an iterative solver stops, and what it shows meanwhile."""

import itertools
import math
from collections.abc import Iterable
from typing import TypeVar

from nce.common.progress import progress
from nce.solvers.solution import ConvergenceError

State = TypeVar("State")

# The first steps gain so much that they would promise too much of the later ones.
_FASTEST_DECAY, _CAUTION = 0.15, 2


def converge(
    steps: Iterable[tuple[State, float]], tolerance: float, max_iterations: int, advice: str
) -> tuple[State, int, float]:
    """The first state whose error is within the tolerance, its iteration, and that error.

    `steps` yields each state with its error, and begins with the first guess.
    """
    iteration, error, gauge = 0, math.inf, Gauge(tolerance)
    for iteration, (state, error) in enumerate(steps):
        gauge.show(error)
        if error <= tolerance:
            return state, iteration, error
        if iteration == max_iterations:
            break
    raise ConvergenceError(
        f"after {iteration} iterations the estimated error is {error:.1e}, above the tolerance "
        f"{tolerance:g}. {advice} max_iterations or tolerance"
    )


def gains_to_come(gains: list[float]) -> float:
    """The energy still in excess, if each step's gain goes on shrinking as it has of late."""
    if len(gains) < 2:
        return math.inf
    back = max(len(gains) // 3, 1)
    decay = max((gains[-1] / gains[-1 - back]) ** (1 / back), _FASTEST_DECAY)
    latest = max(gains[-1], gains[-2] * decay**2)
    return _CAUTION * latest * decay / (1 - decay) if decay < 1 else math.inf


class Gauge:
    """A progress bar that fills as the error falls to the tolerance, on a logarithmic scale."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance, self._shown = tolerance, 0
        self._bar = iter(progress(range(100), f"solving to {tolerance:g}"))

    def show(self, error: float) -> None:
        if self._tolerance < error < 1:
            gained = max(0, int(100 * math.log(error, self._tolerance)) - self._shown)
            self._shown += len(list(itertools.islice(self._bar, gained)))
