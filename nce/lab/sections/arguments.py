"""Sections as users give them, sorted into planes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nce.common import checks
from nce.common.masks import as_masked
from nce.common.planes import PLANES
from nce.lab.sections.scans import as_sections, cut_volumes, pooled_fraction, pooled_fraction_error
from nce.lab.segmentation import Scan

Images = ArrayLike | Scan | Sequence[ArrayLike] | Sequence[Scan]
Sections = Images | Mapping[str, Images]

_SMALLEST_SIDE = 8


@dataclass(frozen=True, eq=False)
class Plane:
    """Parallel sections, each with its mask or None. `pixel` is (width, height)."""

    name: str
    images: list[np.ndarray]
    masks: list[np.ndarray | None]
    pixel: tuple[float, float]

    def census(self) -> np.ndarray:
        """For each section, the pixels that count and those of them in the inclusion."""
        return np.array(
            [
                [image.size, np.count_nonzero(image)]
                if mask is None
                else [np.count_nonzero(mask), np.count_nonzero(image & mask)]
                for image, mask in zip(self.images, self.masks, strict=True)
            ]
        )


def as_planes(sections: Sections, spacing: Any = None, mask: Sections | None = None) -> list[Plane]:
    """Sections that name no plane are taken to lie in xy."""
    named = isinstance(sections, Mapping)
    if mask is not None and named != isinstance(mask, Mapping):
        raise ValueError("mask must be laid out as the sections are: by plane, or not")
    images: Mapping = sections if isinstance(sections, Mapping) else {"xy": sections}
    masks: Mapping = mask if isinstance(mask, Mapping) else {"xy": mask}
    if not images:
        raise ValueError("sections must hold at least one plane, got none")
    for name in images:
        checks.choice("each plane of sections", name, PLANES)
    for name in masks if mask is not None else ():
        checks.choice("each plane of mask", name, images)
    axes = 2 if not named and np.shape(spacing) != (3,) else 3
    sides = checks.per_axis("spacing", 1.0 if spacing is None else spacing, axes)
    planes = []
    for name in (name for name in PLANES if name in images):
        label = f"sections[{name!r}]" if named else "sections"
        pictures = _listed(images[name], label)
        outlines = (
            [None] * len(pictures) if masks.get(name) is None else _listed(masks[name], "mask")
        )
        if len(outlines) != len(pictures):
            raise ValueError(
                f"mask must hold one image for each of the {len(pictures)} in {label}, "
                f"got {len(outlines)}"
            )
        pairs = [
            _checked(picture, outline, f"{label}[{index}]")
            for index, (picture, outline) in enumerate(zip(pictures, outlines, strict=True))
        ]
        across, down = (float(sides[axis] / sides.min()) for axis in PLANES[name])
        planes.append(Plane(name, [p for p, _ in pairs], [m for _, m in pairs], (across, down)))
    return planes


def unpacked(
    sections: Sections, fraction: float | None, spacing: Any, mask: Sections | None
) -> tuple[list[Plane], float | None, float]:
    """The planes, the fraction if it is known, and what the scans' segmentation leaves in doubt."""
    by_plane: Mapping = sections if isinstance(sections, Mapping) else {"": sections}
    items = [
        (plane, item)
        for plane, each in by_plane.items()
        for item in (each if isinstance(each, list | tuple) else [each])
    ]
    scans = [item for _, item in items if isinstance(item, Scan)]
    if not scans:
        return as_planes(sections, spacing, mask), fraction, 0.0
    if len(scans) < len(items) or mask is not None:
        raise ValueError("a scan brings its own mask, so give scans alone: no arrays, and no mask")
    for plane in by_plane if by_plane is sections else ():
        checks.choice("each plane of sections", plane, PLANES)
    named = [plane for plane, _ in items if plane]
    flat, planes = cut_volumes(scans, named)
    images, geometry = as_sections(flat, planes, spacing)
    doubt = pooled_fraction_error(scans) * (fraction is None)
    if fraction is None and planes and not named:  # a whole volume knows better than its sections
        fraction = pooled_fraction(scans)
    return as_planes(images, **geometry), fraction, doubt


def _listed(images: Any, name: str) -> list[Any]:
    if isinstance(images, list | tuple):
        if not images:
            raise ValueError(f"{name} must hold at least one image, got none")
        return [images] if np.ndim(images[0]) == 1 else list(images)
    if np.ndim(images) != 3:
        return [images]
    # One check of the whole stack decides its labels, and refuses a channel axis.
    return list(images if np.ma.is_masked(images) else checks.as_image(images, name))


def _checked(picture: Any, mask: Any, name: str) -> tuple[np.ndarray, np.ndarray | None]:
    image, inside = as_masked(picture, mask, name)
    if image.ndim != 2 or min(image.shape) < _SMALLEST_SIDE:
        raise ValueError(
            f"{name} must be a 2D image with sides of at least {_SMALLEST_SIDE} pixels, got shape "
            f"{image.shape}. For a whole volume, use nce.solve or nce.tortuosity"
        )
    return image, inside
