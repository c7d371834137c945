"""The third cumulant ⟨δx (ψ_b ∗ δx)(ψ_c ∗ δx)⟩ of images that are not periodic."""

import itertools
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import torch
from scipy import fft

from nce.common.grid import centred_lags
from nce.common.progress import progress
from nce.correlations import basis

# A large image is cut into tiles of this side, each with the margin that its kernels reach.
_TILE = 256
# Pixels per batch: few enough that the filtered images stay in the processor's cache.
_BATCH = 2**13
# A stack with this many images and pixels is thinned. That adds far less than its sampling noise.
_THIN_COUNT, _THIN_PIXELS, _STRIDE = 64, 2**19, 3
# Short kernels need less padding, so they are transformed on smaller grids.
_SUPPORTS = (16, 32, basis.REACH)
# A triple fits in an image more often than the product of its two arms' overlaps suggests,
# since the arms may point the same way. This power of each overlap makes up for it on average.
OVERLAP_POWER = 0.75


def cumulant_sum(stack: np.ndarray, mean: float, side: int, thin: bool, device: str) -> np.ndarray:
    """The sum over all pixels of a stack of equal images, with lags kept below `side`.

    With `thin`, in a large stack only one pixel of each 3 × 3 block is the middle of a triple.
    The nine choices take turns, so that no pattern of period three can bias the sum.
    """
    thin = (
        thin
        and len(stack) >= _THIN_COUNT
        and stack.size >= _THIN_PIXELS
        and min(stack.shape[1:]) >= 8
    )
    stride = _STRIDE if thin else 1
    offsets = list(itertools.product(range(stride), repeat=2))
    count = 2 * max(1, _BATCH * (2 * stride - 1) ** 2 // stack[0].size // 2)
    jobs = [
        (tile, offset, stack[turn :: len(offsets)][first : first + count])
        for tile in _tiles(stack.shape[1:])
        for turn, offset in enumerate(offsets)
        for first in range(0, len(stack[turn :: len(offsets)]), count)
    ]
    total = torch.zeros((basis.TRIPLE_SIZE,) * 2, dtype=torch.float64, device=device)
    counted = 0
    for (window, core), offset, images in progress(jobs, "correlate"):
        pixels = images[:, window[0], window[1]]
        packed = _pack(torch.from_numpy(pixels.astype(np.float32)).to(device).sub_(mean))
        up, left = (part.start + shift for part, shift in zip(core, offset, strict=True))
        centre = packed[:, up : core[0].stop : stride, left : core[1].stop : stride]
        height, width = centre.shape[1:]
        filtered = centre.new_empty(basis.TRIPLE_SIZE, len(centre), width, height)
        start = 0
        for grid, kernels in _kernel_spectra(
            pixels.shape[1:], stack.shape[1:], side, stride, device
        ):
            padding = (0, grid[1] - packed.shape[2], 0, grid[0] - packed.shape[1])
            moved = torch.nn.functional.pad(packed, padding).roll((-up, -left), (1, 2))
            # Skipping pixels lays the blocks of the spectrum on top of one another.
            parts = _aliases(torch.view_as_real(torch.fft.fft2(moved)), stride)
            product = parts[0] * kernels[0]
            for part, kernel in zip(parts[1:], kernels[1:], strict=True):
                product.addcmul_(part, kernel)
            # One axis at a time, so that the second pass skips the padding.
            rows = torch.fft.ifft(torch.view_as_complex(product), norm="forward")[..., :width]
            whole = torch.fft.ifft(rows.mT.contiguous(), norm="forward")[..., :height]
            filtered[start : start + len(whole)] = whole
            start += len(whole)
        arms, middle = (torch.view_as_real(part) for part in (filtered, centre.mT.contiguous()))
        total += (arms * middle).flatten(1) @ arms.flatten(1).T
        counted += len(images) * height * width
    restore = np.argsort(np.concatenate([members for members, _ in _groups()]))
    return stack.size / counted * total.cpu().numpy()[np.ix_(restore, restore)]


def lag_window(distance: np.ndarray, side: int) -> np.ndarray:
    """Fades out the last eighth of the lags in an image of this side: few pairs span them."""
    return basis.fade(distance, 7 * side / 8, side)


def _pack(images: torch.Tensor) -> torch.Tensor:
    """Two real images in each complex one. A real kernel filters them without mixing them."""
    images = torch.nn.functional.pad(images, (0, 0, 0, 0, 0, len(images) % 2))
    return torch.complex(images[::2], images[1::2])


def _aliases(spectra: torch.Tensor, stride: int) -> list[torch.Tensor]:
    """The stride² blocks of spectra of shape (count, y, x, 2)."""
    return [
        part.contiguous() for rows in spectra.chunk(stride, 1) for part in rows.chunk(stride, 2)
    ]


def _tiles(shape: tuple[int, ...]) -> Iterator[tuple[tuple[slice, ...], tuple[slice, ...]]]:
    """Each tile with its margin, and the tile's place within that."""

    def cuts(length: int) -> Iterator[tuple[slice, slice]]:
        for start in range(0, length, _TILE):
            end, first = min(start + _TILE, length), max(start - basis.REACH, 0)
            yield slice(first, end + basis.REACH), slice(start - first, end - first)

    for rows, columns in itertools.product(*map(cuts, shape)):
        yield (rows[0], columns[0]), (rows[1], columns[1])


def _groups() -> list[tuple[np.ndarray, int]]:
    ends = basis.ENDS[np.arange(basis.TRIPLE_SIZE) % basis.SPLINES]
    group = np.searchsorted(_SUPPORTS, ends)
    return [(np.flatnonzero(group == index), reach) for index, reach in enumerate(_SUPPORTS)]


@lru_cache(maxsize=4)
def _kernel_spectra(
    window: tuple[int, ...], shape: tuple[int, ...], side: int, stride: int, device: str
) -> list[tuple[tuple[int, ...], list[torch.Tensor]]]:
    table = basis.counted_table()
    x, y = centred_lags(table.shape[1:])
    overlap = (1 - abs(y) / shape[0]).clip(min=0) * (1 - abs(x) / shape[1]).clip(min=0)
    weight = (
        lag_window(np.hypot(x, y), side) / np.where(overlap > 0, overlap, np.inf) ** OVERLAP_POWER
    )
    found = []
    for members, support in _groups():
        arms = [np.arange(-min(support, n) + 1, min(support, n)) for n in window]
        grid = tuple(_fast_length(n + arm[-1], stride) for n, arm in zip(window, arms, strict=True))
        kernels = np.zeros((len(members), *grid), np.float32)
        rows, columns = np.ix_(*arms)
        kernels[:, rows, columns] = (table[members] * weight)[
            :, rows + basis.REACH, columns + basis.REACH
        ]
        spectra = torch.from_numpy(fft.fft2(kernels, norm="forward").real).to(device)
        parts = _aliases(torch.stack([spectra, spectra], -1), stride)
        found.append((grid, [part[:, None] for part in parts]))
    return found


def _fast_length(least: int, stride: int) -> int:
    unit = 16 if stride == 1 else 2 * stride
    return unit * fft.next_fast_len(-(-least // unit), True)
