"""The kernel of `learning.paper` as a model reports it, and as the variants' optimiser moves it."""

from dataclasses import dataclass

import numpy as np
import torch

from nce.learning import paper
from nce.learning.kernels import series, spaces
from nce.learning.kernels.recipe import Recipe
from nce.learning.paper import ORDERS as ORDERS
from nce.physics import Physics

# The expected change of the envelope and of a wavenumber's logarithm, beside coefficients of 1.
_SHAPE_SPREAD = 0.3


@dataclass(frozen=True, eq=False)
class Modes:
    """A fitted Bessel–Fourier kernel. A model uses its projection on the splines of `correlate`.

    Attributes
    ----------
    wavenumbers
        α_nm in radians per pixel, shape (3, modes), for the orders n = 0, 2 and 4.
    envelope
        The exponent α, for r in pixels. The modes can make up for any α, so it is not the decay.
    coefficients
        Shape (5, modes, d, d), for the harmonics 1, cos 2θ, sin 2θ, cos 4θ and sin 4θ. For
        conduction these are the paper's C⁽ᴿ⁾ and −C⁽ᴵ⁾. For waves each is complex.
    """

    wavenumbers: np.ndarray
    envelope: float
    coefficients: np.ndarray


def as_modes(theta: paper.Parameters, physics: Physics) -> Modes:
    matrices = np.tensordot(theta.amplitudes, paper.entries(physics), 1)
    return Modes(theta.wavenumbers, float(theta.envelope), paper.UNIT**theta.envelope * matrices)


def as_rows(weights: np.ndarray, physics: Physics) -> np.ndarray:
    """From the K of `paper.kernel`, along the last axis, to the rows that a model holds."""
    entries = paper.entries(physics)
    rows = np.tensordot(weights.reshape(*weights.shape[:-1], -1, len(entries)), entries, 1)
    empty_cavity = np.zeros_like(rows[..., :1, :, :])
    return series.shared(np.concatenate([rows, empty_cavity], -3))


class BesselSpace(spaces.Space):
    """θ holds the coefficients, the changes of α and of each ln α_nm, and any extra directions."""

    def __init__(
        self, physics: Physics, recipe: Recipe, order: int, fit_inclusion: bool, device: str
    ) -> None:
        self._physics, self._device, self._first = physics, device, paper.start(physics)
        self._start = spaces.flatten(spaces.starting_kernel(physics, recipe), physics, device)
        zero_lag = spaces.single_row(series.ZERO_LAG, spaces.entries(physics)[0])
        extras = [
            (spaces.with_imaginary(zero_lag, physics), not recipe.cavity),
            (spaces.with_imaginary(spaces.closure_directions(physics), physics), recipe.closure),
            (spaces.inclusion_directions(physics), fit_inclusion),
        ]
        self._extras = spaces.flatten(np.concatenate([rows for rows, _ in extras]), physics, device)
        self._coefficients = self._first.amplitudes.view(float).size
        self._shapes = 1 + self._first.wavenumbers.size
        spreads = [1.0] * self._coefficients + [_SHAPE_SPREAD] * self._shapes
        for rows, learned in extras:
            spreads += [1.0 if learned else 0.0] * len(rows)
        self.priors = [self._start.new_tensor(spreads)]
        self.sparse = self._start.new_tensor(np.arange(len(spreads)) < self._coefficients)

    def modes(self, theta: torch.Tensor) -> Modes:
        return as_modes(self._parameters(theta), self._physics)

    def kernel(self, theta: torch.Tensor) -> torch.Tensor:
        summed = self._flatten(paper.kernel(self._parameters(theta), self._physics))
        return self._start + summed + theta[self._coefficients + self._shapes :] @ self._extras

    def jacobian(self, theta: torch.Tensor) -> torch.Tensor:
        parameters = self._parameters(theta)
        modes = paper.modes(parameters, self._physics).T
        if self._physics.dtype is complex:  # each real part is followed by its imaginary one
            modes = np.stack([modes, 1j * modes], 1).reshape(2 * len(modes), -1)
        slopes = np.concatenate([modes, paper.shape_slopes(parameters, self._physics).T])
        return torch.cat([self._flatten(slopes), self._extras]).T

    def _parameters(self, theta: torch.Tensor) -> paper.Parameters:
        coefficients, rest = np.split(theta.cpu().numpy().copy(), [self._coefficients])
        zeros = self._first.amplitudes
        amplitudes = coefficients.view(zeros.dtype).reshape(zeros.shape)
        return self._first.moved(rest[: self._shapes])._replace(amplitudes=amplitudes)

    def _flatten(self, weights: np.ndarray) -> torch.Tensor:
        return spaces.flatten(as_rows(weights, self._physics), self._physics, self._device)
