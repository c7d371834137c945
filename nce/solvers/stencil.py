"""The rotated stencil: a potential on pixel corners, its gradient at pixel centres."""

import numpy as np
import torch

from nce._grid import components, reciprocal, stencil_symbol, wavevectors

PERIODIC, FIXED, FREE = "periodic", "fixed", "free"


class Stencil:
    """Gradient, its transpose and the inverse Laplacian on one grid.

    `ends` gives each array axis its boundary: all PERIODIC, or each FIXED (the potential is
    zero on both faces) or FREE (no flux through them). Only unknown corners are stored:
    n, n − 1 and n + 1 of them along an axis of n pixels.
    """

    def __init__(self, shape: tuple[int, ...], ends: tuple[str, ...]) -> None:
        self.shape, self.ends = shape, ends
        self._scale = 0.5 ** (len(shape) - 1)
        self._inverse_symbol: torch.Tensor | None = None

    def gradient(self, potential: torch.Tensor) -> list[torch.Tensor]:
        """The (x, y, z) components at the pixel centres."""
        summed = self._scale * potential
        parts: list[torch.Tensor] = []
        for axis in range(len(self.shape)):
            parts = [torch.add(*self._corners(part, axis)) for part in parts]
            behind, ahead = self._corners(summed, axis)
            parts.append(ahead - behind)
            if axis < len(self.shape) - 1:
                summed = ahead + behind
        return parts[::-1]

    def gradient_transpose(self, flux: list[torch.Tensor]) -> torch.Tensor:
        """Minus the divergence: the net flux into each unknown corner."""
        total = torch.zeros(())
        for direction, part in enumerate(flux[::-1]):
            for axis in range(len(self.shape)):
                behind, ahead = self._pixels(part, axis)
                part = behind - ahead if axis == direction else behind + ahead
            total = part if direction == 0 else total.add_(part)
        return total.mul_(self._scale)

    def inverse_laplacian(self, source: torch.Tensor) -> torch.Tensor:
        """Solve gradient_transpose(gradient(u)) = source, leaving out the null modes."""
        if self._inverse_symbol is None:
            symbol = sum(part**2 for part in stencil_symbol(self._wavevectors()))
            self._inverse_symbol = torch.from_numpy(reciprocal(np.asarray(symbol))).to(source)
        if PERIODIC in self.ends:
            return torch.fft.irfftn(torch.fft.rfftn(source).mul_(self._inverse_symbol), self.shape)
        source = source.clone()
        for axis, end in enumerate(self.ends):
            if end == FREE:  # a corner on a free face owns half a cell
                source.select(axis, 0).mul_(2)
                source.select(axis, -1).mul_(2)
        return self._transform(self._transform(source).mul_(self._inverse_symbol))

    def _wavevectors(self) -> list[np.ndarray]:
        if PERIODIC in self.ends:
            return wavevectors(self.shape, half=True)
        modes = [
            np.pi / n * (np.arange(1, n) if end == FIXED else np.arange(n + 1))
            for n, end in zip(self.shape, self.ends, strict=True)
        ]
        return components(modes)

    def _transform(self, values: torch.Tensor) -> torch.Tensor:
        """Sine transform along FIXED axes, cosine along FREE ones. It is its own inverse."""
        for axis, (n, end) in enumerate(zip(self.shape, self.ends, strict=True)):
            rows = values.movedim(axis, -1)
            if end == FIXED:
                padded = torch.nn.functional.pad(rows, (1, n))
                rows = torch.fft.rfft(padded).imag[..., 1:n] * (2 / n) ** 0.5
            else:
                mirrored = torch.cat([rows, rows[..., 1:n].flip(-1)], -1)
                rows = torch.fft.rfft(mirrored).real * (2 * n) ** -0.5
            values = rows.movedim(-1, axis)
        return values.contiguous()

    def _corners(self, values: torch.Tensor, axis: int) -> tuple[torch.Tensor, torch.Tensor]:
        """The corner behind and the corner ahead of each pixel."""
        if self.ends[axis] == PERIODIC:
            return values, values.roll(-1, axis)
        return _neighbours(values, axis, pad=self.ends[axis] == FIXED)

    def _pixels(self, values: torch.Tensor, axis: int) -> tuple[torch.Tensor, torch.Tensor]:
        """The pixel behind and the pixel ahead of each unknown corner."""
        if self.ends[axis] == PERIODIC:
            return values.roll(1, axis), values
        return _neighbours(values, axis, pad=self.ends[axis] == FREE)


def _neighbours(values: torch.Tensor, axis: int, pad: bool) -> tuple[torch.Tensor, torch.Tensor]:
    if pad:
        values = torch.nn.functional.pad(values, (0, 0) * (values.ndim - 1 - axis) + (1, 1))
    length = values.shape[axis] - 1
    return values.narrow(axis, 0, length), values.narrow(axis, 1, length)
