"""Where the method runs out: at high contrast, with few patches, and at the sampling floor."""

import warnings

import numpy as np

from nce.correlations import Sample, correlate
from nce.exceptions import FractionWarning
from nce.media import patches
from nce.physics import Conduction
from nce.solvers import solve
from nce.studies.datasets import (
    DATASETS,
    PATCH_COUNT,
    PATCH_SIZE,
    Dataset,
    pack,
    statistics,
    unpack,
)
from nce.studies.store import Row
from nce.studies.supplement import Supplement
from nce.studies.tasks import MIXED

CONTRASTS = (2, 4, 10, 30, 100, 1000)
# A solve at the highest contrast takes twenty times longer, so these images are cropped.
CROP = 512
# (side, count): fewer patches of the usual side, then other sides at the area of 64 such patches.
PATCH_PLANS = ((64, 1), (64, 4), (64, 16), (64, 64), (8, 4096), (16, 1024), (32, 256), (128, 16))


def _contrasts(dataset: Dataset, index: int) -> Row:
    """The statistics come from the whole crop, so the error left is the series' own."""
    image = dataset.draw(index)[0][:CROP, :CROP]
    # The tolerance is a bound, and a loose one at high contrast.
    tensors = [solve(image, Conduction(1, h), tolerance=1e-5 * h).tensor for h in CONTRASTS]
    return {**statistics(image), "conductivity": np.array(tensors)}


def _patch_plans(dataset: Dataset, index: int) -> Row:
    image, rng = dataset.draw(index)[0], np.random.default_rng([dataset.seed, index, 1])
    stacks = [_showing_both_phases(image, side, count, rng) for side, count in PATCH_PLANS]
    # One patch can be far from typical.
    with warnings.catch_warnings(action="ignore", category=FractionWarning):
        packed = [statistics(stack, image.mean()) for stack in stacks]
    return {key: np.array([row[key] for row in packed]) for key in packed[0]}


def _redrawn(dataset: Dataset, index: int) -> Row:
    """As many patches again, from other places in the same image."""
    image, rng = dataset.draw(index)[0], np.random.default_rng([dataset.seed, index, 2])
    return pack(correlate(patches(image, PATCH_SIZE, PATCH_COUNT, rng), image.mean()))


def _whole(dataset: Dataset, index: int) -> Row:
    return statistics(dataset.draw(index)[0])


def _showing_both_phases(
    image: np.ndarray, side: int, count: int, rng: np.random.Generator
) -> np.ndarray:
    while (stack := patches(image, side, count, rng)).mean() in (0, 1):
        pass
    return stack


SWEEP = Supplement(
    "contrasts", {"mixed-train": 30, "mixed-test": 30, "mixed-validation": 30}, _contrasts
)
PATCHES = Supplement("patch-plans", {"mixed-test": 30}, _patch_plans)
REDRAWN = Supplement("redrawn", {name: DATASETS[name].count for name in MIXED.test}, _redrawn)
WHOLE = Supplement("whole-images", {"mixed-test": 30}, _whole)


def load_sweep(dataset: str) -> tuple[list[Sample], dict[int, np.ndarray]]:
    """The crops' samples, and their tensors at each contrast for a matrix of conductivity 1."""
    columns = SWEEP.load(dataset)
    by_contrast = columns["conductivity"].swapaxes(0, 1)
    return unpack(columns), dict(zip(CONTRASTS, by_contrast, strict=True))


def load_patch_plans() -> dict[tuple[int, int], list[Sample]]:
    """For each (side, count), samples of the first images of mixed-test."""
    columns = PATCHES.load("mixed-test")
    keys = columns.keys() & {"fraction", "pairs", "triples", "noise", "details"}
    return {
        plan: unpack({key: columns[key][:, index] for key in keys})
        for index, plan in enumerate(PATCH_PLANS)
    }


def floor_errors(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The error that the choice of patches alone causes, from predictions for two choices.

    Two independent draws differ by √2 times as much as either differs from their common mean.
    """
    size = np.linalg.norm(first + second, axis=(-2, -1)) / 2
    return np.linalg.norm(first - second, axis=(-2, -1)) / size / np.sqrt(2)
