"""From the scans of one 3D material to the arguments of `correlate` and `estimate`."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from nce.common.masks import Spacing
from nce.common.planes import PLANES, even_places
from nce.exceptions import ImageWarning
from nce.lab.io.images.calibration import METRES
from nce.lab.segmentation.scan import Scan

THINNEST_VOLUME = 32
# Sides in these ratios count as equal: those of one pixel, and those that two files give.
_SQUARE, _AGREEING = 1.01, 1.02


def as_sections(
    scans: Sequence[Scan], planes: Sequence[str], spacing: Spacing = None
) -> tuple[Any, dict[str, Any]]:
    """The sections, and their `spacing` and `mask` as keywords. Without planes they are a list."""

    def arranged(arrays: list[np.ndarray]) -> Any:
        by_plane = defaultdict(list)
        for plane, array in zip(planes, arrays, strict=False):
            by_plane[plane].append(array)
        return dict(by_plane) or arrays

    mask = None
    if any(scan.mask is not None for scan in scans):
        mask = arranged([np.ones_like(s.image) if s.mask is None else s.mask for s in scans])
    spacing = _spacing(scans, planes) if spacing is None else spacing
    return arranged([scan.image for scan in scans]), {"spacing": spacing, "mask": mask}


def cut_volumes(scans: Sequence[Scan], planes: Sequence[str]) -> tuple[list[Scan], list[str]]:
    """Sections in place of every 3D scan, and their planes.

    A stack that was given a plane, or is too thin to be a volume, is a pile of sections. A volume
    is cut at even steps in all three planes.
    """
    sections = []
    for scan, plane in zip(scans, planes or [""] * len(scans), strict=True):
        if scan.image.ndim == 2:
            sections.append((scan, plane))
        elif plane or len(scan.image) < THINNEST_VOLUME:
            sections += [(_cut(scan, 0, place), plane) for place in range(len(scan.image))]
        else:
            for axis, name in enumerate(PLANES):
                places = sorted(set(even_places(scan.image.shape[axis])))
                sections += [(_cut(scan, axis, place), name) for place in places]
    if len({bool(plane) for _, plane in sections}) > 1:
        raise ValueError("a volume's sections have planes, so the other images need theirs too")
    sections = [(scan, plane) for scan, plane in sections if scan.mask is None or scan.mask.any()]
    return [scan for scan, _ in sections], [plane for _, plane in sections if plane]


def pooled_fraction(scans: Sequence[Scan]) -> float:
    return float(np.average([scan.fraction for scan in scans], weights=_areas(scans)))


def pooled_fraction_error(scans: Sequence[Scan]) -> float:
    """A cut that is wrong is wrong in every image, so more images do not shrink this."""
    return float(np.average([scan.fraction_error for scan in scans], weights=_areas(scans)))


def _areas(scans: Sequence[Scan]) -> list[int]:
    return [s.image.size if s.mask is None else int(np.count_nonzero(s.mask)) for s in scans]


def _cut(scan: Scan, axis: int, place: int) -> Scan:
    """A new scan, since the volume's preview shows another plane."""
    mask = None if scan.mask is None else scan.mask.take(place, axis)
    spacing = scan.spacing and tuple(np.delete(scan.spacing, 2 - axis).tolist())
    labels = None if scan.labels is None else scan.labels.take(place, axis)
    image = scan.image.take(place, axis)
    error = scan.fraction_error
    return Scan(image, spacing, scan.unit, mask, scan.phase, fraction_error=error, labels=labels)


def _spacing(scans: Sequence[Scan], planes: Sequence[str]) -> tuple[float, ...] | None:
    """The pixels' sides along the material's axes, or None if they are all square."""
    if not any(s.spacing and max(s.spacing) > _SQUARE * min(s.spacing) for s in scans):
        return None
    sides = defaultdict(list)
    for scan, plane in zip(scans, planes or ["xy"] * len(scans), strict=True):
        for axis, side in zip(plane, scan.spacing or (), strict=False):
            sides[axis].append(side * METRES.get(scan.unit or "", 1))
    if any(max(stated) > _AGREEING * min(stated) for stated in sides.values()):
        raise ValueError("the sections' files disagree about the pixels' sides; give spacing=")
    if not all(scan.spacing for scan in scans):
        message = "some sections give no spacing, and are taken to have that of the others"
        warnings.warn(message, ImageWarning, stacklevel=3)
    least = min(map(min, sides.values()))
    return tuple(sides.get(axis, [least])[0] / least for axis in ("xyz" if planes else "xy"))
