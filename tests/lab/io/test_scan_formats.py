"""Volumes in every format come back with the same axes and spacing, and never in part."""

import json
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.io import savemat

import nce
from nce import read_image, read_scan
from nce.exceptions import ImageWarning
from nce.lab.io import read_scans

pytestmark = pytest.mark.filterwarnings(
    "ignore::nce.exceptions.FeatureSizeWarning", "error::nce.exceptions.ImageWarning"
)

FILES = Path(__file__).parents[2] / "fixtures" / "images"
SCANS = Path(__file__).parents[4] / "shared" / "volumes"
VOLUME = nce.gaussian_field((12, 20, 30), 4, 0.4, rng=0)
BYTES = VOLUME.astype(np.uint8) * 255
SPACING = (0.5, 0.25, 2.0)


def tiff(pixels=BYTES, **options):
    return lambda path: tifffile.imwrite(path, pixels, **options)


def imagej(pixels=BYTES, axes="ZYX", header=(), **options):
    metadata = {"axes": axes, "spacing": 2.0, "unit": "um", **dict(header)}
    return tiff(pixels, imagej=True, resolution=(2, 4), metadata=metadata, **options)


def ome(pixels=BYTES, axes="ZYX"):
    sizes = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.25, "PhysicalSizeZ": 2000}
    return tiff(pixels, ome=True, metadata={"axes": axes, **sizes, "PhysicalSizeZUnit": "nm"})


def itk(compress=False, pixels=BYTES):
    def write(path):
        library = pytest.importorskip("SimpleITK")
        image = library.GetImageFromArray(pixels)
        image.SetSpacing(SPACING)
        library.WriteImage(image, str(path), compress)

    return write


def vtk(cells, mode=None):
    def write(path):
        pytest.importorskip("vtkmodules")
        from vtkmodules import vtkCommonDataModel, vtkIOLegacy, vtkIOXML
        from vtkmodules.util.numpy_support import numpy_to_vtk

        grid = vtkCommonDataModel.vtkImageData()
        grid.SetDimensions([side + cells for side in BYTES.shape[::-1]])
        grid.SetSpacing(SPACING)
        array = numpy_to_vtk(BYTES.ravel())
        array.SetName("phase")
        data = grid.GetCellData() if cells else grid.GetPointData()
        (data.AddArray if cells else data.SetScalars)(array)
        legacy = path.suffix == ".vtk"
        writer = (
            vtkIOLegacy.vtkStructuredPointsWriter if legacy else vtkIOXML.vtkXMLImageDataWriter
        )()
        if mode:
            getattr(writer, mode)()
        writer.SetFileName(str(path))
        writer.SetInputData(grid)
        writer.Write()

    return write


def hdf5(pixels=BYTES, **attributes):
    def write(path):
        with pytest.importorskip("h5py").File(path, "w") as file:
            file["entry/angles"] = np.arange(9.0)
            file.create_dataset("entry/data", data=pixels, compression="gzip").attrs.update(
                attributes
            )

    return write


def matlab_73(path):
    """MATLAB's A(row, column, page) lies in column-major order, behind a block of text."""
    with pytest.importorskip("h5py").File(path, "w", userblock_size=512) as file:
        file["A"] = BYTES.transpose(1, 2, 0).T
        file["A"].attrs["MATLAB_class"] = b"uint8"
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def avizo(path):
    box = "BoundingBox 1 15.5 0 4.75 -2 20"
    tifffile.imwrite(path, BYTES, description=box, metadata=None)


