"""MATLAB, HDF5 and VTK files, each through the library made for it."""

import json
import math
import re
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nce.lab.io.images import _itk
from nce.lab.io.images.layout import Layout
from nce.lab.io.images.picture import Picture, Refusal, check_size, choose, optional

_MATLAB_AXES = "yxz"  # A(row, column, page)
_NOT_NUMBERS = ("char", "cell", "struct", "object", "sparse", "function")
_HIDDEN_POINT, _HIDDEN_CELL = 2, 32  # bits of vtkGhostType


def matlab(path: Path, layout: Layout, files: ExitStack) -> Picture:
    from scipy.io import loadmat, whosmat

    file = files.enter_context(path.open("rb"))
    arrays = {name: (shape, kind) for name, shape, kind in whosmat(file)}
    shapes = {name: shape for name, (shape, kind) in arrays.items() if kind not in _NOT_NUMBERS}
    name = choose(shapes, layout.dataset)
    check_size(shapes[name], np.dtype(arrays[name][1].replace("logical", "bool")).itemsize)
    return Picture(loadmat(file, variable_names=[name])[name], usual_axes=_MATLAB_AXES)


def matlab_hdf5(path: Path, layout: Layout, files: ExitStack) -> Picture:
    """MATLAB's version 7.3, which HDF5 sees with its axes reversed."""
    stored = _dataset(path, layout, files)
    check_size(stored.shape, stored.dtype.itemsize)
    _check_written(stored)
    return Picture(stored[()].T, usual_axes=_MATLAB_AXES)


def hdf5(path: Path, layout: Layout, files: ExitStack) -> Picture:
    stored = _dataset(path, layout, files)
    if "MATLAB_class" in stored.attrs:
        return matlab_hdf5(path, layout, files)
    picture = Picture(_Written(stored, stored.shape, stored.dtype), _declared_axes(stored))
    if "element_size_um" in stored.attrs:  # as Fiji writes it, in (z, y, x) order
        sizes = np.ravel(stored.attrs["element_size_um"])[::-1].tolist()
        picture.spacing, picture.unit = dict(zip("xyz", sizes, strict=False)), "µm"
    group = stored.parent.parent  # DREAM.3D keeps the geometry above its arrays, as (x, y, z)
    if (sizes := group.get("_SIMPL_GEOMETRY/SPACING", group.attrs.get("_SPACING"))) is not None:
        picture.spacing = dict(zip("xyz", np.ravel(sizes).tolist(), strict=False))
    for key in ("spacing", "voxel_size", "resolution"):
        if not picture.spacing and len(np.unique(stored.attrs.get(key, 1))) > 1:
            sizes = np.ravel(stored.attrs[key]).tolist()
            picture.warnings.append(
                f"has an attribute {key} = {sizes}, which was not used, "
                "because no standard fixes its order. Pass it to the solver in (x, y, z) order"
            )
    return picture


def _declared_axes(stored: Any) -> str | None:
    if "axistags" in stored.attrs:  # as ilastik writes them
        labels = [axis["key"] for axis in json.loads(stored.attrs["axistags"])["axes"]]
    else:
        labels = stored.attrs.get("axes", stored.attrs.get("DIMENSION_LABELS", ""))
    labels = [labels] if isinstance(labels, str | bytes) else labels
    text = "".join(part.decode() if isinstance(part, bytes) else str(part) for part in labels)
    axes = re.sub(r"\W", "", text).lower()
    each_once = len(set(axes)) == len(axes) == stored.ndim
    return axes if each_once and set("xy") <= set(axes) <= set("xyzct") else None


