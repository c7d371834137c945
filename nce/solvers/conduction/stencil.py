"""The rotated stencil: a potential on pixel corners, its gradient at pixel centres."""

from collections.abc import Sequence

import numpy as np
import torch

from nce.common.grid import components, reciprocal, stencil_symbol, wavevectors
from nce.solvers.conduction._blocks import blocks, workspace

PERIODIC, FIXED, FREE = "periodic", "fixed", "free"
# How many more unknown corners than pixels an axis has.
_EXTRA_CORNERS = {PERIODIC: 0, FIXED: -1, FREE: 1}


class Stencil:
    """Gradient, its transpose and the inverse Laplacian on one grid.

    `ends` gives each array axis its boundary: all PERIODIC, or each FIXED (the potential is
    zero on both faces) or FREE (no flux through them). Only unknown corners are stored:
    n, n − 1 and n + 1 of them along an axis of n pixels. `spacing` gives a pixel's sides in
    (x, y, z) order.
    """

    def __init__(
        self, shape: tuple[int, ...], ends: tuple[str, ...], spacing: Sequence[float] | None = None
    ) -> None:
        self.shape, self.ends = shape, ends
        self._sides = list(spacing or [1.0] * len(shape))
        self._cubic = set(self._sides) == {1.0}
        self.unknowns = tuple(n + _EXTRA_CORNERS[end] for n, end in zip(shape, ends, strict=True))
        self._first = [1 if end == FIXED else 0 for end in ends]  # the first unknown corner
        self._scale = 0.5 ** (len(shape) - 1)
        self._inverse_symbol: torch.Tensor | None = None
        self._spectrum: torch.Tensor | None = None

    def gradient(
        self, potential: torch.Tensor, rows: slice = slice(None), dtype: torch.dtype | None = None
    ) -> list[torch.Tensor]:
        """The (x, y, z) components at the pixel centres, in `rows` of the first array axis."""
        spans = zip(_spans(self.shape, rows), self._first, strict=True)
        corners = self._window(potential, [(a - first, b - first + 1) for (a, b), first in spans])
        return self._per_length(_differences(self._scale * corners.to(dtype)))

    def gradient_transpose(self, flux: list[torch.Tensor]) -> torch.Tensor:
        """Minus the divergence: the net flux into each unknown corner."""
        parts = self._per_length([self._pixels(part, slice(None)) for part in flux])
        return _inflow(parts).mul_(self._scale)

    def source(self, conductivity: torch.Tensor, axis: int) -> torch.Tensor:
        """The gradient_transpose of the flux that a unit field along `axis` (x is 0) drives."""
        out = workspace(self.unknowns, conductivity)
        for rows in blocks(out):
            inflow = _component_inflow(self._pixels(conductivity, rows), axis)
            torch.mul(inflow, self._scale / self._sides[axis], out=out[rows])
        return out

    def conduct(
        self, conductivity: torch.Tensor, potential: torch.Tensor, out: torch.Tensor
    ) -> torch.Tensor:
        """Write gradient_transpose(conductivity × gradient(potential)) to `out`."""
        for rows in blocks(out):
            around = self._window(potential, [(a - 1, b + 1) for a, b in _spans(out.shape, rows)])
            sigma = self._pixels(conductivity, rows)
            if out.ndim == 2 and self._cubic:
                _conduct_diagonally(sigma, around, out[rows])
            else:
                flux = [part.mul_(sigma) for part in _differences(around)]
                inflow = _inflow(self._per_length(flux, power=2))
                torch.mul(inflow, self._scale**2, out=out[rows])
        return out

    def inverse_laplacian(
        self, source: torch.Tensor, out: torch.Tensor | None = None
    ) -> torch.Tensor:
        """Solve gradient_transpose(gradient(u)) = source, leaving out the null modes."""
        if self._inverse_symbol is None:
            # The first axis comes last, as it does in a block that is transformed along it.
            q = [np.moveaxis(part, 0, -1) for part in self._wavevectors()]
            symbol = sum(part**2 for part in self._per_length(stencil_symbol(q)))
            self._inverse_symbol = torch.from_numpy(reciprocal(np.asarray(symbol))).to(source)
        out = source.new_empty(source.shape) if out is None else out
        if PERIODIC in self.ends:
            return self._divide_periodic(source, self._inverse_symbol, out)
        return self._divide_bounded(source, self._inverse_symbol, out)

    def _per_length(self, parts: list, power: int = 1) -> list:
        sides = zip(parts, self._sides, strict=True)
        return parts if self._cubic else [part / side**power for part, side in sides]

    def _divide_periodic(
        self, source: torch.Tensor, inverse: torch.Tensor, out: torch.Tensor
    ) -> torch.Tensor:
        if len(blocks(source)) == 1:
            modes = torch.fft.rfftn(source).mul_(inverse.movedim(-1, 0))
            return torch.fft.irfftn(modes, self.shape, out=out)
        if self._spectrum is None:
            half = (*self.shape[:-1], self.shape[-1] // 2 + 1)
            self._spectrum = workspace(half, source, source.dtype.to_complex())
        spectrum, others = self._spectrum, tuple(range(1, source.ndim))
        for rows in blocks(source):
            spectrum[rows] = torch.fft.rfftn(source[rows], dim=others)
        for columns in blocks(spectrum, 1):
            lines = spectrum[:, columns].movedim(0, -1)
            modes = torch.fft.fft(lines).mul_(inverse[columns] / source.numel())
            lines.copy_(torch.fft.ifft(modes, norm="forward"))
        for rows in blocks(source):
            out[rows] = torch.fft.irfftn(spectrum[rows], self.shape[1:], others, norm="forward")
        return out

    def _divide_bounded(
        self, source: torch.Tensor, inverse: torch.Tensor, out: torch.Tensor
    ) -> torch.Tensor:
        out.copy_(source)
        for axis, end in enumerate(self.ends):
            if end == FREE:  # a corner on a free face owns half a cell
                out.select(axis, 0).mul_(2)
                out.select(axis, -1).mul_(2)
        others = range(1, source.ndim)
        for rows in blocks(out):
            out[rows] = self._transform(out[rows], others)
        for columns in blocks(out, 1):
            modes = self._transform(out[:, columns], [0]).mul_(inverse[columns].movedim(-1, 0))
            out[:, columns] = self._transform(modes, [0])
        for rows in blocks(out):
            out[rows] = self._transform(out[rows], others)
        return out

    def _wavevectors(self) -> list[np.ndarray]:
        if PERIODIC in self.ends:
            return wavevectors(self.shape, half=True)
        modes = [
            np.pi / n * (np.arange(1, n) if end == FIXED else np.arange(n + 1))
            for n, end in zip(self.shape, self.ends, strict=True)
        ]
        return components(modes)

    def _transform(self, values: torch.Tensor, axes: Sequence[int]) -> torch.Tensor:
        """Sine transform along FIXED axes, cosine along FREE ones. It is its own inverse."""
        for axis in axes:
            n, rows = self.shape[axis], values.movedim(axis, -1)
            if self.ends[axis] == FIXED:
                padded = torch.nn.functional.pad(rows, (1, n))
                rows = torch.fft.rfft(padded).imag[..., 1:n] * (2 / n) ** 0.5
            else:
                rows = rows.contiguous()
                mirrored = torch.cat([rows, rows[..., 1:n].flip(-1)], -1)
                rows = torch.fft.rfft(mirrored).real * (2 * n) ** -0.5
            values = rows.movedim(-1, axis)
        return values

    def _pixels(self, values: torch.Tensor, rows: slice) -> torch.Tensor:
        """The pixels that touch the unknown corners in `rows`."""
        spans = zip(_spans(self.unknowns, rows), self._first, strict=True)
        return self._window(values, [(a + first - 1, b + first) for (a, b), first in spans])

    def _window(self, values: torch.Tensor, spans: list[tuple[int, int]]) -> torch.Tensor:
        """A span of each axis. It may overhang by one entry, which wraps round or is zero."""
        for axis, (start, stop) in enumerate(spans):
            n = values.shape[axis]
            inside = values.narrow(axis, max(start, 0), min(stop, n) - max(start, 0))
            if self.ends[axis] == PERIODIC:
                before, after = values.narrow(axis, n - 1, 1), values.narrow(axis, 0, 1)
            else:
                layer = (*values.shape[:axis], 1, *values.shape[axis + 1 :])
                before = after = values.new_zeros(layer)
            pieces = [before, inside] if start < 0 else [inside]
            if stop > n:
                pieces.append(after)
            values = torch.cat(pieces, axis) if len(pieces) > 1 else inside
        return values


def _spans(shape: Sequence[int], rows: slice) -> list[tuple[int, int]]:
    """The start and stop along each axis, of some rows of the first."""
    start, stop, _ = rows.indices(shape[0])
    return [(start, stop), *((0, n) for n in shape[1:])]


def _differences(corners: torch.Tensor) -> list[torch.Tensor]:
    """For x, y and z: the difference along that axis, summed along the others."""
    parts: list[torch.Tensor] = []
    for axis in range(corners.ndim):
        parts = [torch.add(*_neighbours(part, axis)) for part in parts]
        behind, ahead = _neighbours(corners, axis)
        parts.append(ahead - behind)
        if axis < corners.ndim - 1:
            corners = ahead + behind
    return parts[::-1]


def _inflow(flux: list[torch.Tensor]) -> torch.Tensor:
    """The transpose of `_differences`, at the corners that these pixels surround."""
    total = _component_inflow(flux[0], 0)
    for component in range(1, len(flux)):
        total += _component_inflow(flux[component], component)
    return total


def _component_inflow(part: torch.Tensor, component: int) -> torch.Tensor:
    for axis in range(part.ndim):
        behind, ahead = _neighbours(part, axis)
        part = behind - ahead if axis == part.ndim - 1 - component else behind + ahead
    return part


def _conduct_diagonally(sigma: torch.Tensor, corners: torch.Tensor, out: torch.Tensor) -> None:
    """In 2D a pixel acts as a conductance σ/2 along each diagonal, which saves half the work."""
    rising = (corners[1:, 1:] - corners[:-1, :-1]).mul_(sigma)
    falling = (corners[1:, :-1] - corners[:-1, 1:]).mul_(sigma)
    torch.sub(rising[:-1, :-1], rising[1:, 1:], out=out)
    out.add_(falling[:-1, 1:] - falling[1:, :-1]).mul_(0.5)


def _neighbours(values: torch.Tensor, axis: int) -> tuple[torch.Tensor, torch.Tensor]:
    length = values.shape[axis] - 1
    return values.narrow(axis, 0, length), values.narrow(axis, 1, length)
