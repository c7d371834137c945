"""Yee's leapfrog scheme for Maxwell's equations in 2D, which both FDTD experiments run on."""

import math
from dataclasses import replace

import numpy as np
import torch
from numpy.typing import ArrayLike

from nce.common import checks
from nce.common.masks import ImageOrScan, whole_image
from nce.physics import Wave, check_physics

_MAX_PIXELS = 2**24
_COURANT = 0.99  # the share of the longest stable time step
# The absorbing layer's natural logarithm of amplitude lost at normal incidence. It is lavish
# because a wave at angle θ loses only cos θ times as much.
_ABSORPTION = 40
# The layer stretches x this much more along the real axis than along the imaginary one. A purely
# imaginary stretch only turns the phase of a guided wave's tail, and so can amplify it.
_REAL_STRETCH = 2


class Yee:
    """Fields on a periodic grid indexed [x, y], in units where ε = 1 has light speed 1.

    `centre` lives on the pixels, and `faces[a]` on the face ahead of each pixel along axis a.
    With E in the plane they are H_z and (−E_y, E_x); out of it they are E_z and (H_y, −H_x).
    The first `absorber` columns form a perfectly matched layer. As the grid is periodic, that
    one layer closes both ends of the rest. It absorbs frequencies from about `lowest` upwards.
    """

    def __init__(
        self,
        permittivity: np.ndarray,
        in_plane: bool,
        device: str,
        absorber: int = 0,
        lowest: float = 0.0,
        time_step: float | None = None,
    ) -> None:
        self.time_step = time_step or _COURANT * math.sqrt(permittivity.min() / 2)
        self.crossing_steps = np.sqrt(permittivity[absorber:]).mean(1).sum() / self.time_step
        local = torch.tensor(np.ascontiguousarray(permittivity), dtype=torch.float32, device=device)
        uniform = local.new_tensor(self.time_step)
        # E lies along the face that carries it, so the two pixels act in parallel.
        self.face_rates = [
            2 * uniform / (local + local.roll(-1, axis)) if in_plane else uniform for axis in (0, 1)
        ]
        self.centre_rate = uniform if in_plane else uniform / local
        self.centre, first, second, *self._changes = local.new_zeros(5, *local.shape)
        self.faces = [first, second]
        self._gradient = [_Difference(self.centre, self._changes[a], a, ahead=True) for a in (0, 1)]
        self._divergence = [
            _Difference(self.faces[a], self._changes[a], a, ahead=False) for a in (0, 1)
        ]
        if absorber:
            speed = permittivity[0, 0] ** -0.5
            for difference, offset in ((self._gradient[0], 1.0), (self._divergence[0], 0.5)):
                depth = 1 - abs(2 * (np.arange(absorber) + offset) / absorber - 1)
                rate = 4 * _ABSORPTION * (1 + _REAL_STRETCH**2) * speed / absorber * depth**3
                difference.absorb(
                    local.new_tensor(rate * self.time_step)[:, None],
                    _REAL_STRETCH * lowest * self.time_step,
                )

    def step(self) -> None:
        """Advance the faces, and then the centres, by one time step."""
        for face, rate, gradient in zip(self.faces, self.face_rates, self._gradient, strict=True):
            face.addcmul_(rate, gradient())
        self.centre.addcmul_(self.centre_rate, self._divergence[0]().add_(self._divergence[1]()))

    def energy(self) -> float:
        """The energy in the grid, up to a constant factor."""
        pairs = zip([self.centre, *self.faces], [self.centre_rate, *self.face_rates], strict=True)
        return sum((field**2 / rate).sum().item() for field, rate in pairs)

    def phases(self, frequencies: ArrayLike, steps: ArrayLike) -> np.ndarray:
        """exp(iωt), shape (frequencies, steps), with ω warped to undo the leapfrog's error."""
        turn = 2 * np.arcsin(np.asarray(frequencies) * self.time_step / 2)
        return np.exp(1j * np.multiply.outer(turn, steps))


class _Difference:
    """A periodic difference between neighbours, with its views made once for speed."""

    def __init__(self, values: torch.Tensor, result: torch.Tensor, axis: int, ahead: bool) -> None:
        self._result, last = result, values.shape[axis] - 1
        self._pieces = [
            (values.narrow(axis, 1, last), values.narrow(axis, 0, last)),
            (values.narrow(axis, 0, 1), values.narrow(axis, last, 1)),
        ]
        starts = (0, last) if ahead else (1, 0)
        self._targets = [result.narrow(axis, starts[0], last), result.narrow(axis, starts[1], 1)]
        self._layer: tuple[torch.Tensor, ...] = ()

    def absorb(self, rate: torch.Tensor, shift: float) -> None:
        """Stretch x by 1 + rate/(shift − iω), by subtracting a fading memory of the difference."""
        inside, kept = self._result[: len(rate)], 1 / (1 + rate + shift)
        self._layer = (inside, torch.zeros_like(inside), kept, rate * kept)

    def __call__(self) -> torch.Tensor:
        for (front, back), target in zip(self._pieces, self._targets, strict=True):
            torch.sub(front, back, out=target)
        if self._layer:
            inside, memory, kept, uptake = self._layer
            inside.sub_(memory.mul_(kept).addcmul_(uptake, inside))
        return self._result


def checked_arguments(
    image: ImageOrScan, physics: Wave, wavenumbers: ArrayLike | None, periodic: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The permittivity over the matrix's, indexed [x, y], and the wavenumbers to report."""
    image = whole_image(image, "FDTD")
    checks.integer("the number of pixels in image", image.size, 1, _MAX_PIXELS)
    check_physics(physics, Wave)
    if not physics.isotropic or physics.permittivities.imag.any() or any(physics.bloch):
        raise ValueError(
            "physics must have real, isotropic permittivities and no bloch vector for FDTD, got "
            f"{physics!r}. nce.solve takes all three"
        )
    listed = np.atleast_1d(physics.wavenumber if wavenumbers is None else wavenumbers)
    if listed.ndim != 1 or listed.size == 0:
        raise ValueError(f"wavenumbers must be a non-empty list, got shape {listed.shape}")
    band = np.array([checks.number("each of wavenumbers", k, 0, above=True) for k in listed])
    for k in {min(*band, physics.wavenumber), max(*band, physics.wavenumber)}:
        replace(physics, wavenumber=k).check_image(image, periodic)
    return np.where(image.T, physics.inclusion / physics.matrix, 1.0), band
