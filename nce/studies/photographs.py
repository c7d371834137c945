"""Generated sections as a microscope would show them, and what segmentation makes of them."""

import warnings

import numpy as np
from scipy import ndimage

import nce
from nce import media
from nce.common.checks import Rng
from nce.exceptions import ImageWarning
from nce.studies.store import Row, Study

FRACTIONS = (0.01, 0.03, 0.1, 0.2, 0.3, 0.45, 0.6, 0.75, 0.9)
FAMILIES = ("grains", "voids", "mosaic", "rough")
# The harsh pictures have finer features, and more blur, noise and shading.
ORDINARY, HARSH = 144, 72


def photograph(
    pores: np.ndarray,
    noise: float,
    shading: float,
    rng: Rng = None,
    *,
    blur: float = 1.0,
    greys: tuple[float, float] = (60, 160),
) -> np.ndarray:
    """An 8-bit picture, with `greys` for the pores and the solid.

    `noise` is a share of the contrast. The lighting varies by ±`shading`, as a ramp, a vignette
    or a bright spot, or a mixture of the three.
    """
    rng = np.random.default_rng(rng)
    places = np.meshgrid(*(np.linspace(-1, 1, side) for side in pores.shape), indexing="ij")
    ramp = np.sum([rng.normal() * place for place in places], axis=0)
    squared = np.sum([(place - rng.uniform(-0.5, 0.5)) ** 2 for place in places], axis=0)
    shapes = [_to_unit(shape) for shape in (ramp, -squared, np.exp(-2 * squared))]
    light = 1 + shading * _to_unit(np.tensordot(rng.dirichlet([0.4] * 3), shapes, 1))
    picture = light * ndimage.gaussian_filter(np.where(pores, *greys).astype(float), blur)
    picture += noise * abs(greys[1] - greys[0]) * rng.standard_normal(pores.shape)
    return np.rint(picture).clip(0, 255).astype(np.uint8)


def _to_unit(field: np.ndarray) -> np.ndarray:
    return 2 * (field - field.min()) / np.ptp(field) - 1


def _section(rng: np.random.Generator, family: str, fraction: float, size: float) -> np.ndarray:
    """Drawn with features `size` pixels long, and then magnified three times."""
    shape, drawn = (128, 128), min(fraction, 1 - fraction)
    if family == "grains":
        pores = ~media.overlapping_ellipses(shape, (size, 1.6 * size), 1 - fraction, rng=rng)
    elif family == "voids":
        pores = media.overlapping_ellipses(shape, (0.5 * size, size), fraction, rng=rng)
    elif family == "mosaic":
        pores = media.voronoi_mosaic(shape, 1.3 * size, drawn, rng) ^ (fraction > 0.5)
    else:
        pores = media.gaussian_field(shape, 1.5 * size, fraction, rng=rng, covariance="exponential")
    return ndimage.zoom(pores.astype(float), 3, order=1, mode="grid-wrap", grid_mode=True) > 0.5


def _conductivity(pores: np.ndarray) -> float:
    if pores.all() or not pores.any():
        return float(pores.all())
    with warnings.catch_warnings(action="ignore"):
        return float(nce.estimate([pores], nce.Conduction(0, 1)).tensor.trace() / 3)


def _read(picture: np.ndarray, threshold: str) -> tuple[np.ndarray, float, bool]:
    """The pores, the doubt in their fraction, and whether the reader warned.

    A refusal counts as a warning, with no pores and a doubt of 1.
    """
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            scan = nce.read_scan(picture, "dark", threshold)
        except ValueError:
            return np.zeros(picture.shape, bool), 1.0, True
    return scan.image, scan.fraction_error, any(w.category is ImageWarning for w in caught or [])


def _row(index: int) -> Row:
    rng = np.random.default_rng([2, index])  # the method's settings were chosen with other seeds
    fraction, harsh = FRACTIONS[index % len(FRACTIONS)], index >= ORDINARY
    family = rng.integers(len(FAMILIES))
    pores = _section(rng, FAMILIES[family], fraction, rng.uniform(*(1.2, 5) if harsh else (3, 7)))
    noise, shading, blur = rng.choice([0.05, 0.2, 0.3]), rng.choice([0, 0.15, 0.25]), 1.0
    if harsh:
        noise, shading, blur = rng.uniform(0.1, 1), rng.uniform(0, 0.5), rng.uniform(0.5, 3)
    dark = rng.uniform(20, 110)
    greys = (dark, rng.uniform(dark + 50, 170))
    picture = photograph(pores, noise, shading, rng, blur=blur, greys=greys)
    # With 10% of pores or fewer, no section conducts enough for a relative error to mean much.
    conductivity = _conductivity if fraction > 0.1 and not harsh else lambda _: 0.0
    row = {"harsh": harsh, "family": family, "noise": noise, "shading": shading}
    row |= {"fraction": pores.mean(), "clean": conductivity(pores)}
    for threshold in ("auto", "otsu"):
        segmented, doubt, warned = _read(picture, threshold)
        row |= {threshold: conductivity(segmented), f"{threshold}_fraction": segmented.mean()}
        row |= {f"{threshold}_doubt": doubt, f"{threshold}_warned": warned}
    return row


def missed(fraction: np.ndarray, true: np.ndarray) -> np.ndarray:
    """Whether a fraction is off by more than 0.01, or a fifth of itself if that is less."""
    return abs(fraction - true) > np.minimum(0.01, true / 5)


SWEEP = Study("photographs", ORDINARY + HARSH, _row)
