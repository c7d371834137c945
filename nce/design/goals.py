"""Design by climbing a fitted model's sensitivity, with the solver as the judge."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import fft

from nce import _checks
from nce._progress import progress
from nce.correlations import Sample, correlate
from nce.design._levels import LevelCut
from nce.design.objectives import Objective, Target, check_objective
from nce.design.zones import checked_shape, on_grid
from nce.learning.model import Model
from nce.solvers import solve

# A round moves the field, whose spread is 1, by at most this much, in several small steps.
_LONGEST, _SHORTEST, _STEPS = 0.5, 0.002, 8
# A target is reached once the model is this close, and missed if the solver is not this close.
_REACHED, _MISSED = 3e-4, 0.02


@dataclass(frozen=True, eq=False)
class Design:
    """A microstructure, with the model's claim beside the solver's answer.

    Attributes
    ----------
    image
        Periodic, indexed [y, x].
    predicted, solved
        Its effective tensor by the model, and by `nce.solve` with the model's physics.
    stopped
        Why the search ended.
    scores
        The model's score at the start and after each accepted round.
    """

    image: np.ndarray = field(repr=False)
    predicted: np.ndarray
    solved: np.ndarray
    stopped: str
    scores: np.ndarray = field(repr=False)


def optimise(
    model: Model,
    objective: Objective,
    fraction: float = 0.5,
    shape: Sequence[int] = (256, 256),
    rng: _checks.Rng = None,
    *,
    feature_size: float = 4.0,
    rounds: int = 20,
    cautious: bool = True,
) -> Design:
    """Reshape a random field until the model's score for it stops rising.

    The image is a level cut of a smooth field. Each round filters the image with the model's
    Fourier sensitivity of the score, and adds the result to the field. A round is kept only if the
    model's full prediction improves; if not, the step is halved. The solver runs once, at the end.

    Parameters
    ----------
    model
        From `nce.fit`.
    objective
        A `Directional` or a `Target`.
    fraction, shape, rng, feature_size
        As for `stealthy_field`, but in 2D only. The starting field's correlation length is
        `feature_size`.
    rounds
        The most designs to try.
    cautious
        Keep to where the model deserves trust: refuse a design that it finds `unfamiliar` or
        predicts to amplify waves, and give no credit for negative loss in its maps.

    Warns
    -----
    RuntimeWarning
        If the solver finds the design more than 2% from a `Target`.
    """
    if not isinstance(model, Model):
        raise ValueError(f"model must come from nce.fit, got {type(model).__name__}")
    check_objective(objective)
    rounds = _checks.integer("rounds", rounds, 1)
    cut = LevelCut(checked_shape(shape), fraction, feature_size)
    if len(cut.shape) != 2:
        raise ValueError(f"shape must be (ny, nx), because models are 2D, got {cut.shape}")

    heights = fft.irfft2(cut.noise(rng), cut.shape)
    image = cut.without_specks(heights.copy())
    sample = correlate(image)
    if cautious and (doubts := _doubts(model, sample)):
        raise ValueError(
            f"fraction {fraction:g} and feature_size {feature_size:g} must give a start that the "
            f"model knows, got {doubts}. Change them, or pass cautious=False"
        )
    scores, step = [objective.score(model.predict(sample))], _LONGEST
    stopped, obstacle = "out of rounds", ""
    for _ in progress(range(rounds), "design"):
        slope = _score_map(model, sample, objective, cut.shape, cautious)
        moved = _climb(cut, heights, slope, step)
        trial = cut.without_specks(moved.copy())
        seen = correlate(trial)
        score = objective.score(model.predict(seen))
        doubts = _doubts(model, seen) if cautious else ""
        if score > scores[-1] and not doubts:
            heights, image, sample = moved, trial, seen
            scores.append(score)
        else:
            step, obstacle = step / 2, doubts
        if isinstance(objective, Target) and scores[-1] > -_REACHED:
            stopped, obstacle = "target reached", ""
            break
        if step < _SHORTEST:
            stopped = "no further gain"
            break

    solved = solve(image, model.physics).tensor
    stopped += f"; held back by {obstacle}" if obstacle else ""
    if isinstance(objective, Target) and (miss := -objective.score(solved)) > _MISSED:
        warnings.warn(
            f"the design misses its target by {miss:.1%} ({stopped}). The target may lie outside "
            "what this fraction allows: change fraction, or raise rounds",
            RuntimeWarning,
            stacklevel=2,
        )
    return Design(image, model.predict(sample), solved, stopped, np.array(scores))


def _doubts(model: Model, sample: Sample) -> str:
    doubts = model.unfamiliar([sample])[0]
    amplifies = np.linalg.eigvalsh(model.predict(sample).imag)[0] < 0
    return ", ".join([*doubts, *["a negative predicted loss"] * bool(amplifies)])


def _score_map(
    model: Model, sample: Sample, objective: Objective, shape: tuple[int, ...], cautious: bool
) -> np.ndarray:
    """The score's derivative with respect to the spectral density, on the half spectrum."""
    g = objective.gradient(model.predict(sample))
    # Along the two diagonals the property differs by twice the off-diagonal entry.
    weights = {0.0: g[0, 0]}
    if len(g) == 2:
        weights |= {math.pi / 2: g[1, 1], math.pi / 4: g[0, 1], -math.pi / 4: -g[0, 1]}
    total = np.zeros(shape)
    for angle, weight in weights.items():
        if weight:
            found = model.sensitivity(sample, angle, "fourier")
            loss = found.values.imag.clip(min=0) if cautious else found.values.imag
            total += on_grid(
                shape, (weight * (found.values.real + 1j * loss)).real, found.x, found.y
            )
    return total[:, : shape[1] // 2 + 1]


def _climb(cut: LevelCut, heights: np.ndarray, slope: np.ndarray, distance: float) -> np.ndarray:
    # The blur keeps pixel-sized detail out of the field.
    kernel, heights = slope * cut.blur(0.3), heights / heights.std()
    for _ in range(_STEPS):
        push = fft.irfft2(kernel * fft.rfft2(cut(heights) - cut.fraction), cut.shape)
        heights = heights + distance / _STEPS * push / (push.std() or 1)
    return heights
