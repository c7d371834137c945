"""The third cumulant ⟨δx (ψ_b ∗ δx)(ψ_c ∗ δx)⟩ of images that are not periodic.

Each image is unrolled into a line, row after row, with enough zeros after each row that no kernel
reaches the next. It is then filtered by Fourier transforms in one dimension.
"""

import itertools
from functools import lru_cache

import numpy as np
import torch
from scipy import fft

from nce.common.grid import centred_lags
from nce.common.progress import progress
from nce.correlations import basis
from nce.correlations._stacks import is_large, tiles

# A large image is cut into tiles of this side, each with the margin that its kernels reach.
_TILE = 256
# Centres of triples, and kernels, taken at once: few enough to stay in the processor's cache.
_BATCH, _KERNELS = 2**12, 7
# In a thinned stack, one pixel in 16 is the centre of a triple, and from 2²⁰ pixels one in 64.
_SHORT_STEP, _STEP, _MANY_PIXELS = 16, 64, 2**20
# Rows start 7, 23, 39, ... pixels apart. These centres, evenly spaced on the line, then lie
# on a slanted lattice, which covers the image and meets all rows and columns alike.
_PITCH_OFFSET, _PITCH_UNIT = 7, 16
# A triple fits in an image more often than the product of its two arms' overlaps suggests,
# since the arms may point the same way. This power of each overlap makes up for it on average.
_OVERLAP_POWER = 0.75


def cumulant_sum(stack: np.ndarray, mean: float, side: int, thin: bool, device: str) -> np.ndarray:
    """The sum over all pixels of a stack of equal images, with lags kept below `side`."""
    step = 1
    if thin and is_large(stack):
        step = _STEP if stack.size >= _MANY_PIXELS else _SHORT_STEP
    count = 2 * max(1, _BATCH * step // stack[0].size // 2)
    jobs = itertools.product(tiles(stack, _TILE, basis.REACH), range(0, len(stack), count))
    total = torch.zeros((basis.TRIPLE_SIZE,) * 2, dtype=torch.float64, device=device)
    for (window, inside), first in progress(list(jobs), "correlate"):
        batch = window[first : first + count]
        images = batch - np.float32(mean)
        pitch, length, kernels = _kernel_spectra(inside.shape, stack.shape[1:], side, step)
        # Each image shifts the lattice by one more pixel, so that no period can bias the sum.
        shifts = np.arange(first, first + len(images)) % step
        lines = _unroll(images, shifts, pitch, length)
        own = lines if inside.all() else _unroll(images * inside, shifts, pitch, length)
        centres = np.flatnonzero(own[:, ::step].any(0))
        middle = own.take(step * centres, 1).view(np.float32)
        # The centres in a phase stand for all its pixels, however many of them fell there.
        for hits, phase in ((middle > 0, batch), (middle < 0, ~batch)):
            middle *= np.where(hits, np.count_nonzero(phase & inside) / max(hits.sum(), 1), 1)
        arms = torch.view_as_real(_filter(lines, kernels, step, centres, device)).flatten(1)
        total += (arms * torch.from_numpy(middle).to(device).ravel()) @ arms.T
    return total.cpu().numpy()


def lag_window(distance: np.ndarray, side: int) -> np.ndarray:
    """Fades out the last eighth of the lags in an image of this side: few pairs span them."""
    return basis.fade(distance, 7 * side / 8, side)


def _unroll(images: np.ndarray, shifts: np.ndarray, pitch: int, length: int) -> np.ndarray:
    """Two real images in each complex line. A real kernel filters them without mixing them."""
    count, height, width = images.shape
    lines = np.zeros(((count + 1) // 2, length, 2), np.float32)
    for index, (image, shift) in enumerate(zip(images, shifts, strict=True)):
        rows = lines[index // 2, shift : shift + height * pitch, index % 2].reshape(height, pitch)
        rows[:, :width] = image
    return lines.view(np.complex64)[..., 0]


def _filter(
    lines: np.ndarray, kernels: np.ndarray, step: int, centres: np.ndarray, device: str
) -> torch.Tensor:
    """Each ψ_b ∗ δx at the pixels `step * centres` of each line, indexed [b, line, centre]."""
    if step == 1:
        spectra = torch.from_numpy(fft.fft(lines)).to(device)
        groups = torch.from_numpy(kernels).to(device)[:, None].split(_KERNELS)
        wholes = (torch.fft.ifft(group * spectra, norm="forward") for group in groups)
        return torch.cat([whole[..., centres] for whole in wholes])
    # Keeping every step-th pixel lays `step` blocks of the spectrum on top of one another. So at
    # each frequency of a block, one matrix product filters all the lines with all the kernels.
    blocks = fft.fft(lines.T, axis=0).view(np.float32).reshape(step, len(kernels), -1)
    folded = (kernels @ blocks.swapaxes(0, 1)).view(np.complex64)
    filtered = fft.ifft(folded, axis=0, norm="forward", overwrite_x=True)[centres]
    return torch.from_numpy(filtered).permute(1, 2, 0).contiguous().to(device)


@lru_cache(maxsize=4)
def _kernel_spectra(
    window: tuple[int, ...], shape: tuple[int, ...], side: int, step: int
) -> tuple[int, int, np.ndarray]:
    """The pitch and length of a window's line, and the real spectra of the kernels on it.

    These are indexed [b, frequency], or, with a step, [frequency within a block, b, block].
    """
    down, across = (min(n, basis.REACH) - 1 for n in window)
    x, y = centred_lags((2 * down + 1, 2 * across + 1))
    overlap = (1 - abs(y) / shape[0]) * (1 - abs(x) / shape[1])
    weight = lag_window(np.hypot(x, y), side) / overlap**_OVERLAP_POWER
    table = basis.counted_table()[: basis.TRIPLE_SIZE, y + basis.REACH, x + basis.REACH]

    pitch = window[1] + across
    if step > 1:
        pitch += (_PITCH_OFFSET - pitch) % _PITCH_UNIT
    length = _STEP * fft.next_fast_len(-(-(window[0] + down) * pitch // _STEP), real=True)
    kernels = np.zeros((basis.TRIPLE_SIZE, length), np.float32)
    kernels[:, y * pitch + x] = table * weight
    spectra = fft.fft(kernels, norm="forward").real
    if step > 1:
        spectra = spectra.reshape(len(spectra), step, -1).transpose(2, 0, 1)
    return pitch, length, spectra.copy()
