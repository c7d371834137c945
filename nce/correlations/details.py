"""Cheap statistics beside the compressed S₂ and S₃: the chain's moments, and Euler's number."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch
from scipy.constants import golden_ratio

from nce.common.grid import centred_lags, reciprocal, stencil_symbol, wavevectors
from nce.correlations import basis
from nce.correlations._stacks import is_large
from nce.correlations.kernels import grid_remainder

# The chain runs on tiles of at most this side, and on about this many pixels at a time.
_TILE, _BATCH = 1024, 2**18
# The FFT joins a patch's opposite edges, so averages fade out over this many pixels from them.
_SEAM = 12
# In a thinned stack, only this share of the images carries the chain beyond its third moment.
_SHARE = 1 / 8
_TINY = 1e-12


class Details(NamedTuple):
    """All are those of the patches as they are, whatever fraction was given.

    A pair of fields `_xx` and `_xy` is a symmetric tensor with no trace.

    Attributes
    ----------
    seen, seen_error
        The patches' own fraction, and its standard error.
    grid_xx, grid_xy
        What A₂ / φ(1 − φ) gains when the pixel grid's exact kernel replaces its splines.
    third, fourth_xx, fourth_xy, fifth
        What the chain's moments M₃, M₄ and M₅ add to the continued fraction: ζ, I − 2N₁ and f₂.
    euler
        Islands of the inclusion less islands of the matrix, per pixel. A contact at a corner
        counts as half a connection.
    """

    seen: float
    seen_error: float = 0.0
    grid_xx: float = 0.0
    grid_xy: float = 0.0
    third: float = 0.5
    fourth_xx: float = 0.0
    fourth_xy: float = 0.0
    fifth: float = 0.5
    euler: float = 0.0


def measure_details(
    stacks: list[np.ndarray], seen: float, covariance: np.ndarray, device: str, thin: bool = False
) -> Details:
    """`covariance` is the stacks' own S₂ − φ², with zero lag in the middle."""
    near = slice(len(covariance) // 2 - basis.REACH, len(covariance) // 2 + basis.REACH + 1)
    grid_xx, grid_xy = np.tensordot(grid_remainder(), covariance[near, near]) / (seen * (1 - seen))
    chain, corners = np.zeros((4, 2), complex), np.zeros(2)
    share = _SHARE if thin and all(map(is_large, stacks)) else 1
    for batch in _batches(stacks):
        chain += _chain(batch, share, device)
        corners += _blocks(batch)
    third, thinned_third, fourth, fifth = (top / (bottom + _TINY) for top, bottom in chain.tolist())
    blocks, euler = corners.tolist()
    return Details(
        seen=seen,
        seen_error=_fraction_error(stacks, covariance),
        grid_xx=float(grid_xx),
        grid_xy=float(grid_xy),
        third=(1 + third.real) / 2,
        fourth_xx=fourth.real,
        fourth_xy=fourth.imag,
        # Patches that show too large a ζ show too large an f₂, by about as much.
        fifth=(1 + (fifth + third - thinned_third).real) / 2,
        euler=euler / max(blocks, 1),
    )


def _fraction_error(stacks: list[np.ndarray], covariance: np.ndarray) -> float:
    """The variance of a mean is the mean covariance of its pairs. Images count as independent."""
    x, y = centred_lags(covariance.shape)
    pairs = sum(
        count * (height - abs(y)).clip(0) * (width - abs(x)).clip(0)
        for count, height, width in (stack.shape for stack in stacks)
    )
    # Taken about the images' own mean, the covariance sums to zero over all lags. So the sum
    # stops at the radius where it is largest.
    rings = np.bincount(np.hypot(x, y).astype(int).ravel(), (pairs * covariance).ravel())
    return float(rings.cumsum().max() ** 0.5) / sum(stack.size for stack in stacks)


def _batches(stacks: list[np.ndarray]) -> Iterator[np.ndarray]:
    for stack in stacks:
        for rows in np.array_split(stack, -(-stack.shape[1] // _TILE), 1):
            for tiles in np.array_split(rows, -(-stack.shape[2] // _TILE), 2):
                yield from np.array_split(tiles, min(len(tiles), -(-tiles.size // _BATCH)))


def _blocks(stack: np.ndarray) -> list[float]:
    """The number of 2 × 2 blocks, and the Euler number: corners that point out less those in."""
    rows = stack[:, :-1].astype(np.uint8) + stack[:, 1:]
    filled = rows[..., :-1] + rows[..., 1:]
    return [filled.size, (np.count_nonzero(filled == 1) - np.count_nonzero(filled == 3)) / 4]


def _chain(stack: np.ndarray, share: float, device: str) -> list[tuple[complex, float]]:
    """Numerators and denominators, by Lanczos's recurrence: of 2ζ − 1 in all the images, and
    then of 2ζ − 1, I − 2N₁ and 2f₂ − 1 in a `share` of them.

    A vector field is held as a complex one, on which the kernel is one Fourier multiplier and a
    conjugation. The recurrence applies the kernel and the phases' sign in turn, and takes the
    previous field out of each new one. One run serves every direction of the applied field.
    """
    multiplier, weight = _operators(stack.shape[1:], device)
    sign = torch.from_numpy(stack.astype(np.float32)).to(device).mul_(2).sub_(1)

    def inner(first: torch.Tensor, second: torch.Tensor) -> complex:
        return torch.vdot(first.flatten(), second.flatten()).item()

    def balance(field: torch.Tensor, sign: torch.Tensor) -> tuple[float, float]:
        """The field's power in the inclusion less that in the matrix, and in both."""
        real, imaginary = torch.view_as_real(field).square().unbind(-1)
        power = (real + imaginary).mul_(weight)
        return inner(power, sign).real, power.sum().item()

    def advance(field: torch.Tensor) -> tuple[torch.Tensor, complex, float]:
        """The next field, and the overlap and norm by which this one is taken out of it."""
        following = torch.fft.ifft2(torch.fft.fft2(field.conj()).mul_(multiplier))
        weighted = field * weight
        overlap, norm = inner(weighted, following), inner(weighted, field).real
        return following.sub_(field, alpha=overlap / (norm + _TINY)), overlap, norm

    second, _, _ = advance((sign - sign.mean((1, 2), keepdim=True)).to(multiplier.dtype))
    third = excess, power = balance(second, sign)
    kept = np.arange(len(stack)) * golden_ratio % 1 < share  # a choice with no period
    second, sign = second[kept], sign[kept]
    thinned_third = balance(second, sign) if share < 1 else third
    fourth, overlap, norm = advance(second.mul_(sign - excess / (power + _TINY)))
    # Each step mirrors the field, so the second tensor comes out mirrored.
    return [third, thinned_third, (overlap.conjugate(), norm), balance(fourth, sign)]


@lru_cache(maxsize=4)
def _operators(shape: tuple[int, ...], device: str) -> tuple[torch.Tensor, torch.Tensor]:
    x, y = stencil_symbol(wavevectors(shape))
    multiplier = -((x + 1j * y) ** 2) * reciprocal(x**2 + y**2)
    depths = (np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5 for n in shape)
    weight = np.outer(*(1 - basis.fade(depth, 0, _SEAM) for depth in depths))
    multiplier, weight = multiplier.astype(np.complex64), weight.astype(np.float32)
    return torch.from_numpy(multiplier).to(device), torch.from_numpy(weight).to(device)
