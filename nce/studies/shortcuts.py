"""The solver as a baseline: on a shrunken image, and on the patches themselves."""

import warnings

import numpy as np
from scipy.linalg import expm

from nce.exceptions import ResolutionWarning
from nce.physics import Conduction, Physics
from nce.series.tensors import logarithms
from nce.solvers import solve
from nce.studies.datasets import CONDUCTION, DATASETS, PATCH_SIZE, WAVE, Dataset
from nce.studies.limits import CONTRASTS, CROP
from nce.studies.store import Row
from nce.studies.supplement import Supplement
from nce.studies.tasks import MIXED


def shrink(image: np.ndarray, side: int = PATCH_SIZE) -> np.ndarray:
    """Average square blocks, and cut at the level that keeps the fraction."""
    blocks = image.reshape(side, len(image) // side, side, -1).mean((1, 3))
    return blocks > np.quantile(blocks, 1 - image.mean())


def solve_windows(windows: np.ndarray, fraction: float, physics: Physics) -> np.ndarray:
    """The geometric mean of the windows' tensors, moved to the known fraction by the same rule.

    Conduction uses plates, which beat the other boundaries on validation images.
    """
    boundary = "periodic" if physics.wavenumber else "plates"
    with warnings.catch_warnings(action="ignore", category=ResolutionWarning):  # we measure that
        tensors = [solve(window, physics, boundary, tolerance=1e-3).tensor for window in windows]
    if physics.dtype is float:
        # At high contrast, a small window's tensor between plates can come out singular.
        values, axes = np.linalg.eigh(tensors)
        values = values.clip(min=min(physics.matrix, physics.inclusion))
        tensors = list(axes * values[:, None] @ axes.swapaxes(1, 2))
    shift = (physics.inclusion / physics.matrix) ** (fraction - windows.mean())
    return shift * expm(logarithms(np.array(tensors)).mean(0))


def _both(dataset: Dataset, windows: np.ndarray, fraction: float) -> Row:
    """Only the paper's study compares waves."""
    row = {"conductivity": solve_windows(windows, fraction, CONDUCTION)}
    if dataset.name == "paper":
        row["permittivity"] = solve_windows(windows, fraction, WAVE)
    return row


def _shrunken(dataset: Dataset, index: int) -> Row:
    """The wavelength keeps its length in pixels. Shrunk too, it would span fewer than three."""
    image = dataset.draw(index)[0]
    return _both(dataset, shrink(image)[None], image.mean())


def _patches(dataset: Dataset, index: int) -> Row:
    image, windows, _ = dataset.draw(index)
    return _both(dataset, windows, image.mean())


def _wave_patches(dataset: Dataset, index: int) -> Row:
    image, windows, _ = dataset.draw(index)
    return {"permittivity": solve_windows(windows, image.mean(), WAVE)}


def _crop_patches(dataset: Dataset, index: int) -> Row:
    """The crop of the contrast sweep, cut into patches that cover it once."""
    crop, across = dataset.draw(index)[0][:CROP, :CROP], CROP // PATCH_SIZE
    rows = crop.reshape(across, PATCH_SIZE, across, PATCH_SIZE).swapaxes(1, 2)
    windows = rows.reshape(-1, PATCH_SIZE, PATCH_SIZE)
    tensors = [solve_windows(windows, crop.mean(), Conduction(1, h)) for h in HIGH_CONTRASTS]
    return {"conductivity": np.array(tensors)}


HIGH_CONTRASTS = CONTRASTS[2:]
WAVE_ON_PATCHES = Supplement(
    "waves-on-patches", {"mixed-test": 4, "band-pass-test": 4}, _wave_patches
)
CROPS_ON_PATCHES = Supplement("contrasts-on-patches", {"mixed-test": 6}, _crop_patches)
SHRUNKEN = Supplement(
    "mixed-shrunken", {name: DATASETS[name].count for name in MIXED.test}, _shrunken
)
ON_PATCHES = Supplement("mixed-on-patches", dict.fromkeys(MIXED.test, 12), _patches)
PAPER_SHRUNKEN = Supplement("paper-shrunken", {"paper": DATASETS["paper"].count}, _shrunken)
PAPER_ON_PATCHES = Supplement("paper-on-patches", {"paper": 20}, _patches)
