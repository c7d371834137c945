"""A fitted model: its predictions, their uncertainty, and its explanation of them."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch

from nce.common import checks
from nce.common.grid import Components
from nce.correlations import Sample, basis
from nce.exceptions import DivergenceWarning
from nce.learning.base import Fitted
from nce.learning.kernels import (
    familiarity,
    intervals,
    resummed,
    sensitivities,
    series,
    storage,
)
from nce.learning.kernels.bessel import Modes
from nce.learning.kernels.recipe import Recipe
from nce.physics import Physics, check_physics
from nce.series.projection import check_projectable

Samples = Sample | Sequence[Sample]


@dataclass(frozen=True, eq=False)
class Model(Fitted):
    """The series, plain or resummed, with a learned kernel. Make it with `fit` or `load_model`.

    Attributes
    ----------
    physics, order
        As given to `fit`, but with the fitted inclusion if that was unknown.
    recipe
        The choices made, with "auto" replaced by what cross-validation chose.
    cv_predictions
        Each measured training sample as predicted by the fit that leaves it out, with NaN for
        unmeasured entries. They come from linearising the fit, not from fitting again.
    modes
        The Bessel–Fourier modes, or None for a spline kernel.
    """

    physics: Physics
    order: int
    recipe: Recipe
    cv_predictions: np.ndarray = field(repr=False)
    modes: Modes | None = field(repr=False)
    _kernel: np.ndarray = field(repr=False)
    _measured: np.ndarray = field(repr=False)
    _noise: np.ndarray = field(repr=False)
    _descriptors: np.ndarray = field(repr=False)
    # Only a resummed model has weights, and a model of format 1 has neither.
    _weights: np.ndarray | None = field(default=None, repr=False)
    _shifts: np.ndarray | None = field(default=None, repr=False)

    def predict(self, samples: Samples, physics: Physics | None = None) -> np.ndarray:
        """The effective tensors, shape (n, d, d); or (d, d) for a single sample.

        Pass `physics` to use the same kernel with other phases. A wave's kernel belongs to its
        wavenumber, damping and polarisation, so those must stay. At high contrast the plain series
        can give a negative conductivity, which comes with a `DivergenceWarning`.
        """
        physics = self.physics if physics is None else self._checked(physics)
        found = self._tensors(self._stack(series.as_samples(samples)), physics).numpy()
        if physics.dtype is float:
            _warn_if_negative(found)
        return found[0] if isinstance(samples, Sample) else found

    def interval(self, samples: Samples, level: float = 0.9) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper ends for each entry of `predict`, from the leave-one-out errors.

        A share `level` of new measurements should fall between them. They widen with a sample's
        sampling noise, with its distance from the training set, and with the error of its
        fraction if that was not given. Real and imaginary parts have intervals of their own.
        Off-diagonal entries, or imaginary parts, that were never measured get NaN.
        """
        level = checks.number("level", level, 0, 0.999, above=True)
        found = series.as_samples(samples)
        predicted, typical = self.predict(found), float(np.median(self._noise))
        past = intervals.unit(self._measured, self._noise, typical)
        noise, widening = np.array([sample.noise for sample in found]), np.ones(len(found))
        past_shifts, shifts = np.zeros(self._measured.shape), np.zeros(predicted.shape)
        if self._shifts is not None:
            widening = familiarity.widening(familiarity.describe(found), self._descriptors)
            # Nothing shows that low noise makes an unfamiliar sample's prediction any better.
            noise = np.maximum(noise, [typical * bool(doubts) for doubts in self.unfamiliar(found)])
            past_shifts, shifts = self._shifts, self._fraction_shifts(found)
        unit = intervals.unit(predicted, noise, typical) * widening[:, None, None]

        def half(part: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
            scaled = part(self._cv_errors()) / past, part(past_shifts) / past, part(shifts) / unit
            return unit * intervals.half_widths(*scaled, level)

        low, high = predicted - half(np.real), predicted + half(np.real)
        if self.physics.dtype is complex:
            low.imag, high.imag = predicted.imag - half(np.imag), predicted.imag + half(np.imag)
        return (low[0], high[0]) if isinstance(samples, Sample) else (low, high)

    def unfamiliar(self, samples: Samples) -> list[list[str]] | list[str]:
        """For each sample, the ways in which it is unlike the training set. Empty means none.

        It compares fraction, interface density, feature size, anisotropy and the three-point
        parameter with their training ranges. A resummed model also notices an unusual
        combination of them.
        """
        described = familiarity.describe(series.as_samples(samples))
        found = familiarity.reasons(described, self._descriptors)
        if self._weights is not None:
            remote = familiarity.is_remote(described, self._descriptors)
            found = [
                listed or ["an unusual combination of statistics"] * bool(far)
                for listed, far in zip(found, remote, strict=True)
            ]
        return found[0] if isinstance(samples, Sample) else found

    def sensitivity(
        self, sample: Sample, angle: float = 0.0, domain: str = "lag"
    ) -> sensitivities.Sensitivity:
        """The derivative of the property along `angle`, in radians from +x towards +y.

        `domain` is "lag" for that with respect to S₂, or "fourier" for the spectral density.
        """

        def predict(pairs: torch.Tensor) -> torch.Tensor:
            return self._tensors(self._stack([sample])._replace(pairs=pairs), self.physics)

        dtype = torch.from_numpy(self._kernel).dtype
        return sensitivities.of_function(predict, dtype, sample, angle, domain)

    def kernel(self, lag: Components) -> np.ndarray:
        """The learned t(r) of order 2 at the lags (x, y), laid out as `physics.kernel`."""
        return np.tensordot(self._kernel[series.SECOND], basis.functions(lag), (0, 0))

    def save(self, path: str | os.PathLike) -> None:
        """Write one .npz file under exactly this name. A crash leaves any older file whole."""
        storage.write(path, vars(self))

    def _stack(self, samples: Sequence[Sample]) -> Any:
        if self._weights is None:
            return series.stack(samples)
        return resummed.stack(samples, self.recipe.statistics, self.order)

    def _tensors(self, batch: Any, physics: Physics) -> torch.Tensor:
        kernel = torch.from_numpy(self._kernel)
        if self._weights is None:
            return series.tensors(kernel, batch, physics, self.order)
        weights = torch.from_numpy(self._weights)
        return resummed.tensors(kernel, weights, batch, physics.matrix, physics.inclusion)

    def _fraction_shifts(self, samples: Sequence[Sample]) -> np.ndarray:
        return intervals.fraction_shifts(
            lambda moved: self._tensors(self._stack(moved), self.physics).numpy(), samples
        )

    def _cv_errors(self) -> np.ndarray:
        return self.cv_predictions - self._measured

    def _checked(self, physics: Physics) -> Physics:
        (check_projectable if self._weights is None else check_physics)(physics)
        kept = ("wavenumber", "damping", "polarisation")
        if any(getattr(physics, n, None) != getattr(self.physics, n, None) for n in kept):
            raise ValueError(
                f"physics may differ from the model's {self.physics} only in matrix and "
                f"inclusion, got {physics}"
            )
        return physics


def _warn_if_negative(tensors: np.ndarray) -> None:
    values = np.linalg.eigvalsh(tensors)
    # The margin spares a tensor that is singular but for rounding, as beside an insulator.
    if count := (values[:, 0] < -1e-9 * np.abs(values).max(1)).sum():
        warnings.warn(
            f"{count} of {len(tensors)} predicted tensors have a negative conductivity: the "
            "contrast is too high for the series. Use nce.solve on the whole image",
            DivergenceWarning,
            stacklevel=3,
        )
