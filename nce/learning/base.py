"""What every fitted model has in common, whether its samples are 2D images or sections."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nce.learning.measured import mean_error


class Fitted:
    """A model that keeps its measurements, and its leave-one-out predictions of them."""

    cv_predictions: np.ndarray
    _measured: np.ndarray

    @property
    def measured(self) -> np.ndarray:
        """The training tensors, laid out as `cv_predictions`."""
        return self._measured

    @property
    def cv_error(self) -> float:
        """The mean relative Frobenius error of `cv_predictions`, over the measured entries.

        It is a little optimistic, because the penalties were chosen to make it small.
        """
        return mean_error(self.cv_predictions - self._measured, self._measured)


def listed(samples: Any, kind: type, complaint: str) -> list:
    """One sample or many, as a list. `complaint` has a place for the name of a wrong type."""
    items = list(samples) if np.iterable(samples) else [samples]
    if not items:
        raise ValueError("samples must hold at least one sample, got none")
    for item in items:
        if not isinstance(item, kind):
            raise ValueError(complaint.format(type(item).__name__))
    return items


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """A map of the derivative of nᵀΣn, with φ and the statistics of more points held fixed.

    Over lags, a change δS₂ changes the property by `(values * δS₂).sum()`. The zero lag, where
    S₂ is φ, is left at zero. Over wavevectors, a change δS of the spectral density changes it by
    `(values * δS).mean()`.

    Attributes
    ----------
    values
        Indexed [y, x], in the property's unit. Complex for waves: the real and imaginary parts
        are the maps of the property's real and imaginary parts.
    x, y
        The lags in pixels, or the wavevectors in radians per pixel.
    """

    values: np.ndarray
    x: np.ndarray
    y: np.ndarray
