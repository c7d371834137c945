"""Argument checks. Each error names the argument, the allowed range and the value."""

import math
import numbers
import os
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

Rng = int | np.random.Generator | None

MAX_PIXELS = 2**29
MAX_LABELS = 16
# A large image is read in slabs of about this many pixels.
_SLAB = 2**20
# The values that name a phase when an image holds only one: black, and white at each bit depth.
_BLACK_AND_WHITE = (0, 1, 255, 65535)
# A picture has at most red, green, blue and opacity.
_MOST_CHANNELS = 4


def plain(value: Any) -> Any:
    """A NumPy scalar, or an array or tensor without axes, as the Python value that it holds."""
    return value.item() if getattr(value, "ndim", None) == 0 and hasattr(value, "item") else value


def number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> float:
    """Return a finite real number in [low, high], or in (low, high] if `above`."""
    value = plain(value)
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not real or not math.isfinite(value) or not low <= value <= high or (above and value == low):
        opening = "(" if above or low == -math.inf else "["
        closing = ")" if high == math.inf else "]"
        raise ValueError(
            f"{name} must be a real number in {opening}{low:g}, {high:g}{closing}, got {value!r}"
        )
    return float(value)


def integer(name: str, value: Any, low: int, high: float = math.inf) -> int:
    value = plain(value)
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or not low <= value <= high:
        allowed = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise ValueError(f"{name} must be an integer {allowed}, got {value!r}")
    return int(value)


def choice(name: str, value: Any, allowed: Collection[Any]) -> Any:
    """Return the allowed option that equals `value`, which may be a NumPy scalar."""
    value, options = plain(value), list(allowed)
    if isinstance(value, np.ndarray) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, got {value!r}")
    return options[options.index(value)]


def flag(name: str, value: Any) -> bool:
    return choice(name, value, (True, False))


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


def as_image(image: Any, name: str = "image", *, any_size: bool = False) -> np.ndarray:
    """Return a boolean image. Of two numeric values, the larger is the inclusion.

    With `any_size`, the caller checks that the memory suffices.
    """
    pixels = as_pixels(image, name, any_size=any_size)
    if pixels.dtype == bool:
        return pixels
    step = 1 + _SLAB // pixels[0].size
    values = few_values(pixels[start : start + step] for start in range(0, len(pixels), step))
    if not np.isfinite(values).all():
        raise ValueError(f"{name} must be finite, but it holds NaN or infinity")
    if len(values) > 2:
        raise not_two_values(name, len(values), listing(values))
    if len(values) == 2:
        return pixels == values.max()
    if values[0] not in _BLACK_AND_WHITE:
        raise ValueError(
            f"{name} is {values[0]} everywhere, which names no phase; "
            "pass booleans, or give nce.read_image the inclusion's value as phase="
        )
    return pixels != 0


def as_pixels(image: Any, name: str, *, any_size: bool = False) -> np.ndarray:
    """Return a 2D or 3D array of booleans or real numbers, without copying an array."""
    if isinstance(image, str | os.PathLike):
        raise ValueError(f"{name} must be an array, got the path {image}; use nce.read_image")
    if hasattr(image, "image") and hasattr(image, "spacing"):
        raise ValueError(f"{name} must be an array, got a whole scan; pass its .image")
    if np.ma.is_masked(image):
        raise ValueError(f"{name} must have no masked pixels; fill them or crop it")
    array = np.asarray(image)
    if array.ndim not in (2, 3) or array.size == 0:
        raise ValueError(f"{name} must be a non-empty 2D or 3D array, got shape {array.shape}")
    if not any_size:
        image_shape(array.shape)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold booleans or real numbers, got dtype {array.dtype}")
    if has_channels(array.shape):
        raise ValueError(
            f"{name} has shape {array.shape}, which could be a colour picture or a volume. "
            f"Take one channel of a picture, as in {name}[..., 0], or put a thin volume's "
            "short axis first"
        )
    return array


def has_channels(shape: tuple[int, ...]) -> bool:
    """Whether a 3D shape is that of a picture with channels, and not of a small volume."""
    if len(shape) != 3 or shape[-1] > _MOST_CHANNELS:
        return False
    narrow, wide = sorted(shape[:2])
    return narrow > 16 or (narrow > 8 and wide > 32)


def not_two_values(
    name: str, count: int, listed: str, reader: str = "nce.read_image "
) -> ValueError:
    if count > MAX_LABELS:
        return ValueError(
            f"{name} must hold two values, got a grey scale or many colours. Segment it, or "
            f'give {reader}a threshold= ("auto", "otsu" or a number)'
        )
    return ValueError(
        f"{name} must hold two values, got {count}: {listed}. "
        f"Give {reader}the inclusion's value as phase=, or a threshold="
    )


def listing(values: Collection[Any]) -> str:
    listed = ", ".join(map(str, list(values)[:MAX_LABELS]))
    return listed + (", ..." if len(values) > MAX_LABELS else "")


def few_values(parts: Iterable[np.ndarray], most: int = MAX_LABELS) -> np.ndarray:
    """All distinct values, or more than `most` of them, without sorting what is already known."""
    values = np.zeros(0, bool)
    for part in parts:
        new = np.ones(part.shape, bool)
        for value in values[:MAX_LABELS]:
            new &= part != value
        values = np.union1d(values, np.unique(part[new]))
        if len(values) > most:
            break
    return values.astype(int) if values.dtype == bool else values
