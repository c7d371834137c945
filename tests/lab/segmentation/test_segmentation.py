"""Pictures whose phases are known by construction, as microscopes and scanners show them."""

import tracemalloc
import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image, ImageDraw
from scipy import ndimage

import nce
from nce import read_scan
from nce.exceptions import ImageWarning
from nce.lab.reading import read_labels, read_scans
from nce.lab.segmentation import display
from nce.studies.photographs import photograph

pytestmark = pytest.mark.filterwarnings(
    "ignore::nce.exceptions.FeatureSizeWarning", "error::nce.exceptions.ImageWarning"
)

SHAPE = (224, 256)
PORES = nce.gaussian_field(SHAPE, 14, 0.25, rng=0)
LABELS = np.where(PORES, 0, 1 + nce.gaussian_field(SHAPE, 18, 0.4, rng=1))
SHADED = photograph(PORES, 0.2, 0.25, 0)


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def seen(labels, values, deviation=5):
    """Greys or colours, blurred and noisy."""
    picture = ndimage.gaussian_filter(np.array(values, float)[labels], 1, axes=range(labels.ndim))
    return (picture + deviation * noise(picture.shape)).clip(0, 255).astype(np.uint8)


def check(scan, true, wrong=0.025):
    inside = np.ones_like(true) if scan.mask is None else scan.mask
    assert abs(scan.fraction - true[inside].mean()) <= min(0.01, true.mean() / 5)
    assert (scan.image != true)[inside].mean() < wrong


@pytest.mark.parametrize("fraction", [0.01, 0.1, 0.5, 0.9])
def test_noise_and_shading_leave_the_fraction(fraction):
    pores = nce.gaussian_field((320, 320), 18, fraction, rng=2)
    scan = read_scan(photograph(pores, 0.3, 0.25, 3), "dark", "auto")
    check(scan, pores)
    assert 0 < scan.fraction_error < 0.01 and scan.labels is None
    assert "smoothed by" in scan.phase and "lighting" in scan.phase


@pytest.mark.parametrize(
    ("picture", "phase"),
    [
        (SHADED.astype(np.uint16) * 16 + 3000, "dark"),
        (SHADED.astype(np.int16) * 8 - 1000, "low"),
        (SHADED * 1e-6, "dark"),
        (255 - SHADED, "bright"),
        (SHADED, 0),
    ],
)
def test_the_scale_of_the_greys_does_not_matter(picture, phase):
    check(read_scan(picture, phase, "auto"), PORES)


def test_a_large_picture_is_cut_in_slabs_without_seams():
    pores = nce.gaussian_field((1500, 1500), 20, 0.3, rng=0)
    scan = read_scan(photograph(pores, 0.3, 0.25, 1), "dark", "auto")
    check(scan, pores)
    assert (scan.image != pores).mean(axis=1).max() < 0.04


def test_noise_that_is_not_white_is_smoothed_too():
    grain = ndimage.gaussian_filter(noise(SHAPE), 0.8)
    with warnings.catch_warnings(action="ignore"):
        scan = read_scan(seen(1 - PORES, [60, 160], 0) + 28 * grain / grain.std(), "dark", "auto")
    check(scan, PORES, 0.04)


@pytest.mark.parametrize(("dead", "hot"), [(0.01, 0.01), (0, 0.001)])
def test_dead_and_hot_pixels_belong_to_their_neighbours(dead, hot):
    picture, chance = seen(1 - PORES, [60, 160]).astype(np.uint16), np.random.default_rng(1)
    picture[chance.random(SHAPE) < dead], picture[chance.random(SHAPE) < hot] = 0, 4095
    scan = read_scan(picture, "dark", "auto")
    check(scan, PORES, 0.01)
    assert "specks removed" in scan.phase and (picture == 4095).any()