ILASTIK = json.dumps({"axes": [{"key": key} for key in "xyzc"]})
FORMS = {
    "imagej.tif": (imagej(), SPACING, "µm"),
    "one header.tif": (imagej(truncate=True, byteorder=">"), SPACING, "µm"),
    "units.tif": (imagej(header={"spacing": 2000, "zunit": "nm"}), SPACING, "µm"),
    "escaped.tif": (imagej(header={"unit": "\\u00B5m"}), SPACING, "µm"),
    "a.ome.tif": (ome(), SPACING, "µm"),
    "avizo.tif": (avizo, SPACING, None),
    "print.tif": (tiff(resolution=(300, 300)), None, None),
    "declared.tif": (tiff(BYTES.T, metadata={"axes": "XYZ"}), None, None),
    "a.mha": (itk(), SPACING, None),
    "packed.mha": (itk(True), SPACING, None),
    "a.mhd": (itk(), SPACING, None),
    "a.nrrd": (itk(), SPACING, None),
    "packed.nrrd": (itk(True), SPACING, None),
    "a.nhdr": (itk(), SPACING, None),
    "itk.vtk": (itk(), SPACING, None),
    "points.vti": (vtk(False), SPACING, None),
    "cells.vti": (vtk(True), SPACING, None),
    "text.vti": (vtk(True, "SetDataModeToAscii"), SPACING, None),
    "points.vtk": (vtk(False), SPACING, None),
    "cells.vtk": (vtk(True, "SetFileTypeToBinary"), SPACING, None),
    "a.h5": (hdf5(), None, None),
    "fiji.h5": (hdf5(element_size_um=SPACING[::-1]), SPACING, "µm"),
    "ilastik.h5": (hdf5(BYTES.T[..., None], axistags=ILASTIK), None, None),
    "a.dream3d": (hdf5(BYTES[..., None]), None, None),
    "a.mat": (lambda p: savemat(p, {"A": np.dstack(VOLUME), "dx": 2, "s": "a"}), None, None),
    "v73.mat": (matlab_73, None, None),
    "a.npz": (lambda path: np.savez_compressed(path, VOLUME, np.eye(4), dx=2), None, None),
}  # fmt: skip


@pytest.mark.parametrize("name", FORMS)
def test_every_format_gives_the_same_volume_and_spacing(tmp_path, name):
    write, spacing, unit = FORMS[name]
    write(tmp_path / name)
    scan = read_scan(tmp_path / name)
    assert np.array_equal(scan.image, VOLUME) and scan.image.flags.c_contiguous
    assert (scan.spacing, scan.unit, scan.mask) == (pytest.approx(spacing), unit, None)
    part = read_scan(tmp_path / name, crop=np.s_[2:9:3, 5:, :-4])
    assert np.array_equal(part.image, VOLUME[2:9:3, 5:, :-4])
    section = read_scan(tmp_path / name, crop=":, 7, :")
    assert np.array_equal(section.image, VOLUME[:, 7])
    if spacing:
        assert (*part.spacing, *section.spacing) == pytest.approx((0.5, 0.25, 6, 0.5, 2))
        with pytest.warns(ImageWarning, match="unequal spacing, 0.5, 0.25, 2"):
            read_image(tmp_path / name)


@pytest.mark.parametrize("name", FORMS)
def test_a_volume_that_was_cut_short_is_refused_or_read_whole(tmp_path, name):
    FORMS[name][0](tmp_path / name)
    largest = max(tmp_path.iterdir(), key=lambda path: path.stat().st_size)
    data = largest.read_bytes()
    for share in (0.3, 0.6, 0.9, 0.98):
        largest.write_bytes(data[: int(share * len(data))])
        try:
            assert np.array_equal(read_scan(tmp_path / name, phase=0).image, ~VOLUME)
        except ValueError as error:
            assert name in str(error) and "\n" not in str(error)
        else:  # only what follows the voxels was lost
            assert share > 0.5


@pytest.mark.parametrize("write", [imagej(), ome(), tiff(), tiff(compression="zlib")])
@pytest.mark.parametrize("kept", [1, 7])
def test_a_sound_tiff_with_fewer_planes_than_it_declares_is_refused(tmp_path, write, kept):
    write(path := tmp_path / "a.tif")
    header = tifffile.tiffcomment(path).encode()
    tifffile.imwrite(path, BYTES[:kept], description=header, metadata=None)
    with pytest.raises(ValueError, match=f"incomplete, with {kept} of the 12"):
        read_scan(path)


def test_the_given_tall_voxels():
    scan = read_scan(FILES / "tall-voxels.tif")
    assert (scan.spacing, scan.unit) == (pytest.approx((0.01, 0.01, 0.03)), "µm")


def test_a_missing_distance_between_slices_is_said(tmp_path):
    path, header = tmp_path / "a.tif", "ImageJ=1.54f\nimages=12\nslices=12\nunit=micron\n"
    tiff(description=header, metadata=None, software=False, resolution=(2, 2))(path)
    with pytest.warns(ImageWarning, match="to ImageJ means 1 µm"):
        assert read_scan(path).spacing == (0.5, 0.5, 1)
    tiff(resolution=(20_000, 20_000), resolutionunit="centimeter")(path)
    with pytest.warns(ImageWarning, match="no spacing along z"):
        assert read_scan(path).spacing == (0.5, 0.5, 0.5)
    hdf5(spacing=[1, 1, 3])(path)
    with pytest.warns(ImageWarning, match="no standard fixes its order"):
        assert read_scan(path).spacing is None


