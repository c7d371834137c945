"""Coordinates on the pixel grid. Arrays run [z, y, x]; lists of components run (x, y, z)."""

import math
from collections.abc import Sequence

import numpy as np

Components = Sequence[np.ndarray]


def components(axes: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Turn one coordinate vector per array axis into broadcastable (x, y, z) components."""
    return list(np.meshgrid(*axes, indexing="ij", sparse=True))[::-1]


def centred_lags(shape: Sequence[int]) -> list[np.ndarray]:
    """Lags with zero at n // 2."""
    return components([np.arange(n) - n // 2 for n in shape])


def wrapped_lags(shape: Sequence[int]) -> list[np.ndarray]:
    """Shortest periodic lags, with zero first."""
    return components([np.fft.ifftshift(np.arange(n) - n // 2) for n in shape])


def wavevectors(shape: Sequence[int], half: bool = False) -> list[np.ndarray]:
    """Wavevectors of `fftn`, or of `rfftn` if `half`, in radians per pixel."""
    axes = [np.fft.fftfreq(n) for n in shape]
    if half:
        axes[-1] = np.fft.rfftfreq(shape[-1])
    return components([2 * np.pi * axis for axis in axes])


def stencil_symbol(q: Components) -> list[np.ndarray]:
    """What the rotated stencil makes of q: a difference along one axis, means along the others."""
    # cos(pi / 2) must be exactly zero, or rounding gives the null modes a direction.
    means = [np.where(np.isclose(abs(k), np.pi, rtol=1e-12), 0.0, np.cos(k / 2)) for k in q]
    return [
        2 * np.sin(k / 2) * math.prod(means[:axis] + means[axis + 1 :]) for axis, k in enumerate(q)
    ]


def reciprocal(values: np.ndarray) -> np.ndarray:
    """1 / values, and 0 where values is 0."""
    return np.divide(1, values, out=np.zeros(values.shape), where=values != 0)
