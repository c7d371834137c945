"""What a picture means: stored values, labels across images, masks, bars and crops."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw
from scipy import ndimage

import nce
from nce import read_image, read_scan
from nce.common import checks
from nce.exceptions import ImageWarning
from nce.lab.reading import read_labels, read_scans
from nce.lab.sections.scans import cut_volumes

pytestmark = pytest.mark.filterwarnings(
    "ignore::nce.exceptions.FeatureSizeWarning",
    "error::nce.exceptions.ImageWarning",
    "ignore:.*may not follow its phases",  # test_segmentation.py tests that advice
)

FILES = Path(__file__).parents[1] / "fixtures" / "images"
DISC = np.array(Image.open(FILES / "disc.png")) > 0
THREE = tifffile.imread(FILES / "three-slices.tif")
PICTURE = nce.gaussian_field((90, 128), 8, 0.35, rng=0)
BYTES = PICTURE.astype(np.uint8) * 255
NOISE = np.random.default_rng(0).normal(0, 5, PICTURE.shape)
GREY = (np.where(PICTURE, 170, 110) + NOISE).astype(np.uint8)
RAMP = np.arange(256, dtype=np.uint8).repeat(3).reshape(256, 3)


def saved(path, pixels, palette=None, **options):
    picture = Image.fromarray(pixels)
    if palette is not None:
        picture.putpalette(np.ravel(palette).tolist())
    picture.save(path, **options)
    return path


@pytest.mark.parametrize(
    ("file", "options", "expected"),
    [
        ("boolean.tif", {}, DISC),
        ("boolean.tif", {"phase": True}, DISC),
        ("boolean.tif", {"phase": np.False_}, ~DISC),
        ("white-is-zero.tif", {"phase": 255}, DISC),
        ("white-is-zero.tif", {"phase": "high"}, DISC),
        ("white-is-zero.tif", {"phase": "bright"}, ~DISC),
        ("white-is-zero.tif", {"phase": (255, 255, 255)}, ~DISC),
        ("mixed-tags.tif", {"phase": 255}, [DISC] * 4),
        ("mixed-tags.tif", {"phase": "bright"}, [DISC, ~DISC] * 2),
        ("mixed-tags.tif", {"phase": 0, "crop": "1:4, :50, :"}, [~DISC[:50]] * 3),
        ("mask.jpg", {"threshold": "otsu"}, DISC),
        ("info-bar.tif", {"threshold": "otsu", "crop": "0:96, 0:96"}, DISC),
        ("info-bar.tif", {"threshold": "otsu", "crop": "auto"}, DISC),
        ("channel.npy", {}, DISC),
        ("three-slices.tif", {"phase": 255, "axes": "zyx"}, THREE > 0),
    ],
)
def test_files_that_were_misread(file, options, expected):
    assert DISC.mean() == pytest.approx(0.2657, abs=1e-4)
    assert np.array_equal(read_image(FILES / file, **options), expected)


@pytest.mark.parametrize(
    ("file", "options", "cause"),
    [
        ("mixed-tags.tif", {}, "on some pages"),
        ("mask.jpg", {"phase": 0}, "JPEG.*threshold="),
        ("mask.jpg", {"outside": 0, "threshold": 99}, "JPEG"),
        ("info-bar.tif", {"threshold": "otsu"}, 'information bar.*12 rows.*crop="0:96, 0:96"'),
        ("three-slices.tif", {"phase": 255}, 'axes="zyx" for slices'),
        ("cut-short.tif", {}, "incomplete, with 5 of the 12"),
        ("round-core.png", {}, r"got 3: 0 \(0, 0, 0\), 1 \(200, 40, 40\)"),
    ],
)
def test_files_that_must_be_refused(file, options, cause):
    with pytest.raises(ValueError, match=cause):
        read_scan(FILES / file, **options)


def inverted_files(folder, pixels):
    tifffile.imwrite(folder / "tag.tif", pixels, photometric="miniswhite")
    yield folder / "tag.tif"
    for name in ("table.png", "table.tif", "table.bmp"):
        yield saved(folder / name, pixels, RAMP[::-1])
    yield saved(folder / "red.png", pixels, RAMP[::-1] * [1, 0, 0])


def test_a_number_is_the_stored_value_however_it_is_shown(tmp_path):
    for path in inverted_files(tmp_path, BYTES):
        assert np.array_equal(read_image(path, phase=0), ~PICTURE)
        assert np.array_equal(read_image(path, phase="dark"), PICTURE)
        with pytest.warns(ImageWarning, match="larger values as the darker"):
            scan = read_scan(path)
        assert np.array_equal(scan.image, ~PICTURE) and "stored value 0" in scan.phase
        assert np.array_equal(scan.preview.reshape(*BYTES.shape, -1)[..., 0], 255 - BYTES)
    for path in inverted_files(tmp_path, GREY):
        assert np.array_equal(read_image(path, "high", 115), GREY > 115)
        assert np.array_equal(read_image(path, "bright", 115), GREY <= 115)
        assert np.array_equal(read_image(path, "dark", "otsu"), PICTURE)
        with pytest.warns(ImageWarning, match="above 115 were taken"):
            assert np.array_equal(read_image(path, threshold=115), GREY > 115)


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.bmp"])
def test_a_palette_label_is_chosen_by_number_or_by_colour(tmp_path, name):
    labels = (GREY % 3).astype(np.uint8)
    path = saved(tmp_path / name, labels, [(255, 255, 255), (9, 99, 9), (0, 0, 0)])
    for phase, label in [(0, 0), (1, 1), ((0, 0, 0), 2), ((9, 99, 9), 1), (255, 0)]:
        assert np.array_equal(read_image(path, phase), labels == label)
    if name != "a.tif":  # whose palette always has 256 entries
        assert np.array_equal(read_image(path, threshold=128), labels == 0)


def test_a_grey_scale_in_a_shuffled_palette_is_split_by_brightness(tmp_path):
    order = np.random.default_rng(0).permutation(256)
    path = saved(tmp_path / "a.png", np.argsort(order).astype(np.uint8)[GREY], RAMP[order])
    assert np.array_equal(read_image(path, threshold="otsu"), PICTURE)
    with pytest.warns(ImageWarning, match="does not follow the stored values"):
        read_image(path, threshold=140)


@pytest.mark.parametrize("options", [{}, {"phase": 0}, {"phase": "dark"}, {"phase": (0, 0, 0)}])
@pytest.mark.parametrize("pixels", [BYTES, np.uint8(np.indices((8, 24))[1] // 8 * 100)])
def test_no_refusal_of_a_jpeg_advises_a_phase(tmp_path, pixels, options):
    with pytest.raises(ValueError, match="threshold=") as refusal:
        read_image(saved(tmp_path / "a.jpg", pixels), **options)
    assert "phase=" not in str(refusal.value)


def test_one_label_of_soft_edges_draws_a_warning_and_one_of_many_grains_does_not():
    with pytest.warns(ImageWarning, match="soft edges"):
        read_image(ndimage.gaussian_filter(BYTES, 0.7), phase=0)
    grains, count = ndimage.label(nce.gaussian_field((200, 200), 5, 0.25, rng=0))
    assert count > 16 and np.array_equal(read_image(grains, phase=0), grains == 0)


@pytest.mark.parametrize(("low", "high"), [(1, 2), (1, 255), (87, 182), (255, 300), (-1, 0)])
def test_a_tile_of_one_phase_does_not_flip(low, high):
    tiles = [np.full((9, 9), low), np.where(PICTURE, high, low), np.full((5, 7), high)]
    for options in ({}, {"phase": high}, {"threshold": "otsu"}, {"threshold": low}):
        for chosen, expected in [(tiles, [0, PICTURE.mean(), 1]), (tiles[::2], [0, 1])]:
            assert [scan.fraction for scan in read_scans(chosen, **options)] == expected


def test_labels_are_counted_over_all_images():
    first, second = PICTURE * 1, PICTURE + 1
    with pytest.raises(ValueError, match="got 3: 0, 1, 2"):
        read_scans([first, second])
    assert [scan.fraction for scan in read_scans([first, second], 2)] == [0, PICTURE.mean()]
    masks = [PICTURE, BYTES, BYTES.astype(np.uint16) * 257]
    assert all(np.array_equal(scan.image, PICTURE) for scan in read_scans(masks))
    for options in ({"phase": 255}, {"threshold": 128}):
        with pytest.raises(ValueError, match="different values"):
            read_scans(masks, **options)
    with pytest.warns(ImageWarning, match="uint16 and uint8"):
        read_scans([GREY, GREY.astype(np.uint16) * 257], threshold=140)


def test_otsu_is_shared_by_a_sample_and_notices_another_exposure():
    matrix = (110 + NOISE).astype(np.uint8)
    whole, empty = read_scans([GREY, matrix], threshold="otsu")
    assert np.array_equal(whole.image, PICTURE) and empty.fraction == 0
    for scan in read_scans([GREY, GREY.astype(np.uint16) * 257], threshold="otsu"):
        assert np.array_equal(scan.image, PICTURE)
    with pytest.warns(ImageWarning, match="exposure"):
        read_scans([GREY, GREY, GREY // 2], threshold="otsu")


def test_colours_are_decided_over_files_of_different_kinds(tmp_path):
    red, index = (200, 0, 0), PICTURE.astype(np.uint8)
    paths = [
        saved(tmp_path / "1.png", np.uint8(PICTURE[..., None] * red)),
        saved(tmp_path / "2.png", index, [(0, 0, 0), red]),
        saved(tmp_path / "3.png", 1 - index, [red, (0, 0, 0)]),
        saved(tmp_path / "4.png", 0 * index),
    ]
    expected = [PICTURE] * 3 + [0 * PICTURE]
    for phase in (None, red):
        assert np.array_equal([scan.image for scan in read_scans(paths, phase)], expected)
        assert np.array_equal(read_image(tmp_path, phase), expected)
    with pytest.raises(ValueError, match="Name it by its colour"):
        read_image(paths[1:3], phase=0)


def test_a_mask_comes_from_a_label_a_colour_transparency_or_an_array(tmp_path):
    with Image.open(FILES / "round-core.png") as core:
        labels, colours = np.array(core), np.array(core.convert("RGB"))
        core.save(tmp_path / "clear.png", transparency=2)
    inside = labels != 2
    keyed = saved(tmp_path / "key.png", colours, transparency=(40, 40, 200))
    alpha = np.dstack([colours, np.uint8(255 * inside)])
    for source, options in [
        (FILES / "round-core.png", {"phase": 1, "outside": 2}),
        (FILES / "round-core.png", {"outside": (40, 40, 200)}),
        (colours, {"outside": (40, 40, 200)}),
        (tmp_path / "clear.png", {}),
        (keyed, {}),
        (saved(tmp_path / "grey.png", labels, transparency=2), {}),
        (saved(tmp_path / "alpha.png", alpha), {}),
        (saved(tmp_path / "alpha.tif", alpha), {"threshold": "otsu"}),
        (labels, {"mask": inside}),
        (labels, {"mask": saved(tmp_path / "mask.png", inside)}),
        (np.ma.masked_equal(labels, 2), {}),
        (np.where(inside, labels, np.nan), {"outside": np.nan, "threshold": "otsu"}),
        (labels + ~inside * (np.arange(96) % 2), {"outside": [2, 3]}),
    ]:
        scan = read_scan(source, **options)
        assert np.array_equal(scan.mask, inside) and np.array_equal(scan.image, labels == 1)
        assert scan.fraction == pytest.approx(0.3525, abs=1e-4)
        assert scan.preview.shape[:2] == inside.shape and scan.preview.dtype == np.uint8
    assert read_scan(labels, 1).mask is None
    with pytest.warns(ImageWarning, match="25% transparent"):
        read_image(keyed, phase=(200, 40, 40))


def test_a_shape_drawn_on_transparency_is_not_taken_for_one_phase(tmp_path):
    path = saved(tmp_path / "a.png", np.dstack([0 * BYTES] * 3 + [BYTES]))
    with pytest.raises(ValueError, match="transparent.*channel="):
        read_scan(path)
    assert np.array_equal(read_image(path, channel=3), PICTURE)


def with_bar(pixels, paper, ink):
    bar = Image.new("L", (pixels.shape[1], 30), paper)
    ImageDraw.Draw(bar).text((3, 3), "5.00 kV  10.1 mm  x1200\nETD   20 um ______", fill=ink)
    return np.vstack([pixels, bar])


@pytest.mark.parametrize("name", ["a.png", "a.jpg"])
@pytest.mark.parametrize(
    ("pixels", "crop"),
    [
        (with_bar(GREY, 0, 255), "0:90, 0:128"),
        (with_bar(GREY, 255, 0), "0:90, 0:128"),
        (with_bar(GREY[::-1], 0, 255)[::-1], "30:120, 0:128"),
        (with_bar(np.uint8(110 + 60 * PICTURE), 0, 255), "0:90, 0:128"),
        (np.dstack([with_bar(GREY, 0, ink) for ink in (255, 255, 0)]), "0:90, 0:128"),
        (np.pad(GREY, 8, constant_values=255), "8:98, 8:136"),
        (np.pad(with_bar(GREY, 0, 255), 8, constant_values=255), "8:98, 8:136"),
        (np.pad(GREY, ((0, 0), (0, 24))), "0:90, 0:128"),
    ],
)
def test_a_bar_or_border_is_named_and_can_be_cropped(tmp_path, name, pixels, crop):
    path = saved(tmp_path / name, pixels, quality=90)
    with pytest.raises(ValueError, match=f'crop="{crop}"'):
        read_image(path, threshold="otsu")
    with pytest.warns(ImageWarning, match=f'crop="{crop}"'):
        read_image(path, threshold=140)
    for given_crop in (crop, "auto"):
        assert (read_image(path, threshold="otsu", crop=given_crop) != PICTURE).mean() < 0.002
    assert read_image(path, threshold="otsu", crop="...").shape == pixels.shape[:2]


@pytest.mark.parametrize("name", ["a.png", "a.jpg"])
@pytest.mark.parametrize(("blur", "noise"), [(0, 0), (2, 0), (1, 1)])
@pytest.mark.parametrize("shape", ["disc", "square", "layers"])
def test_a_plain_phase_at_the_edge_is_no_border(tmp_path, name, blur, noise, shape):
    y, x = np.indices((90, 90))
    square = np.maximum(abs(y - 45), abs(x - 45)) < 20
    image = {"disc": DISC[3:93, 3:93], "square": square, "layers": y // 20 % 2}[shape]
    grey = ndimage.gaussian_filter(255.0 * image, blur) + noise * NOISE[:, :90]
    path = saved(tmp_path / name, grey.clip(0, 255).astype(np.uint8), quality=90)
    assert read_image(path, threshold="otsu", crop="auto").shape == (90, 90)


def test_padding_and_flat_corners_of_a_tomogram_are_noticed():
    volume = np.stack([GREY] * 6)
    padded = np.pad(volume, ((1, 2), (0, 0), (0, 0)))
    with pytest.raises(ValueError, match='crop="1:7, 0:90, 0:128"'):
        read_image(padded, threshold="otsu")
    inside = np.hypot(*np.ogrid[-45:45, -45:45]) < 44
    with pytest.raises(ValueError, match="corners.*outside=0"):
        read_scan(volume[..., :90] * inside, threshold="otsu")
    scan = read_scan(volume[..., :90] * inside, threshold="otsu", outside=0)
    assert np.array_equal(scan.image[3], PICTURE[:, :90] & inside)
    with pytest.warns(ImageWarning, match='border.*crop="3:93, 3:131"'):
        read_image(np.pad(PICTURE * 1, 3, constant_values=9), phase=1)


CUTS = st.builds(slice, st.integers(0, 2), st.sampled_from([None, 4, -1]), st.integers(1, 2))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.tuples(CUTS, CUTS, CUTS), st.permutations("zyx"))
def test_a_crop_is_numpy_slicing_whatever_the_stored_order(crop, order):
    volume = np.random.default_rng(0).random((5, 6, 7)) < 0.5
    stored = volume.transpose(["zyx".index(axis) for axis in order])
    text = ", ".join(f"{c.start}:{c.stop or ''}:{c.step}" for c in crop)
    for form in (crop, text):
        assert np.array_equal(read_image(stored, crop=form, axes="".join(order)), volume[crop])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"crop": (0, 0, 50, 50)}, "a range for each axis"),
        ({"crop": "top"}, "a range for each axis"),
        ({"crop": np.s_[:128, :90]}, "reaches outside"),
        ({"crop": np.s_[:, :, :]}, "a range for each of y, x"),
        ({"outside": 7}, "outside must be one of the values"),
        ({"outside": 0, "phase": 0}, "must differ"),
        ({"outside": [0, 255]}, "no pixel left"),
        ({"mask": 0}, "give outside="),
        ({"mask": PICTURE.T}, "must have the shape"),
        ({"axes": "xx"}, "each stored axis once"),
        ({"axes": "zyx"}, "does not match"),
        ({"channel": 1}, "channels 0 to 0"),
        ({"dtype": "text"}, "dtype must be"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        read_scan(BYTES, **options)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "function",
    [
        nce.correlate,
        nce.two_point,
        nce.patches,
        lambda image: nce.two_point(np.ma.masked_array(image, ~image)),
        lambda image: nce.solve(image, nce.Conduction(1, 2)),
        lambda image: nce.expand(image, nce.Conduction(1, 2)),
    ],
)
def test_no_function_takes_channels_for_depth(function, channels):
    with pytest.raises(ValueError, match="colour picture or a volume"):
        function(np.dstack([PICTURE] * channels))


@pytest.mark.parametrize("shape", [(3, 64, 64), (256, 4, 4), (16, 16, 3), (40, 40, 5), (90, 3)])
def test_patches_and_small_volumes_are_not_channels(shape):
    assert checks.as_image(np.ones(shape, bool)).shape == shape


def test_an_array_with_channels_is_read_once_told_how():
    colours = np.dstack([BYTES, 0 * BYTES, 255 - BYTES])
    for array, options in [
        (colours, {"channel": 0}),
        (colours, {"axes": "yxc"}),
        (colours, {"phase": (255, 0, 0)}),
        (np.moveaxis(colours, 2, 0), {"channel": 2, "phase": 0}),
        (BYTES[None, :, :, None], {}),
    ]:
        assert np.array_equal(read_image(array, **options), PICTURE)
    assert read_image(np.stack([colours] * 5), channel=0).shape == (5, 90, 128)


@pytest.mark.parametrize("periodic", [True, False])
def test_two_point_leaves_out_hidden_pixels(periodic):
    inside = np.arange(128) < np.arange(90)[:, None] + 20
    hiding = np.ma.masked_array(np.where(inside, PICTURE, 7), ~inside)
    s2 = nce.two_point(hiding, periodic)
    assert s2[s2.shape[0] // 2, s2.shape[1] // 2] == pytest.approx(PICTURE[inside].mean())
    assert np.array_equal(s2, nce.two_point(PICTURE, periodic, inside), equal_nan=True)
    both = nce.two_point(hiding, periodic, inside[::-1])
    assert np.array_equal(both, nce.two_point(PICTURE, periodic, inside & inside[::-1]), True)


@pytest.mark.parametrize(("side", "periodic"), [(10**6, True), (20_000, False)])
def test_two_point_checks_the_size_before_it_allocates(side, periodic):
    with pytest.raises(ValueError, match="536,?870,?912"):
        nce.two_point(np.broadcast_to(np.uint8(1), (side, side)), periodic)


def test_numpy_scalars_become_plain_values():
    numbers = [
        checks.number("a", np.float32(0.5)),
        checks.integer("a", np.array(3), 0),
        checks.flag("a", np.False_),
        checks.choice("a", np.str_("x"), "xy"),
    ]
    assert list(map(repr, numbers)) == ["0.5", "3", "False", "'x'"]
    with pytest.raises(ValueError, match="real number"):
        checks.number("a", np.True_)
    assert np.array_equal(read_image(GREY, threshold=np.uint8(140)), PICTURE)


def test_reading_does_not_load_torch():
    program = "import nce, sys; nce.read_scan(sys.argv[1]); assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", program, FILES / "tall-voxels.tif"], check=True)


def test_reading_a_segmented_file_loads_no_heavy_library(tmp_path):
    np.save(tmp_path / "halves.npy", np.indices((32, 32))[0] < 16)
    program = (
        "import sys, nce; nce.read_scan(sys.argv[1]); "
        "assert not {'torch', 'scipy', 'skimage', 'numba', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program, tmp_path / "halves.npy"], check=True)


def test_labels_are_kept_whether_or_not_a_phase_is_chosen():
    labels = np.indices((40, 36, 36))[1].astype(np.uint8) // 12 * 5
    scan = read_scan(labels, phase=5)
    assert np.array_equal(scan.labels, labels) and scan.fraction_error == 0
    assert np.array_equal(read_labels(labels).labels, labels)
    assert np.array_equal(read_labels(labels > 0).labels, labels > 0)
    assert read_scan(labels > 0).labels is None
    sections, _ = cut_volumes([replace(scan, fraction_error=0.02)], [])
    assert all(s.fraction_error == 0.02 for s in sections)
    assert all(np.array_equal(s.labels == 5, s.image) for s in sections)
