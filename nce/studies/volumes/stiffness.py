"""The shipped model for stiffness, and its twins that each lack some of the families.

Each starts from the network for conduction that lacks the same families. Its hidden units are kept,
and only the weights that turn them into the fraction's coefficients are learned again.
"""

import itertools
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from nce.lab.sections import inputs, network
from nce.lab.sections.choice import SHIPPED_ELASTIC
from nce.lab.sections.elastic import ElasticLevels, ElasticModel, young
from nce.lab.sections.elastic_series import turned
from nce.lab.sections.sample import REACH_90, SectionSample
from nce.physics import Elasticity
from nce.physics.elasticity import MANDEL, bulk_and_shear, young_along
from nce.studies.store import Row, Study
from nce.studies.volumes import models, training
from nce.studies.volumes.strained import CASES, COUNT, STRAINED
from nce.studies.volumes.training import Weights

FOLD = models.FOLD[:COUNT]
# The axis along which each medium was solved in each case.
AXIS = (np.arange(COUNT)[:, None] + np.arange(len(CASES))) % 3
# The error to expect in each case, which sets its weight, and the modulus added to each divisor.
_TYPICAL, _SOFTENING = torch.tensor([0.06, 0.06, 0.025, 0.025, 0.02]).double()[:, None], 0.015
# Empty pores below their threshold would give the optimiser no slope.
_LEAK = 1e-5


class Settings(NamedTuple):
    """`decay` holds the weights near conduction's, and `shape` weighs the rest of the tensor."""

    decay: float = 0.3
    shape: float = 0.3
    steps: int = 60


class Examples(NamedTuple):
    """Shapes are (cases, samples, ...). `whole` is the coarse tensor, scaled to the limit."""

    given: inputs.Inputs
    moduli: Tensor
    units: Tensor
    axis: Tensor
    true: Tensor
    whole: Tensor

    def levels(self, weights: Weights) -> ElasticLevels:
        return ElasticLevels(network.coefficients(weights, self.given), self.units)

    def along(self, values: Tensor) -> Tensor:
        return values.gather(-1, self.axis[..., None])[..., 0]


def examples(media: np.ndarray, views: np.ndarray) -> Examples:
    """One sample for each pair of a medium and a view."""
    stored = {name: column[media].astype(float) for name, column in STRAINED.load().items()}
    rough = np.take_along_axis(young_along(stored["coarse"]), AXIS[media, :, None], 2)[..., 0]
    scale = np.where(rough > 0.02, stored["limit"] / rough.clip(0.02), np.nan)
    moduli, poisson = stored["phases"][..., 0].clip(_LEAK), stored["phases"][..., 1]
    units = bulk_and_shear(np.stack([np.ones_like(poisson), poisson], -1))
    columns = moduli, units, AXIS[media], stored["limit"], scale[..., None, None] * stored["coarse"]
    given = {k: torch.tensor(v[media, views]).double() for k, v in models.STATISTICS.load().items()}
    return Examples(inputs.Inputs(**given), *(torch.from_numpy(c).swapaxes(0, 1) for c in columns))


def tensors(weights: Weights, seen: Examples) -> Tensor:
    return turned(seen.given.frame, seen.levels(weights).stiffness(*seen.moduli.unbind(-1)))


def train(row: int, settings: Settings = Settings()) -> Weights:  # noqa: B008
    media = np.flatnonzero(row != FOLD)
    seen = examples(media.repeat(3), np.tile(range(3), len(media)))
    start = models.stored_weights(models.NETWORKS, row)
    free = {name: torch.zeros_like(start[name]) for name in ("odd_out", "even_out")}
    # A sphere's level has N = ½ here, where conduction's has ⅓, so those shifts are nearly free.
    later, one = torch.zeros(4).double(), inputs.EVEN.index("one")
    known, whole = ~seen.whole[..., 0, 0].isnan(), seen.whole.nan_to_num() * torch.tensor(MANDEL)
    sizes = whole.square().sum((-2, -1)).sqrt().add(_SOFTENING) * _TYPICAL

    def weights() -> Weights:
        moved = {name: start[name] + change for name, change in free.items()}
        moved["even_out"] = moved["even_out"].index_add(0, torch.tensor([one]), later[None])
        return moved

    def loss() -> Tensor:
        guess = tensors(start | weights(), seen)
        misses = (seen.along(young(guess)) - seen.true) / (_TYPICAL * (seen.true + _SOFTENING))
        rest = (guess * torch.tensor(MANDEL) - whole).square().sum((-2, -1)) / sizes**2
        total = training.robust(misses).mean() + settings.shape * (rest + 0.1).sqrt()[known].mean()
        return total + settings.decay * sum(each.square().sum() for each in free.values())

    training.minimise(loss, [*free.values(), later], settings.steps)
    return weights()


