"""`correlate`: all that the series needs of S₂ and S₃, in about a thousand numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeGuard, overload

import numpy as np
import torch
from scipy import fft

from nce import lab
from nce.common import checks
from nce.common.grid import centred_lags
from nce.correlations import basis
from nce.correlations._cumulant import cumulant_sum, lag_window
from nce.correlations._fraction import known_fraction
from nce.correlations._stacks import Patches, as_stacks, is_large, tiles
from nce.correlations.details import Details, measure_details

if TYPE_CHECKING:
    from nce.lab.sections.arguments import Sections

# Pairs are counted at lags below this, in tiles of at most this side, so many pixels at a time.
_SIDE, _TILE, _BATCH = 64, 960, 2**16
# A 90% interval reaches this many standard errors either way.
_INTERVAL = 1.645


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
        −Σ ψ_b(r) ψ_c(r′) Δ₃(r, r′) / φ, where Δ₃ is the three-point total correlation.
    noise
        About the sampling error of A₂. It falls as the inverse root of the area seen.
    fraction_error
        The standard error of `fraction`: zero if it was given, and else that of the patches' own.
    details
        A few more numbers, which the default model for conduction reads if they are there.
    """

    fraction: float
    pairs: np.ndarray = field(repr=False)
    triples: np.ndarray = field(repr=False)
    noise: float
    fraction_error: float = 0.0
    details: Details | None = field(default=None, repr=False)

    @property
    def low(self) -> float:
        """The lower end of a 90% interval for `fraction`."""
        return max(self.fraction - _INTERVAL * self.fraction_error, 0.0)

    @property
    def high(self) -> float:
        """The upper end of that interval."""
        return min(self.fraction + _INTERVAL * self.fraction_error, 1.0)


def is_of_sections(sample: object) -> "TypeGuard[lab.SectionSample]":
    """Whether this is a `SectionSample`, without loading the laboratory to find out."""
    return getattr(sample, "dimension", 2) == 3


@overload
def correlate(
    patches: Patches, fraction: float | None = ..., *, dimension: Literal[2] = ..., **options: Any
) -> Sample: ...
@overload
def correlate(
    patches: "Sections", fraction: float | None = ..., *, dimension: Literal[3], **options: Any
) -> "lab.SectionSample": ...
def correlate(  # type: ignore[misc]  # the overloads do not list the options again
    patches: "Sections",
    fraction: float | None = None,
    *,
    dimension: int = 2,
    spacing: float | Sequence[float] | None = None,
    mask: "Sections | None" = None,
    thin: bool = True,
    device: str = "cpu",
) -> "Sample | lab.SectionSample":
    """Compress the two- and three-point correlations of one material's images.

    Parameters
    ----------
    patches
        A stack of 2D patches, shape (count, ny, nx); or one 2D image; or a list of 2D images
        of any sizes. None is taken to be periodic. Lags below 64 pixels are used, so smaller
        images lose some. An image may be a `Scan`, which in 2D must have square pixels and no
        mask. A volume is read as a stack of patches, with a warning: use `expand` for it.
        With `dimension=3` the images may be sorted by plane, as for `estimate`.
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
        If True, a stack of at least 64 patches and 2¹⁹ pixels has `triples` counted about one
        pixel in 16 (in 64, from 2²⁰ pixels), and its fourth and fifth moments in one patch of 8.
        That is up to ten times quicker. At contrast 4 it moves a prediction by less than the
        patches' own sampling error, and at 100 by about as much. If False, everything is counted.
    device
        The torch device that does the work.
    """
    if checks.choice("dimension", dimension, (2, 3)) == 3:
        return lab.correlate_sections(patches, fraction, spacing, mask, device)
    if isinstance(patches, Mapping) or spacing is not None or mask is not None:
        raise ValueError(
            "planes, spacing and mask are for sections of a 3D material: add dimension=3"
        )
    stacks = as_stacks(patches)
    pixels, seen = _census(stacks)
    given = fraction is not None
    fraction = known_fraction(fraction, seen)
    thin = checks.flag("thin", thin)
    if seen in (0, 1):
        pairs, triples = np.zeros(basis.SIZE), np.zeros((basis.TRIPLE_SIZE,) * 2)
        return Sample(fraction, pairs, triples, noise=0.0, details=Details(seen))

    side = min(_SIDE, max(min(stack.shape[1:]) for stack in stacks))
    covariance = np.nan_to_num(_covariance(stacks, seen, quick=True))
    covariance *= lag_window(np.hypot(*centred_lags(covariance.shape)), side)
    inner = slice(_SIDE - 1 - basis.REACH, _SIDE + basis.REACH)
    pairs = np.tensordot(basis.counted_table(), covariance[inner, inner])

    # Of x = φ + δx at the middle point, φ leaves a two-point term, which edges do not bias.
    cumulant = sum(cumulant_sum(stack, seen, side, thin, device) for stack in stacks) / pixels
    chained = pairs[: basis.TRIPLE_SIZE]
    triples = seen * _filtered_variance(covariance) + cumulant - np.outer(chained, chained) / seen

    # The patches give the shape of the correlations, and the known fraction their height.
    height = fraction * (1 - fraction) / (seen * (1 - seen))
    details = measure_details(stacks, seen, covariance, device, thin)
    return Sample(
        fraction=fraction,
        pairs=height * pairs,
        triples=height * (triples + triples.T) / 2,
        noise=height * math.sqrt((covariance**2).sum() / pixels),
        fraction_error=0.0 if given else details.seen_error,
        details=details,
    )


