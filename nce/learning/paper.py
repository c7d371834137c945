"""Neural Contrast Expansion, in the paper's order: kernel, series, loss, penalties, training.

The equations are those of Nie, Jiao and Ren, arXiv:2508.16857. The paper gives no weights for its
penalties, so `tuning.py` chooses them. `fit(..., recipe="paper")` calls both.

A sample holds its correlations already summed against the functions ψ_b of `correlations.basis`.
So a kernel is passed around as its weights K in t(r) = Σ K[b, e] ψ_b(r) E_e, where the matrices
E_e are the `entries`. Our t is the paper's Ĥ times dσ₀, which leaves it no unit of conductivity.
"""

from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import block_diag
from scipy.special import j0, j1

from nce.correlations import basis
from nce.learning.parabola import Parabola
from nce.physics import Physics
from nce.series.tensors import d_from_tensor

Array = np.ndarray

# The physics penalties begin at this distance, in pixels. Nearer in, the grid bends any kernel.
INNER_RADIUS = 3.5
# r's unit in the envelope. With a unit of 1, lowering α would enlarge every mode, and so cheat L1.
UNIT = 2.0
# The n of the harmonics 1, cos 2θ, sin 2θ, cos 4θ and sin 4θ. An even kernel has no odd n.
ORDERS = np.array([0, 2, 4])
_ORDER_OF_HARMONIC = [0, 1, 1, 2, 2]
# More modes than the basis has splines, so that any start can reach any kernel.
_WAVENUMBERS = np.geomspace(0.03, 3, 14)
_RADII = np.linspace(1, basis.REACH**0.5, 120) ** 2
# |C| is rounded off below this, which starts wide so that no mode sticks at zero.
_FIRST_ROUNDING, _LAST_ROUNDING = 1.0, 3e-4
_MAX_STEPS, _TOLERANCE = 60, 1e-3


# The kernel


class Parameters(NamedTuple):
    """Θ: the exponent α, the α_nm [order, mode], and the C [harmonic, mode, entry]."""

    envelope: float
    wavenumbers: Array
    amplitudes: Array

    def moved(self, step: Array) -> Self:
        """After a change of α and of each ln α_nm."""
        factors = np.exp(step[1:].clip(-3, 3)).reshape(self.wavenumbers.shape)
        wavenumbers = (factors * self.wavenumbers).clip(0.01, 4)
        return self._replace(envelope=self.envelope + step[0], wavenumbers=wavenumbers)


def start(physics: Physics, envelope: float = 2.0) -> Parameters:
    """No kernel at all, with wavenumbers that span every length from a pixel to a patch."""
    shape = (len(basis.HARMONICS), len(_WAVENUMBERS), len(entries(physics)))
    return Parameters(envelope, np.tile(_WAVENUMBERS, (3, 1)), np.zeros(shape, physics.dtype))


