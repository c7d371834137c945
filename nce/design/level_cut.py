"""From a smooth field to a two-phase image with an exact fraction and no specks."""

import math

import numpy as np
from scipy import fft, ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from nce.common import checks
from nce.common.grid import wavevectors

_MAX_SWEEPS = 50


class LevelCut:
    """Cuts periodic fields of one shape at the level that gives `fraction`."""

    def __init__(self, shape: tuple[int, ...], fraction: float, feature_size: float) -> None:
        self.shape, pixels, ndim = shape, math.prod(shape), len(shape)
        self.count = round(checks.number("fraction", fraction, 0, 1) * pixels)
        self.fraction = self.count / pixels
        self.size = checks.number("feature_size", feature_size, 1, max(1, min(shape) / 2))
        self.smallest = math.ceil(math.pi * self.size**ndim / (2 * ndim))
        if min(self.count, pixels - self.count) < self.smallest:
            raise ValueError(
                f"fraction must leave each phase one feature of {self.smallest} pixels, got "
                f"{fraction!r} of {pixels} pixels"
            )
        self.squared = np.asarray(sum(q**2 for q in wavevectors(shape, half=True)))

    def blur(self, width: float) -> np.ndarray:
        """The half spectrum of a Gaussian whose standard deviation is `width` feature sizes."""
        return np.exp(-self.squared * (width * self.size) ** 2 / 2).astype(np.float32)

    def noise(self, rng: checks.Rng) -> np.ndarray:
        """The half spectrum of a Gaussian field whose correlation length is the feature size."""
        return fft.rfftn(np.random.default_rng(rng).standard_normal(self.shape)) * self.blur(0.5)

    def __call__(self, field: np.ndarray) -> np.ndarray:
        flat = field.ravel()
        level = np.partition(flat, -self.count)[-self.count]
        image = flat > level
        image[np.flatnonzero(flat == level)[: self.count - np.count_nonzero(image)]] = True
        return image.reshape(self.shape)

    def without_specks(self, field: np.ndarray) -> np.ndarray:
        """The cut, once each speck is given to the phase around it by setting `field` to ±∞."""
        for sweep in range(_MAX_SWEEPS):
            image = self(field)
            islands, holes = (specks(phase, self.smallest) for phase in (image, ~image))
            if not (islands.any() or holes.any()):
                return image
            # One kind at a time, or two specks that touch would swap for ever.
            if islands.any() and (sweep % 2 or not holes.any()):
                field[islands] = -np.inf
            else:
                field[holes] = np.inf
        raise ValueError(
            f"feature_size {self.size:g} is too large for this design at fraction "
            f"{self.fraction:.3g}: smaller specks keep coming back. Lower it"
        )


def specks(phase: np.ndarray, smallest: int) -> np.ndarray:
    """The pixels of a periodic image's face-connected pieces with fewer than `smallest` pixels."""
    labels, count = ndimage.label(phase)
    # Labels that face each other across the periodic seam belong to one piece.
    ends = np.hstack(
        [[labels.take(end, axis).ravel() for end in (0, -1)] for axis in range(phase.ndim)]
    )
    ends = ends[:, ends.all(0)]
    joins = coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(count + 1, count + 1))
    _, piece_of_label = connected_components(joins, directed=False)
    pieces = piece_of_label[labels]
    return phase & (np.bincount(pieces.ravel()) < smallest)[pieces]
