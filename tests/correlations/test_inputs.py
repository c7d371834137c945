"""Scans and volumes, as `correlate` and `autocovariance` take them."""

import dataclasses
import warnings

import numpy as np
import pytest

import nce
from nce import media
from nce.correlations import _stacks, autocovariance
from nce.exceptions import ImageWarning
from nce.lab.segmentation import Scan

IMAGE = nce.gaussian_field((48, 40), (4, 2), 0.4, rng=0)
SCAN = Scan(IMAGE, spacing=(2.0, 2.0), unit="µm", mask=None, phase="bright")
SHAPE, CUBE = (512, 512), (48, 48, 48)
FLAT = {
    "noise": lambda: np.random.default_rng(0).random(SHAPE) < 0.5,
    "smooth": lambda: nce.gaussian_field(SHAPE, (12, 4), 0.35, 0.5, rng=0),
    "coarse": lambda: nce.gaussian_field(SHAPE, 60, 0.5, rng=0),
    "rare": lambda: nce.gaussian_field(SHAPE, 3, 0.005, rng=0),
    "streaks along x": lambda: nce.gaussian_field(SHAPE, (200, 0.5), 0.5, rng=0),
    "streaks along y": lambda: nce.gaussian_field(SHAPE, (0.5, 200), 0.5, rng=0),
    "discs": lambda: media.hard_discs(SHAPE, 6, 0.3, rng=0),
    "lattice": lambda: np.tile(media.disc_array(16, 0.4), (32, 32)),
    "fine laminate": lambda: media.laminate(SHAPE, 2),
    "laminate": lambda: media.laminate(SHAPE, 16),
    "wide laminate": lambda: media.laminate(SHAPE, 128),
    "random laminate": lambda: np.tile(np.random.default_rng(0).random(512) < 0.4, (512, 1)),
}
SOLID = {
    "smooth": lambda: nce.gaussian_field(CUBE, 4, 0.4, rng=0),
    "fine": lambda: nce.gaussian_field(CUBE, 1.5, 0.5, rng=0),
    "rough": lambda: nce.gaussian_field(CUBE, 3, 0.5, rng=0, covariance="exponential"),
    "rare": lambda: nce.gaussian_field(CUBE, 3, 0.02, rng=0),
    "streaks along x": lambda: nce.gaussian_field(CUBE, (40, 2, 2), 0.5, rng=0),
    "streaks along z": lambda: nce.gaussian_field(CUBE, (2, 2, 40), 0.5, rng=0),
    "plates": lambda: nce.gaussian_field(CUBE, (12, 12, 2), 0.5, rng=0),
    "slanted laminate": lambda: np.indices(CUBE).sum(0) % 16 < 8,
    "eight slices": lambda: nce.gaussian_field(CUBE, 4, 0.4, rng=0)[:8],
    "repeated slices": lambda: nce.gaussian_field(CUBE, 4, 0.4, rng=0).repeat(2, 0),
    "repeated thrice": lambda: nce.gaussian_field(CUBE, 4, 0.4, rng=0).repeat(3, 0)[:96],
}


def test_scans_give_the_statistics_of_their_images():
    for scans, images in [(SCAN, IMAGE), ([SCAN, SCAN], [IMAGE, IMAGE])]:
        assert np.array_equal(nce.correlate(scans).triples, nce.correlate(images).triples)
        np.testing.assert_array_equal(autocovariance(scans), autocovariance(images))


@pytest.mark.parametrize("verb", [nce.correlate, autocovariance])
@pytest.mark.parametrize(
    ("change", "cause"), [({"mask": IMAGE}, "mask"), ({"spacing": (2.0, 3.0)}, "equal sides")]
)
def test_what_a_scan_brings_is_never_ignored(verb, change, cause):
    scan = dataclasses.replace(SCAN, **change)
    for patches in (scan, [SCAN, scan]):
        with pytest.raises(ValueError, match=cause):
            verb(patches)


def test_scans_of_two_magnifications_are_refused():
    with pytest.raises(ValueError, match="one pixel size"):
        nce.correlate([SCAN, dataclasses.replace(SCAN, spacing=(4.0, 4.0))])


def test_low_and_high_hold_the_true_fraction_nine_times_in_ten():
    image = nce.gaussian_field(SHAPE, 2, 0.4, rng=0)
    samples = [nce.correlate(nce.patches(image, 16, 24, rng=seed)) for seed in range(100)]
    assert 0.82 < np.mean([each.low < image.mean() < each.high for each in samples]) < 0.98
    known = nce.correlate(IMAGE, 0.4)
    assert known.low == known.high == 0.4


@pytest.mark.parametrize("name", SOLID)
def test_a_volume_warns_and_its_slices_as_a_list_do_not(name):
    volume = SOLID[name]()
    with pytest.warns(ImageWarning, match="dimension=3.*expand"):
        _stacks.as_stacks(volume)
    with warnings.catch_warnings(action="error"):
        _stacks.as_stacks(list(volume))


def test_a_3d_scan_is_always_a_volume():
    noise = np.random.default_rng(0).random((3, 8, 8)) < 0.5
    with pytest.warns(ImageWarning, match="volume") as caught:
        nce.correlate(dataclasses.replace(SCAN, image=noise, spacing=None))
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FLAT)
def test_patches_and_tiles_do_not_warn(name):
    image, rng = FLAT[name](), np.random.default_rng(0)
    for side in (8, 32, 64):
        for count in [1, 2, 3, 4, 8, 9, 12, 16, 64, 256] * 5:
            _stacks.as_stacks(nce.patches(image, side, count, rng))
        tiles = image.reshape(512 // side, side, -1, side)
        for order in [(0, 2, 1, 3), (2, 0, 1, 3)]:
            _stacks.as_stacks(tiles.transpose(order).reshape(-1, side, side))