def entries(physics: Physics) -> Array:
    """Equation 8: the matrices of which a kernel is made. A self-adjoint one is symmetric."""
    if physics.side(2) == 1:
        return np.ones((1, 1, 1))
    return np.array([[[1.0, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]])


def kernel(theta: Parameters, physics: Physics) -> Array:
    """Equation 9: t = r^−α Σ C_nm J_n(α_nm r) e^{inθ}, and zero in the cavity at r = 0.

    Returns K, flattened. e^{inθ} is split into cos nθ and sin nθ, and r^−α has r in `UNIT`s.
    """
    return modes(theta, physics) @ theta.amplitudes.ravel()


def modes(theta: Parameters, physics: Physics) -> Array:
    """The terms of equation 9 with C = 1. Each column is one mode's K."""
    return _modes(theta.envelope, tuple(theta.wavenumbers.flat), physics)


@lru_cache(maxsize=2)
def _modes(envelope: float, wavenumbers: tuple[float, ...], physics: Physics) -> Array:
    ripples, _ = _bessel(np.reshape(wavenumbers, (len(ORDERS), -1)))
    profiles = _on_splines(ripples, envelope, physics)
    return np.kron(block_diag(*profiles.swapaxes(1, 2)), np.eye(len(entries(physics))))


def shape_slopes(theta: Parameters, physics: Physics) -> Array:
    """The derivatives of equation 9, with one column for α and one for each ln α_nm."""
    ripples, slopes = _bessel(theta.wavenumbers)
    tilted = _on_splines(-np.log(_RADII / UNIT) * ripples, theta.envelope, physics)
    stretched = _on_splines(slopes, theta.envelope, physics)
    belongs = np.eye(len(ORDERS))[:, _ORDER_OF_HARMONIC]
    by_envelope = np.einsum("hmj,hme->hje", tilted, theta.amplitudes).ravel()
    by_wavenumber = np.einsum("nh,hmj,hme->hjenm", belongs, stretched, theta.amplitudes)
    return np.column_stack([by_envelope, by_wavenumber.reshape(len(by_envelope), -1)])


def has_tail(physics: Physics) -> bool:
    """Whether the kernel goes on as 1/r² beyond a patch. As in the series, a wave's does not."""
    return physics.wavenumber * basis.REACH < 1


def _bessel(wavenumbers: Array) -> tuple[Array, Array]:
    """J_n(x) and x J_n′(x) at x = α_nm r, by the recurrence, which is ten times quicker than jv."""
    x, own = wavenumbers[..., None] * _RADII, range(len(ORDERS))
    j = [j0(x), j1(x)]
    for n in range(1, ORDERS[-1] + 1):
        j.append(2 * n / x * j[n] - j[n - 1])
    values, next_values = np.array(j)[ORDERS, own], np.array(j)[ORDERS + 1, own]
    return values, ORDERS[:, None, None] * values - x * next_values


def _on_splines(ripples: Array, envelope: float, physics: Physics) -> Array:
    """Ripples [order, mode, radius] under the envelope, as weights [harmonic, mode, spline]."""
    weights = ripples * (_RADII / UNIT) ** -envelope @ _projector().T
    if not has_tail(physics):
        weights[..., -1] = 0
    return weights[_ORDER_OF_HARMONIC]


@cache
def _projector() -> Array:
    """Least squares on the radial splines, whose unit is 1/πr²."""
    return np.linalg.pinv(basis.splines(_RADII).T) * np.pi * _RADII**2


# The series


@dataclass(frozen=True, eq=False)
class Data:
    """The paper's data set 𝒟. The arrays have a row for each material, as in its `Sample`."""

    physics: Physics
    order: int
    fractions: Array
    pairs: Array
    triples: Array
    tensors: Array

    def rows(self, chosen: Array) -> Self:
        names = ("fractions", "pairs", "triples", "tensors")
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})

    def residuals(self, weights: Array) -> Array:
        """The first term of equation 11: D̂ − D, for each material."""
        return series(weights, self) - d_from_tensor(self.tensors, self.fractions, self.physics)

    def slopes(self, weights: Array) -> Array:
        """The derivative of `residuals`."""
        return series_slopes(weights, self)


def series(weights: Array, data: Data) -> Array:
    """Equation 3, cut off at `data.order`: D̂ = βφI − β²A₂ − β³A₃."""
    beta, t = data.physics.beta(ndim=2), _matrices(weights, data.physics)
    dilute = beta * data.fractions[:, None, None] * np.eye(t.shape[-1])
    if data.order == 2:
        return dilute - beta**2 * second_order(t, data)
    return dilute - beta**2 * second_order(t, data) - beta**3 * third_order(t, data)


def second_order(t: Array, data: Data) -> Array:
    """Equation 4 for n = 2: A₂ = Σ t(r) (S₂(r) − φ²), over all lags r."""
    return np.tensordot(data.pairs[:, : len(t)], t, 1)


def third_order(t: Array, data: Data) -> Array:
    """Equation 4 for n = 3: A₃ = −Σ t(r) t(r′) Δ₃(r, r′) / φ, with Δ₃ = S₂S₂ − φS₃.

    `triples` holds −Δ₃/φ, for the harmonics up to 2θ and the nearest part of cos 4θ.
    """
    return np.einsum("bij,nbjk->nik", t[: basis.TRIPLE_SIZE], _second_link(t, data), optimize=True)


def series_slopes(weights: Array, data: Data) -> Array:
    """The derivative of equation 3, indexed [material, weight, i, j]."""
    beta, t = data.physics.beta(ndim=2), _matrices(weights, data.physics)
    directions = entries(data.physics).astype(t.dtype)
    slopes = data.pairs[:, : len(t), None, None, None] * directions
    if data.order == 3:  # a weight enters either link of the chain
        first = np.einsum("eij,nbjk->nbeik", directions, _second_link(t, data), optimize=True)
        slopes[:, : basis.TRIPLE_SIZE] += beta * (first + first.swapaxes(-1, -2))
    return -(beta**2) * slopes.reshape(len(slopes), -1, *t.shape[1:])


def _second_link(t: Array, data: Data) -> Array:
    return np.tensordot(data.triples, t[: basis.TRIPLE_SIZE], 1)


def _matrices(weights: Array, physics: Physics) -> Array:
    """A matrix for each ψ_b but the last, which is the zero lag."""
    return np.tensordot(weights.reshape(basis.SIZE - 1, -1), entries(physics), 1)


