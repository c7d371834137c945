"""What a family of kernels must offer to the optimiser, and the default family of splines."""

from collections.abc import Iterator

import numpy as np
import torch

from nce.correlations import basis
from nce.learning import paper
from nce.learning.kernels import series
from nce.learning.kernels.recipe import Recipe
from nce.learning.optimiser import UNKNOWN, Space
from nce.physics import Physics

IDENTITY, EVEN, ODD = np.eye(2), np.diag([1.0, -1.0]), np.fliplr(np.eye(2))

# How far each part of the kernel is expected to stray from its start, in units of the static
# quadrupole, at orders 2 and 3. Only the ratios matter, since cross-validation scales them all.
_ISOTROPIC, _QUADRUPOLE = {2: 0.1, 3: 1.0}, {2: 0.3, 3: 0.5}
_LATTICE, _ZERO_LAG, _CLOSURE, _FREE = 0.4, 0.1, 5.0, 0.3
# The nearest splines see single pixels, and stray this much more.
_NEAR_GAIN = 6.0
# Splines within about this many places of each other tend to move together.
_SMOOTHNESS = 1.5
# Factors on the parts that break rotational symmetry. Cross-validation tries each.
_ASYMMETRY = {True: (0.0,), False: (1.0,), "auto": (0.0, 0.1, 1.0)}


def flatten(kernels: np.ndarray, physics: Physics, device: str) -> torch.Tensor:
    """Kernels of shape (..., ROWS, d, d) as real vectors."""
    kernels = np.ascontiguousarray(kernels, physics.dtype)
    return torch.from_numpy(kernels.view(float).reshape(*kernels.shape[:-3], -1)).to(device)


def unflatten(vector: torch.Tensor, physics: Physics) -> torch.Tensor:
    if physics.dtype is complex:
        vector = torch.complex(vector[0::2], vector[1::2])
    side = series.tensor_side(physics)
    return vector.reshape(series.ROWS, side, side)


def starting_kernel(physics: Physics, recipe: Recipe) -> np.ndarray:
    if recipe.start == "zero":
        return np.zeros((series.ROWS, physics.side(2), physics.side(2)), physics.dtype)
    kernel = series.analytic(physics)
    if recipe.cavity:
        kernel[series.ZERO_LAG] = 0
    return kernel


def entries(physics: Physics) -> list[np.ndarray]:
    """A basis of the symmetric matrices."""
    return list(paper.entries(physics))


def single_row(row: int, matrix: np.ndarray) -> np.ndarray:
    """One direction in the space of kernels, shape (1, ROWS, d, d)."""
    return np.eye(series.ROWS)[row][None, :, None, None] * matrix


def with_imaginary(directions: np.ndarray, physics: Physics) -> np.ndarray:
    return np.concatenate([directions, 1j * directions]) if physics.dtype is complex else directions


def closure_directions(physics: Physics) -> np.ndarray:
    rows = range(series.ROWS)[series.CLOSURE]
    return np.concatenate([single_row(row, entries(physics)[0]) for row in rows])


def inclusion_directions(physics: Physics) -> np.ndarray:
    """The ways in which an unknown inclusion moves β. It stays lossless if the guess is."""
    real = UNKNOWN * single_row(series.BETA, entries(physics)[0])
    return with_imaginary(real, physics) if np.iscomplexobj(physics.beta(2)) else real


class SplineSpace(Space):
    """The start plus smooth radial profiles, each times a harmonic and a matrix."""

    def __init__(
        self, physics: Physics, recipe: Recipe, order: int, fit_inclusion: bool, device: str
    ) -> None:
        self._physics, self._recipe, self._order = physics, recipe, order
        symmetric = with_imaginary(np.concatenate(list(self._symmetric())), physics)
        if fit_inclusion:
            symmetric = np.concatenate([symmetric, inclusion_directions(physics)])
        free = with_imaginary(np.concatenate(list(self._free())), physics)
        self._start = flatten(starting_kernel(physics, recipe), physics, device)
        self._directions = flatten(np.concatenate([symmetric, free]), physics, device).T
        self.priors = [
            self._start.new_tensor([1.0] * len(symmetric) + [asymmetry] * len(free))
            for asymmetry in _ASYMMETRY[recipe.symmetry]
        ]
        self.sparse = torch.ones_like(self.priors[0])

    def kernel(self, theta: torch.Tensor) -> torch.Tensor:
        return self._start + self._directions @ theta

    def jacobian(self, theta: torch.Tensor) -> torch.Tensor:
        return self._directions

    def _symmetric(self) -> Iterator[np.ndarray]:
        identity, *deviators = entries(self._physics)
        for order in range(2, self._order + 1):
            yield _ISOTROPIC[order] * profiles(self._physics, order, {0: identity})
            lattice = [{3: identity}]
            if deviators:
                yield _QUADRUPOLE[order] * profiles(self._physics, order, {1: EVEN, 2: ODD})
                lattice.append({1: EVEN, 2: -ODD})
            for pattern in lattice:
                yield _LATTICE * profiles(self._physics, order, pattern, basis.NEAR + 1)
        if self._recipe.closure:
            yield _CLOSURE * closure_directions(self._physics)
        if not self._recipe.cavity:
            yield _ZERO_LAG * single_row(series.ZERO_LAG, identity)

    def _free(self) -> Iterator[np.ndarray]:
        for matrix in entries(self._physics):
            for harmonic in range(len(basis.HARMONICS)):
                yield _FREE * profiles(self._physics, 2, {harmonic: matrix})
            if not self._recipe.cavity:
                yield single_row(series.ZERO_LAG, matrix)
                yield single_row(series.DILUTE, matrix)


def profiles(
    physics: Physics, order: int, pattern: dict[int, np.ndarray], count: int = basis.SPLINES
) -> np.ndarray:
    """Smooth changes of the first `count` splines, in the kernels of `order` and above.

    `pattern` gives the matrix that goes with each harmonic.
    """
    index = np.arange(count)
    apart = abs(index - index[:, None]) / _SMOOTHNESS
    radial = np.linalg.cholesky((1 + apart) * np.exp(-apart)).T
    radial[:, : basis.NEAR] *= _NEAR_GAIN
    # The splines are in units of 1/πr², and a cylindrical wave falls only as 1/√r.
    phase = physics.wavenumber * basis.CENTRES[:count]
    radial *= 1 + np.sqrt(np.pi / 8 * phase**3)
    side = series.tensor_side(physics)
    change = np.zeros((count, basis.SIZE, side, side))
    for harmonic, matrix in pattern.items():
        change[:, harmonic * basis.SPLINES + index] = radial[..., None, None] * matrix
    directions = series.shared(change)
    if order > 2:
        directions[:, series.SECOND] = 0
    return directions
