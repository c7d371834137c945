"""Images whose spectral density is suppressed in a zone."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from nce.common import checks
from nce.common.grid import reciprocal, wavevectors
from nce.common.progress import progress
from nce.design.level_cut import LevelCut
from nce.design.measures import matched_random, zone_power
from nce.design.zones import checked_shape, checked_zone

ITERATIONS = 200
# The blur that acts as surface tension, in feature sizes, and the share of each error remembered.
_TENSION, _MEMORY = 0.3, 0.1
# In the second half of the iterations, specks are removed this often.
_SPECKS_EVERY = 10
# A design that falls short of this, against a matched random medium, is refused.
_LEAST_SUPPRESSION = 10


def stealthy_field(
    shape: Sequence[int],
    zone: ArrayLike,
    fraction: float = 0.5,
    rng: checks.Rng = None,
    *,
    feature_size: float = 4.0,
    clear_texture: bool = False,
    iterations: int = ITERATIONS,
) -> np.ndarray:
    """A periodic two-phase image with almost no spectral density in `zone`.

    Each iteration blurs the image, subtracts its content in the zone and a memory of all earlier
    such content, and cuts the result at the level that gives `fraction`.

    Parameters
    ----------
    shape
        (ny, nx) or (nz, ny, nx), with at most 2²⁴ pixels.
    zone
        A boolean array of that shape in `numpy.fft.fftfreq` order, symmetric under q → −q.
        See `nce.design.zones`.
    fraction
        Share of inclusion pixels, met to the nearest pixel.
    rng
        A seed or a Generator.
    feature_size
        In pixels, at least 1. No island or hole is smaller than a disc (or ball) of this
        diameter. Narrower necks and corners are discouraged, but not ruled out.
    clear_texture
        Also clear the zone of variations in the pattern's local direction. They scatter waves
        whose E lies in the plane, and the spectral density does not show them. It is for 2D
        images, and takes four times as long.
    iterations
        More suppress the zone further, with diminishing returns.

    Raises
    ------
    ValueError
        If the zone cannot be made ten times quieter than in `matched_random` of the result.
    """
    cut = LevelCut(checked_shape(shape), fraction, feature_size)
    zone = checked_zone(zone, cut.shape)
    iterations = checks.integer("iterations", iterations, 1)
    if clear_texture and len(cut.shape) != 2:
        raise ValueError(f"shape must be (ny, nx) with clear_texture, got {cut.shape}")
    return clear_zone(cut, cut.noise(rng), zone, clear_texture, iterations)


def clear_zone(
    cut: LevelCut, start: np.ndarray, zone: np.ndarray, clear_texture: bool, iterations: int
) -> np.ndarray:
    """The work of `stealthy_field`, from the half spectrum of a starting field."""
    inside, tension = zone[..., : start.shape[-1]], cut.blur(_TENSION)
    texture = _Texture(cut, inside) if clear_texture else None
    field, memory = fft.irfftn(start * ~inside, cut.shape), np.zeros(inside.sum(), np.complex64)
    pinned = np.zeros(cut.shape, np.float32)
    for step in progress(range(iterations), "design"):
        # Specks are removed while there is still time to make up for them, and then kept out.
        if step % _SPECKS_EVERY == 0 and 2 * step >= iterations:
            with suppress(ValueError):
                cut.without_specks(field)
            pinned = np.where(np.isinf(field), field, 0)
        excess = cut(field) - np.float32(cut.fraction)
        spectrum = fft.rfftn(excess)
        memory += _MEMORY * spectrum[inside]
        wanted = tension * spectrum
        wanted[inside] -= memory + spectrum[inside]
        field = fft.irfftn(wanted, cut.shape) + pinned
        if texture:
            field -= texture.push(excess, spectrum)
    image = cut.without_specks(field)
    left, usual = zone_power(image, zone), zone_power(matched_random(image, rng=0), zone)
    if _LEAST_SUPPRESSION * left > usual:
        centred = zone[tuple(n // 2 for n in zone.shape)] and not zone.all()
        hint = ". If q = 0 is at the array's centre, pass numpy.fft.ifftshift(zone)"
        raise ValueError(
            f"zone is too large for fraction {cut.fraction:.3g} and feature_size {cut.size:g}: it "
            f"covers {zone.mean():.1%} of all wavevectors, and keeps {left / max(usual, 1e-30):.0%}"
            f" of a random medium's power, where at most {1 / _LEAST_SUPPRESSION:.0%} is accepted. "
            "The power has to go somewhere: shrink the zone, lower feature_size, move fraction "
            "towards 0.5, or raise iterations" + (hint if centred else "")
        )
    return image


class _Texture:
    """Feedback on δx (t ∗ δx), the local anisotropy, where t is the static kernel."""

    def __init__(self, cut: LevelCut, inside: np.ndarray) -> None:
        qx, qy = wavevectors(cut.shape, half=True)
        harmonics = np.array([qx**2 - qy**2, 2 * qx * qy]) * reciprocal(cut.squared)
        self.kernel, self.inside = harmonics.astype(np.float32), inside
        self.memory = np.zeros(self.kernel.shape, np.complex64)

    def push(self, excess: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
        """The gradient, with respect to each pixel, of the texture's overlap with its error."""
        local_field = fft.irfft2(self.kernel * spectrum, excess.shape)
        error = fft.rfft2(local_field * excess) * self.inside
        self.memory += _MEMORY * error
        weight = fft.irfft2(self.memory + error, excess.shape)
        returned = fft.irfft2((self.kernel * fft.rfft2(weight * excess)).sum(0), excess.shape)
        return (weight * local_field).sum(0) + returned
