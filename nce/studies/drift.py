"""The series for the effective diffusivity in powers of the Péclet number, and its cure.

The drift is `peclet` times a given field B, in units of the diffusivity per pixel. One step of
the series applies K = (−∇²)⁻¹ B·∇. If B has no divergence, the eigenvalues of K are ±iλ and

    D_eff / D = 1 + Pe² ∫ dμ(λ) / (1 + Pe² λ²),    μ ≥ 0.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, eigs

from nce.common import checks
from nce.lab.solvers.drift.cell import Cell, as_drift
from nce.series.lanczos import Blocks, smallest_next, staircase

_MAX_TERMS = 500
_DENSE_BELOW = 100  # pixels; Arnoldi's method needs room to work in
_NEGLIGIBLE = 1e-8


@dataclass(frozen=True, eq=False)
class DriftSeries:
    """D_eff / D = 1 + c₁Pe² + c₂Pe⁴ + ... along one axis.

    Each method takes one Péclet number or an array of them, costs no transform, and returns one
    row for each number of terms, from 1 up.

    Attributes
    ----------
    critical_peclet
        1 / (the spectral radius of K). The series converges below it. It diverges above it,
        unless a symmetry hides the leading mode from a uniform gradient, as in shear and cells.
    """

    critical_peclet: float
    _terms: int
    _mass: float
    _blocks: Blocks = field(repr=False)  # of −K², scaled to have norm 1

    def partial_sums(self, peclet: ArrayLike) -> np.ndarray:
        """The plain series. Sums too large for floating point are infinite."""
        peclet = _as_peclet(peclet)
        nodes, weights = self._quadrature(self._blocks)
        with np.errstate(over="ignore"):
            ratio = -((peclet[..., None] / self.critical_peclet) ** 2) * nodes
            # Each geometric sum in closed form, so that overflow gives infinity and not NaN.
            sums = [(1 - ratio**n) / (1 - ratio) @ weights for n in range(1, self._terms + 1)]
            return 1 + peclet**2 * np.array(sums)

    def bounds(self, peclet: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Nested (lower, upper) bounds from Padé approximants, valid at any Péclet number.

        Odd numbers of terms improve the upper bound, and even numbers the lower.
        """
        peclet = _as_peclet(peclet)
        lower, upper = np.ones((2, self._terms, *peclet.shape))
        upper += self._mass * peclet**2
        for count in range(1, len(self._blocks) + 1):
            nodes, weights = self._quadrature(self._blocks[:count])
            damping = 1 + (peclet[..., None] / self.critical_peclet) ** 2 * nodes
            improved = lower if count % 2 else upper
            improved[count:] = 1 + peclet**2 * (1 / damping @ weights)
        return lower, upper

    def _quadrature(self, blocks: Blocks) -> tuple[np.ndarray, np.ndarray]:
        """The points and weights of a measure with the same first moments as μ."""
        if blocks and len(blocks) % 2 == 0:
            blocks = [*blocks, smallest_next(blocks)]
        entries = [block.item() for block in blocks if block.size]
        if not entries:
            return np.zeros(1), np.full(1, self._mass)
        nodes, vectors = np.linalg.eigh(np.diag(entries[::2]) + np.diag(entries[1::2], -1))
        weights = self._mass * vectors[0] ** 2
        return nodes[weights > 0].clip(0), weights[weights > 0]


def drift_series(drift: ArrayLike, terms: int = 30, axis: str = "x") -> DriftSeries:
    """Expand the diffusivity along `axis` for a drift with no divergence and no mean.

    `drift` is laid out as for `solve_drift`, and the series at Péclet number Pe approximates
    `solve_drift(Pe * drift)`.
    """
    drift, cell = as_drift(drift)
    terms = checks.integer("terms", terms, 1, _MAX_TERMS)
    checks.choice("axis", axis, "xyz"[: len(drift)])
    mean = drift.reshape(len(drift), -1).mean(axis=1)
    for name, values in (("divergence", cell.divergence(drift)), ("mean", mean)):
        if abs(values).max() > _NEGLIGIBLE * abs(drift).max():
            raise ValueError(
                f"drift must have no {name}, got {abs(values).max():.3g}. Use solve_drift"
            )
    critical = critical_peclet(drift)
    start = cell.half_green(drift["xyz".index(axis)]).ravel()
    length = float(np.linalg.norm(start))
    if length == 0 or critical == np.inf:
        return DriftSeries(critical, terms, length**2 / cell.size, [])
    step = _step(critical * drift, cell)
    blocks = staircase(lambda u: -step(step(u)), start[None] / length, terms - 1, "drift_series")
    return DriftSeries(critical, terms, length**2 / cell.size, blocks)


def critical_peclet(drift: ArrayLike) -> float:
    """The factor on any `drift` past which iterating u = u₀ − (−∇²)⁻¹ B·∇u diverges."""
    drift, cell = as_drift(drift)
    unit = abs(drift).max() or 1.0
    step = _step(drift / unit, cell)
    # A fixed start with no symmetry makes the result repeatable and reaches every mode.
    start = step(np.random.default_rng(0).standard_normal(cell.size))
    if abs(start).max() < _NEGLIGIBLE:
        return np.inf
    if cell.size < _DENSE_BELOW:
        values = np.linalg.eigvals(cell.matrix(step))
    else:
        operator = LinearOperator((cell.size, cell.size), step, dtype=float)
        values = eigs(operator, 4, v0=start, ncv=40, tol=1e-5, return_eigenvectors=False)
    radius = float(unit * abs(values).max())
    return 1 / radius if radius else np.inf


def _step(drift: np.ndarray, cell: Cell) -> Callable[[np.ndarray], np.ndarray]:
    """K on flattened fields, in the basis where a drift without divergence makes it skew."""

    def step(flat: np.ndarray) -> np.ndarray:
        u = cell.half_green(flat.reshape(cell.shape))
        # B·∇u as the mean of two equal forms, which keeps the skew symmetry under aliasing.
        carried = cell.along(drift, u) + cell.divergence(drift * u) - spreading * u
        return cell.half_green(carried).ravel() / 2

    spreading = cell.divergence(drift)
    return step


def _as_peclet(peclet: ArrayLike) -> np.ndarray:
    array = np.asarray(peclet)
    if array.dtype.kind not in "iuf" or not ((array >= 0) & (array <= 1e6)).all():
        raise ValueError(f"peclet must hold real numbers in [0, 1e+06], got {peclet!r}")
    return array.astype(float)
