"""How wide an interval must be, judged by the errors of cross-validation."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from nce.correlations import Sample
from nce.learning.kernels import losses
from nce.learning.measured import scales

# However large the training fractions' errors, this share of the variance is the model's own.
_OWN_SHARE = 0.1


def fraction_shifts(
    predict: Callable[[list[Sample]], np.ndarray], samples: Sequence[Sample]
) -> np.ndarray:
    """How far each prediction moves with one standard error of its fraction."""

    def moved(sample: Sample, sign: int) -> Sample:
        if not sample.fraction_error:
            return sample
        old = sample.fraction
        new = min(max(old + sign * sample.fraction_error, 0), 1)
        height = new * (1 - new) / (old * (1 - old))
        pairs, triples = height * sample.pairs, height * sample.triples
        return replace(sample, fraction=new, pairs=pairs, triples=triples)

    up, down = (predict([moved(sample, sign) for sample in samples]) for sign in (1, -1))
    return (up - down) / 2


def unit(tensors: np.ndarray, noise: np.ndarray, typical: float) -> np.ndarray:
    """What each sample's error should be proportional to.

    Sizes are per diagonal entry, so that one measured direction compares with a full tensor.
    """
    diagonal = ~np.isnan(tensors.real.diagonal(0, 1, 2))
    spread = losses.relative_noise(noise, typical) / np.sqrt(diagonal.sum(1).clip(min=1))
    return scales(tensors) * spread[:, None, None]


def half_widths(
    errors: np.ndarray, past_shifts: np.ndarray, shifts: np.ndarray, level: float
) -> np.ndarray:
    """Student's t on the pooled diagonal entries, and on the pooled others.

    All arrays are real, and in each sample's own `unit`. The training `errors` hold the shifts
    from their own fractions. Those are taken out, and the new samples' `shifts` are put in.
    """
    diagonal = np.eye(errors.shape[-1], dtype=bool)
    widths = np.full(shifts.shape, np.nan)
    for group in (diagonal, ~diagonal):
        known = np.isfinite(errors) & group
        count = known.any((1, 2)).sum()
        if count:
            squares, past = errors[known] ** 2, past_shifts[known] ** 2
            own = max(squares.mean() - past.mean(), _OWN_SHARE * squares.mean())
            calibration = np.mean(squares / (own + past)) if own else 1.0
            variance = calibration * (own + shifts[:, group] ** 2)
            widths[:, group] = np.sqrt(variance) * stdtrit(count, (1 + level) / 2)
    return widths
