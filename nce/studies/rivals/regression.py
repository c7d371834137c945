"""Polynomial regression on the statistics that our variant reads, three-point ones included."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from nce.correlations import Sample, basis
from nce.correlations.kernels import analytic_kernel
from nce.learning.kernels.spaces import EVEN, IDENTITY, ODD
from nce.physics import Conduction
from nce.series.tensors import logarithms

Labelled = tuple[Sequence[Sample], np.ndarray]
Predictor = Callable[[Sequence[Sample]], np.ndarray]

_PARTS = np.array([IDENTITY, EVEN, ODD])
_RIDGES = 10.0 ** np.arange(-9, 0)
# A straight line in φ is so much likelier than the rest that the ridge leaves it free.
_TREND = 1e2


@dataclass(frozen=True)
class Regression:
    """Ridge regression of log Σ, which turns as the material does.

    The isotropic part is a polynomial in statistics that do not turn. The rest is a sum of those
    that turn like a tensor, each times such a polynomial.

    Attributes
    ----------
    splines
        How many radial splines of the raw `pairs` and `triples` it reads. With 0 it reads what
        the analytic kernel makes of them: the anisotropy, ζ, and the rest of a sample's details.
    degree, scale
        The polynomial is (1 + scale x·x′)^degree, for statistics x of unit mean square.
    """

    splines: int
    degree: int
    scale: float

    def inputs(self, samples: Sequence[Sample]) -> tuple[np.ndarray, list[np.ndarray], np.ndarray]:
        """The fractions, groups of scalars, and tensors of shape (samples, 2, count)."""
        fraction = np.array([sample.fraction for sample in samples])
        variance = (fraction * (1 - fraction))[:, None]
        pairs = np.array([sample.pairs for sample in samples]) / variance
        if self.splines:
            level, cosine, sine = (h * basis.SPLINES + np.arange(self.splines) for h in range(3))
            triples = np.array([sample.triples for sample in samples]) / variance[..., None]
            flat = [
                triples[:, i[:, None], i].reshape(len(pairs), -1) for i in (level, cosine, sine)
            ]
            turning = np.stack([pairs[:, cosine], pairs[:, sine]], 1)
            scalars = [pairs[:, level], flat[0], flat[1] + flat[2]]
            size = np.square(turning.sum(2)).sum(1, keepdims=True)
        else:
            seen, _, *grid, third, xx, xy, fifth, euler = np.transpose([s.details for s in samples])
            anisotropy = pairs @ analytic_kernel(Conduction(1, 2))[:, 0] + np.transpose(grid)
            turning = np.stack([anisotropy, np.transpose([xx, xy])], -1)
            columns = [third + (fraction - seen) / 2, fifth, pairs[:, 0], euler / variance[:, 0]]
            scalars = [column[:, None] for column in columns]
            size = np.square(anisotropy).sum(1, keepdims=True)
        return fraction, [fraction[:, None], size, *scalars], turning


RAW = [Regression(*x) for x in itertools.product((4, 7, 13), (1, 2, 3, 4), (0.003, 0.03))]
SUMMARISED = [Regression(0, *x) for x in itertools.product((1, 2, 3, 4), (0.003, 0.03, 0.3))]


def tuned_regression(
    candidates: Sequence[Regression], training: Labelled, validation: Sequence[Labelled]
) -> Predictor:
    """The candidate and the ridge with the least mean error over the validation sets."""
    others = [sample for samples, _ in validation for sample in samples]
    true = _parts(np.concatenate([tensors for _, tensors in validation]))
    weights = np.concatenate([np.full(len(t), 1 / len(t)) for _, t in validation])
    known, best = _parts(training[1]), []
    inputs = {c.splines: c for c in candidates}
    read = {n: (c.inputs(training[0]), c.inputs(others)) for n, c in inputs.items()}
    for method in candidates:
        own, new = read[method.splines]
        fits = [_solve(*pair) for pair in zip(_grams(method, own, own), _split(known), strict=True)]
        predicted = _joined(_grams(method, own, new), fits)
        errors = weights @ np.linalg.norm(predicted - true[..., None], axis=1)
        best.append((errors.min(), method, [fit[:, [errors.argmin()]] for fit in fits]))
    _, method, fits = min(best, key=lambda entry: entry[0])

    def predict(samples: Sequence[Sample]) -> np.ndarray:
        grams = _grams(method, read[method.splines][0], method.inputs(samples))
        mean, xx, xy = _joined(grams, fits)[..., 0].T
        root = np.sqrt(xx**2 + xy**2) + 1e-12
        parts = np.exp(mean) * [np.cosh(root), *(np.sinh(root) / root * [xx, xy])]
        return np.tensordot(parts.T, _PARTS, 1)

    return predict


def _grams(method: Regression, own: tuple, new: tuple) -> list[np.ndarray]:
    """Inner products of new samples with training ones, for the isotropic part and the rest."""
    (fraction, scalars, turning), (fractions, others, turned) = own, new
    products = sum(
        (other - group.mean(0)) @ (group - group.mean(0)).T / max(group.var(0).sum(), 1e-8)
        for group, other in zip(scalars, others, strict=True)
    )
    base = 1 + method.scale * products
    height = 16 * np.outer(fractions * (1 - fractions), fraction * (1 - fraction))
    trend = _TREND * (1 + np.outer(fractions - 0.5, fraction - 0.5))
    rest = np.einsum("maj,nbj->manb", turned, turning, optimize=True)
    rest *= (height * base ** (method.degree - 1))[:, None, :, None]
    return [trend + height * base**method.degree, rest.reshape(2 * len(fractions), -1)]


def _solve(gram: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The dual weights, with one column for each ridge."""
    values, vectors = np.linalg.eigh(gram)
    return vectors @ ((vectors.T @ target)[:, None] / (values.clip(min=0)[:, None] + _RIDGES))


def _parts(tensors: np.ndarray) -> np.ndarray:
    parts = np.einsum("nij,pij->np", logarithms(tensors), _PARTS) / 2
    return parts if np.iscomplexobj(tensors) else parts.real


def _split(parts: np.ndarray) -> list[np.ndarray]:
    return [parts[:, 0], parts[:, 1:].ravel()]


def _joined(grams: list[np.ndarray], fits: list[np.ndarray]) -> np.ndarray:
    """Shape (samples, parts, ridges)."""
    isotropic, rest = (gram @ fit for gram, fit in zip(grams, fits, strict=True))
    return np.concatenate([isotropic[:, None], rest.reshape(len(isotropic), 2, -1)], 1)
