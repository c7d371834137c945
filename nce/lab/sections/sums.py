"""Sums over parallel sections, from which every statistic follows as a ratio.

They are taken in the frame in which the sections look isotropic, and at lengths set by the
sections' own feature size, so that neither a stretch nor the magnification changes them. R_m is
the Fourier multiplier exp(imθ), and δ is the indicator χ less its mean.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import torch
from scipy import fft
from scipy.optimize import brentq

from nce.common.memory import check_memory
from nce.common.progress import progress
from nce.lab.sections import throats
from nce.lab.sections.arguments import Plane

# The share of the variance that lies between unlike neighbours is about 1 / (the features'
# width in pixels). Finer pixels than this add time and nothing else, and are thinned out.
RESOLVED = 0.05
# The m of each multiplier R_m, and how many later levels of the continued fraction are measured.
ORDERS, CHAIN = (2, 4, 6), 3
# Blurs, in units of the section's own length, and the greys at which the first two are cut.
BLURS, THRESHOLDS = (0.5, 1, 2), (0.3, 0.5, 0.7)
# In pixels: the zeros round a section, the longest side of a tile, and the area done at once.
_PADDING, _TILE, _BATCH = 32, 1024, 2**17
# A thinned section must keep this many pixels to a side, to have an inside.
LEAST_SIDE = 48
_MOST_STRETCH, _BYTES_PER_PIXEL = 20, 32
_LOG_WAVENUMBERS = np.linspace(-12, 5, 341)

Piece = tuple[torch.Tensor, torch.Tensor]
Terms = Iterator[tuple[str, torch.Tensor]]


@dataclass(frozen=True, eq=False)
class Frame:
    """How one plane is looked at. `length` is the blur that halves the variance."""

    pixel: np.ndarray
    unstretch: np.ndarray
    length: float

    def wavevectors(self, shape: tuple[int, ...]) -> tuple[torch.Tensor, torch.Tensor]:
        """As complex numbers: as they are, and in the isotropic frame."""
        ky, kx = (2 * np.pi * torch.fft.fftfreq(n, dtype=torch.float64) for n in shape[-2:])
        kx, ky = kx / self.pixel[0], ky[:, None] / self.pixel[1]
        (a, b), (c, d) = self.unstretch.tolist()
        return torch.complex(kx, ky), torch.complex(a * kx + b * ky, c * kx + d * ky)

    def filters(self, shape: tuple[int, ...]) -> dict[str, torch.Tensor]:
        """The Fourier multipliers: R₂ as the pixels lie ("plain"), R₂, R₁ and the blurs."""
        plain, isotropic = (q.to(torch.complex64) for q in self.wavevectors(shape))
        # The shortest wave has no direction of its own: its sign is lost.
        rows, columns = (torch.fft.fftfreq(n) != -0.5 for n in shape[-2:])
        kept, squared = columns & rows[:, None], _squared(isotropic) * self.length**2
        filters = {
            "plain": plain.sgn().square() * kept,
            "R": isotropic.sgn().square() * kept,
            "R1": isotropic.sgn(),
        }
        for blur in {*BLURS, *throats.BLURS}:
            filters[f"blur {blur}"] = (squared * (-(blur**2) / 2)).clamp(min=-30).exp() * kept
        return filters


@dataclass(frozen=True, eq=False)
class Sums:
    """`terms[name][n]` is a sum over the nth part of the sections.

    `mixed` is the share of the variance between unlike neighbours, across and down, before the
    pixels were thinned by `steps`. `patch` is the integral of S₂ − φ² over the plane,
    divided by the area seen. `repeats` is the factor of an enlargement that only repeated pixels.
    """

    plane: str
    frame: Frame
    terms: dict[str, np.ndarray]
    mixed: np.ndarray
    steps: np.ndarray
    patch: float
    repeats: np.ndarray | float = 1.0


def section_sums(plane: Plane, mean: float, device: str, narrow: bool = False) -> Sums:
    """With `narrow`, the sums that see throats come too."""
    mixed = mixed_share(plane, mean)
    steps = RESOLVED / mixed.clip(min=1e-9)
    steps = np.minimum(steps, plane.largest / LEAST_SIDE).clip(min=1)
    kept = sum(image.size for image in plane.images) / steps.prod()
    check_memory(_BYTES_PER_PIXEL * kept, f"correlating the sections in {plane.name}", "Use fewer")
    pieces = _pieces(plane, steps, device)
    count = sum(len(image) for image, _ in pieces)
    spectra = [_spectrum((image - mean) * mask) for image, mask in pieces]
    area = sum(mask.sum().item() for _, mask in pieces)
    frame, patch = _frame(spectra, steps * np.array(plane.pixel), area)
    # The jackknife needs several parts, so few sections are each cut into 2×2 or 3×3.
    cuts = {1: 3, 2: 2, 3: 2}.get(count, 1)
    parts = defaultdict(list)
    for (image, mask), spectrum in progress(
        zip(pieces, spectra, strict=True), "correlate", len(pieces)
    ):
        for name, values in _terms(image, mask, mean, spectrum, frame, narrow):
            rows, columns = (_parts(n, cuts).to(values) for n in values.shape[1:])
            parts[name].append((rows @ values @ columns.T).flatten().cpu().numpy())
    terms = {
        name: np.concatenate(sums).astype(np.result_type(sums[0], float))
        for name, sums in parts.items()
    }
    return Sums(plane.name, frame, terms, mixed, steps, patch)


def mixed_share(plane: Plane, mean: float) -> np.ndarray:
    """The share of the variance that lies between unlike neighbours, across and down."""
    unlike, pairs = np.zeros((2, 2))
    for image, mask in zip(plane.images, plane.masks, strict=True):
        for direction, axis in enumerate((1, 0)):
            changes = np.diff(image, axis=axis)
            if mask is None:
                pairs[direction] += changes.size
            else:
                both_count = np.delete(mask, 0, axis) & np.delete(mask, -1, axis)
                pairs[direction] += np.count_nonzero(both_count)
                changes = changes & both_count
            unlike[direction] += np.count_nonzero(changes)
    return unlike / pairs.clip(min=1) / (4 * mean * (1 - mean))


def _pieces(plane: Plane, steps: np.ndarray, device: str) -> list[Piece]:
    """Thinned sections, cut to a bounded size and stacked by shape."""
    stacks = defaultdict(list)
    for image, mask in zip(plane.images, plane.masks, strict=True):
        lines = [_lines(n, step) for n, step in zip(image.shape, steps[::-1], strict=True)]
        for window in itertools.starmap(np.ix_, itertools.product(*lines)):
            tile = image[window]
            inside = np.ones_like(tile) if mask is None else mask[window]
            if inside.any():
                stacks[tile.shape].append((tile, inside))
    pieces = []
    for (height, width), pairs in stacks.items():
        stack = torch.from_numpy(np.array(pairs)).to(device, torch.float32)
        for batch in stack.split(max(1, _BATCH // (height * width))):
            pieces.append((batch[:, 0], batch[:, 1]))
    return pieces


def _lines(length: int, step: float) -> list[np.ndarray]:
    """Every `step`th line, in runs of at most one tile. A mirror image gives the same lines."""
    count = max(int(length / step), 2)
    if step > 1 and count % 2 and count > 2:  # a middle line could not be its own mirror image
        count -= 1
    offsets = min(step, length - 1) * (np.arange(count) - (count - 1) / 2)
    nearest = np.rint((length - 1) / 2 + offsets - 1e-9)
    # Here and for the runs, the second half is the first one mirrored, so that both round alike.
    lines = np.where(np.arange(count) < count / 2, nearest, length - 1 - nearest[::-1]).astype(int)
    runs = math.ceil(count / _TILE)
    size = math.ceil(count / runs)
    starts = np.linspace(0, count - size, runs)
    starts = np.where(np.arange(runs) < runs / 2, starts // 1, count - size - starts[::-1] // 1)
    return [lines[start : start + size] for start in starts.astype(int)]


@lru_cache(64)
def _parts(length: int, cuts: int) -> torch.Tensor:
    """How much of each line belongs to each of `cuts` equal parts."""
    edges = torch.linspace(0, length, cuts + 1)[:, None] - torch.arange(length)
    return edges.clamp(0, 1).diff(dim=0)


def _spectrum(values: torch.Tensor) -> torch.Tensor:
    grid = [8 * fft.next_fast_len(math.ceil((n + _PADDING) / 8), True) for n in values.shape[1:]]
    return torch.fft.fft2(values, grid)


def _squared(values: torch.Tensor) -> torch.Tensor:
    return values.real.square().addcmul_(values.imag, values.imag)


def ellipse(anisotropy: np.ndarray) -> np.ndarray:
    """The 2D depolarisation tensor, from ⟨δ R₂δ⟩ / ⟨δ²⟩. Its axes are as 1 / the lengths."""
    most = (_MOST_STRETCH - 1) / (_MOST_STRETCH + 1)
    a = anisotropy * most / np.maximum(abs(anisotropy), most)
    return np.moveaxis(np.array([[1 + a.real, a.imag], [a.imag, 1 - a.real]]), (0, 1), (-2, -1)) / 2


def _frame(spectra: list[torch.Tensor], pixel: np.ndarray, area: float) -> tuple[Frame, float]:
    """The frame in which these sections look isotropic, and their `Sums.patch`."""
    powers: dict[tuple[int, ...], torch.Tensor] = defaultdict(lambda: torch.zeros(()))
    for spectrum in spectra:
        shape = spectrum.shape[1:]
        powers[shape] = powers[shape] + _squared(spectrum).sum(0).cpu().double() / shape.numel()
    total, frame = sum(p.sum().item() for p in powers.values()), Frame(pixel, np.eye(2), 1.0)
    turned = sum((frame.filters(shape)["plain"] * p).sum().item() for shape, p in powers.items())
    unstretch = np.linalg.inv(ellipse(np.array(turned / total)))
    frame = Frame(pixel, unstretch / np.linalg.det(unstretch) ** 0.5, 1.0)
    edges = _LOG_WAVENUMBERS - np.log(pixel).mean()
    ring_powers = np.zeros(len(edges) - 1)
    for grid, power in powers.items():
        _, isotropic = frame.wavevectors(grid)
        logarithms = _squared(isotropic).log().div(2).clamp(edges[1], edges[-2])
        rings = np.histogram(logarithms, len(ring_powers), edges[[0, -1]], weights=power.numpy())
        ring_powers += rings[0]
    squared = np.exp(edges[1:] + edges[:-1])

    def kept(blur: float) -> float:
        """The share of the variance that this blur leaves."""
        return ring_powers @ np.exp(-squared * blur**2 / 2) / total

    size = np.sqrt(pixel.prod())
    length = 0.3 * size
    if kept(length) > 0.5:
        length = brentq(lambda blur: kept(blur) - 0.5, length, 1e7 * size)
    # Removing the mean hides that share of the integral which a window is of the whole area.
    windows = [
        (blur, 2 * np.pi * (blur / size) ** 2 / area) for blur in length * 2.0 ** np.arange(4)
    ]
    patch = max(kept(blur) * share / max(1 - share, 0.5) for blur, share in windows)
    return Frame(pixel, frame.unstretch, length), patch * total / area


def _terms(
    image: torch.Tensor,
    mask: torch.Tensor,
    mean: float,
    spectrum: torch.Tensor,
    frame: Frame,
    narrow: bool,
) -> Terms:
    """Each sum's name, and what every pixel adds to it."""
    filters = {name: f.to(image.device) for name, f in frame.filters(spectrum.shape).items()}
    turn, (ny, nx) = filters["R"], image.shape[1:]

    def back(modes: torch.Tensor) -> torch.Tensor:
        return torch.fft.ifft2(modes)[:, :ny, :nx].contiguous()

    # Near an edge the fields lack what lies beyond it, so such pixels count for less.
    inside = back(_spectrum(mask[:1] if mask.all() else mask) * filters["blur 2"]).real
    weight = ((2 * inside - 1).clamp(min=0).square() + 1e-4) * mask
    delta, phase = (image - mean) * weight, image * weight

    def shares(name: str, field: torch.Tensor) -> Terms:
        energy = _squared(field)
        yield f"{name} all", energy * weight
        yield f"{name} inside", energy * phase

    yield from [("area", weight), ("inclusion", phase), ("variance", delta * (image - mean))]
    yield "plain", delta * back(spectrum * filters["plain"])
    fields, modes = [], spectrum
    for order in ORDERS:
        modes = modes * turn
        fields.append(back(modes))
        yield from shares(f"zeta {order}", fields[-1])
    yield "zeta turn", delta * fields[1] * fields[0].conj()

    # The later levels of the section's own continued fraction: the chain's moments 5, 7 and 9.
    field = fields[0]
    for link in range(CHAIN):
        energy = _squared(field)
        share = (energy * phase).sum() / (energy * weight).sum().clamp(min=1e-30)
        source = field * ((image - share) * mask)
        field = back(_spectrum(source.conj()) * turn)
        yield from shares(f"chain {link}", field)
        if link == 0:
            yield "chain turn", weight * source * field.conj()

    # A cell of 2×2 pixels counts as much as the least of them.
    cell = torch.minimum(weight[:, 1:, 1:], weight[:, :-1, :-1])
    cell = torch.minimum(cell, torch.minimum(weight[:, 1:, :-1], weight[:, :-1, 1:]))
    yield "cells", cell
    for blur in BLURS:
        modes = spectrum * filters[f"blur {blur}"]
        smooth = back(modes).real.contiguous()
        square, field = smooth.square(), back(modes * turn)
        yield f"blur {blur}", delta * smooth
        yield f"square {blur}", square * weight
        yield f"cube {blur}", square * smooth * weight
        yield f"fourth {blur}", square.square() * weight
        yield f"turn {blur}", delta * field
        yield from shares(f"band {blur}", field)
        if blur in BLURS[:2]:
            for threshold in THRESHOLDS:
                signs = ((smooth + (mean - threshold)) / throats.SOFTNESS).clamp(-1, 1)
                yield f"euler {blur} {threshold}", throats.euler(signs) * cell

    def filtered(blur: float, fold: int) -> torch.Tensor:
        return back(spectrum * math.prod([filters["R1"]] * fold, start=filters[f"blur {blur}"]))

    if narrow:
        yield from throats.terms(filtered, shares, mean, weight, cell)
