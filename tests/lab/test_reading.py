"""Image files: the same picture in every form, and a clear refusal where it is unclear."""

import struct
import warnings
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image, ImageOps

import nce
from nce import media
from nce.exceptions import FeatureSizeWarning
from nce.lab.reading import read_image
from nce.lab.segmentation import features

pytestmark = pytest.mark.filterwarnings(
    "ignore::nce.exceptions.FeatureSizeWarning", "ignore::nce.exceptions.ImageWarning"
)

PICTURE = nce.gaussian_field((37, 53), 5, 0.35, rng=0)
BYTES = PICTURE.astype(np.uint8) * 255
WORDS = PICTURE.astype(np.uint16)
# The brighter colour has the smaller sum of channels, and less red and blue.
COLOURS = np.where(PICTURE[..., None], [200, 220, 0], [210, 0, 255]).astype(np.uint8)
OPAQUE = np.dstack([COLOURS, np.full_like(BYTES, 255)])
MICROGRAPHS = Path(__file__).parents[3] / "shared" / "micrographs"


def pillow(pixels, kind, **options):
    return lambda path: Image.fromarray(pixels).save(path, kind, **options)


def tiff(pixels, **options):
    return lambda path: tifffile.imwrite(path, pixels, **options)


def npy(pixels):
    def write(path):
        with path.open("wb") as file:
            np.save(file, pixels)

    return write


def palette(kind):
    def write(path):
        picture = Image.fromarray((~PICTURE).astype(np.uint8))
        picture.putpalette([250, 240, 10, 20, 0, 90])  # the bright colour has the lower index
        picture.save(path, kind)

    return write


def pages(volume, **options):
    first, *rest = map(Image.fromarray, volume)
    return lambda path: first.save(path, "TIFF", save_all=True, append_images=rest, **options)


def written(tmp_path, write):
    path = tmp_path / "grès 1 [a].v2"
    write(path)
    return path