def autocovariance(patches: Patches, fraction: float | None = None) -> np.ndarray:
    """S₂ − φ² as `correlate` estimates it, on 127² lags with zero at index 63.

    Each lag is averaged over the pairs that span it, in all patches; it is NaN if none does.
    """
    stacks = as_stacks(patches)
    _, seen = _census(stacks)
    fraction = known_fraction(fraction, seen)
    return _covariance(stacks, seen) * fraction * (1 - fraction) / (seen * (1 - seen) or 1)


def _census(stacks: list[np.ndarray]) -> tuple[int, float]:
    """The number of pixels, and the inclusion's share of them."""
    pixels = sum(stack.size for stack in stacks)
    return pixels, sum(int(np.count_nonzero(stack)) for stack in stacks) / pixels


def _covariance(stacks: list[np.ndarray], mean: float, quick: bool = False) -> np.ndarray:
    """With `quick`, large stacks are transformed in single precision."""
    lag = np.arange(1 - _SIDE, _SIDE)
    sums, pairs = np.zeros((2, len(lag), len(lag)))
    for stack in stacks:
        count, height, width = stack.shape
        pairs += count * np.outer((height - abs(lag)).clip(0), (width - abs(lag)).clip(0))
        precision = np.float32 if quick and is_large(stack) else np.float64
        for window, inside in tiles(stack, _TILE, _SIDE):
            sums += _pair_sums(window, inside, precision(mean), lag)
    return np.divide(sums, pairs, out=np.full(sums.shape, np.nan), where=pairs > 0)


def _pair_sums(
    window: np.ndarray, inside: np.ndarray, mean: np.floating, lag: np.ndarray
) -> np.ndarray:
    """The even part of Σ δx(p) δx(p + r) over p in one tile, in the precision of `mean`."""
    grid = [fft.next_fast_len(n + _SIDE - 1, real=True) for n in inside.shape]

    def transform(images: np.ndarray) -> torch.Tensor:
        # One axis at a time, so that the first pass skips the padding.
        rows = torch.fft.rfft(torch.from_numpy(images), grid[1])
        return torch.view_as_real(torch.fft.fft(rows.mT, grid[0]))

    power = np.zeros((grid[1] // 2 + 1, grid[0], 2))
    for batch in np.array_split(window, min(len(window), 1 + window.size // _BATCH)):
        spectra = transform(batch - mean)
        own = spectra if inside.all() else transform((batch - mean) * inside)
        power += own.mul_(spectra).sum(0).numpy()
    return fft.irfft2(power.sum(-1).T, grid)[np.ix_(lag % grid[0], lag % grid[1])]


def _filtered_variance(covariance: np.ndarray) -> np.ndarray:
    """⟨(ψ_b ∗ δx)(ψ_c ∗ δx)⟩, by Parseval's theorem. Here the tail is the true one."""
    padded = np.roll(np.pad(covariance, (0, basis.GRID - len(covariance))), 1 - _SIDE, (0, 1))
    density = fft.rfft2(padded).real / basis.GRID**2
    density[:, 1:-1] *= 2  # each stands for its mirror image too
    spectra = basis.triple_spectra()
    return (spectra * density.ravel().astype(np.float32)) @ spectra.T
