"""Scanners' formats, and files that lack a part of their data, which must never become zeros."""

import gzip
import json
import os
import signal
import struct
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
import tifffile

import nce
from nce import read_scan
from nce.common import memory
from nce.exceptions import ImageWarning, MeasurementWarning
from nce.lab.cli import commands, main
from nce.lab.io import write_vti

h5py, itk = pytest.importorskip("h5py"), pytest.importorskip("SimpleITK")
pytestmark = pytest.mark.filterwarnings(
    "ignore::nce.exceptions.FeatureSizeWarning", "error::nce.exceptions.ImageWarning"
)

VOLUME = nce.gaussian_field((12, 20, 30), 4, 0.4, rng=0)
BYTES = VOLUME.astype(np.uint8) * 255
SPACING = (0.5, 0.25, 2.0)


def with_itk(path, pixels=BYTES):
    image = itk.GetImageFromArray(pixels)
    image.SetSpacing(SPACING)
    itk.WriteImage(image, str(path))
    return path


def dicom(folder, series="1", name="{}"):
    """The names run against the slices' order, and the thickness is not their distance."""
    folder.mkdir(exist_ok=True)
    for z, plane in enumerate(VOLUME.astype(np.int16) * 2000 - 1000):
        image = itk.GetImageFromArray(plane)
        image.SetSpacing(SPACING[:2])
        tags = {"0008|0060": "CT", "0020|000e": f"2.25.{series}", "0020|000d": "2.25.9"}
        tags |= {"0020|0032": f"0\\0\\{2 * z}", "0020|0037": "1\\0\\0\\0\\1\\0", "0018|0050": "5"}
        for key, value in tags.items():
            image.SetMetaData(key, value)
        writer = itk.ImageFileWriter()
        writer.KeepOriginalImageUIDOn()
        writer.SetFileName(str(folder / "new.dcm"))
        writer.Execute(image)
        (folder / "new.dcm").rename(folder / name.format(20 - z))
    return folder


@pytest.mark.parametrize(("name", "unit"), [("a.nii", "mm"), ("a.nii.gz", "mm"), ("a.mrc", "Å")])
def test_nifti_and_mrc_are_read_whole_or_not_at_all(tmp_path, name, unit):
    path = with_itk(tmp_path / name, BYTES.astype(np.int16))
    scan = read_scan(path)
    assert np.array_equal(scan.image, VOLUME)
    assert (scan.spacing, scan.unit) == (SPACING, unit)
    data = path.read_bytes()
    cuts = [data[:-200]] + [gzip.compress(gzip.decompress(data)[:-200]) for _ in path.suffixes[1:]]
    for cut in cuts:
        path.write_bytes(cut)
        with pytest.raises(ValueError, match="truncated|incomplete"):
            read_scan(path)


def test_a_nifti_header_may_have_its_data_beside_it(tmp_path):
    assert np.array_equal(read_scan(path := with_itk(tmp_path / "a.hdr")).image, VOLUME)
    BYTES[:11].tofile(tmp_path / "a.img")
    with pytest.raises(ValueError, match="incomplete"):
        read_scan(path)


def test_mrc_names_its_axes_and_has_signed_bytes(tmp_path):
    start = bytearray(1024)
    struct.pack_into(
        "<10i6f3i", start, 0, 12, 20, 30, *[0] * 4, 30, 20, 12, 15, 5, 24, *[90] * 3, 3, 2, 1
    )
    start[108:112], start[208:214] = struct.pack("<i", 20140), b"MAP DD"
    (tmp_path / "a.map").write_bytes(start + np.where(VOLUME.T, 90, -90).astype("i1").tobytes())
    scan = read_scan(tmp_path / "a.map")
    assert np.array_equal(scan.image, VOLUME) and scan.spacing == SPACING


def test_a_dicom_series_follows_its_positions(tmp_path):
    folder = dicom(tmp_path / "scan")
    for source in (folder, folder / "*", sorted(folder.iterdir())):
        scan = read_scan(source)
        assert np.array_equal(scan.image, VOLUME)
        assert (scan.spacing, scan.unit) == (SPACING, "mm")
    assert np.array_equal(read_scan(folder / "20").image, VOLUME[0])
    assert read_scan(folder, crop="::2, :, :").spacing[2] == 4
    dicom(folder, "2", "b{}.dcm")
    with pytest.raises(ValueError, match="series 0 .12 files., 1 .12 files.*dataset="):
        read_scan(folder)
    (folder / "15").unlink()
    assert np.array_equal(read_scan(folder, dataset=1).image, VOLUME)
    with pytest.raises(ValueError, match="missing or repeated between 16 and 14"):
        read_scan(folder, dataset=0)


