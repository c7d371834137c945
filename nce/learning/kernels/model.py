"""A fitted model: its predictions, their uncertainty, and its explanation of them."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import torch

from nce.common import checks
from nce.common.grid import Components
from nce.correlations import Sample, basis
from nce.exceptions import DivergenceWarning
from nce.learning.base import Fitted
from nce.learning.kernels import familiarity, intervals, resummed, sensitivities, series
from nce.learning.kernels.bessel import Modes
from nce.learning.kernels.recipe import Recipe
from nce.physics import Physics, check_physics
from nce.physics.base import is_built_in
from nce.series.projection import check_projectable

Samples = Sample | Sequence[Sample]
_NO_PHASES = {"matrix": None, "inclusion": None}


@dataclass(frozen=True, eq=False)
class Model(Fitted):
    """The series with a learned kernel, for 2D images. Make it with `fit` or `load_model`.

    Each is either a `SeriesModel`, as the paper's NCE is, or a `ResummedModel`.

    Attributes
    ----------
    physics, order
        As given to `fit`, but with the fitted inclusion if that was unknown.
    recipe
        The choices made, with "auto" replaced by what cross-validation chose.
    cv_predictions
        Each measured training sample as predicted by the fit that leaves it out, with NaN for
        unmeasured entries. The paper's NCE is fitted again, without every tenth sample in turn.
        Our variants leave out one at a time, by linearising the fit.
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
    # Those of a `ResummedModel`'s levels.
    _weights: np.ndarray | None = field(default=None, repr=False)
    # How far each training prediction moves with its fraction's error. Format 1 lacks them.
    _shifts: np.ndarray | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        """Made as a bare `Model`, it becomes the kind that its recipe names."""
        if type(self) is Model:
            kind = ResummedModel if self.recipe.resum else SeriesModel
            object.__setattr__(self, "__class__", kind)

    def __setstate__(self, fields: dict[str, Any]) -> None:
        vars(self).update(fields)
        self.__post_init__()

    def predict(self, samples: Samples, physics: Physics | None = None) -> np.ndarray:
        """The effective tensors, shape (n, d, d); or (d, d) for a single sample.

        Pass `physics` to use the same kernel with other phases. A wave's kernel belongs to its
        wavenumber, damping and polarisation, so those must stay. At high contrast the plain series
        can give a negative conductivity, which comes with a `DivergenceWarning`.
        """
        if physics is None:
            physics = self.physics
        else:
            self._check_other_phases(physics)
        tensors = self._tensors(self._stack(series.as_samples(samples)), physics).numpy()
        if physics.dtype is float:
            _warn_if_negative(tensors)
        return tensors[0] if isinstance(samples, Sample) else tensors

    def interval(self, samples: Samples, level: float = 0.9) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper ends for each entry of `predict`, from the leave-one-out errors.

        A share `level` of new measurements should fall between them. They widen with a sample's
        sampling noise, with its distance from the training set, and with the error of its
        fraction if that was not given. Real and imaginary parts have intervals of their own.
        Off-diagonal entries, or imaginary parts, that were never measured get NaN.
        """
        level = checks.number("level", level, 0, 0.999, above=True)
        listed = series.as_samples(samples)
        predicted, typical = self.predict(listed), float(np.median(self._noise))
        past = intervals.unit(self._measured, self._noise, typical)
        noise, widening = np.array([sample.noise for sample in listed]), np.ones(len(listed))
        past_shifts, shifts = np.zeros(self._measured.shape), np.zeros(predicted.shape)
        if self._shifts is not None:
            described = familiarity.describe(listed)
            widening = familiarity.widening(described, self._descriptors)
            # Nothing shows that low noise makes an unfamiliar sample's prediction any better.
            unfamiliar = [bool(reasons) for reasons in self._reasons(described)]
            noise = np.where(unfamiliar, np.maximum(noise, typical), noise)
            past_shifts, shifts = self._shifts, self._fraction_shifts(listed)
        unit = intervals.unit(predicted, noise, typical) * widening[:, None, None]
        errors = self.cv_predictions - self._measured

        def half(part: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
            scaled = part(errors) / past, part(past_shifts) / past, part(shifts) / unit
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
        reasons = self._reasons(familiarity.describe(series.as_samples(samples)))
        return reasons[0] if isinstance(samples, Sample) else reasons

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
        from nce.learning.kernels import storage  # a fit that is never saved needs none of it

        storage.write(path, vars(self))

    def _stack(self, samples: Sequence[Sample]) -> Any:
        """The statistics that this kind of model reads."""
        raise NotImplementedError

    def _tensors(self, batch: Any, physics: Physics) -> torch.Tensor:
        raise NotImplementedError

    def _reasons(self, described: np.ndarray) -> list[list[str]]:
        return familiarity.reasons(described, self._descriptors)

    def _check_other_phases(self, physics: Physics) -> None:
        check_physics(physics)
        # A reader's equation may have any further fields, and its kernel may depend on them.
        ours, theirs = (each.saved() | _NO_PHASES for each in (self.physics, physics))
        if ours != theirs:
            raise ValueError(
                f"physics may differ from the model's {self.physics} only in matrix and "
                f"inclusion, got {physics}"
            )
        if not is_built_in(physics) and physics.matrix != self.physics.matrix:
            raise ValueError(
                f"matrix must stay {self.physics.matrix}, because the kernel of your own equation "
                f"may depend on it, got {physics.matrix}"
            )

    def _fraction_shifts(self, samples: Sequence[Sample]) -> np.ndarray:
        return intervals.fraction_shifts(
            lambda moved: self._tensors(self._stack(moved), self.physics).numpy(), samples
        )

    def _with_shifts(self, training: Sequence[Sample]) -> Self:
        return replace(self, _shifts=self._fraction_shifts(training))


class SeriesModel(Model):
    """The plain series with a learned kernel: the paper's NCE, or our spline variant."""

    def _stack(self, samples: Sequence[Sample]) -> series.Batch:
        return series.stack(samples)

    def _tensors(self, batch: series.Batch, physics: Physics) -> torch.Tensor:
        return series.tensors(torch.from_numpy(self._kernel), batch, physics, self.order)

    def _check_other_phases(self, physics: Physics) -> None:
        check_projectable(physics)
        super()._check_other_phases(physics)


class ResummedModel(Model):
    """Our variant for conduction: a continued fraction, with a learned kernel and levels."""

    def _stack(self, samples: Sequence[Sample]) -> resummed.Batch:
        return resummed.stack(samples, self.recipe.statistics, self.order)

    def _tensors(self, batch: resummed.Batch, physics: Physics) -> torch.Tensor:
        kernel, weights = torch.from_numpy(self._kernel), torch.from_numpy(self._weights)
        return resummed.tensors(kernel, weights, batch, physics.matrix, physics.inclusion)

    def _reasons(self, described: np.ndarray) -> list[list[str]]:
        reasons = super()._reasons(described)
        for index in np.flatnonzero(familiarity.is_remote(described, self._descriptors)):
            reasons[index] = reasons[index] or ["an unusual combination of statistics"]
        return reasons


def _warn_if_negative(tensors: np.ndarray) -> None:
    values = np.linalg.eigvalsh(tensors)
    # The margin spares a tensor that is singular but for rounding, as beside an insulator.
    count = (values[:, 0] < -1e-9 * np.abs(values).max(1)).sum()
    if count:
        warnings.warn(
            f"{count} of {len(tensors)} predicted tensors have a negative conductivity: the "
            "contrast is too high for the series. Use nce.solve on the whole image",
            DivergenceWarning,
            stacklevel=3,
        )
