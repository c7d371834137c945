"""The effective permittivity of a periodic image at one complex frequency.

Both polarisations have one form. A field F = F₀ + Gu meets a local coefficient c, and
Gᵀ(cF) + (a term that is diagonal in Fourier space) u = 0 with ⟨u⟩ = 0:

- in the plane F is D, c = ε⁻¹, G is the curl, and the last term is −ω²;
- out of the plane F is E, c = −ε, G is the identity, and the last term is q²/ω².

With c replaced by a constant the operator is diagonal, and that is the preconditioner.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from scipy.linalg import expm, logm

from nce.common import checks
from nce.common.grid import components, reciprocal, wavevectors
from nce.physics.wave import Wave, shifted_modes
from nce.solvers.solution import ConvergenceError, Solution
from nce.solvers.stopping import converge

TOLERANCE = 1e-4
MAX_PIXELS = 2**25
# Single precision is tried down to this tolerance, up to this contrast, and for this long.
_SINGLE_TOLERANCE, _SINGLE_CONTRAST, _SINGLE_ITERATIONS = 1e-6, 5, 150
# The imaginary part may err by this many times the tolerance.
_LOSS_LENIENCE = 100

# The rotated stencil takes differences along a pixel's two diagonals. Column n of this
# rotation is the direction of the curl that difference n measures.
_DIAGONALS = np.array([[1, -1], [-1, -1]]) / np.sqrt(2)


class _Cell:
    """The operator for one Bloch vector. Fields carry their phase factor exp(i bloch·r)."""

    def __init__(self, image: torch.Tensor, physics: Wave, sign: int, dtype: torch.dtype) -> None:
        self.in_plane, self.dtype, self.device = physics.components == 2, dtype, image.device
        self.bloch = (sign * physics.bloch[0], sign * physics.bloch[1])
        self.unit = abs(physics.permittivities[0]).max()
        permittivities = physics.permittivities / self.unit
        fraction = image.count_nonzero().item() / image.numel()
        shares = np.array([1 - fraction, fraction])
        if self.in_plane:
            self.basis, phases = _DIAGONALS, np.linalg.inv(permittivities)
            # The geometric mean is near the answer, so the preconditioner resonates where it does.
            reference = expm(np.tensordot(shares, [logm(phase) for phase in phases], 1))
        else:
            self.basis, phases = np.eye(1), -permittivities
            reference = np.tensordot(shares, phases, 1)
        self.mean = np.tensordot(shares, phases, 1)
        matrix, inclusion = self._tensor(self.basis.T @ (phases - reference) @ self.basis)
        entries = [(0, 0)] if physics.isotropic else [(0, 0), (0, 1), (1, 0), (1, 1)]
        self._contrast = [torch.where(image, inclusion[a, b], matrix[a, b]) for a, b in entries]

        shape = tuple(image.shape)
        self._root = self._inverse_root(shape, reference, self.unit * physics.complex_frequency**2)
        x, y = components([np.arange(n) for n in shape])
        self.phase = None
        if any(self.bloch):
            self.phase = self._tensor(np.exp(1j * (self.bloch[0] * x + self.bloch[1] * y)))
        self._wrap_x, self._wrap_y = np.exp(1j * np.multiply(self.bloch, shape[::-1])).tolist()
        self._corners = self._root.new_empty(shape[0] + 1, shape[1] + 1)
        self._parts = [torch.empty_like(self._root) for _ in self.basis]

    def source(self, axis: int) -> torch.Tensor:
        """Gᵀ(cF₀) for a unit F₀ along `axis`, up to a mean that the preconditioner drops."""
        for part, value in zip(self._parts, self.basis[axis], strict=True):
            part.fill_(value)
            if self.phase is not None:
                part.mul_(self.phase)
        return self._collect(self._parts, torch.zeros_like(self._root))

    def gradient(self, unknown: torch.Tensor) -> list[torch.Tensor]:
        """Gu in the frame of `basis`. The next call overwrites the result."""
        if not self.in_plane:
            return [self._parts[0].copy_(unknown)]
        corners = self._corners
        corners[:-1, :-1] = unknown
        corners[:-1, -1] = self._wrap_x * unknown[:, 0]
        corners[-1] = self._wrap_y * corners[0]
        torch.sub(corners[1:, 1:], unknown, out=self._parts[0])
        torch.sub(corners[:-1, 1:], corners[1:, :-1], out=self._parts[1])
        return self._parts

    def add_scattering(self, unknown: torch.Tensor, total: torch.Tensor) -> torch.Tensor:
        """Add to `total` what the operator holds beyond its preconditioner."""
        return self._collect(self.gradient(unknown), total)

    def precondition(self, residual: torch.Tensor) -> tuple[torch.Tensor, float]:
        """The reference medium's response, and the residual's squared size in its metric."""
        periodic = residual if self.phase is None else residual * self.phase.conj()
        spectrum = torch.fft.fft2(periodic).mul_(self._root)
        flat = torch.view_as_real(spectrum).reshape(-1)
        size = flat.dot(flat).item() / residual.numel()
        response = torch.fft.ifft2(spectrum.mul_(self._root), norm="forward")
        return response if self.phase is None else response.mul_(self.phase), size

    def _collect(self, field: list[torch.Tensor], total: torch.Tensor) -> torch.Tensor:
        """Add Gᵀ((c − reference) field) to `total`."""
        if not self.in_plane:
            return total.addcmul_(self._contrast[0], field[0])
        if len(self._contrast) == 1:
            rising, falling = (part.mul_(self._contrast[0]) for part in field)
        else:
            c00, c01, c10, c11 = self._contrast
            rising = (c00 * field[0]).addcmul_(c01, field[1])
            falling = (c10 * field[0]).addcmul_(c11, field[1])
        total.sub_(rising)
        self._add_shifted(total, rising, rows=1, columns=1, sign=1)
        self._add_shifted(total, falling, rows=0, columns=1, sign=1)
        self._add_shifted(total, falling, rows=1, columns=0, sign=-1)
        return total

    def _add_shifted(
        self, total: torch.Tensor, values: torch.Tensor, rows: int, columns: int, sign: int
    ) -> None:
        """total += sign × values.roll((rows, columns)), with Bloch's phase and without a copy."""
        for to_y, from_y, phase_y in _pieces(rows, self._wrap_y):
            for to_x, from_x, phase_x in _pieces(columns, self._wrap_x):
                total[to_y, to_x].add_(values[from_y, from_x], alpha=sign * phase_y * phase_x)

    def _inverse_root(
        self, shape: tuple[int, ...], reference: np.ndarray, omega_squared: complex
    ) -> torch.Tensor:
        """The inverse square root of the reference operator, with the FFT's scale folded in."""
        squared, curl = shifted_modes(wavevectors(shape), self.bloch)
        if self.in_plane:
            xx, xy, yy = (self._tensor(curl[a] * curl[b]) for a, b in ((0, 0), (0, 1), (1, 1)))
            symbol = reference[0, 0] * xx + 2 * reference[0, 1] * xy + reference[1, 1] * yy
            # Scaling ω² by |curl|²/p² puts the resonance at the exact radius, and only there.
            mass = (xx + yy).mul_(self._tensor(reciprocal(squared)))
            mass[torch.from_numpy(squared == 0)] = 1
            symbol.sub_(mass, alpha=omega_squared).mul_(2)
        else:
            symbol = self._tensor(squared / omega_squared + reference[0, 0])
        symbol[0, 0] = 0
        return torch.where(symbol == 0, 0, symbol.mul_(symbol.numel()).rsqrt())

    def _tensor(self, values: np.ndarray) -> torch.Tensor:
        return torch.from_numpy(values).to(self.device, self.dtype)


