"""Images of which only a part counts."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nce.common import checks


def as_masked(image: Any, mask: ArrayLike | None, name: str = "image") -> tuple[Any, Any]:
    """A boolean image, and its mask or None. Outside the mask the image may hold anything."""
    pixels, inside = filled(image, mask, name)
    return checks.as_image(pixels, name, any_size=True), inside


def filled(image: Any, mask: ArrayLike | None, name: str = "image") -> tuple[Any, Any]:
    """The image with one of its own values wherever it is masked, and its mask or None."""
    if np.ma.is_masked(image) and mask is None:
        mask = ~np.ma.getmaskarray(image)
    if mask is None:
        return checks.as_pixels(image, name, any_size=True), None
    inside = checks.as_image(mask, "mask", any_size=True)
    if inside.shape != np.shape(image):
        raise ValueError(
            f"mask must have the shape of {name}, {np.shape(image)}, got {inside.shape}"
        )
    inside = inside & ~np.ma.getmaskarray(image) if np.ma.is_masked(image) else inside
    if not inside.any():
        raise ValueError("mask must be True for at least one pixel, got False everywhere")
    pixels = np.ma.getdata(image)
    if pixels.dtype != bool:
        pixels = np.where(inside, pixels, pixels.flat[inside.argmax()])
    return checks.as_pixels(pixels, name, any_size=True), None if inside.all() else inside