FORMS = {
    **{
        f"{kind} {name}": pillow(pixels, kind)
        for kind in ("PNG", "TIFF", "BMP")
        for name, pixels in [
            ("one-bit", PICTURE),
            ("0/1", BYTES // 255),
            ("0/255", BYTES),
            ("RGB", COLOURS),
            ("grey RGB", np.dstack([BYTES] * 3)),
            ("RGBA", OPAQUE),
        ]
    },
    **{f"{kind} palette": palette(kind) for kind in ("PNG", "TIFF", "BMP")},
    **{
        f"TIFF {name}": pillow(PICTURE, "TIFF", compression=name)
        for name in ("packbits", "tiff_lzw", "tiff_adobe_deflate", "group4")
    },
    "PNG 16-bit": pillow(WORDS * 300, "PNG"),
    "PNG 16-bit RGB 0/1": lambda p: p.write_bytes(imagecodecs.png_encode(np.dstack([WORDS] * 3))),
    "PNG grey and alpha": pillow(np.dstack([BYTES, np.full_like(BYTES, 255)]), "PNG"),
    "TIFF big-endian": tiff(WORDS * 65535, byteorder=">"),
    "TIFF float": tiff(PICTURE - 0.5),
    "TIFF float RGB": tiff(COLOURS / 255, photometric="rgb"),
    "TIFF tiled BigTIFF": tiff(BYTES, bigtiff=True, tile=(16, 16), compression="zstd"),
    "TIFF planar": tiff(COLOURS.transpose(2, 0, 1), photometric="rgb", planarconfig="separate"),
    "TIFF white is zero": tiff(255 - BYTES, photometric="miniswhite"),
    "TIFF one-bit white is zero": tiff(
        ~PICTURE, photometric="miniswhite", metadata=None, software="a scanner"
    ),
    "TIFF stack of one": tiff(BYTES[None]),
    "NPY boolean": npy(PICTURE),
    "NPY column-major float": npy(np.asfortranarray(PICTURE, ">f4")),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_lossless_form_gives_the_same_array(tmp_path, form):
    path = written(tmp_path, FORMS[form])
    image = read_image(path)
    assert image.dtype == bool
    assert image.tobytes() == PICTURE.tobytes()
    assert image.shape == PICTURE.shape
    assert np.array_equal(read_image(str(path), phase="dark"), ~PICTURE)
    assert np.array_equal(read_image(path, threshold="otsu"), PICTURE)


@pytest.mark.parametrize("form", FORMS)
def test_a_truncated_file_is_refused_or_read_whole(tmp_path, form):
    path = written(tmp_path, FORMS[form])
    data = path.read_bytes()
    for length in (0, 5, 20, len(data) // 2, len(data) * 9 // 10, len(data) - 1):
        path.write_bytes(data[:length])
        try:
            image = read_image(path)
        except ValueError as error:
            assert path.name in str(error)
        else:  # only padding or metadata was lost
            assert length > len(data) // 2 and np.array_equal(image, PICTURE)


VOLUME = (np.random.default_rng(0).random((5, 8, 9)) < 0.4).astype(np.uint8) * 255
STACKS = {
    "tifffile": tiff(VOLUME),
    "ImageJ": tiff(VOLUME, imagej=True),
    "Pillow": pages(VOLUME),
    "LZW": pages(VOLUME, compression="tiff_lzw"),
    "RGB": pages(np.stack([VOLUME] * 3, -1)),
    "appended": lambda path: [tifffile.imwrite(path, page, append=True) for page in VOLUME],
}


@pytest.mark.parametrize("form", STACKS)
def test_a_stack_is_read_whole_with_pages_along_z(tmp_path, form):
    assert np.array_equal(read_image(written(tmp_path, STACKS[form])), VOLUME > 0)


@pytest.mark.parametrize("form", ["tifffile", "ImageJ", "Pillow", "LZW"])
def test_a_truncated_stack_never_loses_pages_silently(tmp_path, form):
    path = written(tmp_path, STACKS[form])
    data = path.read_bytes()
    for length in range(8, len(data) - 60, 23):
        path.write_bytes(data[:length])
        with pytest.raises(ValueError, match="truncated"):
            read_image(path)


@pytest.mark.parametrize("kind", ["PNG", "TIFF"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_an_orientation_tag_is_applied(tmp_path, kind, orientation):
    picture = Image.fromarray(BYTES)
    picture.getexif()[274] = orientation
    path = written(tmp_path, pillow(BYTES, kind, exif=picture.getexif()))
    assert np.array_equal(read_image(path), np.array(ImageOps.exif_transpose(picture)) > 0)


@pytest.mark.parametrize(
    "write", [pillow(BYTES, "JPEG", quality=90), tiff(COLOURS, compression="jpeg")]
)
def test_jpeg_needs_a_threshold(tmp_path, write):
    path = written(tmp_path, write)
    with pytest.raises(ValueError, match='threshold=.*"otsu"'):
        read_image(path)
    assert np.array_equal(read_image(path, threshold="otsu"), PICTURE)


def test_three_labels_are_listed_unless_one_is_chosen(tmp_path):
    labels = np.arange(12, dtype=np.uint8).reshape(3, 4) % 3 * 7
    path = written(tmp_path, pillow(labels, "PNG"))
    for call in (lambda: read_image(path), lambda: nce.two_point(labels)):
        with pytest.raises(ValueError, match="got 3: 0, 7, 14.*phase="):
            call()
    assert np.array_equal(read_image(path, phase=7), labels == 7)
    with pytest.raises(ValueError, match="0, 7, 14; got 1"):
        read_image(path, phase=1)


def test_a_colour_can_be_chosen(tmp_path):
    pixels = OPAQUE.copy()
    pixels[0, 0] = (1, 2, 3, 255)
    path = written(tmp_path, pillow(pixels, "PNG"))
    with pytest.raises(ValueError, match=r"\(1, 2, 3\), \(200, 220, 0\), \(210, 0, 255\)"):
        read_image(path)
    assert np.argwhere(read_image(path, phase=(1, 2, 3))).tolist() == [[0, 0]]


def test_otsu_agrees_with_scikit_image_at_any_bit_depth():
    skimage = pytest.importorskip("skimage")
    grey = skimage.data.gravel()
    expected = grey > skimage.filters.threshold_otsu(grey)
    for pixels in (grey, grey.astype(np.uint16) * 257, grey / 255, np.float32(grey / 255)):
        assert np.array_equal(read_image(pixels, threshold="otsu"), expected)
    assert np.array_equal(read_image(grey, "dark", threshold=100), grey <= 100)


@given(
    arrays(bool, st.lists(st.integers(1, 6), min_size=2, max_size=3).map(tuple)),
    st.sampled_from([np.uint8, np.int16, np.float32]),
)
def test_arrays_follow_the_rules_of_files(image, dtype):
    assert np.array_equal(read_image(image.astype(dtype) * dtype(255)), image)


def huge_png(path):
    pillow(BYTES, "PNG")(path)
    data = bytearray(path.read_bytes())
    data[16:24] = struct.pack(">II", 40_000, 40_000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    path.write_bytes(data)


def huge_tiff(path):
    tifffile.imwrite(path, BYTES, metadata=None, compression="zlib")
    with tifffile.TiffFile(path, mode="r+") as file:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            file.pages[0].tags[tag].overwrite(40_000)


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (huge_png, "at most 536,870,912 pixels"),
        (huge_tiff, "at most 536,870,912 pixels"),
        (lambda path: path.write_text("image,value"), "PNG, TIFF, BMP, JPEG or NPY"),
        (npy(np.array([[{}]])), "unsupported kind of NPY"),
        (npy(np.where(PICTURE, np.nan, 0)), "NaN"),
        (npy(COLOURS), "colour picture or a volume"),
        (npy(np.full((4, 4), 7)), "7 everywhere"),
        (pillow(np.dstack([0 * COLOURS, BYTES]), "PNG"), "transparent"),
        (pillow(np.uint8([[[255, 0, 0], [0, 130, 0]]]), "PNG"), "no brighter colour"),
        (pages([BYTES, BYTES[:9]]), "pages of one size"),
        (tiff(np.stack([VOLUME] * 2)), "at most three axes"),
    ],
)
def test_unclear_files_are_refused(tmp_path, write, cause):
    with pytest.raises(ValueError, match=cause):
        read_image(written(tmp_path, write))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: read_image(BYTES, phase="white"), "phase"),
        (lambda: read_image(BYTES, phase=(1, 2)), "phase"),
        (lambda: read_image(BYTES, threshold="mean"), "threshold"),
        (lambda: read_image(BYTES, threshold=np.nan), "threshold"),
        (lambda: read_image(PICTURE * 1.0, threshold=128), r"threshold must be in \[0, 1\)"),
        (lambda: read_image(BYTES, phase=255, threshold=3), '"bright" or "dark"'),
        (lambda: nce.two_point(np.where(PICTURE, np.nan, 0)), "NaN"),
        (lambda: nce.solve("sample.png", nce.Conduction(1, 2)), "read_image"),
        (lambda: nce.patches(np.ma.masked_equal(BYTES, 0), 8), "masked"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_thin_layers_draw_a_warning_and_thick_ones_do_not():
    thin, thick = (np.arange(600) % period < period // 2 for period in (4, 12))
    with pytest.warns(FeatureSizeWarning, match="2.0 pixels wide"):
        read_image(np.tile(thin, (9, 1)))
    with warnings.catch_warnings(action="error"):
        read_image(np.tile(thick, (9, 1)).T)


def test_feature_length_follows_the_arcsine_law():
    field = media.gaussian_field((512, 512), (16, 4), angle=0.7, rng=0)
    exact = 16 * np.sqrt(-np.log(np.sin(0.2 * np.pi / 2)))
    assert features.feature_length([field], 63) == pytest.approx(exact, rel=0.15)


@pytest.mark.skipif(not MICROGRAPHS.exists(), reason="the micrographs are not distributed")
def test_real_micrographs():
    with warnings.catch_warnings(action="error"):
        steel = read_image(MICROGRAPHS / "steel.tiff")
    assert steel.shape == (986, 1376)
    assert steel.mean() == pytest.approx(0.1954, abs=1e-4)
    with pytest.warns(FeatureSizeWarning):
        read_image(MICROGRAPHS / "copolymer.npy")
    with pytest.raises(ValueError, match="got 3"):
        read_image(MICROGRAPHS / "composite.npy")