@pytest.mark.parametrize("version", [7, 8])
def test_dream3d_gives_its_spacing(tmp_path, version):
    with h5py.File(tmp_path / "a.dream3d", "w") as file:
        file["Data/Image/CellData/Phases"] = BYTES[..., None]
        if version == 7:
            file["Data/Image/_SIMPL_GEOMETRY/SPACING"] = SPACING
        else:
            file["Data/Image"].attrs["_SPACING"] = SPACING
    scan = read_scan(tmp_path / "a.dream3d")
    assert np.array_equal(scan.image, VOLUME) and scan.spacing == SPACING


@pytest.mark.parametrize("share", [0, 0.5])
@pytest.mark.parametrize("compression", ["lzw", "packbits"])
def test_a_short_strip_is_refused(tmp_path, compression, share):
    tifffile.imwrite(path := tmp_path / "a.tif", BYTES, compression=compression, rowsperstrip=10)
    with tifffile.TiffFile(path, mode="r+") as tiff:
        tag = tiff.pages[3].tags["StripByteCounts"]
        tag.overwrite((tag.value[0], int(tag.value[1] * share)))
    with pytest.raises(ValueError, match="truncated"):
        read_scan(path)


def test_a_mask_file_is_turned_with_its_image(tmp_path):
    image, mask = VOLUME[:, :12, :12], np.indices((12,) * 3)[0] < 8
    np.save(tmp_path / "a.npy", image.T)
    np.save(tmp_path / "mask.npy", mask.T)
    for given in (tmp_path / "mask.npy", mask):
        scan = read_scan(tmp_path / "a.npy", axes="xyz", mask=given)
        assert np.array_equal(scan.mask, mask) and np.array_equal(scan.image, image & mask)


def test_each_ome_series_has_its_own_spacing(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=True) as tiff:
        for size in (1, 3):
            sizes = {f"PhysicalSize{axis}": size * n for n, axis in enumerate("XYZ", 1)}
            tiff.write(BYTES, metadata={"axes": "ZYX", **sizes})
    assert [read_scan(tmp_path / "a.tif", dataset=n).spacing for n in (0, 1)] == [
        (1, 2, 3),
        (3, 6, 9),
    ]


def test_a_spacing_of_nan_is_missing(tmp_path):
    lines = (
        "NRRD0004|type: uint8|dimension: 3|sizes: 30 20 12|encoding: raw|spacings: .01 .01 nan||"
    )
    (tmp_path / "a.nrrd").write_bytes(lines.replace("|", "\n").encode() + BYTES.tobytes())
    with pytest.warns(ImageWarning, match="no spacing along z"):
        assert read_scan(tmp_path / "a.nrrd").spacing == (0.01,) * 3


def test_a_metaimage_list_needs_every_slice_but_no_last_newline(tmp_path):
    names = [f"{z}.raw" for z in range(12)]
    for name, plane in zip(names, BYTES, strict=True):
        plane.tofile(tmp_path / name)

    def read(*last):
        start = ["NDims = 3", "DimSize = 30 20 12", "ElementType = MET_UCHAR"]
        (tmp_path / "a.mhd").write_text("\n".join([*start, *last]))
        return read_scan(tmp_path / "a.mhd").image

    assert np.array_equal(read("ElementDataFile = LIST", *names), VOLUME)
    assert np.array_equal(read("ElementDataFile = %d.raw 0 11 1", ""), VOLUME)
    for lines in (["ElementDataFile = LIST 2D", *names[:9]], ["ElementDataFile = %d.raw 0 8 1"]):
        with pytest.raises(ValueError, match="9 of the 12 slices"):
            read(*lines, "")
    BYTES[5, :10].tofile(tmp_path / names[5])
    with pytest.raises(ValueError, match="incomplete"):
        read("ElementDataFile = LIST", *names)