def _dataset(path: Path, layout: Layout, files: ExitStack) -> Any:
    h5py = optional("h5py")
    file = files.enter_context(h5py.File(path, "r"))
    shapes = {}

    def note(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.dtype.kind in "biuf" and name[0] != "#":
            shapes[name] = item.shape or ()

    file.visititems(note)
    if layout.dataset is not None or not shapes:  # a link is only a second name, unless asked for
        file.visit_links(lambda name: note(name, file.get(name)))
    return file[choose(shapes, layout.dataset)]


@dataclass
class _Written:
    """A dataset that gives a part of itself only if that part is there."""

    stored: Any
    shape: tuple[int, ...]
    dtype: np.dtype

    def __getitem__(self, window: tuple[slice, ...]) -> np.ndarray:
        _check_written(self.stored, window)
        return self.stored[window]


def _check_written(stored: Any, window: tuple[slice, ...] | None = None) -> None:
    """HDF5 gives zeros for chunks that were never written, and for sources that it cannot find."""
    if stored.is_virtual:
        covered = 0
        for space, name, inner, _ in stored.virtual_sources():
            own = Path(stored.file.filename)
            places = [own] if name == "." else [own.parent / name, own.with_name(Path(name).name)]
            existing = [place for place in [*places, Path(name)] if place.is_file()]
            if not existing:
                raise EOFError(f"it is incomplete, for its source {name} is missing")
            with optional("h5py").File(existing[0], "r") as source:
                if inner not in source:
                    raise EOFError(f"it is incomplete, for its source {name} lacks {inner}")
                _check_written(source[inner])
            covered += space.get_select_npoints()
        share = covered / stored.size
    elif stored.external:
        held = (min(Path(name).stat().st_size - at, size) for name, at, size in stored.external)
        share = sum(held) / stored.nbytes
    elif stored.chunks:
        sides = zip(stored.shape, stored.chunks, strict=True)
        chunks = math.prod(math.ceil(length / side) for length, side in sides)
        share = stored.id.get_num_chunks() / chunks
        if share < 1 and window:
            spans = zip(window, stored.shape, stored.chunks, strict=True)
            starts = [
                np.unique(np.arange(n)[cut] // side * side).tolist() for cut, n, side in spans
            ]
            if all(stored.id.get_chunk_info_by_coord(at).size for at in product(*starts)):
                return
    else:
        share = min(stored.id.get_storage_size(), 1)
    if share < 1:
        raise EOFError(f"it is incomplete, for {1 - share:.1%} of {stored.name} was never written")


def vtk(path: Path, layout: Layout, files: ExitStack) -> Picture:
    core, header = optional("vtkmodules.vtkCommonCore"), _itk.header(path)
    if header.startswith("# vtk"):
        extent = re.search(r"STRUCTURED_POINTS.*?DIMENSIONS((?:\s+\d+){3})", header, re.S | re.I)
        reader = optional("vtkmodules.vtkIOLegacy").vtkStructuredPointsReader()
        reader.ReadAllScalarsOn()
        reader.ReadAllColorScalarsOn()
        reader.ReadAllFieldsOn()
    else:
        extent = re.search(r"<ImageData[^>]*WholeExtent=[\"']([-\d\s]+)", header)
        reader = optional("vtkmodules.vtkIOXML").vtkXMLImageDataReader()
    if not extent:
        raise Refusal("must hold image data. In ParaView, apply Resample To Image and save as .vti")
    ends = np.array(extent[1].split(), int)
    cells = ends - 1 if len(ends) == 3 else ends[1::2] - ends[::2]
    pixel_bytes = 8 if re.search("Float64|double", header) else 4
    check_size(tuple(cells.clip(1)[::-1].tolist()), pixel_bytes)

    # VTK prints its errors and carries on, so they are collected.
    messages = core.vtkStringOutputWindow()
    files.callback(core.vtkOutputWindow.SetInstance, core.vtkOutputWindow.GetInstance())
    core.vtkOutputWindow.SetInstance(messages)
    if (verbosity := core.vtkLogger.GetCurrentVerbosityCutoff()) > core.vtkLogger.VERBOSITY_OFF:
        files.callback(core.vtkLogger.SetStderrVerbosity, verbosity)
        core.vtkLogger.SetStderrVerbosity(core.vtkLogger.VERBOSITY_OFF)
    if re.match(r"# vtk.*\n.*\n\s*ASCII", header, re.I):
        # Text that stops inside a number would be padded with zeros, and no complaint.
        reader.ReadFromInputStringOn()
        reader.SetInputString(path.read_text("latin-1") + "\n")
    else:
        reader.SetFileName(str(path))
    reader.Update()
    if complaint := messages.GetOutput().strip():
        cause = re.search(r"\): (.*)", complaint)
        raise EOFError(f"it is incomplete ({cause[1] if cause else complaint})")
    return _vtk_array(reader.GetOutput(), layout)


def _vtk_array(grid: Any, layout: Layout) -> Picture:
    points = grid.GetDimensions()[::-1]
    cells = tuple(max(side - 1, 1) for side in points)
    as_numpy = optional("vtkmodules.util.numpy_support").vtk_to_numpy
    arrays = {}
    hidden: dict[tuple[int, ...], Any] = {}
    for data, shape, hidden_bit in (
        (grid.GetPointData(), points, _HIDDEN_POINT),
        (grid.GetCellData(), cells, _HIDDEN_CELL),
    ):
        for array in filter(None, map(data.GetArray, range(data.GetNumberOfArrays()))):
            name, values = array.GetName() or "", as_numpy(array)
            from_write_vti = name == "mask" and layout.dataset != "mask" and data.HasArray("phase")
            if name == "vtkGhostType":
                hidden[shape] = hidden.get(shape, False) | (values & hidden_bit > 0)
            elif from_write_vti or name == "vtkValidPointMask":  # the latter from Resample To Image
                hidden[shape] = hidden.get(shape, False) | (values == 0)
            else:
                arrays[name] = (values, shape)
    values, shape = arrays[choose({n: shape for n, (_, shape) in arrays.items()}, layout.dataset)]
    kept = [n for n in range(3) if shape[n] > 1]
    axes, sides = "zyx"[-len(kept) :], [shape[n] for n in kept]
    spacing = {axis: abs(grid.GetSpacing()[2 - n]) for axis, n in zip(axes, kept, strict=True)}
    picture = Picture(values.reshape(*sides, *values.shape[1:]), axes, spacing=spacing)
    if shape != points and points in hidden:  # a hidden point hides the cells that meet there
        corners = sliding_window_view(hidden[points].reshape(points), np.minimum(points, 2))
        hidden[shape] = hidden.get(shape, False) | corners.any(axis=(3, 4, 5)).ravel()
    if shape in hidden:
        valid = ~hidden[shape].reshape(*sides, *[1] * (values.ndim - 1))
        picture.valid = np.broadcast_to(valid, picture.values.shape)
    return _itk.with_components(picture, values[0].size)