def test_text_headers_written_by_hand(tmp_path):
    pytest.importorskip("SimpleITK")
    (BYTES.astype(int) + 3).astype(">u2").tofile(tmp_path / "a.raw")
    (tmp_path / "a.mhd").write_text(
        "NDims = 3\nDimSize = 30 20 12\nElementType = MET_USHORT\n"
        "ElementByteOrderMSB = True\nElementDataFile = a.raw\n"
    )
    (tmp_path / "a.nhdr").write_text(
        "NRRD0004\ntype: ushort\ndimension: 3\nsizes: 30 20 12\nspacings: 0.5 0.25 2\n"
        'units: "mm" "mm" "mm"\nendian: big\nencoding: raw\ndata file: a.raw\n'
    )
    bare, full = (read_scan(tmp_path / name, phase=258) for name in ("a.mhd", "a.nhdr"))
    assert np.array_equal(bare.image, VOLUME) and np.array_equal(full.image, VOLUME)
    assert (bare.spacing, full.spacing, full.unit) == (None, SPACING, "mm")
    with pytest.raises(ValueError, match="a.mhd may describe it"):
        read_scan(tmp_path / "a.raw")


FEI = (
    "[Scan]\r\nPixelWidth=2e-08\r\nPixelHeight=2e-08\r\n[Image]\r\nResolutionX=30\r\nResolutionY=16"
)
TESCAN = b"\xff\xd9PixelSizeX=20.0e-9\r\nPixelSizeY=20.0e-9\r\nImageStripSize=4\r\n"


@pytest.mark.parametrize("tag", [(34682, "s", 0, FEI), (50431, "B", len(TESCAN), TESCAN)])
def test_a_microscope_says_where_its_bar_is(tmp_path, tag):
    path = tmp_path / "a.tif"
    with tifffile.TiffWriter(path) as file:
        file.write(BYTES[5], extratags=[tag], metadata=None)
        file.write(BYTES[5, ::5, ::5], metadata=None)  # a thumbnail
    with pytest.warns(ImageWarning, match="bottom 4 rows"):
        read_scan(path)
    scan = read_scan(path, crop="auto")
    assert np.array_equal(scan.image, VOLUME[5, :16])
    assert (scan.spacing, scan.unit) == (pytest.approx((0.02, 0.02)), "µm")
    imagej(BYTES[5], "YX")(tmp_path / "b.tif")
    with pytest.warns(ImageWarning, match="0.02 to 0.25 µm"):
        read_scans([path, tmp_path / "b.tif"], crop="auto")


PAIR = np.stack([BYTES, 255 - BYTES])


@pytest.mark.parametrize(
    ("write", "second"),
    [
        (imagej(PAIR[:, 5], "CYX"), ~VOLUME[5]),
        (imagej(PAIR.swapaxes(0, 1), "ZCYX"), ~VOLUME),
        (imagej(BYTES, "CYX", {"mode": "color"}), VOLUME[1]),
        (ome(PAIR, "CZYX"), ~VOLUME),
        (ome(BYTES[:3], "CYX"), VOLUME[1]),
        (tiff(BYTES.T, metadata={"axes": "XYC"}), VOLUME[1]),
        (tiff(BYTES[:3].transpose(1, 2, 0), photometric="minisblack"), VOLUME[1]),
        (tiff(BYTES[:3].transpose(1, 2, 0), photometric="minisblack", planarconfig=1), VOLUME[1]),
        (hdf5(BYTES, axes="cyx"), VOLUME[1]),
    ],
)
def test_declared_channels_are_not_slices(tmp_path, write, second):
    write(path := tmp_path / "a.tif")
    with pytest.raises(ValueError, match="channel="):
        read_scan(path)
    assert np.array_equal(read_scan(path, channel=1).image, second)


@pytest.mark.parametrize("write", [tiff(imagej=True), tiff(ome=True), imagej(axes="TYX")])
def test_a_stack_that_is_probably_mislabelled_is_read_with_a_warning(tmp_path, write):
    write(path := tmp_path / "a.tif")
    with pytest.warns(ImageWarning, match='axes="zyx"'):
        assert np.array_equal(read_scan(path).image, VOLUME)
    assert np.array_equal(read_scan(path, axes="zyx").image, VOLUME)


