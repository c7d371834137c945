"""Measured tensors: their checks, and the size of an error in them."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from nce.common import checks
from nce.exceptions import MeasurementWarning
from nce.physics import Physics

_MAX_SAMPLES = 10_000
# Hidden physics can leave the range of the phases, but hardly by this factor.
_REMOTE = 10
_NEARLY_ALL = 0.99
# A fit is useless if it misses by more than _POOR, and by more than _GAIN of a constant's error.
_POOR, _GAIN = 0.05, 0.8


def as_real(tensors: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(tensors).view(float).reshape(len(tensors), -1)


def sizes(tensors: np.ndarray) -> np.ndarray:
    """Each tensor's Frobenius norm over what was measured, shape (n, 1, 1)."""
    return np.sqrt(np.nansum(as_real(tensors) ** 2, axis=1))[:, None, None]


def scales(tensors: np.ndarray) -> np.ndarray:
    """What errors are relative to. A blocked sample measures zero, and takes the largest size."""
    norms = sizes(tensors)
    return np.where(norms > 0, norms, norms.max() or 1)


def mean_error(errors: np.ndarray, tensors: np.ndarray) -> float:
    """The mean relative Frobenius error, over the measured entries."""
    return float((sizes(errors) / scales(tensors)).mean())


def warn_if_remote(
    tensors: np.ndarray, physics: Physics, fit_inclusion: bool, stacklevel: int = 3
) -> None:
    values = abs(tensors.real.diagonal(0, 1, 2))
    values = values[values > 0]
    low, high = sorted(np.abs([physics.matrix, physics.inclusion]))
    remote = (values < low / _REMOTE) | (values > high * _REMOTE)
    # With only a guess at the inclusion, any one value within the range is reassurance enough.
    tolerated = _NEARLY_ALL * len(values) if fit_inclusion else 0
    if remote.sum() > tolerated:
        warnings.warn(
            f"{remote.sum()} of {len(values)} measured values, such as {values[remote][0]:.3g}, "
            f"lie far outside the range of the phases, {low:.3g} to {high:.3g}. Check the units",
            MeasurementWarning,
            stacklevel=stacklevel,
        )


def warn_if_useless(error: float, tensors: np.ndarray) -> None:
    """Compare with the mean of the other measurements, which needs no image."""
    known = np.nan_to_num(tensors)
    others = np.maximum((~np.isnan(tensors.real)).sum(0) - 1, 1)
    misses = (known.sum(0) - known) / others - tensors
    constant = mean_error(misses, tensors)
    if not error <= _POOR and not error <= _GAIN * constant:
        warnings.warn(
            f"cross-validation misses by {error:.0%}, and the mean of the measurements by "
            f"{constant:.0%}, so this model has learned little from the images. Check the units, "
            "the phases, and that samples and measurements are in the same order",
            MeasurementWarning,
            stacklevel=3,
        )


def young_moduli(values: ArrayLike, count: int) -> np.ndarray:
    """Those along x, y and z go on the diagonals of 3×3 arrays, where `load_samples` has them."""
    given: np.ndarray = np.ma.asarray(values)
    others = ~np.eye(3, dtype=bool)
    if given.shape == (count, 3):
        return np.ma.masked_where(np.tile(others, (count, 1, 1)), given[:, None].repeat(3, 1))
    diagonal = given.shape == (count, 3, 3) and not np.ma.masked_invalid(given[:, others]).count()
    if not diagonal and given.shape != (count,):
        raise ValueError(
            f"an Elasticity is fitted to Young's moduli alone, of shape ({count},), or "
            f"({count}, 3) along x, y and z; got other entries, in the shape {given.shape}"
        )
    return given


def checked(
    samples: list, tensors: ArrayLike, physics: Physics, side: int
) -> tuple[list, np.ndarray]:
    """The samples with at least one measured entry, and their tensors."""
    values = np.asarray(tensors)
    if values.dtype.kind not in "iufc":
        raise ValueError(f"tensors must hold numbers, with NaN for gaps, got dtype {values.dtype}")
    values = np.where(np.ma.getmaskarray(np.ma.asarray(tensors)), np.nan, values)
    if values.shape == (len(samples),):
        values = np.where(np.eye(side, dtype=bool), values[:, None, None], np.nan)
    if values.shape != (len(samples), side, side):
        raise ValueError(
            f"tensors must have shape ({len(samples)}, {side}, {side}) or ({len(samples)},) "
            f"for these samples, got {values.shape}"
        )
    if np.isinf(values).any():
        raise ValueError("tensors must be finite or NaN, got infinity")
    if physics.dtype is complex:
        # A real number says nothing of the loss, which must not be fitted to zero.
        imaginary = values.imag if np.iscomplexobj(values) else np.nan
        values = values.astype(complex)
        values.imag = np.where(np.isnan(values.real), np.nan, imaginary)
    elif np.nan_to_num(values.imag).any():
        raise ValueError(
            f"tensors must be real for a {type(physics).__name__}, got complex values. Use a Wave"
        )
    else:
        values = values.real.astype(float)
        _refuse_negative(values, physics.quantity)
    used = ~np.isnan(values.real).all(axis=(1, 2))
    checks.integer("the number of measured samples", int(used.sum()), 2, _MAX_SAMPLES)
    return [sample for sample, keep in zip(samples, used, strict=True) if keep], values[used]


def _refuse_negative(tensors: np.ndarray, quantity: str) -> None:
    diagonal = tensors.diagonal(0, 1, 2)
    # The margin spares a solver's rounding beside an insulator.
    rows, axes = np.nonzero(diagonal < -1e-9 * np.nan_to_num(diagonal).max())
    if len(rows):
        raise ValueError(
            f"a {quantity} cannot be negative, but tensors[{rows[0]}] holds "
            f"{diagonal[rows[0], axes[0]]:g}. Write NaN for a value that was not measured"
        )
