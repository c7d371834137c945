"""How quiet a periodic image is, and the random medium that it should be compared with."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.special import j1, ndtri

from nce.common import checks
from nce.common.grid import wavevectors
from nce.common.masks import ImageOrScan, whole_image
from nce.correlations import radial_average, spectral_density
from nce.design.zones import checked_zone
from nce.media import gaussian_field

# An interface density is matched once it is within this share.
_MATCHED, _MATCHING_TRIES = 0.005, 6
_DIRECTIONS: dict[int, list[tuple[int, ...]]] = {
    2: [(0, 1), (1, 0), (1, 1), (1, -1)],
    3: [(0, 0, 1), (0, 1, 0), (1, 0, 0)],
}


def interface_density(image: ImageOrScan) -> float:
    """Interface length per unit area (in 3D, area per volume), from lines that cross it.

    The lines run along the axes, and in 2D along the diagonals too. In 2D the answer for straight
    interfaces is then within 6% at any angle.
    """
    image = whole_image(image, "interface_density")
    axes = tuple(range(image.ndim))
    crossings = [
        (image != np.roll(image, step, axes)).mean() / math.hypot(*step)
        for step in _DIRECTIONS[image.ndim]
    ]
    return float(np.mean(crossings)) * (math.pi / 2 if image.ndim == 2 else 2)


def matched_random(image: ImageOrScan, rng: checks.Rng = None) -> np.ndarray:
    """An isotropic Gaussian field with the shape, fraction and interface density of `image`.

    A finer structure always scatters less, so this is the fair baseline for a design. The density
    is met to about 1%, unless the image is finer than white noise or holds only a few features.
    """
    image = _two_phases(image, "matched_random")
    fraction, wanted = float(image.mean()), interface_density(image)
    seed = int(np.random.default_rng(rng).integers(2**63))
    # Rice's formula for the rate of level crossings gives the first guess.
    length = math.exp(-(ndtri(fraction) ** 2) / 2) / math.sqrt(2) / wanted
    for _ in range(_MATCHING_TRIES):
        field = gaussian_field(image.shape, min(length, max(image.shape)), fraction, rng=seed)
        ratio = interface_density(field) / wanted
        if abs(ratio - 1) < _MATCHED:
            break
        length *= ratio
    return field


def zone_power(image: ImageOrScan, zone: ArrayLike) -> float:
    """The mean spectral density over a zone, leaving out q = 0."""
    density = fft.ifftshift(spectral_density(whole_image(image, "zone_power")))
    return float(density[checked_zone(zone, density.shape)].mean())


def hyperuniformity_index(image: ImageOrScan, shells: int = 4) -> float:
    """The spectral density near q = 0 over its peak: about 1 if ordinary, 0 if hyperuniform.

    The image must be square. Its spectral density is averaged over shells one grid step thick,
    and "near" means the first `shells` of them.
    """
    image = _two_phases(image, "hyperuniformity_index")
    if len(set(image.shape)) != 1:
        raise ValueError(f"image must have equal sides, got shape {image.shape}")
    _, means = radial_average(spectral_density(image))
    profile = means[1:]  # without q = 0
    shells = checks.integer("shells", shells, 1, len(profile))
    return float(profile[:shells].mean() / profile.max())


def window_variance(image: ImageOrScan, radii: ArrayLike) -> np.ndarray:
    """The variance of the fraction in a round window, over all its positions in a 2D image.

    In an ordinary medium it falls as the inverse of the window's area, and in a hyperuniform one
    faster. Radii are in pixels, up to a quarter of the shorter side.
    """
    image = whole_image(image, "window_variance")
    if image.ndim != 2:
        raise ValueError(f"image must be 2D, got shape {image.shape}")
    listed = np.ravel(radii).tolist()
    checked = [checks.number("each of radii", r, 1, min(image.shape) / 4) for r in listed]
    density = fft.ifftshift(spectral_density(image)).ravel()[1:]
    q = np.hypot(*wavevectors(image.shape)).ravel()[1:]
    return np.array([density @ (2 * j1(q * r) / (q * r)) ** 2 for r in checked]) / image.size


def _two_phases(image: ImageOrScan, user: str) -> np.ndarray:
    image = whole_image(image, user)
    if image.all() or not image.any():
        raise ValueError(f"image must show both phases, got fraction {image.mean():g}")
    return image