def test_a_stack_of_colours_that_tifffile_calls_channels(tmp_path):
    tiff(np.stack([BYTES, 0 * BYTES, 0 * BYTES], axis=-1), imagej=True)(path := tmp_path / "a.tif")
    with pytest.warns(ImageWarning, match='axes="zyxc"'):
        assert np.array_equal(read_scan(path).image, VOLUME)
    assert np.array_equal(read_scan(path, axes="zyxc").image, VOLUME)


@pytest.mark.parametrize("count", [3, 4])
def test_three_or_four_slices_are_not_colours(tmp_path, count):
    path, slices = tmp_path / "a.tif", BYTES[::3][:count]
    for write in (imagej(slices), ome(slices), tiff(slices, photometric="minisblack")):
        write(path)
        assert np.array_equal(read_scan(path).image, slices > 0)
    layers = np.broadcast_to(np.uint8([0, 255, 0, 0])[:count, None, None], slices.shape)
    for pixels, header in [(slices, {}), (slices, None), (slices / 255, {}), (layers, {})]:
        tiff(pixels, photometric="rgb", planarconfig="separate", metadata=header)(path)
        with pytest.raises(ValueError, match='axes="zyx" for slices'):
            read_scan(path, phase=0)
        assert np.array_equal(read_scan(path, axes="zyx").image, pixels > 0)


def test_one_of_several_arrays_must_be_named(tmp_path):
    np.savez(tmp_path / "a.npz", grey=BYTES // 2 + 1, labels=VOLUME)
    savemat(tmp_path / "a.mat", {"grey": BYTES, "labels": VOLUME})
    for name, axes in [("a.npz", None), ("a.mat", "zyx")]:
        with pytest.raises(ValueError, match=r"'grey' \(12, 20, 30\), 'labels'.*dataset="):
            read_scan(tmp_path / name)
        assert np.array_equal(read_image(tmp_path / name, 1, dataset="labels", axes=axes), VOLUME)


def test_a_missing_reader_names_the_extra(tmp_path, monkeypatch):
    (tmp_path / "a.nrrd").write_text("NRRD0004\n")
    monkeypatch.setitem(sys.modules, "SimpleITK", None)
    with pytest.raises(ImportError, match=r"nce\[formats\]"):
        read_scan(tmp_path / "a.nrrd")


def test_raw_data_needs_its_shape_and_type(tmp_path):
    path = tmp_path / "a.raw"
    smooth = (7 * np.cumsum(np.cumsum(VOLUME, axis=2), axis=1)).astype(">u2")
    smooth.tofile(path)
    options = {"threshold": 300, "crop": "..."}
    assert np.array_equal(
        read_image(path, shape=(12, 20, 30), dtype=">u2", **options), smooth > 300
    )
    with pytest.raises(ValueError, match="shape=.*14,400 bytes"):
        read_image(path)
    with pytest.raises(ValueError, match="takes 7,200 bytes"):
        read_image(path, shape=(12, 20, 30), dtype="uint8")
    with pytest.warns(ImageWarning, match=r"smoother with shape=\(12, 20, 30\)"):
        read_image(path, shape=(30, 20, 12), dtype=">u2", **options)
    with pytest.warns(ImageWarning, match="smoother with dtype='>u2'"):
        read_image(path, shape=(12, 20, 30), dtype="<u2", **options)
    np.where(np.arange(64) % 2, ord("M"), ord("B")).astype(np.uint8).tofile(path)
    assert read_image(path, shape=(4, 4, 4)).mean() == 0.5  # though it starts like a BMP


def test_a_volume_past_the_memory_is_refused_but_a_crop_of_it_is_read(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("a", (10**6, 10**4, 10**4), "u1", chunks=BYTES.shape)[:12, :20, :30] = (
            BYTES
        )
    with pytest.raises(ValueError, match="GB of memory.*crop="):
        read_image(tmp_path / "a.h5")
    assert np.array_equal(read_image(tmp_path / "a.h5", crop=":12, :20, :30"), VOLUME)


def sliced(folder, name, numbers=range(1, 13)):
    folder.mkdir(exist_ok=True)
    paths = [folder / name.format(number) for number in numbers]
    for path, plane in zip(paths, BYTES, strict=False):
        Image.fromarray(plane).save(path)
    return paths


def test_the_given_slices_are_in_natural_order():
    volume = read_image(FILES / "slices")
    assert volume.shape == (12, 24, 24)
    assert volume[:, 0].sum(axis=1).tolist() == list(range(1, 24, 2))


@pytest.mark.parametrize("name", ["s{}.png", "core 7_2.5um_{:04}.TIF", "{}.bmp", "z{0}_t{0}7.tiff"])
def test_a_folder_pattern_or_list_of_slices(tmp_path, name):
    folder = tmp_path / "scan [2]"
    paths = sliced(folder, name)
    for stray in ("Thumbs.db", "notes 1.txt", f"._{paths[0].name}", ".DS_Store"):
        (folder / stray).write_text("no picture")
    (folder / "old").mkdir()
    Image.new("L", (5, 5)).save(folder / "preview.png")
    pattern = folder / f"*{paths[0].suffix}"
    for source in (folder, str(pattern), folder / "*", paths, sorted(map(str, paths))):
        assert np.array_equal(read_image(source), VOLUME)
    assert np.array_equal(read_image(folder, crop="3:9, 2:, ::2"), VOLUME[3:9, 2:, ::2])
    assert np.array_equal(read_image(folder, crop="3, :, :"), VOLUME[3])


def test_a_gap_in_the_numbers_is_noticed(tmp_path):
    paths = sliced(tmp_path, "s{}.png")
    paths.pop(6).unlink()
    for source in (tmp_path, tmp_path / "s*.png"):
        with pytest.raises(ValueError, match="7 is missing, between s6.png and s8.png"):
            read_image(source)
    with pytest.warns(ImageWarning, match="7 is missing"):
        assert np.array_equal(read_image(paths), np.delete(VOLUME, 6, axis=0))
    sliced(tmp_path / "tens", "s{}.png", range(0, 120, 10))
    assert np.array_equal(read_image(tmp_path / "tens"), VOLUME)


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["grey{}.png", "mask{}.png"], "one numbered series"),
        (["s{}.png", "s{}.tif"], "one numbered series"),
        (["z{}_c1.png", "z{}_c2.png"], "no single number"),
        (["a.png", "b.png"], "one numbered series"),
        ([], "holds no file"),
    ],
)
def test_a_folder_that_is_not_one_series_is_refused(tmp_path, names, cause):
    for name in names:
        sliced(tmp_path, name)
    with pytest.raises(ValueError, match=cause):
        read_image(tmp_path)


