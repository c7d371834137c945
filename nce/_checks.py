"""Argument checks. Each error names the argument, the allowed range and the value."""

import math
import numbers
import os
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

Rng = int | np.random.Generator | None

MAX_PIXELS = 2**29
_MAX_LABELS = 16


def number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> float:
    """Return a finite real number in [low, high], or in (low, high] if `above`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not real or not math.isfinite(value) or not low <= value <= high or (above and value == low):
        opening = "(" if above or low == -math.inf else "["
        closing = ")" if high == math.inf else "]"
        raise ValueError(
            f"{name} must be a real number in {opening}{low:g}, {high:g}{closing}, got {value!r}"
        )
    return float(value)


def integer(name: str, value: Any, low: int, high: float = math.inf) -> int:
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or not low <= value <= high:
        allowed = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise ValueError(f"{name} must be an integer {allowed}, got {value!r}")
    return int(value)


def choice(name: str, value: Any, allowed: Collection[Any]) -> None:
    if value not in list(allowed):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, got {value!r}")


def image_shape(shape: Any) -> tuple[int, ...]:
    """Return the shape of a 2D or 3D image that is small enough to allocate."""
    if np.ndim(shape) != 1 or len(shape) not in (2, 3):
        raise ValueError(f"shape must be (ny, nx) or (nz, ny, nx), got {shape!r}")
    sides = tuple(integer("each side in shape", side, 1) for side in shape)
    if math.prod(sides) > MAX_PIXELS:
        raise ValueError(f"shape must hold at most {MAX_PIXELS:,} pixels, got {sides}")
    return sides


def per_axis(name: str, value: float | Sequence[float], ndim: int) -> np.ndarray:
    """Return one positive length for each of x, y (and z), from one number or from `ndim`."""
    values = np.atleast_1d(value)
    if values.shape not in ((1,), (ndim,)):
        raise ValueError(f"{name} must be one number or {ndim}, in (x, y, z) order, got {value!r}")
    return np.broadcast_to([number(name, v, 0, above=True) for v in values.tolist()], ndim)


def as_image(image: Any, name: str = "image") -> np.ndarray:
    """Return a boolean image. Of two numeric values, the larger is the inclusion."""
    return brighter(as_pixels(image, name), name)


def as_pixels(image: Any, name: str, coded_colours: bool = False) -> np.ndarray:
    """Return a 2D or 3D array of booleans or finite real numbers."""
    if isinstance(image, str | os.PathLike):
        raise ValueError(f"{name} must be an array, got the path {image}; use nce.read_image")
    if np.ma.is_masked(image):
        raise ValueError(f"{name} must have no masked pixels; fill them or crop it")
    array = np.asarray(image)
    if array.ndim not in (2, 3) or array.size == 0:
        raise ValueError(f"{name} must be a non-empty 2D or 3D array, got shape {array.shape}")
    image_shape(array.shape)
    if array.dtype == bool:
        return array
    if array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must hold booleans or real numbers, got dtype {array.dtype}")
    if not (np.isfinite(array.min()) and np.isfinite(array.max())):
        raise ValueError(f"{name} must be finite, but it holds NaN or infinity")
    if array.shape[2:] in ((3,), (4,)) and min(array.shape[:2]) > 16 and not coded_colours:
        raise ValueError(
            f"{name} has shape {array.shape}, which could be a colour picture or a volume. "
            "Take one channel of a picture, or give a volume as booleans"
        )
    return array


def brighter(pixels: np.ndarray, name: str) -> np.ndarray:
    """Where `pixels` has the larger of its two values."""
    if pixels.dtype == bool:
        return pixels
    check_two_values(pixels, name)
    low, high = pixels.min(), pixels.max()
    if low < high:
        return pixels == high
    if high not in (0, 1, 255, 65535):
        raise ValueError(
            f"{name} is {high} everywhere, which names no phase; "
            "pass booleans, or give nce.read_image the inclusion's value as phase="
        )
    return pixels != 0


def check_two_values(pixels: np.ndarray, name: str, show: Callable[[Any], Any] = str) -> None:
    other = (pixels != pixels.min()) & (pixels != pixels.max())
    if not other.any():
        return
    labels = _few_values(pixels)
    if len(labels) > _MAX_LABELS:
        raise ValueError(
            f"{name} must hold two values, got a grey scale or many colours. Segment it, or "
            'give nce.read_image a threshold= (a number or "otsu")'
        )
    raise ValueError(
        f"{name} must hold two values, got {len(labels)}: {listing(pixels, show)}. "
        "Give nce.read_image the inclusion's value as phase=, or a threshold="
    )


def listing(pixels: np.ndarray, show: Callable[[Any], Any] = str) -> str:
    values = _few_values(pixels)
    listed = ", ".join(str(show(value)) for value in values[:_MAX_LABELS])
    return listed + (", ..." if len(values) > _MAX_LABELS else "")


def _few_values(pixels: np.ndarray) -> np.ndarray:
    """All distinct values, or enough to show that they are not labels, without a full sort."""
    flat = pixels.reshape(-1)
    values = flat[:0]
    for start in range(0, flat.size, 2**20):
        values = np.union1d(values, np.unique(flat[start : start + 2**20]))
        if len(values) > _MAX_LABELS:
            break
    return values.astype(int) if values.dtype == bool else values