def _pieces(shift: int, wrap: complex) -> list[tuple[slice, slice, complex]]:
    """(target, source, phase) for the bulk of a shift by 0 or 1, and for what wraps round."""
    if not shift:
        return [(slice(None), slice(None), 1)]
    return [(slice(1, None), slice(None, -1), 1), (slice(0, 1), slice(-1, None), 1 / wrap)]


@dataclass
class _Iterate:
    """One cell's vectors in the conjugate-gradient recurrence."""

    source: torch.Tensor
    unknown: torch.Tensor
    residual: torch.Tensor
    correction: torch.Tensor


def _biconjugate_gradients(
    cells: list[_Cell], axis: int
) -> Iterator[tuple[list[_Iterate], float, complex]]:
    """Yield the iterates, the residual's squared size, and source·unknown per pixel.

    The operator's transpose is that of the opposite Bloch vector, `cells[-1]`. Under the
    uniform drive the two are one, and the method is COCG at half the cost.
    """
    states, sizes = [], []
    for cell in cells:
        source = cell.source(axis)
        correction, size = cell.precondition(source)
        states.append(_Iterate(source, torch.zeros_like(source), source.clone(), correction))
        sizes.append(size)
    directions = [state.correction for state in states]
    # The reference operator times each direction obeys the same recurrence, which saves FFTs.
    loads = [state.residual.clone() for state in states]
    responses = [torch.empty_like(load) for load in loads]
    norm, released = _dot(states[-1].residual, states[0].correction), 0j
    while True:
        yield states, max(sizes), released
        for n, cell in enumerate(cells):
            cell.add_scattering(directions[n], responses[n].copy_(loads[n]))
        curvature = _dot(directions[-1], responses[0])
        if not (abs(curvature) > 0 and abs(norm) > 0):
            return
        step = norm / curvature
        released += step * norm
        for n, (cell, state) in enumerate(zip(cells, states, strict=True)):
            state.unknown.add_(directions[n], alpha=step)
            state.residual.sub_(responses[n], alpha=step)
            state.correction, sizes[n] = cell.precondition(state.residual)
        previous, norm = norm, _dot(states[-1].residual, states[0].correction)
        for direction, load, state in zip(directions, loads, states, strict=True):
            torch.add(state.correction, direction, alpha=norm / previous, out=direction)
            torch.add(state.residual, load, alpha=norm / previous, out=load)


