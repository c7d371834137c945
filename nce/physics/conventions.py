"""Holding a reader's own physics to the conventions that `Physics` states."""

import dataclasses
import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from nce.common.grid import Components, centred_lags, wavevectors
from nce.physics.base import Physics, brings_solver, is_built_in

# The solver is asked about stripes whose property is this share above and below the matrix's.
_STEP = 0.2
# A grid moves the answer by less than the first share; a wrong sign or factor moves it by more.
# Beneath the second number the solver's own error would decide.
_MISMATCH, _NEGLIGIBLE = 0.25, 1e-4
# The sum over lags fades as a Gaussian of this width, in pixels.
_FADE = 30
# Points along each side of the central pixel. An even number avoids the origin.
_CENTRAL_POINTS = 32


def check_beta(physics: Physics, ndim: int) -> None:
    if is_built_in(physics):
        return
    beta, wanted = physics.beta(ndim), Physics.beta(physics, ndim)
    if not np.isclose(beta, wanted, rtol=1e-9, atol=1e-12):
        raise ValueError(
            f"{type(physics).__name__}.beta is {beta:.4g}, but with side n = {physics.side(ndim)} "
            f"and cavity c = {physics.cavity} it must be (σ₁ − σ₀) / (nσ₀ + c(σ₁ − σ₀)) = "
            f"{wanted:.4g}. Leave beta out, and set cavity = 0 if the field is continuous across "
            "interfaces. help(nce.Physics) states the conventions"
        )


def kernel_at(physics: Physics, method: str, points: Components) -> np.ndarray:
    """What "kernel" or "fourier_kernel" gives, checked, and zero at the origin."""
    points = np.broadcast_arrays(*points)
    with np.errstate(divide="ignore", invalid="ignore"):
        values = np.asarray(getattr(physics, method)(points))
    side = physics.side(len(points))
    _check_form(physics, method, values, (side, side, *points[0].shape))
    values = np.where(np.any(points, axis=0), values, 0).astype(physics.dtype)
    if not np.isfinite(values).all():
        raise ValueError(f"{type(physics).__name__}.{method} must be finite away from the origin")
    return values


def central_mean(physics: Physics) -> np.ndarray:
    """The 2D kernel's mean over the pixel at the origin."""
    across = (np.arange(_CENTRAL_POINTS) + 0.5) / _CENTRAL_POINTS - 0.5
    return kernel_at(physics, "kernel", np.meshgrid(across, across)).mean((-2, -1))


def solved_tensor(physics: Physics, image: np.ndarray) -> np.ndarray:
    """What `solve_periodic` gives, checked."""
    tensor, side = np.asarray(physics.solve_periodic(image.copy())), physics.side(image.ndim)
    if side == tensor.size == 1:
        tensor = tensor.reshape(1, 1)
    _check_form(physics, "solve_periodic", tensor, (side, side))
    if not np.isfinite(tensor).all():
        raise ValueError(f"{type(physics).__name__}.solve_periodic must be finite, got {tensor}")
    return tensor.astype(physics.dtype)


@lru_cache(maxsize=16)
def check_kernel(physics: Physics, method: str, ndim: int) -> None:
    """Refuse a kernel whose σ₀Γ, averaged over faint stripes, is not what the solver finds."""
    name, side = f"{type(physics).__name__}.{method}", physics.side(ndim)
    # Finer stripes keep clear of a wave's resonance.
    period = 8 if physics.wavenumber else 16
    profile = np.arange(2 * period) % period < period // 2
    layers = np.broadcast_to(profile, (len(profile),) * ndim)
    for stripes in (layers, layers.T):
        mean_kernel = _mean_kernel(physics, method, stripes)
        if not brings_solver(physics):
            warnings.warn(
                f"the sign and scale of {name} are taken on trust. Define solve_periodic to have "
                "them checked. help(nce.Physics) states the conventions",
                stacklevel=4,
            )
            return
        claimed = (physics.cavity * np.eye(side) - mean_kernel) / side
        solved = _mean_green(physics, stripes)
        if np.linalg.norm(claimed - solved) > _MISMATCH * np.linalg.norm(solved) + _NEGLIGIBLE:
            raise ValueError(
                f"{name} disagrees with solve_periodic in sign or scale: on faint stripes it gives "
                f"σ₀Γ a trace of {claimed.trace():.3g}, and the solver {solved.trace():.3g}. The "
                f"kernel must be t = cI − nσ₀Γ, here with side n = {side} and cavity c = "
                f"{physics.cavity}. help(nce.Physics) states the conventions"
            )


def _mean_kernel(physics: Physics, method: str, image: np.ndarray) -> np.ndarray:
    """A₂ / φ(1 − φ), which is t(q) weighted with the image's spectral density."""
    power = abs(np.fft.fftn(image - image.mean())) ** 2
    weights = power / power.sum()
    if method == "fourier_kernel":
        kernel = kernel_at(physics, method, wavevectors(image.shape))
        return np.tensordot(kernel, weights, image.ndim)
    x, y = np.broadcast_arrays(*centred_lags((8 * _FADE + 1,) * 2))
    away = (x != 0) | (y != 0)
    x, y = x[away], y[away]
    correlation = np.fft.fft2(weights).real[y % len(image), x % len(image)]
    faded = correlation * np.exp(-(x**2 + y**2) / (2 * _FADE**2))
    return kernel_at(physics, method, [1.0 * x, 1.0 * y]) @ faded + central_mean(physics)


def _mean_green(physics: Any, image: np.ndarray) -> np.ndarray:
    """σ₀Γ likewise, from Σ/σ₀ = I + δφI − δ²φ(1 − φ)σ₀Γ + …. Opposite δ cancel the odd terms."""
    above, below = (
        solved_tensor(dataclasses.replace(physics, inclusion=physics.matrix * (1 + step)), image)
        for step in (_STEP, -_STEP)
    )
    curvature = np.eye(len(above)) - (above + below) / (2 * physics.matrix)
    return curvature / (_STEP**2 * image.var())


def _check_form(physics: Physics, method: str, values: np.ndarray, shape: tuple[int, ...]) -> None:
    name = f"{type(physics).__name__}.{method}"
    if values.shape != shape:
        raise ValueError(
            f"{name} must return shape {shape}, because side is {shape[0]}, got {values.shape}"
        )
    if physics.dtype is float and np.iscomplexobj(values):
        raise ValueError(
            f"{name} returns complex values: take their real part, or set dtype = complex"
        )