def test_hdf5_gives_only_what_was_written(tmp_path):
    layout = h5py.VirtualLayout(BYTES.shape, "u1")
    for start in (0, 6):
        with h5py.File(tmp_path / f"{start}.h5", "w") as file:
            file["part"] = BYTES[start : start + 6]
        layout[start : start + 6] = h5py.VirtualSource(f"{start}.h5", "part", (6, 20, 30))
    BYTES[:6].tofile(raw := tmp_path / "a.raw")
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.create_virtual_dataset("joined", layout)
        file.create_dataset("half", BYTES.shape, "u1", chunks=(1, 20, 30))[:6] = BYTES[:6]
        file.create_dataset("beside", BYTES.shape, "u1", external=[(raw, 0, BYTES.size)])
        file["link"] = h5py.SoftLink("/joined")
    assert np.array_equal(read_scan(path, dataset="link").image, VOLUME)
    assert np.array_equal(read_scan(path, dataset="half", crop=":6, :, :").image, VOLUME[:6])
    for name in ("half", "beside"):
        with pytest.raises(ValueError, match=f"50.0% of /{name} was never written"):
            read_scan(path, dataset=name)
    (tmp_path / "6.h5").unlink()
    with pytest.raises(ValueError, match="source 6.h5 is missing"):
        read_scan(path, dataset="joined")


def test_hidden_vtk_cells_do_not_count(tmp_path):
    xml = pytest.importorskip("vtkmodules.vtkIOXML")
    mask = np.indices(VOLUME.shape)[2] > 0
    write_vti(tmp_path / "ours.vti", VOLUME, mask=mask)
    write_vti(tmp_path / "blanked.vti", VOLUME)
    reader, writer = xml.vtkXMLImageDataReader(), xml.vtkXMLImageDataWriter()
    reader.SetFileName(str(tmp_path / "blanked.vti"))
    reader.Update()
    grid = reader.GetOutput()
    for cell in np.flatnonzero(~mask).tolist():
        grid.BlankCell(cell)
    writer.SetFileName(str(tmp_path / "blanked.vti"))
    writer.SetInputData(grid)
    writer.Write()
    for name in ("ours.vti", "blanked.vti"):
        scan = read_scan(tmp_path / name)
        assert np.array_equal(scan.mask, mask) and np.array_equal(scan.image, VOLUME & mask)


def test_a_zeiss_file_has_a_spacing_and_a_page_for_each_detector(tmp_path):
    text = b"0\r\nAP_PIXEL_SIZE\r\nPixel Size = 12.5 nm\r\n"
    with tifffile.TiffWriter(path := tmp_path / "a.tif") as tiff:
        for plane in BYTES[:2]:
            tiff.write(plane, metadata=None, extratags=[(34118, 1, len(text), text, False)])
    with pytest.raises(ValueError, match="2 channels. Choose one with channel="):
        read_scan(path)
    scan = read_scan(path, channel=1)
    assert np.array_equal(scan.image, VOLUME[1])
    assert (scan.spacing, scan.unit) == ((12.5, 12.5), "nm")


def test_a_coloured_preview_is_skipped(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "a.tif") as tiff:
        tiff.write(np.stack([BYTES[0], BYTES[1], BYTES[2]], -1), metadata=None)
        tiff.write(BYTES[5].astype(np.uint16) * 100, metadata=None)
    assert np.array_equal(read_scan(path).image, VOLUME[5])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_a_cap_on_the_address_space_is_respected(tmp_path):
    with open(tmp_path / "a.raw", "wb") as file:
        file.truncate(1200**3)
    program = """
import resource, sys, psutil, pytest
from nce import read_image
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2**29, -1))
assert read_image(sys.argv[1], shape=(1200,) * 3, crop=":40, :40, :40").shape == (40, 40, 40)
with pytest.raises(ValueError, match="needs about 6.9 GB of memory, and at most 0.5 GB"):
    read_image(sys.argv[1], shape=(1200,) * 3)
"""
    subprocess.run([sys.executable, "-c", program, tmp_path / "a.raw"], check=True)


