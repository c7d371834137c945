"""TIFF in its dialects: plain pages, tifffile's arrays, ImageJ's hyperstacks and OME."""

import json
import logging
import math
import re
import struct
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nce.lab.io.images import calibration
from nce.lab.io.images.layout import Layout
from nce.lab.io.images.picture import Pages, Picture, Refusal, Slices, choose, upright

_LETTERS = {"X": "x", "Y": "y", "T": "t", "C": "c", "E": "c", "S": "s"}  # any other is depth


def read(path: Path, layout: Layout, files: ExitStack) -> Picture | Slices:
    import tifffile

    def silence(record: logging.LogRecord) -> bool:
        """What tifffile only logs about a damaged file is raised, here or below."""
        message = record.getMessage()  # its wording is all that tifffile offers
        if re.search("padded|treated as empty", message):
            raise EOFError(f"it is incomplete: {message.removesuffix(' padded')}")
        return False

    logger = logging.getLogger("tifffile")
    files.callback(logger.setLevel, logger.level)
    files.callback(logger.removeFilter, silence)
    logger.setLevel(logging.WARNING)
    logger.addFilter(silence)
    tiff = files.enter_context(tifffile.TiffFile(path))
    pages = _without_thumbnails(_whole_pages(tiff))
    # One slice of a folder may carry the header of the whole stack.
    alone = layout.one_of_many and len(pages) == 1 and not tiff.is_shaped
    content, series = (_page(pages[0]), 0) if alone else _content(path, tiff, pages, layout)
    first_page = tiff.series[series].keyframe if series else pages[0]
    if isinstance(content, Picture):
        content.bar_rows = calibration.bar_rows(tiff, first_page)
    content.spacing, content.unit, warnings = calibration.spacing(tiff, first_page, series)
    if _orientation(first_page) > 4:  # which exchanges rows and columns
        turned = {"x": "y", "y": "x", "z": "z"}
        content.spacing = {turned[axis]: size for axis, size in content.spacing.items()}
    content.warnings += warnings
    return content


def _content(
    path: Path, tiff: Any, pages: list[Any], layout: Layout
) -> tuple[Picture | Slices, int]:
    """The content, and the number of its series."""
    _check_count(tiff, pages)
    wanted = {page.offset for page in pages}
    stacks = [series for series in tiff.series if series.keyframe.offset in wanted] or tiff.series
    if len(stacks) > 1 and (tiff.is_ome or (tiff.is_shaped and len(stacks) != len(pages))):
        shapes = {str(number): series.shape for number, series in enumerate(stacks)}
        chosen = stacks[int(choose(shapes, layout.dataset))]
        return _series(path, chosen, layout), [each is chosen for each in tiff.series].index(True)
    if len({page.shape for page in pages}) > 1:
        shapes = dict.fromkeys(page.shape for page in pages)
        raise Refusal(f"must have pages of one size, got {', '.join(map(str, shapes))}")
    if 1 < len(pages) <= 4 and (tiff.is_sem or tiff.is_fei) and pages[0].ndim == 2:
        # An electron microscope saves one field as each of its detectors saw it.
        shape, dtype = (len(pages), *pages[0].shape), np.result_type(*(p.dtype for p in pages))
        values = Pages(shape, dtype, 1, lambda number: pages[number].asarray())
        return _described(Picture(values, "cyx"), pages[0]), 0
    if len(stacks) == 1 and (
        tiff.is_imagej or tiff.is_ome or len(set(map(_appearance, pages))) == 1
    ):
        return _series(path, stacks[0], layout), 0
    return Slices(str(path), [partial(_page, page) for page in pages]), 0


def _whole_pages(tiff: Any) -> list[Any]:
    """On a broken chain of pages tifffile returns those before the break."""
    file = tiff.filehandle
    pages = [page.aspage() for page in tiff.pages]
    for number, page in enumerate(pages, 1):
        strips = zip(page.dataoffsets, page.databytecounts, strict=True)
        if max(start + length for start, length in strips) > file.size:
            raise EOFError(f"it is incomplete, for page {number} runs past the end of the file")
        present = all(page.databytecounts) and all(page.dataoffsets)
        if not present or len(page.dataoffsets) < math.prod(page.chunked):
            raise EOFError(f"it is incomplete, for page {number} holds no data, or only a part")
    file.seek(tiff.pages.next_page_offset)
    (next_page,) = struct.unpack(tiff.tiff.offsetformat, file.read(tiff.tiff.offsetsize))
    if next_page:
        raise EOFError(f"it is incomplete, for the pages break off after page {len(pages)}")
    return pages


def _without_thumbnails(pages: list[Any]) -> list[Any]:
    """Leave out previews: those marked as such, a small copy, and a colour one of deeper greys."""
    pages = [page for page in pages if not page.is_reduced] or pages
    deep = [page for page in pages if page.bitspersample > 8 and page.samplesperpixel == 1]
    coloured = [page for page in pages if page.bitspersample == 8 and page.samplesperpixel > 2]
    if deep and len(coloured) == 1 and len(pages) == len(deep) + 1:
        return deep
    if len(pages) == 2:
        small, large = sorted(pages, key=lambda page: page.imagewidth)
        across, down = small.imagewidth / large.imagewidth, small.imagelength / large.imagelength
        if across <= 0.5 and math.isclose(across, down, rel_tol=0.2):
            return [large]
    return pages


