"""Fitting the network for sections to the solved media."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import torch

from nce.lab.sections import inputs, network, throats
from nce.lab.sections.inputs import Inputs
from nce.lab.sections.sample import REACH_90
from nce.learning import levels
from nce.studies.volumes.solved import RATIOS

Weights = dict[str, torch.Tensor]

_CUT = [f"{kind} {blur}" for kind in ("above", "islands") for blur in throats.BLURS]
_PAIRS = [f"{name} {threshold}" for name in _CUT for threshold in throats.THRESHOLDS]
_FOLDS = [f"fold {fold} {blur}" for blur, folds in throats.FOLDS.items() for fold in folds]
_ODD = [*inputs.ODD, *_FOLDS, *_CUT, *_PAIRS]
_EVEN = [*inputs.EVEN, *(f"even {pair}" for pair in _PAIRS)]
NAMES = tuple(inputs.TIDY + name for name in _ODD), tuple(inputs.TIDY + name for name in _EVEN)
PIXEL = inputs.EVEN.index("pixel")
# The error to expect at each ratio, which sets its weight in the loss.
_TYPICAL = torch.tensor([0.06, 0.03, 0.005], dtype=torch.float64)[:, None]
# Errors count relative to the conductivity plus this, so that barely connected phases do not rule.
_SOFTENING = 0.01
# A perfect insulator below its threshold would give the optimiser no slope.
_LEAK = 1e-5


class Settings(NamedTuple):
    """The decays are penalties on squared weights, and `agreement` one on views that differ."""

    hidden: int = 16
    members: int = 4
    steps: int = 200
    linear_decay: float = 0.06
    hidden_decay: float = 0.05
    agreement: float = 2.5


class Examples(NamedTuple):
    """`inputs` lists each medium's views in turn. `true` and its absolute `error` are laid out as
    (media, 2, ratios, 3), with NaN where there is no truth."""

    inputs: Inputs
    true: torch.Tensor
    error: torch.Tensor

    @property
    def views(self) -> int:
        return len(self.inputs.frame) // len(self.true)

    def media(self, kept: np.ndarray) -> "Examples":
        return Examples(
            self.inputs.rows(kept.repeat(self.views)), self.true[kept], self.error[kept]
        )


def phases(leak: float = 0.0) -> tuple[torch.Tensor, torch.Tensor]:
    """The matrix and the inclusion, laid out as the solved tensors: (2, ratios, samples, axes)."""
    poorer = torch.tensor(RATIOS, dtype=torch.float64).clamp(min=leak)[:, None, None]
    better = torch.ones_like(poorer)
    return torch.stack([poorer, better]), torch.stack([better, poorer])


def diagonals(given: Inputs, principal: torch.Tensor) -> torch.Tensor:
    """Values along x, y and z, with the samples first."""
    return (given.frame.square() * principal[..., None, :]).sum(-1).movedim(2, 0)


def predict(weights: Weights, given: Inputs, leak: float = 0.0) -> torch.Tensor:
    return diagonals(given, network.coefficients(weights, given).principal(*phases(leak)))


def train(examples: Examples, settings: Settings = Settings()) -> Weights:  # noqa: B008
    """Several networks from different starts, joined into one by averaging their logits."""
    scales = _scales(examples.inputs)
    each = [_member(scales, examples, settings, seed) for seed in range(settings.members)]
    joined = dict(scales)
    for side in ("odd", "even"):
        joined[f"{side}_hidden"] = torch.cat([one[f"{side}_hidden"] for one in each], 1)
        count = len(scales[f"{side}_scale"])
        outputs = [one[f"{side}_out"] / len(each) for one in each]
        linear = torch.stack([out[:count] for out in outputs]).sum(0)
        joined[f"{side}_out"] = torch.cat([linear, *(out[count:] for out in outputs)])
    return joined


def _scales(given: Inputs) -> Weights:
    odd, even = given.odd.flatten(0, 1), given.even.flatten(0, 1)
    varies = even.std(0) > 0
    scales = {
        "odd_scale": odd.square().mean(0).sqrt(),
        "centre": torch.where(varies, even.mean(0), 0),
        "even_scale": torch.where(varies, even.std(0), 1),
    }
    odd, even = (side.flatten(0, 1) for side in network.standardised(scales, given))
    scales["odd_limit"] = odd.abs().amax(0)
    scales["even_limits"] = torch.stack([even.amin(0), even.amax(0)])
    for name, side in (("odd", odd), ("even", even)):
        values, vectors = torch.linalg.eigh(side.T @ side / len(side))
        scales[f"{name}_whitening"] = vectors / (values + 0.01).sqrt()
    return scales


def _member(scales: Weights, examples: Examples, settings: Settings, seed: int) -> Weights:
    rng, free, hidden = np.random.default_rng(seed), {}, settings.hidden
    for side, outputs in (("odd", levels.SHARES), ("even", levels.DEPOLARISATIONS)):
        count = len(scales[f"{side}_scale"])
        free[f"{side}_hidden"] = torch.from_numpy(rng.normal(0, 0.5 / count**0.5, (count, hidden)))
        free[f"{side}_out"] = torch.from_numpy(rng.normal(0, 0.01, (count + hidden, outputs)))
    known, true = ~examples.true.isnan()[:, None], examples.true.nan_to_num()[:, None]
    unit = torch.hypot(_TYPICAL * (true + _SOFTENING), examples.error.nan_to_num()[:, None] / 2)

    def loss() -> torch.Tensor:
        views = predict(scales | free, examples.inputs, _LEAK).unflatten(0, (len(true), -1))
        total = robust((views - true) / unit).mul(known).mean() / known.double().mean()
        ordinary, others = views[:, :1], views[:, 1:]
        usual = _TYPICAL * (ordinary + _SOFTENING)
        total = total + settings.agreement * robust((others - ordinary) / usual).mean()
        for side in ("odd", "even"):
            linear, rest = free[f"{side}_out"].split([len(scales[f"{side}_scale"]), hidden])
            inner = rest.square().sum() + 0.1 * free[f"{side}_hidden"].square().sum()
            total = total + settings.linear_decay * linear.square().sum()
            total = total + settings.hidden_decay * inner
        return total

    minimise(loss, free.values(), settings.steps)
    return free


def robust(misses: torch.Tensor) -> torch.Tensor:
    return (misses.square() + 0.1).sqrt()


class Trial(NamedTuple):
    """A network, and samples that it never saw, with their sampling errors and `network.noise`.

    `stretch` is None unless each sample has one plane only.
    """

    weights: Weights
    inputs: Inputs
    true: torch.Tensor
    sampling: torch.Tensor
    noise: torch.Tensor
    stretch: torch.Tensor | None = None


def calibrate(whole: list[Trial], lone: list[Trial]) -> Weights:
    """The weights that give the best 90% intervals on families that were left out."""
    calibration = first_calibration([-3.5, -3.0, -1.5])

    def loss() -> torch.Tensor:
        return _score(whole, calibration) + slope_penalty(calibration)

    minimise(loss, calibration.values(), 40)
    isotropy = {"isotropy": torch.tensor([0.1, 1.0]).double()}
    minimise(lambda: _score(lone, calibration | isotropy), isotropy.values(), 15)
    return calibration | isotropy


def first_calibration(log_errors: list[float]) -> Weights:
    """The weights of `network.doubts` for errors that depend on nothing."""
    calibration = {"doubts": torch.zeros(4, 3).double(), "coarseness": torch.zeros(3).double()}
    calibration["doubts"][0] = torch.tensor(log_errors)
    return calibration


def slope_penalty(calibration: Weights) -> torch.Tensor:
    slopes = calibration["doubts"][1:].square().sum() + calibration["coarseness"].square().sum()
    return 0.01 * slopes


def interval_score(down: torch.Tensor, up: torch.Tensor, miss: torch.Tensor) -> torch.Tensor:
    """A 90% interval's width, plus twenty times the distance by which it misses."""
    outside = (miss - up).clamp(min=0) + (-miss - down).clamp(min=0)
    return down + up + 20 * outside


