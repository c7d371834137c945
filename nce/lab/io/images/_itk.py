"""MetaImage, NRRD, NIfTI, MRC and DICOM, through SimpleITK, with checks that they are whole."""

import gzip
import math
import os
import re
import struct
import tempfile
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from nce.common.progress import progress
from nce.lab.io.images.calibration import in_one_unit
from nce.lab.io.images.layout import Layout
from nce.lab.io.images.picture import Picture, Refusal, check_size, optional

_PIXEL_SPACING, _SERIES, _INSTANCE_NUMBER = "0028|0030", "0020|000e", "0020|0013"  # DICOM tags
_UNEVEN_STEP = 0.3  # the share by which a step between slices may differ from the usual one
_MRC_HEADER_BYTES = 1024
_MRC_VOXEL_BYTES = {0: 1, 1: 2, 2: 4, 6: 2, 16: 3}  # by the header's mode


def metaimage(path: Path, layout: Layout, files: ExitStack) -> Picture:
    text = header(path)
    if listed := re.search(r"^ElementDataFile\s*=\s*(LIST.*|.*%.*)", text, re.M):
        path = _whole_list(path, listed, Path(files.enter_context(tempfile.TemporaryDirectory())))
    picture = _read(path, "MetaImageIO")
    if not re.search(r"Element(Spacing|Size)\s*=", text):
        picture.spacing = {}
    return picture


def _whole_list(path: Path, line: re.Match[str], folder: Path) -> Path:
    """A header whose list of slices is known to be complete, and ends in a newline."""
    sides = [int(n) for n in re.findall(r"DimSize\s*=(.*)", line.string)[0].split()]
    if "%" in line[1]:
        ends = [int(word) for word in line[1].split()[1:] if word.isdigit()]
        if len(ends) > 2:
            first, last, step = ends[:3]
            if (count := len(range(first, last + 1, step))) < sides[-1]:
                raise EOFError(f"it is incomplete, with {count} of the {sides[-1]} slices declared")
        return path
    declared = re.search(r"\d", line[1])  # "LIST 2D" says that each file holds two axes
    axes_per_file = int(declared[0]) if declared else len(sides) - 1
    needed = math.prod(sides[axes_per_file:])
    lines = path.read_bytes().decode(errors="replace")[line.end() :].splitlines()
    names = [str(path.parent.absolute() / name.strip()) for name in lines if name.strip()]
    if len(names) < needed:
        raise EOFError(f"it is incomplete, with {len(names)} of the {needed} slices declared")
    copy = folder / path.name
    copy.write_text("\n".join([line.string[: line.end()], *names, ""]))
    return copy


def nrrd(path: Path, layout: Layout, files: ExitStack) -> Picture:
    picture, text = _read(path, "NrrdImageIO"), header(path).partition("\n\n")[0]
    if not re.search(r"^(spacings|space directions):", text, re.M):
        picture.spacing = {}
    axes = list(picture.spacing)
    if line := re.search(r"^spacings:(.*)", text, re.M):
        given = zip(axes[::-1], line[1].lower().split()[::-1], strict=False)
        unknown = [axis for axis, size in given if size == "nan"]
        picture.spacing = {a: size for a, size in picture.spacing.items() if a not in unknown}
    if line := re.search(r"^(?:space )?units:(.*)", text, re.M):
        units = dict(zip(axes[::-1], re.findall(r'"([^"]*)"', line[1])[::-1], strict=False))
        if all(map(units.get, picture.spacing)):
            sizes = {axis: (size, units[axis]) for axis, size in picture.spacing.items()}
            picture.spacing, picture.unit, picture.warnings = in_one_unit(sizes)
    return picture


def nifti(path: Path, layout: Layout, files: ExitStack) -> Picture:
    reader = _opened(path, "NiftiImageIO")
    tags = {key: reader.GetMetaData(key) for key in reader.GetMetaDataKeys()}
    picture = _read(path, "NiftiImageIO")
    data = path.with_suffix(".img") if path.suffix == ".hdr" else path
    with gzip.open(data) if data.suffix.lower() == ".gz" else data.open("rb") as file:
        data_bytes = math.prod(reader.GetSize()) * int(tags["bitpix"]) // 8
        _check_length(file.seek(0, os.SEEK_END), int(float(tags["vox_offset"])) + data_bytes)
    has_length_unit = int(tags["xyzt_units"]) % 8 != 0  # the higher bits are for time
    picture.unit = "mm" if has_length_unit else None  # to which ITK converts
    return picture