def _network(row: int) -> Row:
    return {name: each.float().numpy() for name, each in train(row).items()}


NETWORKS = Study("stiffness-networks", models.COMPLETE + 1, _network)


def _weights(row: int) -> Weights:
    return models.stored_weights(models.NETWORKS, row) | models.stored_weights(NETWORKS, row)


class _Trial(NamedTuple):
    """A fold's samples, and the miss and sampling error of the network that never saw them."""

    weights: Weights
    seen: Examples
    miss: Tensor
    sampling: Tensor
    noise: Tensor
    stretch: Tensor | None


def _trial(fold: int, media: np.ndarray, samples: list[SectionSample]) -> _Trial:
    weights, seen, sampling, noise = _weights(fold), examples(media, np.zeros_like(media)), [], []
    _, *columns = seen
    for n, each in enumerate(samples):
        given = inputs.jackknife(each, training.NAMES)
        noise.append(network.noise(weights, each, given))
        alone = Examples(given, *(column[:, n : n + 1] for column in columns))
        sampling.append(each.standard_error(young(tensors(weights, alone)).swapaxes(0, 1).numpy()))
    seen = seen._replace(given=inputs.stack(samples, training.NAMES))
    return _Trial(
        weights,
        seen,
        miss=seen.true - seen.along(young(tensors(weights, seen))),
        sampling=seen.along(torch.from_numpy(np.stack(sampling, 1))),
        noise=torch.tensor(noise).double(),
        stretch=models.lone_stretches(samples),
    )


def _score(trials: list[_Trial], calibration: Weights) -> Tensor:
    parts = []
    for weights, seen, miss, sampling, noise, stretch in trials:
        levels: Any = seen.levels(weights)
        phases = seen.moduli.unbind(-1)
        sizes = REACH_90 * network.doubts(weights | calibration, seen.given, training.PIXEL, noise)
        sources = [network.margins(levels, sizes, *phases)]
        if stretch is not None:
            unseen = network.unseen_anisotropy(calibration, levels, stretch, REACH_90, *phases)
            sources.append(unseen)
        shares = seen.given.frame.square()
        down, up = (
            sum(seen.along((shares * s[..., None, :]).sum(-1)) ** 2 for s in side)
            for side in zip(*sources, strict=True)
        )
        down, up = ((each + (REACH_90 * sampling) ** 2).sqrt() for each in (down, up))
        unit = _TYPICAL * (seen.true + _SOFTENING)
        parts.append(training.interval_score(down, up, miss) / unit)
    return torch.cat(parts, 1).mean()


def _calibration(_: int) -> Row:
    """Calibrates the intervals on families that were left out, and writes the library's file."""
    whole, lone = [], []
    for fold in range(models.SEALED_FOLD):
        media = np.flatnonzero(fold == FOLD)
        samples = models.one_view_each(media)
        whole.append(_trial(fold, media, samples))
        lone.append(_trial(fold, media, models.first_planes(samples)))
    free = training.first_calibration([-3.5, -2.0, -2.0])
    # Small steps, since a line search can reach shifts that overflow.
    optimiser = torch.optim.Adam([each.requires_grad_() for each in free.values()], lr=0.08)
    for _ in range(35):
        optimiser.zero_grad()
        (_score(whole, free) + training.slope_penalty(free)).backward()
        optimiser.step()
    fitted = {name: each.detach() for name, each in free.items()}
    # The score is nearly flat in these two, so an optimiser would run away.
    pairs = itertools.product((0.05, 0.15, 0.4), (1, 2, 4))
    tried = [{"isotropy": torch.tensor(pair).double()} for pair in pairs]
    isotropy = min(tried, key=lambda each: _score(lone, fitted | each).item())
    rounded = {name: each.float().double() for name, each in (fitted | isotropy).items()}
    _model(models.COMPLETE, rounded).save(SHIPPED_ELASTIC)
    return {name: each.numpy() for name, each in rounded.items()}


DOUBTS = Study("stiffness-doubts", 1, _calibration)


def _model(fold: int, calibration: Weights) -> ElasticModel:
    weights = _weights(fold) | calibration
    return ElasticModel.unadapted(Elasticity(0, (1, 0.2)), training.NAMES, weights)


@cache
def without_fold(fold: int) -> ElasticModel:
    return _model(fold, models.stored_weights(DOUBTS, 0))
