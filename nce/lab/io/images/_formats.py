"""Tell a file's format by its content, and read the plain ones: pictures, NumPy and raw."""

import errno
import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from nce.lab.io.images import _containers, _itk, _tiff
from nce.lab.io.images.layout import Layout
from nce.lab.io.images.picture import Pages, Picture, Refusal, Slices, check_size, choose, upright

if TYPE_CHECKING:
    from PIL.ImageFile import ImageFile

RAW_SUFFIXES = (".raw", ".bin", ".dat", ".vol", ".img")
Reader = Callable[[Path, Layout, ExitStack], Picture | Slices]


@contextmanager
def opened(path: Path, layout: Layout) -> Iterator[Picture | Slices]:
    """The file's content, which may be read lazily until the block ends."""
    with path.open("rb") as file:
        start = file.read(520)
    kind = "file"
    try:
        with ExitStack() as files:
            kind, reader = _recognise(path, start, layout)
            content = reader(path, layout, files)
            content.name = str(path)
            yield content
    except Refusal as refusal:
        raise ValueError(f"{path} {refusal}") from None
    except ImportError:
        raise
    except Exception as error:  # decoders raise many types on damaged input
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            raise ValueError(
                f"{path} does not fit in the memory or the address space that this process may "
                "use. Raise that limit, or save a part of the file"
            ) from error
        cause = " ".join(str(error).split())
        raise ValueError(
            f"{path} is truncated, damaged or an unsupported kind of {kind}: {cause}"
        ) from error


def _recognise(path: Path, start: bytes, layout: Layout) -> tuple[str, Reader]:
    size = path.stat().st_size
    if layout.shape and size == math.prod(layout.shape) * np.dtype(layout.dtype or "u1").itemsize:
        return "raw file", _raw
    for signatures, kind, reader in _FORMATS:
        if start.startswith(signatures):
            return kind, reader
    if start[512:].startswith(b"\x89HDF"):
        return "HDF5", _containers.hdf5
    if start[128:132] == b"DICM" or path.suffix.lower() == ".dcm":
        return "DICOM", _itk.dicom
    if start[344:348] in (b"n+1\0", b"ni1\0") or path.name.lower().endswith(".nii.gz"):
        return "NIfTI", _itk.nifti
    if start[208:212] == b"MAP " or path.suffix.lower() == ".mrc":
        return "MRC", _itk.mrc
    if b"<VTKFile" in start:
        return "VTK", _containers.vtk
    if b"NDims" in start or path.suffix.lower() in (".mhd", ".mha"):
        return "MetaImage", _itk.metaimage
    if start.startswith((b"# AmiraMesh", b"# Avizo")):
        raise Refusal("is in Avizo's own format. Export it from Avizo as a 3D TIFF")
    if layout.shape or (size and path.suffix.lower() in RAW_SUFFIXES):
        return "raw file", _raw
    beginning = f"starts with {start[:8]!r}" if start else "is empty"
    raise Refusal(
        "must be a PNG, TIFF, BMP, JPEG or NPY file, or NPZ, MAT, HDF5, MetaImage, NRRD, VTK, "
        f"DICOM, NIfTI or MRC, but it {beginning}. Raw data needs shape= and dtype="
    )