def test_an_odd_slice_is_named(tmp_path):
    paths = sliced(tmp_path, "s{}.png")
    Image.fromarray(BYTES[0]).save(tmp_path / "s13 copy.png")
    with pytest.warns(ImageWarning, match="s13 copy.png, left out"):
        read_image(tmp_path)
    for pixels, cause in [(BYTES[0, :9], "s5.png has"), (VOLUME[0], "bool and uint8")]:
        Image.fromarray(pixels).save(paths[4])
        with pytest.raises(ValueError, match=cause):
            read_image(paths, phase=255)
    paths[4].write_bytes(b"")
    with pytest.raises(ValueError, match="s5.png.*is empty"):
        read_image(paths)
    with pytest.raises(FileNotFoundError, match="no file matches"):
        read_image(tmp_path / "*.tif")


@pytest.mark.skipif(not SCANS.exists(), reason="the scans are not distributed")
@pytest.mark.parametrize(
    ("name", "shape", "options", "fraction"),
    [
        ("berea.zip", (400, 400, 400), {}, "0.1965"),
        ("cathode.tif", (128, 128, 128), {}, "0.580"),
        ("cathode-with-binder.tif", (251, 301, 301), {}, "0.401"),
        ("electrode.tiff", (256, 256, 256), {}, "0.44992"),
        ("cast-iron.raw", (100, 100, 100), {"phase": 87, "shape": (100,) * 3}, "0.11394"),
    ],
)
def test_real_scans(tmp_path, name, shape, options, fraction):
    path = SCANS / name
    if name.endswith(".zip"):
        with pytest.raises(ValueError, match="unpack"):
            read_scan(path)
        with zipfile.ZipFile(path) as archive:
            path = archive.extract("berea.tif", tmp_path)
    scan = read_scan(path, **{"phase": 0} | options)
    assert (scan.image.shape, f"{scan.fraction:.{len(fraction) - 2}f}") == (shape, fraction)
