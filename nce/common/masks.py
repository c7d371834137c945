"""Images of which only a part counts, and scans, which bring their own mask and spacing."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from nce.common import checks

Masked = tuple[np.ndarray, np.ndarray | None]
Spacing = float | Sequence[float] | None

# Files round their pixel sizes, so sides within this share of one another count as equal.
_EQUAL_SIDES = 1e-3


class ScanLike(Protocol):
    """What the core needs of the `Scan` that `nce.read_scan` returns."""

    @property
    def image(self) -> np.ndarray: ...
    @property
    def mask(self) -> np.ndarray | None: ...
    @property
    def spacing(self) -> tuple[float, ...] | None: ...
    @property
    def labels(self) -> np.ndarray | None: ...


ImageOrScan = ArrayLike | ScanLike


def is_scan(image: object) -> TypeGuard[ScanLike]:
    return all(hasattr(image, name) for name in ("image", "mask", "spacing"))


def unpack(
    image: ImageOrScan, mask: ArrayLike | None = None, spacing: Spacing = None
) -> tuple[Any, ArrayLike | None, Spacing]:
    """The image, mask and spacing of an array or a scan, unchecked. What is given here wins."""
    if not is_scan(image):
        return image, mask, spacing
    if mask is None and image.mask is not None and not image.mask.all():
        mask = image.mask
    return image.image, mask, image.spacing if spacing is None else spacing


def is_square(spacing: Spacing) -> bool:
    """Whether a pixel's sides are equal, as they are taken to be if none are given."""
    return spacing is None or bool(np.max(spacing) <= (1 + _EQUAL_SIDES) * np.min(spacing))


def check_square(spacing: Spacing, user: str) -> None:
    if not is_square(spacing):
        raise ValueError(
            f"{user} needs pixels with equal sides, and the scan's spacing is {spacing}. "
            "Resample it, or pass its .image to take the sides as equal"
        )


def whole_image(image: ImageOrScan, user: str) -> np.ndarray:
    """A boolean image for `user`, which can honour neither a mask nor oblong pixels."""
    pixels, mask, spacing = unpack(image)
    if mask is not None:
        raise ValueError(
            f"{user} needs a whole image, and the scan's mask leaves out a part. Crop a box from "
            "inside the sample, or pass its .image to count that part as matrix"
        )
    check_square(spacing, user)
    return checks.as_image(pixels)


def as_masked(image: Any, mask: ArrayLike | None, name: str = "image") -> Masked:
    """A boolean image, and its mask or None. Outside the mask the image may hold anything."""
    pixels, inside = filled(image, mask, name)
    return checks.as_image(pixels, name, any_size=True), inside


def filled(image: Any, mask: ArrayLike | None, name: str = "image") -> Masked:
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
    if np.ma.is_masked(image):
        inside = inside & ~np.ma.getmaskarray(image)
    if not inside.any():
        raise ValueError("mask must be True for at least one pixel, got False everywhere")
    pixels = np.ma.getdata(image)
    if pixels.dtype != bool:
        pixels = np.where(inside, pixels, pixels.flat[inside.argmax()])
    return checks.as_pixels(pixels, name, any_size=True), None if inside.all() else inside