def test_a_containers_memory_is_its_limit_less_its_use(tmp_path, monkeypatch):
    (tmp_path / "job" / "step").mkdir(parents=True)
    files = {"own": "0::/job/step", "job/step/memory.max": "max", "job/memory.max": "9000"}
    files |= {"job/memory.current": "5000", "job/memory.stat": "anon 4000\ninactive_file 1000"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    assert memory.available() == 5000


def test_a_vast_merged_range_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["image", "value"])
    book.active.merged_cells.add("D5:H1048576")
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ValueError, match="D5:H1048576, cover more than"):
        nce.read_measurements(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("titles", "cells", "expected", "note"),
    [
        ("Diffusivity (mm2/s),λ (W/mK)", "0.4,1.2", 1.2, "not used: Diffusivity"),
        ("k [W/m/K],diffusivity", "1.2,0.4", 1.2, "not used: diffusivity"),
        ("K,formation factor", "108,8", 0.125, "not used: K"),
        ("k (mD),formation factor", "108,8", 0.125, "not used: k"),
        ("F,kx [m2]", "8,1e-13", 0.125, "not used: kx"),
        ("k1,k2,k3", "1.0,1.02,1.07", 1.03, "taken for repeats"),
        ("σ run 1 (S/m),σ run 2 (S/m)", "1.0,1.02", 1.01, "taken for repeats"),
        ("k (1),k (2),mean k", "1.0,1.02,1.5", 1.5, "not used"),
        ("k", "2\n#B,b.png,3", 2, "row 3 .'#B'"),
        ("k", "2\n// B,b.png,3", 2, "row 3 .'// B'"),
    ],
)
def test_the_measurement_is_told_from_its_neighbours(tmp_path, titles, cells, expected, note):
    for name in "ab":
        (tmp_path / f"{name}.png").touch()
    (tmp_path / "a.csv").write_text(f"sample,image,{titles}\nA,a.png,{cells}", "utf-8")
    with pytest.warns(MeasurementWarning, match=note):
        (sample,) = nce.read_measurements(tmp_path)
    assert sample.tensor.diagonal() == pytest.approx([expected] * 2)


def test_unlike_repeats_may_be_directions_and_a_hash_may_number_samples(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.png").touch()
    (tmp_path / "a.csv").write_text("sample,image,k1,k2\n#1,a.png,1,2")
    with pytest.raises(ValueError, match="if they are directions"):
        nce.read_measurements(tmp_path)
    (tmp_path / "a.csv").write_text("sample,image,k\n#1,a.png,1\nblank,b.png,2")
    assert [sample.name for sample in nce.read_measurements(tmp_path)] == ["#1", "blank"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_marks_what_it_did_not_finish(monkeypatch, capsys, number):
    def work(options, job, out):
        if job.name == "b":
            os.kill(os.getpid(), number)
        out.record["porosity"] = 0.5

    monkeypatch.setitem(commands.COMMANDS, "tortuosity", work)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        assert main(["tortuosity", "a", "b", "c", "--json"]) == 128 + number
    finally:
        signal.signal(signal.SIGINT, before)
    results = json.loads(capsys.readouterr().out)
    assert [each.get("error") for each in results] == [None, "not finished", "not finished"]
    assert results[0]["porosity"] == 0.5


def test_slices_of_one_scan_are_noticed_and_separate_sections_are_not(tmp_path, capsys):
    volume = nce.gaussian_field((32, 48, 48), (5, 5, 10), 0.5, rng=0)
    for z, plane in enumerate(volume):
        np.save(tmp_path / f"slice{z}.npy", plane)
        np.save(tmp_path / f"apart{z}.npy", nce.gaussian_field((48, 48), 5, 0.5, rng=z))
    np.save(tmp_path / "whole.npy", volume)

    def run(*words):
        assert main([*map(str, words), "--json"]) == 0
        out, err = capsys.readouterr()
        return json.loads(out), err

    physics = ("--matrix", 0, "--inclusion", 1)
    result, said = run("estimate", tmp_path / "slice*", *physics)
    assert result["tensor"] == run("estimate", tmp_path / "whole.npy", *physics)[0]["tensor"]
    assert "slices of one scan" in said
    assert "slices of one" not in run("estimate", tmp_path / "apart*", *physics)[1]
    files = [tmp_path / f"slice{z}.npy" for z in range(16)]
    assert "look like the slices of one volume" in run("tortuosity", *files, "--axes", "x")[1]


def test_only_some_options_may_be_repeated(tmp_path, capsys):
    np.save(path := str(tmp_path / "a.npy"), np.indices((8, 8, 12))[2] // 4)
    assert main(["tortuosity", path, "--phase", "0", "--phase", "2", "--axes", "z", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["porosity"] == pytest.approx(2 / 3)
    assert main(["tortuosity", path, "--threshold", "0", "--threshold", "1"]) == 2
    assert "--threshold may be given only once" in capsys.readouterr().err