def _raw(path: Path, layout: Layout, files: ExitStack) -> Picture:
    size, dtype = path.stat().st_size, np.dtype(layout.dtype or "u1")
    if not layout.shape:
        raise Refusal(f"has no header: give shape=(nz, ny, nx) and dtype=. {_raw_hint(path)}")
    needed = math.prod(layout.shape) * dtype.itemsize
    if size != needed:
        raise Refusal(
            f"does not match shape {layout.shape} of {dtype}, which takes {needed:,} bytes. "
            + _raw_hint(path)
        )
    file, ndim = files.enter_context(path.open("rb")), len(layout.shape)
    page_axes = 1 if ndim > 2 else 0
    plane = layout.shape[page_axes:]

    def read(start: int, count: int) -> np.ndarray:
        file.seek(start * dtype.itemsize)
        return np.fromfile(file, dtype, count)

    # Not mapped, since a map of the whole file would count against a cap on the address space.
    area = math.prod(plane)
    values = Pages(layout.shape, dtype, page_axes, lambda n: read(n * area, area).reshape(plane))
    picture = Picture(values, "zyx"[-ndim:] if ndim < 4 else None)
    # A wrong shape or byte order still fits the file's size, but turns the picture into noise.
    flat = read(start=math.prod(layout.shape) // 2, count=2**20)
    width, first_side = layout.shape[-1], layout.shape[0]
    if min(width, first_side) > 4 and _roughness(flat, first_side) < _roughness(flat, width) / 2:
        picture.warnings.append(
            f"looks scrambled, and smoother with shape={layout.shape[::-1]}. "
            "The last side is the one that runs fastest in the file, usually x"
        )
    if dtype.kind in "iu" and _roughness(flat.byteswap(), 1) < _roughness(flat, 1) / 2:
        swapped = dtype.newbyteorder().str
        picture.warnings.append(f"looks like noise, and smoother with dtype={swapped!r}")
    return picture


def _roughness(flat: np.ndarray, lag: int) -> float:
    """The mean step between values `lag` apart, against their spread."""
    flat = np.nan_to_num(flat, posinf=0, neginf=0).astype(np.float64)
    if len(flat) < lag + 256 or not (spread := flat.std()):
        return math.nan
    return abs(flat[lag:] - flat[:-lag]).mean() / spread


def _raw_hint(path: Path) -> str:
    size = path.stat().st_size
    hint = f"It holds {size:,} bytes"
    for suffix in (".mhd", ".nhdr", ".hdr"):
        if (header := path.with_suffix(suffix)).exists():
            return f"{hint}, and {header.name} may describe it: read that file instead"
    for dtype in map(np.dtype, ("uint8", "uint16", "float32")):
        side = round(math.cbrt(size / dtype.itemsize))
        if side**3 * dtype.itemsize == size:
            return f"{hint}, as would shape={(side,) * 3} with dtype={dtype.name!r}"
    return hint


def _npy(path: Path, layout: Layout, files: ExitStack) -> Picture:
    return Picture(np.load(path, mmap_mode="r", allow_pickle=False))


def _npz(path: Path, layout: Layout, files: ExitStack) -> Picture:
    npy = np.lib.format
    archive = files.enter_context(zipfile.ZipFile(path))
    shapes, types = {}, {}
    for member in archive.namelist():
        if member.endswith(".npy"):
            with archive.open(member) as file:
                version_1 = npy.read_magic(file) == (1, 0)
                header = npy.read_array_header_1_0 if version_1 else npy.read_array_header_2_0
                name = member.removesuffix(".npy")
                shapes[name], _, types[name] = header(file)
    if not shapes:
        raise Refusal("is a ZIP archive: unpack it first")
    name = choose(shapes, layout.dataset)
    check_size(shapes[name], types[name].itemsize)
    with archive.open(f"{name}.npy") as file:
        return Picture(npy.read_array(file, allow_pickle=False))


def _png(path: Path, layout: Layout, files: ExitStack) -> Picture:
    import imagecodecs
    from PIL.PngImagePlugin import PngImageFile

    with PngImageFile(path) as image:
        check_size(image.size[::-1])
        if image.n_frames > 1:
            raise Refusal("is an animated PNG; save a volume as a multi-page TIFF")
        image.verify()
    with path.open("rb") as file:
        bits, colour_type = file.read(26)[24:]  # from the header chunk, which always comes first
    grey = colour_type == 0
    if bits == 16 and not grey:  # Pillow would keep only the high byte of each channel
        return Picture(imagecodecs.png_decode(path.read_bytes()), "yxs")
    # Pillow stretches greys of 2 and 4 bits to 255.
    stretch = 255 // (2**bits - 1) if bits in (2, 4) and grey else 1
    return _pillow(PngImageFile(path), stretch)


def _bmp(path: Path, layout: Layout, files: ExitStack) -> Picture:
    from PIL.BmpImagePlugin import BmpImageFile

    return _pillow(BmpImageFile(path))


def _jpeg(path: Path, layout: Layout, files: ExitStack) -> Picture:
    from PIL.JpegImagePlugin import JpegImageFile

    picture = _pillow(JpegImageFile(path))
    picture.lossy = True
    return picture


def _pillow(image: "ImageFile", stretch: int = 1) -> Picture:
    """Takes a format's own class, because `Image.open` applies a lower size limit than ours."""
    from PIL import ExifTags

    with image:
        check_size(image.size[::-1])
        orientation = image.getexif().get(ExifTags.Base.Orientation, 1)
        values = np.array(image.convert("RGB") if image.mode == "CMYK" else image)
        palette = image.getpalette() if image.mode == "P" else None
    if values.dtype == bool:  # Pillow stores True as the byte 255
        values = values.view(np.uint8) != 0
    picture = Picture(upright(values, orientation, 0), "yxs"[: values.ndim])
    if stretch > 1:
        picture.values = picture.values // stretch
        palette = np.arange(0, 256, stretch).repeat(3).tolist()
    if (clear := image.info.get("transparency")) is not None:
        picture.valid = _opaque(picture.values, clear)
    across, down = image.info.get("dpi") or image.info.get("aspect") or (0, 0)
    if across and down and not math.isclose(across, down, rel_tol=0.01):
        sideways = orientation > 4
        sides = (1.0, float(across / down))
        picture.spacing = dict(zip("yx" if sideways else "xy", sides, strict=True))
    if palette is None:
        return picture
    if picture.values.max() >= len(palette) // 3:
        raise EOFError("its palette is shorter than its values need")
    return picture.with_palette(np.array(palette, np.uint8).reshape(-1, 3))


def _opaque(values: np.ndarray, clear: bytes | int | tuple[int, ...]) -> np.ndarray:
    """A PNG gives the opacity of each entry of its palette, or one clear value or colour."""
    if isinstance(clear, bytes):
        return np.frombuffer(clear.ljust(256, b"\xff"), np.uint8)[values] > 0
    if values.ndim == 3:
        return np.broadcast_to((values != clear).any(axis=-1, keepdims=True), values.shape)
    return values != (bool(clear) if values.dtype == bool else clear)


_FORMATS: list[tuple[bytes | tuple[bytes, ...], str, Reader]] = [
    (b"\x89PNG", "PNG", _png),
    ((b"II*\0", b"II+\0", b"MM\0*", b"MM\0+"), "TIFF", _tiff.read),
    (b"BM", "BMP", _bmp),
    (b"\xff\xd8\xff", "JPEG", _jpeg),
    (b"\x93NUMPY", "NPY", _npy),
    (b"PK\3\4", "NPZ", _npz),
    (b"MATLAB 7.3", "MAT", _containers.matlab_hdf5),
    (b"MATLAB", "MAT", _containers.matlab),
    (b"\x89HDF", "HDF5", _containers.hdf5),
    (b"NRRD", "NRRD", _itk.nrrd),
    (b"# vtk DataFile", "VTK", _containers.vtk),
]