# The loss, and its penalties


class Strengths(NamedTuple):
    """λ₁, λ₂ and λ₃ of equation 11."""

    l1: float
    pde: float
    mixed_partial: float


def loss(theta: Parameters, data: Data, strengths: Strengths, rounding: float = 0.0) -> float:
    """Equation 11: the mean of ‖D̂ − D‖², plus the L1, PDE and mixed-partial penalties."""
    weights = kernel(theta, data.physics)
    misfit = np.sum(abs(data.residuals(weights)) ** 2) / len(data.tensors)
    sparsity = strengths.l1 * np.hypot(abs(theta.amplitudes), rounding).sum()
    return misfit + sparsity + np.vdot(weights, penalties(data.physics, strengths) @ weights).real


@lru_cache(maxsize=4)
def penalties(physics: Physics, strengths: Strengths) -> Array:
    """The last two terms of equation 11, as the matrix Q for which they are K* Q K."""
    total: Array = np.zeros((len(entries(physics)) * (basis.SIZE - 1),) * 2, physics.dtype)
    if strengths.pde or strengths.mixed_partial:
        for name, form in _mean_squares(physics).items():
            total += getattr(strengths, name) * form
    return total


def equations(physics: Physics) -> dict[str, Array]:
    """Equation 10, and for a Hessian the mixed partials, on rings about the origin.

    The δ lies at the origin, and so drops out. The mixed partials are a curl: the printed sum does
    not vanish for the true kernel. Each is scaled so that its sum of squares is a mean.
    """
    # The rings end where the basis begins to fade the kernel out.
    radii = np.arange(INNER_RADIUS + 0.25, 80 if has_tail(physics) else 46, 0.5)
    angles = np.linspace(0, np.pi, 8, endpoint=False)[:, None]
    x, y = (radii * np.cos(angles)).ravel(), (radii * np.sin(angles)).ravel()
    share = np.hypot(x, y) / np.hypot(x, y).sum()
    return physics.kernel_equations([np.sqrt(share)[:, None] * d for d in basis.derivatives(x, y)])


@lru_cache(maxsize=4)
def _mean_squares(physics: Physics) -> dict[str, Array]:
    forms = {}
    for name, equation in equations(physics).items():
        rows = np.tensordot(equation[:, :, :-1], entries(physics), ((3, 4), (1, 2)))
        rows = rows.reshape(-1, rows[0, 0].size)
        forms[name] = rows.conj().T @ rows
    return forms


# Training


def train(
    data: Data, strengths: Strengths, theta: Parameters, *, learn_shape: bool = True
) -> Parameters:
    """Minimise equation 11 from `theta`, by the method of Levenberg and Marquardt.

    Each step replaces the loss by a parabola in K, moves α and the α_nm down it, and then solves
    for the best C. If the true loss does not fall, the step is damped and tried again.
    """
    rounding = _LAST_ROUNDING if theta.amplitudes.any() else _FIRST_ROUNDING
    damping = 1e-3 * rounding
    for _ in range(_MAX_STEPS):
        before = loss(theta, data, strengths, rounding)
        parabola = _parabola(theta, data, strengths, rounding)
        while True:
            trial = theta
            if learn_shape:
                # The parabola says less about the shapes than about C, so they are damped more.
                firmness = (0.01 + 1e5 * damping) * before
                step = parabola.shape_step(shape_slopes(theta, data.physics), firmness)
                trial = theta.moved(step)
            amplitudes = parabola.best_amplitudes(modes(trial, data.physics), damping)
            trial = trial._replace(amplitudes=amplitudes.reshape(theta.amplitudes.shape))
            after = loss(trial, data, strengths, rounding)
            if after < before:
                break
            damping *= 10
            if damping > 1e3:  # no step downhill is left
                return theta
        theta, damping = trial, max(damping / 5, 1e-9)
        if rounding == _LAST_ROUNDING and after > (1 - _TOLERANCE) * before:
            break
        rounding = max(rounding / 2, _LAST_ROUNDING)
    return theta


def _parabola(theta: Parameters, data: Data, strengths: Strengths, rounding: float) -> Parabola:
    weights, amplitudes = kernel(theta, data.physics), theta.amplitudes.ravel()
    return Parabola(
        modes=modes(theta, data.physics),
        amplitudes=amplitudes,
        residuals=data.residuals(weights),
        slopes=data.slopes(weights),
        form=penalties(data.physics, strengths),
        stiffness=strengths.l1 / 2 / np.hypot(abs(amplitudes), rounding),
    )
