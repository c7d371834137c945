"""Sections as users give them, sorted into planes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nce.common import checks
from nce.common.masks import Spacing, as_masked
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

    @property
    def largest(self) -> np.ndarray:
        """The greatest width and height among the sections."""
        return np.max([image.shape[::-1] for image in self.images], axis=0)

    def census(self) -> np.ndarray:
        """For each section, the pixels that count and those of them in the inclusion."""
        counts = []
        for image, mask in zip(self.images, self.masks, strict=True):
            if mask is None:
                counts.append([image.size, np.count_nonzero(image)])
            else:
                counts.append([np.count_nonzero(mask), np.count_nonzero(image & mask)])
        return np.array(counts)


def as_planes(
    sections: Sections, spacing: Spacing = None, mask: Sections | None = None
) -> list[Plane]:
    """Sections that name no plane are taken to lie in xy."""
    named = isinstance(sections, Mapping)
    images, masks = _by_plane(sections, mask)
    spacing = 1.0 if spacing is None else spacing
    axes = 3 if named or np.shape(spacing) == (3,) else 2
    sides = checks.per_axis("spacing", spacing, axes)
    planes = []
    for name in (name for name in PLANES if name in images):
        label = f"sections[{name!r}]" if named else "sections"
        pictures = _listed(images[name], label)
        outlines = _one_for_each(masks.get(name), len(pictures), label)
        pairs = [
            _checked(picture, outline, f"{label}[{index}]")
            for index, (picture, outline) in enumerate(zip(pictures, outlines, strict=True))
        ]
        across, down = (float(sides[axis] / sides.min()) for axis in PLANES[name])
        planes.append(Plane(name, [p for p, _ in pairs], [m for _, m in pairs], (across, down)))
    return planes


def unpacked(
    sections: Sections, fraction: float | None, spacing: Spacing, mask: Sections | None
) -> tuple[list[Plane], float | None, float]:
    """The planes, the fraction if it is known, and the error of the scans' segmentation.

    Scans bring their own spacing and mask, unless one is given.
    """
    images, masks = _by_plane(sections, mask)
    groups = {
        plane: each if isinstance(each, list | tuple) else [each] for plane, each in images.items()
    }
    are_scans = [isinstance(item, Scan) for group in groups.values() for item in group]
    if not any(are_scans):
        return as_planes(sections, spacing, mask), fraction, 0.0
    if not all(are_scans):
        raise ValueError("a scan brings its own mask and spacing, so give scans alone: no arrays")
    named = isinstance(sections, Mapping)
    scans: list[Scan] = []
    names: list[str] = []
    for plane, group in groups.items():
        if isinstance(images[plane], Scan):  # it may be a volume, whose mask is no list of masks
            outlines = [masks.get(plane)]
        else:
            label = f"sections[{plane!r}]" if named else "sections"
            outlines = _one_for_each(masks.get(plane), len(group), label)
        scans += map(_with_mask, group, outlines)
        names += [plane] * len(group)
    flat, planes = cut_volumes(scans, names if named else [])
    pictures, geometry = as_sections(flat, planes, spacing)
    segmentation = pooled_fraction_error(scans) if fraction is None else 0.0
    if fraction is None and planes and not named:  # a whole volume knows better than its sections
        fraction = pooled_fraction(scans)
    return as_planes(pictures, **geometry), fraction, segmentation


def _by_plane(sections: Sections, mask: Sections | None) -> tuple[Mapping, Mapping]:
    """The sections and their masks, each under its plane's name."""
    if mask is not None and isinstance(sections, Mapping) != isinstance(mask, Mapping):
        raise ValueError("mask must be laid out as the sections are: by plane, or not")
    images: Mapping = sections if isinstance(sections, Mapping) else {"xy": sections}
    if not images:
        raise ValueError("sections must hold at least one plane, got none")
    for name in images:
        checks.choice("each plane of sections", name, PLANES)
    if not isinstance(mask, Mapping):
        return images, {"xy": mask}
    for name in mask:
        checks.choice("each plane of mask", name, images)
    return images, mask


def _one_for_each(masks: Images | None, count: int, label: str) -> list[Any]:
    outlines = [None] * count if masks is None else _listed(masks, "mask")
    if len(outlines) != count:
        raise ValueError(
            f"mask must hold one image for each of the {count} in {label}, got {len(outlines)}"
        )
    return outlines


def _with_mask(scan: Scan, mask: ArrayLike | None) -> Scan:
    if mask is None:
        return scan
    image, inside = as_masked(scan.image, mask, "the scan")
    return replace(scan, image=image if inside is None else image & inside, mask=inside)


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