def _dot(first: torch.Tensor, second: torch.Tensor) -> complex:
    """The mean product, without conjugation."""
    return complex(first.reshape(-1).dot(second.reshape(-1)).item()) / first.numel()


def _relax(
    cells: list[_Cell], axis: int, tolerance: float, max_iterations: int
) -> tuple[list[_Iterate], int, float]:
    def error(size: float, released: complex) -> float:
        value = cells[0].mean[axis, axis] - released
        # The loss is small beside the real part, and needs digits of its own.
        loss = _LOSS_LENIENCE * abs(value.imag)
        return size / np.clip(loss, abs(value) / _LOSS_LENIENCE, abs(value))

    steps = _biconjugate_gradients(cells, axis)
    judged = ((states, error(size, released)) for states, size, released in steps)
    advice = "Strong scattering with little damping converges slowly: raise damping,"
    states, iterations, last = converge(judged, tolerance, max_iterations, advice)
    return states, iterations, last**0.5


def _read_out(left: _Iterate, right: _Iterate) -> complex:
    """source·A⁻¹·source, in the stationary form whose error is the square of the fields'."""
    products = left.source * right.unknown
    products.addcmul_(left.unknown, right.residual).addcmul_(left.residual, right.correction)
    return complex(products.mean().item())


def solve_periodic_cell(
    image: ArrayLike,
    physics: Wave,
    boundary: str,
    *,
    contact: str,
    spacing: object,
    mask: object,
    extrapolate: bool,
    **method: Any,
) -> Solution:
    """The wave half of `solve`."""
    pixels = checks.as_image(image)
    checks.integer("the number of pixels in image", pixels.size, 1, MAX_PIXELS)
    checks.choice("boundary, for a Wave,", boundary, ["periodic"])
    if contact != "corners" or spacing is not None or mask is not None:
        raise ValueError("contact, spacing and mask apply to a Conduction only, got a Wave")
    checks.choice("extrapolate, for a Wave,", extrapolate, [False])
    return solve_wave(pixels, physics, **method)


def solve_wave(
    image: np.ndarray, physics: Wave, tolerance: float, max_iterations: int, device: str
) -> Solution:
    """For arguments that are already checked."""
    physics.check_image(image)
    pixels = torch.from_numpy(image.copy()).to(device)
    sizes = abs(np.linalg.eigvals(physics.permittivities))
    if tolerance >= _SINGLE_TOLERANCE and sizes.max() <= _SINGLE_CONTRAST * sizes.min():
        # In single precision a long recurrence stalls; the answer then is to start again.
        with suppress(ConvergenceError):
            limit = min(max_iterations, _SINGLE_ITERATIONS)
            return _solve(pixels, physics, tolerance, limit, torch.complex64)
    return _solve(pixels, physics, tolerance, max_iterations, torch.complex128)


def _solve(
    pixels: torch.Tensor, physics: Wave, tolerance: float, max_iterations: int, dtype: torch.dtype
) -> Solution:
    cell = _Cell(pixels, physics, 1, dtype)
    cells = [cell, _Cell(pixels, physics, -1, dtype)] if any(physics.bloch) else [cell]
    relaxed = [_relax(cells, axis, tolerance, max_iterations) for axis in range(physics.components)]
    states, iterations, residuals = zip(*relaxed, strict=True)
    forward, opposite = [each[0] for each in states], [each[-1] for each in states]
    effective = cell.mean - np.array([[_read_out(a, b) for b in forward] for a in opposite])
    if len(cells) == 1:
        effective = (effective + effective.T) / 2
    tensor = cell.unit * (np.linalg.inv(effective) if cell.in_plane else -effective)
    unknowns = [state.unknown for state in forward]
    local_fields = partial(_local_fields, pixels, physics, tensor, unknowns)
    return Solution(tensor, max(iterations), max(residuals), local_fields)


def _local_fields(
    image: torch.Tensor, physics: Wave, tensor: np.ndarray, unknowns: list[torch.Tensor]
) -> tuple[np.ndarray, np.ndarray]:
    """E and D without their phase factor, scaled so that ⟨E⟩ is a unit vector."""
    cell = _Cell(image, physics, 1, unknowns[0].dtype)
    induced = torch.stack([torch.stack(cell.gradient(u)) for u in unknowns])
    if cell.phase is not None:
        induced = induced * cell.phase.conj()
    fields = np.eye(len(tensor))[..., None, None] - np.einsum(
        "bn,anyx->abyx", cell.basis, induced.cpu().numpy()
    )
    material = image.cpu().numpy().astype(int)
    if not cell.in_plane:
        return fields, fields * physics.permittivities[material, 0, 0]
    flux = np.einsum("ca,cbyx->abyx", tensor, fields)
    inverse = np.linalg.inv(physics.permittivities)[material]
    return np.einsum("yxbc,acyx->abyx", inverse, flux), flux
