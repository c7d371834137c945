"""Design by climbing a fitted model's sensitivity, with the solver as the judge."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import fft

from nce.common import checks
from nce.common.progress import progress
from nce.correlations import Sample, correlate
from nce.design.level_cut import LevelCut
from nce.design.objectives import Objective, Target, check_objective
from nce.design.zones import checked_shape, on_grid
from nce.learning.kernels.model import Model
from nce.solvers import solve

# A round moves the field, whose spread is 1, by at most this much, in several small steps.
_LONGEST, _SHORTEST, _STEPS = 0.5, 0.005, 8
# Near a target, steps shrink in proportion to the relative distance from it.
_STEP_PER_MISS = 5
# A target is reached once the model is this close, and missed if the solver is not this close.
_REACHED, _MISSED = 1e-3, 0.02
# This blur, in feature sizes, keeps pixel-sized detail out of the field.
_BLUR = 0.3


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
        The model's score at the start and after each accepted round. Each correction starts anew.
    solver_scores
        The solver's score after the search, and after each correction.
    """

    image: np.ndarray = field(repr=False)
    predicted: np.ndarray
    solved: np.ndarray
    stopped: str
    scores: np.ndarray = field(repr=False)
    solver_scores: np.ndarray = field(repr=False)


def optimise(
    model: Model,
    objective: Objective,
    fraction: float = 0.5,
    shape: Sequence[int] = (256, 256),
    rng: checks.Rng = None,
    *,
    feature_size: float = 4.0,
    rounds: int = 20,
    cautious: bool = True,
    corrections: int = 0,
) -> Design:
    """Reshape a random field until the model's score for it stops rising.

    The image is a level cut of a smooth field. Each round filters the image with the model's
    Fourier sensitivity of the score, and adds the result to the field. A round is kept only if the
    model's full prediction improves; if not, the step is halved. The solver judges the result.

    Parameters
    ----------
    model
        From `nce.fit`.
    objective
        A `Directional` or a `Target`.
    fraction, shape, rng
        As for `stealthy_field`, but in 2D only.
    feature_size
        As for `stealthy_field`. It is also the starting field's correlation length.
    rounds
        The most designs to try.
    cautious
        Keep to where the model deserves trust: refuse a design that it finds `unfamiliar` or
        predicts to amplify waves, and give no credit for negative loss in its maps.
    corrections
        For a `Target`: how many times to shift the aim by the model's error, as the solver finds
        it, and search on.

    Warns
    -----
    RuntimeWarning
        If the solver finds the design more than 2% from a `Target`.
    """
    if not isinstance(model, Model):
        raise ValueError(f"model must come from nce.fit, got {type(model).__name__}")
    check_objective(objective)
    rounds = checks.integer("rounds", rounds, 1)
    corrections = checks.integer("corrections", corrections, 0)
    cut = LevelCut(checked_shape(shape), fraction, feature_size)
    if len(cut.shape) != 2:
        raise ValueError(f"shape must be (ny, nx), because models are 2D, got {cut.shape}")

    search = _Search(model, cut, rng, cautious)
    aim, scores, solver_scores = objective, [], []
    for _ in range(corrections + 1):
        scores += search.run(aim, rounds)
        predicted, solved = model.predict(search.sample), solve(search.image, model.physics).tensor
        solver_scores.append(objective.score(solved))
        if not isinstance(objective, Target):
            break
        aim = Target(objective.tensor + (predicted + predicted.T - solved - solved.T) / 2)
    if isinstance(objective, Target) and -solver_scores[-1] > _MISSED:
        warnings.warn(
            f"the design misses its target by {-solver_scores[-1]:.1%} ({search.stopped}). The "
            "target may lie outside what this fraction allows: change fraction, or raise rounds",
            RuntimeWarning,
            stacklevel=2,
        )
    return Design(
        image=search.image,
        predicted=predicted,
        solved=solved,
        stopped=search.stopped,
        scores=np.array(scores),
        solver_scores=np.array(solver_scores),
    )


class _Search:
    """The best design so far: its smooth field, its image and its statistics."""

    def __init__(self, model: Model, cut: LevelCut, rng: checks.Rng, cautious: bool) -> None:
        self.model, self.cut, self.cautious, self.stopped = model, cut, cautious, ""
        self.heights = fft.irfft2(cut.noise(rng), cut.shape)
        self.image = cut.without_specks(self.heights.copy())
        self.sample = correlate(self.image)
        objections = _objections(model, self.sample) if cautious else ""
        if objections:
            raise ValueError(
                f"fraction {cut.fraction:g} and feature_size {cut.size:g} must give a start that "
                f"the model knows, got {objections}. Change them, or pass cautious=False"
            )

    def run(self, objective: Objective, rounds: int) -> list[float]:
        """Climb, and return the model's score at the start and after each accepted round."""
        model, cut = self.model, self.cut
        scores, step = [objective.score(model.predict(self.sample))], _LONGEST
        ending, obstacle = "out of rounds", ""
        for _ in progress(range(rounds), "design"):
            if isinstance(objective, Target):
                if scores[-1] > -_REACHED:
                    ending, obstacle = "target reached", ""
                    break
                step = min(step, -_STEP_PER_MISS * scores[-1])
            slope = _score_map(model, self.sample, objective, cut.shape, self.cautious)
            heights = _climb(cut, self.heights, slope, step)
            image = cut.without_specks(heights.copy())
            sample = correlate(image)
            score = objective.score(model.predict(sample))
            objections = _objections(model, sample) if self.cautious else ""
            if score > scores[-1] and not objections:
                self.heights, self.image, self.sample = heights, image, sample
                scores.append(score)
            else:
                step, obstacle = step / 2, objections
            if step < _SHORTEST:
                ending = "no further gain"
                break
        self.stopped = ending + (f"; held back by {obstacle}" if obstacle else "")
        return scores


def _objections(model: Model, sample: Sample) -> str:
    """Why the model should not be trusted with this sample. Empty if it may be."""
    reasons = list(model.unfamiliar([sample])[0])
    if np.linalg.eigvalsh(model.predict(sample).imag).min() < 0:
        reasons.append("a negative predicted loss")
    return ", ".join(reasons)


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
            slopes = model.sensitivity(sample, angle, "fourier")
            loss = slopes.values.imag.clip(min=0) if cautious else slopes.values.imag
            weighted = (weight * (slopes.values.real + 1j * loss)).real
            total += on_grid(shape, weighted, slopes.x, slopes.y)
    return total[:, : shape[1] // 2 + 1]


def _climb(cut: LevelCut, heights: np.ndarray, slope: np.ndarray, distance: float) -> np.ndarray:
    kernel, heights = slope * cut.blur(_BLUR), heights / heights.std()
    for _ in range(_STEPS):
        push = fft.irfft2(kernel * fft.rfft2(cut(heights) - cut.fraction), cut.shape)
        heights = heights + distance / _STEPS * push / (push.std() or 1)
    return heights
