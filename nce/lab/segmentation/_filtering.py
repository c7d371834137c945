"""Noise and smoothing: on a sample of a picture to decide, and then slab by slab on all of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from nce.common.progress import progress

WIDTHS = (0, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.2, 1.4, 1.7, 2, 2.5, 3, 4)  # of a Gaussian, in pixels
_NOISE_LEFT = 0.07  # of the contrast, so that noise alone almost never crosses a halfway cut
_MOST_POINTS, _SLAB = 100_000, 2**21
_MOST_WHOLE = 1.2e6  # pixels; a larger picture is judged by tiles
_IRRATIONALS = np.array([0.819173, 0.671044, 0.549700])
_UNIT_NOISE = 4.05  # the median size of a second difference along both y and x, in unit white noise
_FLAT = 0.2  # of the range of slopes
# A speck differs from its neighbours by so many usual differences, and by this share of the range.
_SPECK_NOISES, _SPECK_CONTRAST = 8, 0.3
_LEAST_SPECKS = 1e-4  # of the pixels


def span_of(values: np.ndarray, tail: float) -> float:
    """The range of the values, without the share `tail` at either end."""
    return float(np.ptp(np.quantile(values, [tail, 1 - tail])))


@dataclass
class Points:
    """Pixels drawn from a smoothed picture.

    `coarser` is their values under twice the blur, and `activity` the slope about them, which is
    low inside a phase. `places` has a row for each axis.
    """

    places: np.ndarray
    values: np.ndarray
    coarser: np.ndarray
    activity: np.ndarray

    @property
    def flat(self) -> np.ndarray:
        low, high = np.quantile(self.activity, [0.25, 0.995])
        return self.activity <= low + _FLAT * (high - low)


class Tiles:
    """A small picture whole, or tiles from all over a large one. Colours are on a last axis."""

    def __init__(self, values: np.ndarray, valid: np.ndarray | None, ndim: int) -> None:
        self.shape, self.ndim = values.shape[:ndim], ndim
        sides, count = np.array(self.shape), 1
        if math.prod(self.shape) > _MOST_WHOLE:
            sides, count = np.minimum(sides, 80 if ndim == 2 else 24), 160
        # Multiples of irrational numbers spread evenly. They overshoot, to cover the edges too.
        shares = np.arange(count)[:, None] * _IRRATIONALS[:ndim] % 1
        self.starts = np.rint((1.1 * shares - 0.05).clip(0, 1) * (self.shape - sides)).astype(int)
        if valid is not None and count > 1 and valid.mean() < 0.1:
            inside = np.flatnonzero(valid)
            centres = np.unravel_index(inside[(shares[:, 0] * len(inside)).astype(int)], self.shape)
            self.starts = (np.transpose(centres) - sides // 2).clip(0, self.shape - sides)
        windows = [tuple(map(slice, start, start + sides)) for start in self.starts]
        self.values = np.array([values[window] for window in windows], np.float32)
        self.valid = None if valid is None else np.array([valid[window] for window in windows])
        self.noise = self._noise()

    def _noise(self) -> float:
        """The deviation of white noise, from differences to which slopes and edges add little."""
        if min(self.values.shape[self.ndim - 1 : self.ndim + 1]) < 3:
            return 0.0
        fine = np.diff(np.diff(self.values, n=2, axis=self.ndim), n=2, axis=self.ndim - 1)
        if self.valid is not None:
            fine = fine[self.valid[..., 1:-1, 1:-1]]
        fine = abs(fine[np.isfinite(fine)])
        few = fine[:: 1 + len(fine) // _MOST_POINTS]
        return float(np.median(few)) / _UNIT_NOISE if few.size else 0

    def width_for(self, contrast: float) -> float:
        """The least smoothing that leaves little noise. Beyond a pixel, detail is worth more."""
        for width in WIDTHS:
            kernel = ndimage.gaussian_filter(np.eye(33)[16], width)  # of one bright pixel
            left = self.noise * (kernel @ kernel) ** (self.ndim / 2)
            if left <= _NOISE_LEFT * contrast * max(1, width):
                break
        return width

    def points(self, width: float) -> Points:
        axes = tuple(range(1, self.ndim + 1))
        smooth = smoothed(self.values, self.valid, width, axes)
        coarser = smoothed(smooth, self.valid, math.hypot(1, width), axes)
        slope = sum(np.gradient(coarser, axis=a) ** 2 for a in axes if coarser.shape[a] > 1)
        slope = np.reshape(slope, (*smooth.shape[: self.ndim + 1], -1)).sum(axis=-1)
        # Averaged, so that the ridge of a thin feature does not pass for flat.
        activity = ndimage.uniform_filter(np.sqrt(slope), 3, axes=axes)
        usable = np.ones(activity.shape, bool) if self.valid is None else self.valid
        chosen = np.flatnonzero(usable)
        count = min(len(chosen), _MOST_POINTS)
        chosen = np.random.default_rng(0).choice(chosen, count, replace=False)
        at = np.unravel_index(chosen, usable.shape)
        tile, *within = at
        return Points(self.starts[tile].T + within, smooth[at], coarser[at], activity[at])


def despiked(values: np.ndarray) -> np.ndarray:
    """If there are dead or hot pixels, a copy in which they take their neighbours' median."""
    planes = values.reshape(-1, *values.shape[-2:])
    y, x = (max(side // 2 - 192, 0) for side in values.shape[-2:])
    part = np.nan_to_num(planes[len(planes) // 2, y : y + 384, x : x + 384].astype(np.float32))
    median = ndimage.median_filter(part, 3)
    low, high = np.quantile(median, [0.001, 0.999])
    odd, beyond = abs(part - median), abs(part - part.clip(low, high))
    least = max(_SPECK_NOISES * np.median(odd), _SPECK_CONTRAST * (high - low))
    # They lie beyond every phase's grey, and unlike a fine pore they do not tint their neighbours.
    specks = (odd > least) & (beyond > 0.2 * (high - low)) & (odd > 0.8 * beyond)
    if specks.mean() < _LEAST_SPECKS:
        return values
    planes = planes.copy()
    for plane in progress(planes, "removing specks"):
        median = ndimage.median_filter(plane.astype(np.float32), 3)
        np.copyto(plane, median, casting="unsafe", where=abs(plane - median) > least)
    return planes.reshape(values.shape)


def smoothed(
    values: np.ndarray, valid: np.ndarray | None, width: float, axes: tuple[int, ...]
) -> np.ndarray:
    """Pixels outside the mask have no say."""

    def blurred(array: np.ndarray) -> np.ndarray:
        return ndimage.gaussian_filter(array, width, output=np.float32, truncate=3, axes=axes)

    if valid is None or valid.all():
        return blurred(values)
    valid = valid.reshape(valid.shape + (1,) * (values.ndim - valid.ndim))
    return blurred(np.where(valid, values, 0)) / blurred(valid.view(np.uint8)).clip(1e-6)


def slabs(
    values: np.ndarray, valid: np.ndarray | None, ndim: int, width: float, reach: int = 0
) -> Iterator[tuple[slice, slice, np.ndarray]]:
    """Smoothed slabs with `reach` more rows each way: where each lies, and its own rows in it."""
    halo = math.ceil(3 * width) + reach
    step = max(_SLAB // values[0].size, 2 * halo, 1)
    for start in progress(range(0, len(values), step), "segmenting"):
        rows = slice(max(start - halo, 0), min(start + step + halo, len(values)))
        inside = None if valid is None else valid[rows]
        own = slice(start - rows.start, start - rows.start + step)
        yield rows, own, smoothed(values[rows].astype(np.float32), inside, width, (*range(ndim),))
