"""Images and local fields as VTK image data, for ParaView."""

import os
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO, Protocol

import numpy as np
from numpy.typing import ArrayLike

from nce.common import checks
from nce.common.files import write_atomically
from nce.common.masks import ImageOrScan, filled, unpack
from nce.common.planes import ENTRIES

_TYPES = {"uint8": "UInt8", "float64": "Float64"}
_VTK_ORDER = [ENTRIES.index(entry) for entry in ("xx", "yy", "zz", "xy", "yz", "xz")]
_LENGTH = struct.Struct("<Q")


class _Fields(Protocol):
    """What is written of a solver's result."""

    @property
    def tensor(self) -> np.ndarray: ...
    @property
    def field(self) -> np.ndarray: ...
    @property
    def flux(self) -> np.ndarray: ...


def write_vti(
    path: str | os.PathLike[str],
    image: ImageOrScan,
    solution: _Fields | None = None,
    spacing: float | Sequence[float] | None = None,
    mask: ArrayLike | None = None,
) -> None:
    """Write the phases, and a solution's local fields, as a .vti file with one cell for each voxel.

    The array `phase` is 1 in the inclusion, or holds the labels if there are more than two. It is
    0 outside the sample, and `mask`, if given, is 1 inside. The vectors `field_x` and `flux_x`
    belong to a unit field applied along x, and so on for y and z. For elasticity the symmetric
    tensors `strain_xx` and `stress_xx` belong to a unit mean strain xx, and so on for all six.

    Parameters
    ----------
    image, solution
        The image or scan that was given to `solve`, and its result, for conduction or elasticity.
    spacing, mask
        As for `solve`. A scan brings its own, unless they are given.
    """
    image, mask, spacing = unpack(image, mask, spacing)
    pixels, inside = filled(image, mask)
    if pixels.dtype == bool or len(checks.few_values(pixels, 2)) <= 2:
        pixels = checks.as_image(pixels, any_size=True)
    ndim = pixels.ndim
    sides = checks.per_axis("spacing", 1.0 if spacing is None else spacing, ndim).tolist()
    arrays = {"phase": pixels[None] if inside is None else (pixels * inside)[None]}
    if inside is not None:
        arrays["mask"] = inside[None]
    if solution is not None:
        if np.iscomplexobj(solution.tensor) or solution.flux.shape[2:] != pixels.shape:
            raise ValueError(
                f"solution must be that of a Conduction or an Elasticity in an image of shape "
                f"{pixels.shape}, got {solution.flux.dtype} fields of shape "
                f"{solution.flux.shape[2:]}"
            )
        elastic = len(solution.tensor) == 6
        names, loads = (("strain", "stress"), ENTRIES) if elastic else (("field", "flux"), "xyz")
        for name, fields in zip(names, (solution.field, solution.flux), strict=True):
            arrays |= {f"{name}_{load}": field for load, field in zip(loads, fields, strict=False)}
    # A picture is written as a volume that is one voxel thick.
    extent = " ".join(f"0 {n}" for n in (*pixels.shape[::-1], 1)[:3])
    step = " ".join(map(repr, (*sides, min(sides))[:3]))
    write_atomically(Path(path), lambda file: _write(file, arrays, extent, step))


def _write(file: BinaryIO, arrays: dict[str, np.ndarray], extent: str, spacing: str) -> None:
    """`arrays` have their components first. They follow the header, each after its length."""
    tags, layouts, offset = [], [], 0
    for name, array in arrays.items():
        dtype = np.dtype("u1" if array.dtype in (bool, np.uint8) else "<f8")
        width = 3 if len(array) == 2 else len(array)  # VTK's vectors always have three components
        length = array[0].size * width * dtype.itemsize
        tags.append(
            f'<DataArray type="{_TYPES[dtype.name]}" Name="{name}" NumberOfComponents="{width}" '
            f'format="appended" offset="{offset}"/>\n'
        )
        layouts.append((dtype, width, length))
        offset += _LENGTH.size + length
    file.write(
        '<?xml version="1.0"?>\n'
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
        f'<ImageData WholeExtent="{extent}" Origin="0 0 0" Spacing="{spacing}">\n'
        f'<Piece Extent="{extent}">\n<CellData Scalars="phase">\n{"".join(tags)}</CellData>\n'
        '</Piece>\n</ImageData>\n<AppendedData encoding="raw">\n_'.encode()
    )
    for (name, array), (dtype, width, length) in zip(arrays.items(), layouts, strict=True):
        file.write(_LENGTH.pack(length))
        for layer in np.moveaxis(array, 0, -1):
            cells = np.zeros((*layer.shape[:-1], width), dtype)
            cells[..., : len(array)] = layer[..., _VTK_ORDER] if width == 6 else layer
            if name.startswith("strain"):  # a tensor's shear is half an engineer's
                cells[..., 3:] /= 2
            file.write(cells.tobytes())
    file.write(b"\n</AppendedData>\n</VTKFile>\n")