def test_a_graded_material_is_not_taken_for_uneven_lighting():
    field = ndimage.gaussian_filter(noise(SHAPE), 7)
    pores = field / field.std() < np.linspace(-1.8, 1.8, SHAPE[1])
    check(read_scan(photograph(pores, 0.2, 0.2, 0), "dark", "auto"), pores)


@pytest.mark.parametrize("exposure", ["drift", "jump", "flicker"])
def test_a_stack_whose_exposure_changes(exposure):
    pores = nce.gaussian_field((48, 72, 72), 12, 0.3, rng=0)
    z = np.linspace(-1, 1, len(pores))
    gains = {"drift": 0.3 * z, "jump": 0.25 * np.sign(z - 0.3), "flicker": 0.1 * noise(z.shape)}
    stack = seen(1 - pores, [70, 150], 0) * (1 + gains[exposure][:, None, None])
    scan = read_scan(stack + 12 * noise(pores.shape), "dark", "auto")
    check(scan, pores, 0.035)
    assert abs((scan.image.astype(int) - pores).mean(axis=(1, 2))).max() < 0.03


def test_a_volume_needs_a_few_copies():
    pores = np.tile(nce.gaussian_field((64,) * 3, 14, 0.3, rng=0), (8, 4, 4))
    stack = np.tile(seen(1 - pores[:64], [70, 150], 10).astype(np.uint16), (8, 1, 1))
    tracemalloc.start()
    scan = read_scan(stack, "dark", "auto")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert abs(scan.fraction - 0.3) < 0.01 and peak < 3 * stack.nbytes


def test_a_segmented_image_passes_unchanged():
    speckled = PORES ^ (noise(SHAPE) > 2)
    for image, phase, true in [
        (speckled * np.uint8(200), None, speckled),
        (speckled * np.uint8(200), 0, ~speckled),
        (LABELS * 7, "middle", LABELS == 1),
        (LABELS * 7, "dark", PORES),
        (LABELS * 7, {0, 14}, LABELS != 1),
    ]:
        scan = read_scan(image, phase, "auto")
        assert np.array_equal(scan.image, true) and scan.fraction_error == 0


@pytest.mark.parametrize("blur", [0, 2, 6])
def test_a_picture_without_classes_is_refused(blur):
    texture = ndimage.gaussian_filter(noise(SHAPE, blur), blur)
    with pytest.raises(ValueError, match="no distinct classes"):
        read_scan(texture / texture.std() + np.linspace(0, 3, SHAPE[1]), "dark", "auto")


def test_scarce_pores_in_a_mottled_matrix():
    pores, mottle = (
        nce.gaussian_field(SHAPE, 9, 0.01, rng=4),
        ndimage.gaussian_filter(noise(SHAPE), 3),
    )
    picture = seen(1 - pores, [50, 160], 2) + 12 * mottle / mottle.std()
    with warnings.catch_warnings(action="ignore"):
        check(read_scan(picture, "dark", "auto"), pores)


@pytest.mark.parametrize("greys", [(30, 90, 200), (30, 150, 220)])
def test_three_classes(greys):
    picture = seen(LABELS, greys)
    for phase, classes in [("dark", 0), ("middle", 1), ("bright", 2), ({1, "bright"}, [1, 2])]:
        check(read_scan(picture, phase, "auto"), np.isin(LABELS, classes))
    assert (read_labels(picture, "auto").labels == LABELS).mean() > 0.98
    with pytest.warns(ImageWarning, match="3 classes, and the brightest was taken"):
        read_scan(picture, threshold="auto")
    with pytest.raises(ValueError, match="needs three classes"):
        read_scan(SHADED, "middle")


def test_a_tile_of_one_phase_borrows_the_cut():
    tiles = [seen(1 - PORES, [60, 160]), seen(np.ones(SHAPE, int), [60, 160])]
    with pytest.warns(ImageWarning, match="shows 1 class"):
        assert read_scans(tiles, "dark", "auto")[1].fraction == 0


