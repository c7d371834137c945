"""The families of 1024² images. Each function draws one image and names its parameters."""

import numpy as np

from nce import media

SIDE = 1024
SHAPE = (SIDE, SIDE)
MORPHOLOGIES = ("ellipses", "discs", "Voronoi")
# The paper's lengths, as shares of the side: one along x, and ten settings along y.
PAPER_X_LENGTH = 0.001
PAPER_Y_LENGTHS = np.linspace(0.05, 0.60, 10)

Drawn = tuple[np.ndarray, dict[str, float]]


def mixed(rng: np.random.Generator, index: int) -> Drawn:
    """Gaussian fields of every fraction, length, aspect, angle and covariance."""
    return _gaussian(rng, fraction=rng.uniform(0.2, 0.8), aspects=(1, 4))


def elongated(rng: np.random.Generator, index: int) -> Drawn:
    """Mixed fields whose streaks are longer than a patch."""
    return _gaussian(rng, fraction=rng.uniform(0.2, 0.8), aspects=(8, 30))


def extreme_fractions(rng: np.random.Generator, index: int) -> Drawn:
    """Mixed fields in which one phase is rare: the inclusion and the matrix in turn."""
    rare = rng.uniform(0.05, 0.15)
    return _gaussian(rng, fraction=1 - rare if index % 2 else rare, aspects=(1, 4))


def morphologies(rng: np.random.Generator, index: int) -> Drawn:
    """Overlapping ellipses, hard discs and Voronoi mosaics in turn."""
    kind, size = index % len(MORPHOLOGIES), rng.uniform(3, 8)
    if MORPHOLOGIES[kind] == "ellipses":
        axes, angle = (size * rng.uniform(1, 4), size), rng.uniform(0, np.pi)
        image = media.overlapping_ellipses(SHAPE, axes, rng.uniform(0.2, 0.8), angle, rng)
    elif MORPHOLOGIES[kind] == "discs":
        image = media.hard_discs(SHAPE, size, rng.uniform(0.2, 0.5), rng)
    else:
        image = media.voronoi_mosaic(SHAPE, 2 * size, rng.uniform(0.2, 0.8), rng)
    return image, {"morphology": kind, "size": size}


def band_pass(rng: np.random.Generator, index: int) -> Drawn:
    """Fields that hold one wavenumber each, so that a kernel is probed ring by ring."""
    drawn = {
        "wavenumber": np.exp(rng.uniform(np.log(0.06), np.log(0.6))),
        "bandwidth": rng.uniform(0.1, 0.3),
        "fraction": rng.uniform(0.2, 0.8),
        "angle": rng.uniform(0, np.pi),
        "alignment": rng.uniform(0, 2),
    }
    return media.band_pass_field(SHAPE, **drawn, rng=rng), drawn


def paper(rng: np.random.Generator, index: int) -> Drawn:
    """The paper's near-laminates. Rows run through the ten settings in turn."""
    setting = index % len(PAPER_Y_LENGTHS)
    shares = np.array([PAPER_X_LENGTH, PAPER_Y_LENGTHS[setting]])
    lengths = np.sqrt(2) * shares * SIDE / (2 * np.pi)
    return media.gaussian_field(SHAPE, tuple(lengths), 0.5, rng=rng), {"setting": setting}


def _gaussian(rng: np.random.Generator, fraction: float, aspects: tuple[float, float]) -> Drawn:
    short, aspect, angle = rng.uniform(2, 6), rng.uniform(*aspects), rng.uniform(0, np.pi)
    exponential = bool(rng.integers(2))
    covariance = "exponential" if exponential else "gaussian"
    image = media.gaussian_field(
        SHAPE, (aspect * short, short), fraction, angle, rng, covariance=covariance
    )
    drawn = {"short_length": short, "aspect": aspect, "angle": angle, "exponential": exponential}
    return image, drawn
