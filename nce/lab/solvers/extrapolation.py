"""From a solver's answer on an image's voxels to the limit of fine ones, with its error.

A staircase of voxels errs in proportion to their size. So the image is solved again with only every
second voxel, and the trend is continued to size zero, after Richardson. Every fourth voxel shows
whether that trend can be trusted. Nothing here knows which equation is solved.
"""

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from nce.common.grid import reciprocal
from nce.common.progress import progress
from nce.exceptions import ResolutionWarning

Window = tuple[slice, ...]

# Where each thinned copy starts. Along every axis, the copies take each offset equally often.
_STARTS: dict[int, dict[int, list[tuple[int, ...]]]] = {
    2: {2: [(0, 0), (1, 1)], 3: [(0, 0, 0), (0, 1, 1), (1, 0, 1), (1, 1, 0)]},
    4: {2: [(0, 1), (1, 3), (2, 0), (3, 2)], 3: [(0, 0, 0), (1, 2, 3), (2, 3, 1), (3, 1, 2)]},
}
# What each sign of trouble adds to the error. They were fitted to media whose limit is known.
_STEP, _BEND, _SPREAD, _FALL, _SLIVERS, _FLOOR = 0.8, 0.35, 1.5, 1.4, 0.6, 0.004
# Beyond this the coarsest copies have lost the structure, and say nothing more.
_MOST_BEND = 0.1
# A larger error is warned of.
DOUBTFUL = 0.1


class Limit(NamedTuple):
    """`error` is the relative half-width of each diagonal entry's 90% interval.

    `thin` says whether it comes mostly from features that one voxel makes or breaks.
    """

    tensor: np.ndarray
    error: np.ndarray
    thin: np.ndarray


def to_limit(
    tensor: np.ndarray,
    image: np.ndarray,
    solve: Callable[[Window], np.ndarray | None],
    bounds: tuple[float, float],
    threads: int = 1,
    fall: float = _FALL,
) -> Limit:
    """`tensor` is the whole image's, and `solve(window)` that of `image[window]`.

    It returns None if nothing of the sample is left there. No eigenvalue leaves the `bounds`.
    The copies are too small to keep a solver's threads busy, so up to `threads` are solved at once.
    Where finer voxels give less, `fall` times the step is added to the error.
    """
    windows = [
        tuple(slice(a % n, None, step) for a, n in zip(start, image.shape, strict=True))
        for step, starts in _STARTS.items()
        for start in starts[image.ndim]
    ]
    with ThreadPoolExecutor(threads) as pool:
        apply: Callable = pool.map if threads > 1 else map
        tensors = list(progress(apply(solve, windows), "coarser copies", len(windows)))

    def thinned_by(step: int) -> np.ndarray:
        pairs = zip(windows, tensors, strict=True)
        kept = [each for window, each in pairs if window[0].step == step and each is not None]
        return np.array(kept or [0 * tensor])

    halves, quarters = thinned_by(2), thinned_by(4)
    half = halves.mean(0)
    fine, coarse, coarsest = (each.diagonal() for each in (tensor, half, quarters.mean(0)))
    # A sample that is no prism, or no tile, may lie outside the bounds of its material.
    values = np.linalg.eigvalsh(tensor)
    low, high = min(bounds[0], values[0]), max(bounds[1], values[-1])
    limit = _with_diagonal(continued(fine, coarse).clip(low, high), tensor, half, low, high)

    value = limit.diagonal()
    scale, copies = reciprocal(value), halves.diagonal(0, 1, 2)
    step = (value - fine) * scale
    bend = np.minimum(abs(value - continued(coarse, coarsest)) * scale, _MOST_BEND)
    spread = copies.std(0, ddof=1 if len(copies) > 1 else 0) * scale
    # Finer voxels conduct less where coarse ones had joined grains that only come close.
    thin = np.hypot(_SPREAD * spread, fall * step.clip(max=0))
    # Crevices converge slowly, and their errors can hide in a small step by cancelling others.
    contrast = 1 - low / high if high else 0
    crevices = np.hypot(_SLIVERS * _slivers(image), _FLOOR) * contrast**2
    trend = np.sqrt((_STEP * step**2) ** 2 + (_BEND * bend) ** 2 + crevices**2)
    error = np.hypot(thin, trend)
    error = np.minimum(error, np.maximum(high - value, value - low) * scale)
    leaks = (value == 0) & (coarse > 0)
    return Limit(limit, np.where(leaks, 1.0, error), leaks | (thin > trend))


def warn_if_doubtful(limit: Limit, names: Sequence[str], stacklevel: int) -> None:
    reasons = {
        True: "the answer rests on walls, throats or contacts about one voxel wide",
        False: "the image is too coarse for its features",
    }
    for thin, reason in reasons.items():
        doubtful = np.flatnonzero((limit.error > DOUBTFUL) & (limit.thin == thin))
        if len(doubtful):
            axes = " and ".join(names[n] for n in doubtful.tolist())
            warnings.warn(
                f"along {axes} {reason}, so its limit for fine voxels is uncertain by up to "
                f"{limit.error[doubtful].max():.0%}. Only a finer scan can tell more",
                ResolutionWarning,
                stacklevel=stacklevel + 1,
            )


def _slivers(image: np.ndarray) -> float:
    """The share of the interfaces that a thinned copy loses, since two lie one voxel apart."""
    doubled = single = 0
    for axis in range(image.ndim):
        # A few thousand lines are enough.
        others = (slice(None, None, 1 + side // 64) for side in np.delete(image.shape, axis))
        lines = np.moveaxis(image, axis, 0)[:, *others]
        changes = lines[1:] != lines[:-1]
        doubled += int(np.count_nonzero(changes[1:] & changes[:-1]))
        single += int(np.count_nonzero(changes))
    return doubled / max(single, 1)


def continued(fine: np.ndarray, coarse: np.ndarray) -> np.ndarray:
    """A straight line through the square roots, or through their inverses if the values fall.

    Near its threshold a conductivity goes about as the square of the distance to it, and a
    staircase moves that threshold. This form also keeps 0 at 0, and all else within a factor of 4.
    """
    ratio = np.minimum(fine, coarse) * reciprocal(np.maximum(fine, coarse))
    return fine * (2 - np.sqrt(ratio)) ** np.where(fine > coarse, 2, -2)


def _with_diagonal(
    diagonal: np.ndarray, fine: np.ndarray, coarse: np.ndarray, low: float, high: float
) -> np.ndarray:
    """The other entries are continued as shares of the diagonal's, as far as the bounds allow."""

    def scales(entries: np.ndarray) -> np.ndarray:
        return np.outer(np.sqrt(entries), np.sqrt(entries))

    first, second = (t * reciprocal(scales(t.diagonal())) for t in (fine, coarse))
    shares = np.where(second == 0, first, 2 * first - second)
    others = shares * scales(diagonal) * (1 - np.eye(len(diagonal)))
    for kept in np.linspace(1, 0, 101):
        tensor = np.diag(diagonal) + kept * others
        values = np.linalg.eigvalsh(tensor)
        if low - 1e-12 * high <= values[0] and values[-1] <= high * (1 + 1e-12):
            break
    return tensor