@pytest.mark.parametrize("suffix", ["png", "jpg"])
@pytest.mark.parametrize(
    ("colours", "names"),
    [
        ([(50, 140, 215), (235, 230, 220), (120, 90, 60)], ["blue", (30, 120, 230)]),
        ([(200, 40, 50), (60, 170, 70), (220, 210, 60)], ["red", (255, 0, 0)]),
        ([(70, 160, 90), (130, 130, 130), (40, 40, 50)], ["green", (60, 180, 80)]),
    ],
)
def test_a_phase_by_its_colour(tmp_path, suffix, colours, names):
    light = np.linspace(0.85, 1.05, SHAPE[1])[:, None]
    picture = (seen(LABELS, colours, 8) * light).clip(0, 255).astype(np.uint8)
    Image.fromarray(picture).save(path := tmp_path / f"a.{suffix}", quality=90)
    for name in names:
        check(read_scan(path, name), PORES)
    with pytest.raises(ValueError, match="no distinct phase of the colour purple"):
        read_scan(path, "purple")
    drawn = np.array(colours, np.uint8)[LABELS]
    assert all(np.array_equal(read_scan(drawn, name, "auto").image, PORES) for name in names)


def test_scarce_resin_is_told_from_grains_with_a_blue_cast():
    pores = nce.gaussian_field(SHAPE, 14, 0.02, rng=0)
    picture = seen(
        np.where(pores, 0, LABELS.clip(1)), [(48, 129, 231), (180, 202, 225), (120,) * 3]
    )
    check(read_scan(picture, "blue", axes="yxc"), pores)


@pytest.mark.parametrize("threshold", ["otsu", 110])
def test_a_fixed_threshold_keeps_its_result_and_names_its_fault(threshold):
    scarce = nce.gaussian_field(SHAPE, 9, 0.01, rng=4)
    pictures = {
        "unevenly lit": photograph(PORES, 0.03, 0.3, 0),
        "noisy": photograph(PORES, 0.3, 0, 0),
        "3 classes": seen(LABELS, (30, 90, 200)),
        "coloured": seen(LABELS, [(50, 140, 215), (235, 230, 220), (120, 90, 60)]),
        "no distinct classes": 110 + 9 * noise(SHAPE),
        "": seen(1 - scarce, [20, 115], 10),
    }
    for fault, picture in pictures.items():
        axes = "yxc" if picture.ndim == 3 else None
        with pytest.warns(ImageWarning, match=f'{fault}.*threshold="auto"'):
            scan = read_scan(picture, "dark", threshold, axes=axes)
        assert scan.fraction_error > 0
        assert threshold == "otsu" or axes or np.array_equal(scan.image, picture <= 110)
    check(read_scan(photograph(PORES, 0.05, 0, 0), "dark", threshold), PORES)


def core(axis, sleeve=None, tilt=0.0, gap=3):
    """Pores, the core, and labels: 0 for air and pores, 1 for the solid, and 2 for a sleeve."""
    pores = nce.gaussian_field((40, 120, 120), 9, 0.25, rng=5)
    z, y, x = np.indices(pores.shape)
    radius = np.hypot(y - 61 - tilt * (z - 20), x - 58)
    labels = np.where(radius <= 44, 1 - pores, 0)
    if sleeve:
        labels[(radius > 44 + gap) & (radius < 54)] = 2
    return (np.moveaxis(each, 0, axis) for each in (pores, radius <= 44, labels))