def _check_count(tiff: Any, pages: list[Any]) -> None:
    first, held = pages[0], len(tiff.pages)
    declared = np.ravel(first.tags.valueof("PageNumber", 0))[-1] if held > 1 else 0
    if tiff.is_imagej:
        header = tiff.imagej_metadata
        product = math.prod(header.get(key, 1) for key in ("channels", "slices", "frames"))
        declared = header.get("images", product)
    elif tiff.is_shaped and first.shaped_description.startswith("{"):
        shape = json.loads(first.shaped_description)["shape"]
        if first.imagewidth in shape and first.imagelength in shape:
            declared = math.prod(shape) // first.size
    if held == 1 and first.is_contiguous:  # a large stack has one header, and then all its planes
        held = max(1, (tiff.filehandle.size - first.dataoffsets[0]) // first.nbytes)
    if held < declared:
        raise EOFError(f"it is incomplete, with {held} of the {declared} planes that it declares")


def _series(path: Path, series: Any, layout: Layout) -> Picture:
    page, shape = series.keyframe, tuple(series.shape)
    axes = "".join(_LETTERS.get(axis, "z") for axis in series.axes)
    count = math.prod(shape) // page.size
    depth = next(n for n in range(len(shape)) if math.prod(shape[:n]) == count)
    orientation = _orientation(page) if "yx" in axes else 1
    y = axes.find("y")
    if len(series) == 1 and count > 1 and series.dataoffset is not None:
        stored = np.dtype(series.parent.byteorder + series.dtype.char)
        mapped = np.memmap(path, stored, mode="r", offset=series.dataoffset, shape=shape)
        values: np.ndarray | Pages = upright(mapped, orientation, y)
    else:
        if (held := sum(frame is not None for frame in series)) < count:
            raise EOFError(f"it is incomplete, with {held} of the {count} planes that it declares")

        def plane(number: int) -> np.ndarray:
            return upright(series[number].asarray().reshape(shape[depth:]), orientation, y - depth)

        turned = upright(np.broadcast_to(0, shape), orientation, y).shape
        values = Pages(turned, series.dtype, depth, plane)
    picture = _described(Picture(values, axes), page)
    if series.axes.strip("Q") == "YX" and series.kind == "shaped" and shape[-1] <= 4:
        picture.axes = None  # an array whose last axis may hold channels
    if layout.axes or layout.channel is not None or layout.colour_named:
        return picture
    return _without_default_axes(picture, series)


def _without_default_axes(picture: Picture, series: Any) -> Picture:
    """Unless told otherwise, tifffile declares a stack's first axis to be colours or channels."""
    page, count = series.keyframe, series.shape[0]
    if not _by_tifffile(page) or '"axes"' in page.description:
        return picture
    if picture.axes == "cyxs" or (picture.axes == "cyx" and count > 4):
        # Its default mode depends on its version, so only colours of their own mark channels.
        header = series.parent.imagej_metadata or {}
        if "LUTs" in header or header.get("mode") == "color":
            return picture
        axes = picture.axes.replace("c", "z")
        warning = (
            f"declares {count} channels, as tifffile does for any stack, and they were read as "
            f'slices. Give axes="{axes.replace("s", "c")}" if they are, or else channel='
        )
        return replace(picture, axes=axes, warnings=[warning])
    if picture.axes == "syx" and not series.parent.is_ome:
        if series.dtype.kind in "bi":
            return replace(picture, axes="zyx")
        planes = picture.values[(slice(None),) * 3].reshape(count, -1)
        planes = planes[:, :: 1 + planes.shape[1] // 2**16]
        # Slices combine a few labels in many ways; a few colours are made of many numbers.
        if len(np.unique(planes)) <= max(4, np.unique(planes, axis=1).shape[1]):
            raise Refusal(
                f"holds {count} planes, which tifffile marks as colours even if they are slices. "
                'Give axes="zyx" for slices, or axes="cyx" for colours'
            )
    return picture


def _page(page: Any) -> Picture:
    axes = "".join(_LETTERS.get(axis, "z") for axis in page.axes)
    turn = partial(upright, orientation=_orientation(page), y=axes.index("y"))
    shape = turn(np.broadcast_to(0, page.shape)).shape
    values = Pages(shape, page.dtype, 0, lambda _: turn(page.asarray()))
    return _described(Picture(values, axes), page)


def _described(picture: Picture, page: Any) -> Picture:
    """Add how the page is meant to be shown."""
    kind, compression = (getattr(tag, "name", "") for tag in (page.photometric, page.compression))
    if "PhotometricInterpretation" not in page.tags:
        kind = "RGB" if page.samplesperpixel in (3, 4) else "MINISBLACK"
    picture.lossy = compression in ("JPEG", "OJPEG", "JPEG_LOSSY", "ALT_JPEG")
    picture.boolean = page.dtype == bool and _by_tifffile(page)
    if kind == "PALETTE":
        colours = page.colormap.T
        return picture.with_palette((colours >> 8 if colours.max() > 255 else colours).astype("u1"))
    if kind not in ("MINISBLACK", "MINISWHITE", "RGB") and not (kind == "YCBCR" and picture.lossy):
        raise Refusal(f"must be grey, palette or RGB, got {kind}")
    grey = kind.startswith("MINIS")
    with_alpha = page.samplesperpixel == 2 and any(page.extrasamples)
    if picture.axes and (page.samplesperpixel > 4 or (grey and not with_alpha)):
        picture.axes = picture.axes.replace("s", "c")
    picture.inverted = kind == "MINISWHITE"
    return picture


def _by_tifffile(page: Any) -> bool:
    return page.software.startswith("tifffile") or page.parent.is_shaped


def _orientation(page: Any) -> int:
    return int(page.tags.valueof("Orientation", 1))


def _appearance(page: Any) -> tuple[Any, ...]:
    palette = None if page.colormap is None else page.colormap.tobytes()
    return page.photometric, page.dtype, _orientation(page), palette