def mrc(path: Path, layout: Layout, files: ExitStack) -> Picture:
    with path.open("rb") as file:
        start = file.read(_MRC_HEADER_BYTES)
    order = ">" if start[212] == 0x11 else "<"  # the machine stamp
    *sides, mode = struct.unpack(f"{order}4i", start[:16])
    cell = dict(zip("xyz", struct.unpack_from(f"{order}3f", start, 40), strict=True))
    stored = struct.unpack_from(f"{order}3i", start, 64)  # the axis of columns, rows and sections
    (extended_header_bytes,) = struct.unpack_from(f"{order}i", start, 92)
    (version,) = struct.unpack_from(f"{order}i", start, 108)
    data_bytes = _MRC_VOXEL_BYTES.get(mode, 0) * math.prod(sides)
    _check_length(path.stat().st_size, _MRC_HEADER_BYTES + extended_header_bytes + data_bytes)
    picture = _read(path, "MRCImageIO")
    if sorted(stored) == [1, 2, 3] and picture.values.ndim == 3:
        picture.axes = "".join("xyz"[axis - 1] for axis in stored[::-1])
    # Since 2014 the standard's bytes are signed. IMOD stamps its files, and keeps its own rule.
    if mode == 0 and version > 20000 and b"IMOD" not in start:
        picture.values = picture.values.view(np.int8)
    picture.spacing = {axis: size for axis, size in picture.spacing.items() if cell[axis]}
    picture.unit = "Å"
    return picture


def dicom(path: Path, layout: Layout, files: ExitStack) -> Picture:
    picture = _read(path, "GDCMImageIO")
    declared = _opened(path, "GDCMImageIO").HasMetaDataKey(_PIXEL_SPACING)
    if declared or set(picture.spacing.values()) != {1}:
        picture.unit = "mm"
    else:
        picture.spacing = {}
    return picture


def is_dicom(path: Path) -> bool:
    if not path.is_file() or path.name.upper() == "DICOMDIR" or path.name.startswith("."):
        return False
    with path.open("rb") as file:
        return file.read(132)[128:] == b"DICM" or path.suffix.lower() == ".dcm"


def dicom_series(paths: list[Path], dataset: str | int | None) -> tuple[list[Path], float | None]:
    """One series in the order of its slices' positions, and their distance if they give one."""
    by_series = defaultdict(list)
    for path in progress(paths, "reading headers"):
        try:
            reader = _opened(path, "GDCMImageIO")
        except EOFError as error:
            raise Refusal(f"holds {path.name}, and {error}") from None
        tags = {key: reader.GetMetaData(key).strip() for key in reader.GetMetaDataKeys()}
        depth = np.dot(reader.GetOrigin(), reader.GetDirection()[2::3])
        number = int(tags.get(_INSTANCE_NUMBER) or 0)
        by_series[tags.get(_SERIES, "")].append((depth, number, path))
    every = [by_series[name] for name in sorted(by_series)]
    if len(every) > 1 and str(dataset) not in map(str, range(len(every))):
        listed = ", ".join(f"{n} ({len(each)} files)" for n, each in enumerate(every))
        raise Refusal(f"holds the DICOM series {listed}. Choose one with dataset=")
    chosen = every[int(dataset or 0)] if len(every) > 1 else every[0]
    depths, numbers, ordered = zip(*sorted(chosen), strict=True)
    placed = len(set(depths)) > 1
    steps = np.diff(depths if placed else numbers)
    usual = np.median(steps) if len(steps) else 0
    for step, (before, after) in zip(steps, pairwise(ordered), strict=True):
        if abs(step - usual) > _UNEVEN_STEP * step:
            raise Refusal(f"has a slice missing or repeated between {before.name} and {after.name}")
    return list(ordered), float(steps.mean()) if placed else None


def header(path: Path) -> str:
    with path.open("rb") as file:
        return file.read(2**16).decode(errors="replace")


def with_components(picture: Picture, count: int) -> Picture:
    """Several numbers for each voxel are channels, and three or four bytes are a colour."""
    colour = count in (3, 4) and picture.values.dtype == np.uint8
    if count > 1:
        picture.axes = f"{picture.axes}{'s' if colour else 'c'}"
    return picture


def _check_length(held: int, needed: int) -> None:
    if held < needed:
        raise EOFError(f"it is incomplete, with {held:,} of the {needed:,} bytes that it declares")


def _opened(path: Path, kind: str) -> Any:
    reader = optional("SimpleITK").ImageFileReader()
    reader.SetImageIO(kind)
    reader.SetFileName(str(path))
    _attempt(reader.ReadImageInformation)
    return reader


def _attempt(step: Callable[[], Any]) -> Any:
    try:
        return step()
    except RuntimeError as error:
        cause = re.sub(r"(?s).*ERROR: (\w+\(\w+\): )?", "", str(error))
        raise EOFError(f"it or its data file is missing or incomplete ({cause})") from error


def _read(path: Path, kind: str) -> Picture:
    itk, reader = optional("SimpleITK"), _opened(path, kind)
    bits = re.search(r"(\d+)-bit", itk.GetPixelIDValueAsString(reader.GetPixelID()))
    pixel_bytes = reader.GetNumberOfComponents() * (int(bits[1]) // 8 if bits else 8)
    check_size(reader.GetSize()[::-1], pixel_bytes)
    image = _attempt(reader.Execute)
    spacing = dict(zip("xyz", image.GetSpacing(), strict=False))
    picture = Picture(
        itk.GetArrayFromImage(image), "tzyx"[-image.GetDimension() :], spacing=spacing
    )
    return with_components(picture, image.GetNumberOfComponentsPerPixel())
