"""Geometries whose conductivity is known exactly; see `nce.solvers.exact`."""

from collections.abc import Sequence

import numpy as np

from nce.common import checks
from nce.common.grid import components


def laminate(
    shape: Sequence[int], period: int, fraction: float = 0.5, normal: str = "x"
) -> np.ndarray:
    """Layers that alternate along the axis `normal`, each a whole number of pixels thick."""
    shape = checks.image_shape(shape)
    checks.choice("normal", normal, "xyz"[: len(shape)])
    position = components([np.arange(side) for side in shape])["xyz".index(normal)]
    period = checks.integer("period", period, 1, position.size)
    thickness = round(checks.number("fraction", fraction, 0, 1) * period)
    return np.broadcast_to(position % period < thickness, shape).copy()


def checkerboard(size: int) -> np.ndarray:
    """One period of a checkerboard: two by two squares, `size` pixels across in all."""
    first_half = _first_half(size)
    return first_half[:, None] ^ first_half


def square_inclusion(size: int) -> np.ndarray:
    """One period of Obnosov's array: a square that covers a quarter of a cell of side `size`."""
    middle = np.roll(_first_half(size), size // 4)
    return middle[:, None] & middle


def disc_array(size: int, fraction: float) -> np.ndarray:
    """One period of a square array of discs. Pixels meet `fraction` only approximately."""
    checks.image_shape((size, size))
    fraction = checks.number("fraction", fraction, 0, np.pi / 4)
    position = (np.arange(size) + 0.5) / size - 0.5
    return position[:, None] ** 2 + position**2 < fraction / np.pi


def _first_half(size: int) -> np.ndarray:
    checks.image_shape((size, size))
    if size % 2:
        raise ValueError(f"size must be even, got {size}")
    return np.arange(size) < size // 2