def _score(trials: list[Trial], calibration: Weights) -> torch.Tensor:
    parts = []
    for fitted, given, true, sampling, noise, stretch in trials:
        learned = network.coefficients(fitted, given)
        sizes = REACH_90 * network.doubts(fitted | calibration, given, PIXEL, noise)
        sources = [network.margins(learned, sizes, *phases(_LEAK))]
        if stretch is not None:
            sources.append(
                network.unseen_anisotropy(calibration, learned, stretch, REACH_90, *phases(_LEAK))
            )
        down, up = (
            sum((diagonals(given, s).square() for s in side), (REACH_90 * sampling) ** 2).sqrt()
            for side in zip(*sources, strict=True)
        )
        miss = true.nan_to_num() - diagonals(given, learned.principal(*phases(_LEAK)))
        unit = _TYPICAL * (true.nan_to_num() + _SOFTENING)
        parts.append((interval_score(down, up, miss) / unit)[~true.isnan()])
    return torch.cat(parts).mean()


def minimise(loss: Callable[[], torch.Tensor], free: Iterable[torch.Tensor], steps: int) -> None:
    parameters = [each.requires_grad_() for each in free]
    optimiser = torch.optim.LBFGS(
        parameters, max_iter=steps, history_size=20, line_search_fn="strong_wolfe"
    )

    def closure() -> torch.Tensor:
        optimiser.zero_grad()
        value = loss()
        value.backward()
        return value.detach()

    optimiser.step(closure)
    for each in parameters:
        each.requires_grad_(False)
