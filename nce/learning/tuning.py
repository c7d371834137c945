"""The weights of the paper's penalties, which it does not give, chosen by cross-validation.

Within one family of materials the weakest penalties predict best, because the kernel can then bend
to mimic the terms that the series drops. Such a kernel is wrong for any other family. So a weaker
penalty must earn its place, by a clearly smaller error.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from nce.common.progress import progress
from nce.learning import measured, paper
from nce.learning.paper import Array, Data, Parameters, Strengths

# The weights to try, strongest first, in units of |β|⁴, which is how the misfit of D scales.
L1_WEIGHTS = 10.0 ** np.arange(-3, -7, -1)
PHYSICS_WEIGHTS = 10.0 ** np.arange(7, -1, -1)
# L1 is chosen first, under physics penalties of this weight. It is also the most for an equation
# that splines solve only roughly, such as a wave's: more would punish the true kernel too.
MODERATE = 1e4
# A derivative of the kernel is about ten times smaller than the kernel, so its square weighs more.
_CURL_OVER_PDE = 100
# A penalty is made ten times stronger whenever that raises the error by less than this share.
_WORTH_OF_L1, _WORTH_OF_PHYSICS = 0.03, 0.05
# The physics is known, so it is not given up for a gain within the error's own noise either. That
# is about this share for one material, and falls as the root of their number.
_NOISE = 0.4
FOLDS = 10
# Among so few materials the modes' shapes remember each, so the last folds start from nothing.
_FEW = 20


class Trial(NamedTuple):
    """A fit to all the data, and each tensor as predicted by a fit that left it out."""

    strengths: Strengths
    theta: Parameters
    held_out: Array


@dataclass(frozen=True, eq=False)
class PropertyData(Data):
    """Compares Σ itself, relative to its size, and so can do with only some of its entries."""

    def residuals(self, weights: Array) -> Array:
        return self._scale() * (predict(weights, self) - np.nan_to_num(self.tensors))

    def slopes(self, weights: Array) -> Array:
        inverse = _screening(weights, self)[:, None]
        of_d = paper.series_slopes(weights, self)
        factor = -self.tensors.shape[-1] * self.physics.matrix * self._scale()[:, None]
        return factor * (inverse @ of_d @ inverse)

    def _scale(self) -> Array:
        return ~np.isnan(self.tensors) / measured.scales(self.tensors)


def predict(weights: Array, data: Data) -> Array:
    """Equation 3, solved for the effective tensor."""
    side, beta = data.tensors.shape[-1], data.physics.beta(2)
    dilute = side * beta * data.fractions[:, None, None]
    return data.physics.matrix * (np.eye(side) + dilute * _screening(weights, data))


def _screening(weights: Array, data: Data) -> Array:
    """(D/βφ − βφI)⁻¹, which is I for an empty image or equal phases, where D is zero."""
    identity = np.eye(data.tensors.shape[-1])
    dilute = data.physics.beta(2) * data.fractions[:, None, None]
    reduced = paper.series(weights, data) / np.where(dilute == 0, 1, dilute)
    reduced = np.where(dilute == 0, identity, reduced)
    return np.linalg.inv(reduced - data.physics.cavity * dilute * identity)


def typical_strengths(beta: complex, l1: float = 1e-5, physics: float = MODERATE) -> Strengths:
    """From weights in units of |β|⁴."""
    unit = abs(beta) ** 4 or 1.0
    return Strengths(*(float(unit * each) for each in (l1, physics, _CURL_OVER_PDE * physics)))


def tune(data: Data, given: dict[str, float], start: Parameters) -> Trial:
    """Choose those `Strengths` that are not `given`, and fit with them."""
    beta, count = data.physics.beta(2), len(data.tensors)
    if given.get("pde") != 0 or given.get("mixed_partial") != 0:
        absent = {"pde", "mixed_partial"} - paper.equations(data.physics).keys()
        given = dict.fromkeys(absent, 0.0) | given

    @cache  # the two ladders share a rung, and the winner has been tried already
    def tried(strengths: Strengths) -> Trial:
        return cross_validate(data, strengths, start)

    ladder = [typical_strengths(beta, l1=weight)._replace(**given) for weight in L1_WEIGHTS]
    chosen = _strongest_that_pays(data, ladder, tried, _WORTH_OF_L1)
    given = given | {"l1": chosen.l1}

    weights = PHYSICS_WEIGHTS
    if not _solved_exactly(data, chosen):
        weights = weights[weights <= MODERATE]
    ladder = [typical_strengths(beta, physics=weight)._replace(**given) for weight in weights]
    chosen = _strongest_that_pays(data, ladder, tried, _WORTH_OF_PHYSICS + _NOISE / count**0.5)
    if count <= _FEW:
        return cross_validate(data, chosen, start, afresh=True)
    return tried(chosen)


def cross_validate(
    data: Data, strengths: Strengths, start: Parameters, *, afresh: bool = False
) -> Trial:
    """Leave out one material at a time, or with more than `FOLDS` of them every tenth.

    Unless `afresh`, each fold keeps the modes' shapes from the fit to all, which is much quicker.
    """
    theta = paper.train(data, strengths, start)
    folds, held_out = np.arange(len(data.tensors)) % FOLDS, np.empty_like(data.tensors)
    for fold in progress(np.unique(folds), "cross-validation"):
        kept, left_out = data.rows(folds != fold), data.rows(folds == fold)
        refitted = paper.train(kept, strengths, start if afresh else theta, learn_shape=afresh)
        held_out[folds == fold] = predict(paper.kernel(refitted, data.physics), left_out)
    return Trial(strengths, theta, held_out)


def _solved_exactly(data: Data, strengths: Strengths) -> bool:
    """Whether some spline kernel that is not zero on the penalties' rings escapes them all."""
    form = paper.penalties(data.physics, strengths)
    reached = np.flatnonzero(form.diagonal())
    scale = form.diagonal().real[reached] ** -0.5
    least = np.linalg.eigvalsh(scale[:, None] * form[np.ix_(reached, reached)] * scale)[:1]
    return bool((least < 1e-10).all())


def _strongest_that_pays(
    data: Data, ladder: list[Strengths], tried: Callable[[Strengths], Trial], worth: float
) -> Strengths:
    """Each rung of the `ladder` is ten times weaker than the last."""
    if len(set(ladder)) == 1:
        return ladder[0]
    costs = []
    for rung, strengths in enumerate(progress(ladder, "choosing penalties")):
        error = measured.mean_error(tried(strengths).held_out - data.tensors, data.tensors)
        costs.append(error * (1 + worth) ** rung)
    return ladder[int(np.argmin(costs))]
