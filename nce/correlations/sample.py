"""`correlate`: all that the series needs of S₂ and S₃, in about a thousand numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np
from scipy import fft

from nce import lab
from nce.common import checks
from nce.common.grid import centred_lags
from nce.correlations import basis
from nce.correlations._cumulant import cumulant_sum, lag_window
from nce.correlations._fraction import known_fraction
from nce.correlations.details import Details, measure_details

if TYPE_CHECKING:
    from nce.lab.sections.arguments import Images, Sections

# Pairs are counted at lags below this, in tiles of at most this side.
_SIDE, _TILE = 64, 960


@dataclass(frozen=True, eq=False)
class Sample:
    """The statistics of one material. Make it with `correlate`.

    For a kernel t = Σ C_b ψ_b, A₂ = Σ pairs[b] C_b and A₃ = Σ triples[b, c] C_b C_c.

    Attributes
    ----------
    fraction
        The inclusion's volume fraction φ.
    pairs
        Σ ψ_b(r) (S₂(r) − φ²) for each function of the basis.
    triples
        Σ ψ_b(r) ψ_c(r′) Δ₃(r, r′) / φ, where Δ₃ is the three-point total correlation.
    noise
        About the sampling error of A₂. It falls as the inverse root of the area seen.
    fraction_error
        The standard error of `fraction`: zero if it was given, and else that of the patches' own.
    details
        A few more numbers, which the default model for conduction reads if they are there.
    """

    fraction: float
    pairs: np.ndarray = dataclass_field(repr=False)
    triples: np.ndarray = dataclass_field(repr=False)
    noise: float
    fraction_error: float = 0.0
    details: Details | None = dataclass_field(default=None, repr=False)


def is_of_sections(sample: object) -> "TypeGuard[lab.SectionSample]":
    """Whether this is a `SectionSample`, without loading the laboratory to find out."""
    return getattr(sample, "dimension", 2) == 3


def correlate(
    patches: "Sections",
    fraction: float | None = None,
    *,
    dimension: int = 2,
    spacing: float | Sequence[float] | None = None,
    mask: "Sections | None" = None,
    thin: bool = True,
    device: str = "cpu",
) -> Any:
    """Compress the two- and three-point correlations of one material's images.

    Parameters
    ----------
    patches
        A stack of 2D patches, shape (count, ny, nx); or one 2D image; or a list of 2D images
        of any sizes. None is taken to be periodic. Lags below 64 pixels are used, so smaller
        images lose some. A volume would be read as a stack of sections: use `expand` for it.
        With `dimension=3` they may be sorted by plane, as for `estimate`.
    fraction
        The material's true volume fraction, if known. Otherwise the patches' own is used, and
        its sampling error goes straight into any prediction.
    dimension
        2 if the material is flat, or does not change along z; the result is a `Sample`. 3 if the
        images are sections of a bulk material; the result is a `SectionSample`. Those of one
        plane should share a magnification, which need not be known.
    spacing
        For sections: a pixel's sides in (x, y, z) order, or (width, height) if no plane is named.
    mask
        For sections: True where a pixel counts, laid out as the sections are. A masked array
        needs none.
    thin
        If True, a stack of at least 64 patches and 2¹⁹ pixels has `triples` counted about every
        ninth pixel, which is several times quicker. It moves the series by about a tenth of the
        patches' own sampling error. If False, every triple is counted.
    device
        The torch device that does the work.
    """
    if checks.choice("dimension", dimension, (2, 3)) == 3:
        return lab.correlate_sections(patches, fraction, spacing, mask, device)
    if isinstance(patches, Mapping) or spacing is not None or mask is not None:
        raise ValueError(
            "planes, spacing and mask are for sections of a 3D material: add dimension=3"
        )
    stacks = _as_stacks(patches)
    pixels, seen = _census(stacks)
    given, fraction = fraction is not None, known_fraction(fraction, seen)
    thin = checks.choice("thin", thin, (True, False))
    if seen in (0, 1):
        empty = np.zeros(basis.SIZE), np.zeros((basis.TRIPLE_SIZE,) * 2)
        return Sample(fraction, *empty, 0.0, 0.0, Details(seen))

    side = min(_SIDE, max(min(stack.shape[1:]) for stack in stacks))
    covariance = np.nan_to_num(_covariance(stacks, seen))
    covariance *= lag_window(np.hypot(*centred_lags(covariance.shape)), side)
    inner = slice(_SIDE - 1 - basis.REACH, _SIDE + basis.REACH)
    pairs = np.tensordot(basis.counted_table(), covariance[inner, inner])

    # Of x = φ + δx at the middle point, φ leaves a two-point term, which edges do not bias.
    cumulant = sum(cumulant_sum(stack, seen, side, thin, device) for stack in stacks) / pixels
    chained = pairs[: basis.TRIPLE_SIZE]
    triples = seen * _filtered_variance(covariance) + cumulant - np.outer(chained, chained) / seen

    # The patches give the shape of the correlations, and the known fraction their height.
    height = fraction * (1 - fraction) / (seen * (1 - seen))
    noise = height * math.sqrt((covariance**2).sum() / pixels)
    details = measure_details(stacks, seen, covariance, device)
    error = 0.0 if given else details.seen_error
    return Sample(
        fraction, height * pairs, height * (triples + triples.T) / 2, noise, error, details
    )


def autocovariance(patches: "Images", fraction: float | None = None) -> np.ndarray:
    """S₂ − φ² as `correlate` estimates it, on 127² lags with zero at index 63.

    Each lag is averaged over the pairs that span it, in all patches; it is NaN if none does.
    """
    stacks = _as_stacks(patches)
    _, seen = _census(stacks)
    fraction = known_fraction(fraction, seen)
    return _covariance(stacks, seen) * fraction * (1 - fraction) / (seen * (1 - seen) or 1)


def _as_stacks(patches: "Images") -> list[np.ndarray]:
    """Boolean stacks, one for each size of image."""
    if not isinstance(patches, list | tuple) or (len(patches) and np.ndim(patches[0]) < 2):
        array = checks.as_image(patches, "patches")
        return [array.reshape(-1, *array.shape[-2:])]
    by_shape: dict[tuple[int, ...], list[np.ndarray]] = {}
    for index, item in enumerate(patches):
        image = checks.as_image(item, f"patches[{index}]")
        if image.ndim != 2:
            raise ValueError(f"patches[{index}] must be a 2D image, got shape {image.shape}")
        by_shape.setdefault(image.shape, []).append(image)
    if not by_shape:
        raise ValueError("patches must hold at least one image, got none")
    return [np.array(images) for images in by_shape.values()]


def _census(stacks: list[np.ndarray]) -> tuple[int, float]:
    pixels = sum(stack.size for stack in stacks)
    return pixels, sum(int(np.count_nonzero(stack)) for stack in stacks) / pixels


def _covariance(stacks: list[np.ndarray], mean: float) -> np.ndarray:
    lag = np.arange(1 - _SIDE, _SIDE)
    sums, pairs = np.zeros((2, len(lag), len(lag)))
    for stack in stacks:
        count, height, width = stack.shape
        pairs += count * np.outer((height - abs(lag)).clip(0), (width - abs(lag)).clip(0))
        for top in range(0, height, _TILE):
            for left in range(0, width, _TILE):
                sums += _pair_sums(stack, mean, top, left, lag)
    return np.divide(sums, pairs, out=np.full(sums.shape, np.nan), where=pairs > 0)


def _pair_sums(stack: np.ndarray, mean: float, top: int, left: int, lag: np.ndarray) -> np.ndarray:
    """Σ δx(p) δx(p + r) over the points p of one tile of every image."""
    up, back = min(top, _SIDE), min(left, _SIDE)
    window = stack[:, top - up : top + _TILE + _SIDE, left - back : left + _TILE + _SIDE]
    grid = [fft.next_fast_len(n + _SIDE - 1, True) for n in window.shape[1:]]
    inside = np.zeros(window.shape[1:], bool)
    inside[up : up + _TILE, back : back + _TILE] = True
    power = 0
    for batch in np.array_split(window, min(len(window), 1 + window.size // 2**15)):
        spectrum = fft.rfft2(batch - mean, grid)
        tile = spectrum if inside.all() else fft.rfft2((batch - mean) * inside, grid)
        power += (tile.conj() * spectrum).sum(0)
    return fft.irfft2(power, grid)[np.ix_(lag % grid[0], lag % grid[1])]


def _filtered_variance(covariance: np.ndarray) -> np.ndarray:
    """⟨(ψ_b ∗ δx)(ψ_c ∗ δx)⟩, by Parseval's theorem. Here the tail is the true one."""
    padded = np.roll(np.pad(covariance, (0, basis.GRID - len(covariance))), 1 - _SIDE, (0, 1))
    density = fft.rfft2(padded).real / basis.GRID**2
    density[:, 1:-1] *= 2  # each stands for its mirror image too
    spectra = basis.spectra()[: basis.TRIPLE_SIZE].reshape(basis.TRIPLE_SIZE, -1)
    return (spectra * density.ravel()) @ spectra.T
