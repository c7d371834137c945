"""A fitted model: its predictions, their uncertainty, and its explanation of them."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import torch
from scipy.special import stdtrit

from nce import _checks
from nce._grid import Components
from nce.correlations import Sample, basis
from nce.learning import familiarity, losses, sensitivities, series, storage
from nce.learning.bessel import Modes
from nce.learning.recipe import Recipe
from nce.physics import Physics, Wave
from nce.series import DivergenceWarning
from nce.series.projection import check_projectable

Samples = Sample | Sequence[Sample]


@dataclass(frozen=True, eq=False)
class Model:
    """The strong-contrast series with a learned kernel. Make it with `fit` or `load_model`.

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

    @property
    def cv_error(self) -> float:
        """The mean relative Frobenius error of `cv_predictions`, over the measured entries.

        It is a little optimistic, because the ridge was chosen to make it small.
        """
        return float((losses.sizes(self._cv_errors()) / losses.scales(self._measured)).mean())

    def predict(self, samples: Samples, physics: Physics | None = None) -> np.ndarray:
        """The effective tensors, shape (n, d, d); or (d, d) for a single sample.

        Pass `physics` to use the same kernel with other phases. A wave's kernel belongs to its
        wavenumber, damping and polarisation, so those must stay. A negative conductivity, which
        high contrast can bring about, comes with a `DivergenceWarning`.
        """
        physics = self.physics if physics is None else self._checked(physics)
        batch = series.stack(series.as_samples(samples))
        found = series.tensors(torch.from_numpy(self._kernel), batch, physics, self.order).numpy()
        if not isinstance(physics, Wave):
            _warn_if_negative(found)
        return found[0] if isinstance(samples, Sample) else found

    def interval(self, samples: Samples, level: float = 0.9) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper ends for each entry of `predict`, from the leave-one-out errors.

        A share `level` of new measurements should fall between them, if the samples are like the
        training set: see `unfamiliar`. Real and imaginary parts have intervals of their own.
        Off-diagonal entries, or imaginary parts, that were never measured get NaN.
        """
        level = _checks.number("level", level, 0, 0.999, above=True)
        found = series.as_samples(samples)
        predicted, typical = self.predict(found), float(np.median(self._noise))
        # Sizes are per diagonal entry, so that one measured direction compares with a full tensor.
        errors, past = self._cv_errors(), _unit(self._measured, self._noise, typical)
        unit = _unit(predicted, np.array([sample.noise for sample in found]), typical)
        half = (unit * _half_widths(errors.real / past, level)).astype(predicted.dtype)
        low, high = predicted - half, predicted + half
        if isinstance(self.physics, Wave):
            half = unit * _half_widths(errors.imag / past, level)
            low.imag, high.imag = predicted.imag - half, predicted.imag + half
        return (low[0], high[0]) if isinstance(samples, Sample) else (low, high)

    def unfamiliar(self, samples: Samples) -> list[list[str]] | list[str]:
        """For each sample, the ways in which it is unlike the training set. Empty means none.

        It compares fraction, interface density, feature size, anisotropy and the three-point
        parameter with their training ranges.
        """
        described = familiarity.describe(series.as_samples(samples))
        found = familiarity.reasons(described, self._descriptors)
        return found[0] if isinstance(samples, Sample) else found

    def sensitivity(
        self, sample: Sample, angle: float = 0.0, domain: str = "lag"
    ) -> sensitivities.Sensitivity:
        """The derivative of the property along `angle`, in radians from +x towards +y.

        `domain` is "lag" for that with respect to S₂, or "fourier" for the spectral density.
        """
        return sensitivities.of_kernel(
            self._kernel, sample, self.physics, self.order, angle, domain
        )

    def kernel(self, lag: Components) -> np.ndarray:
        """The learned t(r) of order 2 at the lags (x, y), laid out as `physics.kernel`."""
        return np.tensordot(self._kernel[series.SECOND], basis.functions(lag), (0, 0))

    def save(self, path: str | os.PathLike) -> None:
        """Write one .npz file under exactly this name. A crash leaves any older file whole."""
        storage.write(path, vars(self))

    def _cv_errors(self) -> np.ndarray:
        return self.cv_predictions - self._measured

    def _checked(self, physics: Physics) -> Physics:
        check_projectable(physics)
        kept = ("wavenumber", "damping", "polarisation")
        if any(getattr(physics, n, None) != getattr(self.physics, n, None) for n in kept):
            raise ValueError(
                f"physics may differ from the model's {self.physics} only in matrix and "
                f"inclusion, got {physics}"
            )
        return physics


def load_model(path: str | os.PathLike) -> Model:
    """Read a file written by `Model.save`. No code in it is run."""
    return Model(**storage.read(path))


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


def _unit(tensors: np.ndarray, noise: np.ndarray, typical: float) -> np.ndarray:
    diagonal = ~np.isnan(tensors.real.diagonal(0, 1, 2))
    spread = losses.relative_noise(noise, typical) / np.sqrt(diagonal.sum(1).clip(min=1))
    return losses.scales(tensors) * spread[:, None, None]


def _half_widths(scores: np.ndarray, level: float) -> np.ndarray:
    """Student's t on the pooled diagonal entries, and on the pooled others."""
    diagonal = np.eye(scores.shape[-1], dtype=bool)
    widths = np.full(diagonal.shape, np.nan)
    for group in (diagonal, ~diagonal):
        if count := np.isfinite(scores[:, group]).any(1).sum():
            spread = np.sqrt(np.nanmean(scores[:, group] ** 2))
            widths[group] = spread * stdtrit(count, (1 + level) / 2)
    return widths