@pytest.mark.parametrize(
    ("options", "greys"),
    [
        ({"axis": 0}, None),
        ({"axis": 2, "tilt": 0.2}, None),
        ({"axis": 0, "sleeve": True, "gap": 0}, None),
        ({"axis": 0}, (200, 60)),
        ({"axis": 1, "sleeve": True}, (30, 150, 65)),
        ({"axis": 0, "sleeve": True, "gap": 0}, (30, 130, 240)),
        ({"axis": 0, "sleeve": True, "gap": 5}, (30, 150, 150)),
    ],
)
def test_a_core_is_noticed_and_found(options, greys):
    pores, inside, labels = core(**options)
    image, reading = labels, {"phase": 0}
    if greys:
        phase = "dark" if greys[0] < greys[1] else "bright"
        image, reading = seen(labels, greys), {"phase": phase, "threshold": "auto"}
    with warnings.catch_warnings(record=True, action="always") as caught:
        read_scan(image, **reading)
        scan = read_scan(image, mask="auto", **reading)
    assert sum('mask="auto"' in str(each.message) for each in caught) == 1
    assert (scan.mask != inside).sum() < 0.04 * inside.sum()
    assert abs(scan.fraction - pores[inside].mean()) < 0.01


def test_air_is_noticed_wherever_the_sample_lies():
    pores, (y, x) = nce.gaussian_field((400, 400), 6, 0.25, rng=0), np.indices((400, 400))
    for inside in (np.hypot(y - 120, x - 110) < 90, np.hypot(y - 200, x - 200) < 190, y > 80):
        for phase in (pores, ~pores):
            with pytest.warns(ImageWarning, match="would count as material"):
                read_scan(inside & phase)


def test_a_picture_that_is_all_sample_gets_no_mask():
    for image in (PORES, nce.gaussian_field(SHAPE, 6, 0.02, rng=0)):
        with pytest.warns(ImageWarning, match="no air or sleeve"):
            assert read_scan(image, mask="auto").mask is None


@pytest.mark.parametrize("value", [False, True])
@pytest.mark.parametrize(
    "widths", [((9, 14), (20, 6)), ((0, 32), (0, 0)), ((4, 4), (0, 8), (6, 0))]
)
def test_padding_in_a_phases_value(value, widths):
    image = PORES if len(widths) == 2 else nce.gaussian_field((20, 80, 80), 5, 0.4, rng=0)
    padded = np.pad(image, widths, constant_values=value)
    with pytest.warns(ImageWarning, match='crop="auto"'):
        read_scan(padded)
    assert np.array_equal(read_scan(padded, crop="auto").image, image)
    assert read_scan(padded, crop="...").image.shape == padded.shape


@pytest.mark.parametrize(("ink", "phase"), [(255, "bright"), (0, "dark")])
def test_a_scale_bar_is_no_class(ink, phase):
    picture = Image.fromarray(seen(1 - PORES, [80, 160]))
    pen = ImageDraw.Draw(picture)
    pen.rectangle((170, 205, 240, 210), ink)
    pen.text((185, 190), "50 um", ink)
    true = PORES ^ (phase == "bright")
    with pytest.warns(ImageWarning, match="scale bar"):
        check(read_scan(np.array(picture), phase, "auto"), true)
    scan = read_scan(np.array(picture), phase, "auto", mask="auto")
    check(scan, true)
    assert not scan.mask[190:211, 170:241].any() and scan.mask.mean() > 0.9


def test_a_phase_on_a_transparent_ground_is_refused():
    picture = np.dstack([PORES * np.uint8(64)] * 3 + [PORES * np.uint8(255)])
    with pytest.raises(ValueError, match="transparent"):
        read_scan(picture, 64, axes="yxc")


def test_a_scan_displays_in_jupyter():
    assert "Lines in the histogram" in read_scan(SHADED, "dark", "auto")._repr_html_()
    assert "data:image/png" in read_scan(PORES)._repr_html_()


def test_the_outline_lies_on_the_phase():
    image, ax = np.zeros((60, 80), bool), Figure().subplots()
    image[15:25, 50:70] = True
    display._outlined(ax, image, image, None, np.s_[10:60, 20:80])
    corners = ax.collections[0].get_paths()[0].vertices
    assert np.array_equal([corners.min(axis=0), corners.max(axis=0)], [[50, 15], [70, 25]])
    assert ax.get_ylim() == (60, 10)
