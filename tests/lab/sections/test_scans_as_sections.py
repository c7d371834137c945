"""Scans in place of sections, and the interval of their fraction."""

from dataclasses import replace

import numpy as np
import pytest

import nce
from nce.lab.segmentation import Scan

pytestmark = pytest.mark.filterwarnings("ignore::nce.exceptions.EstimateWarning")

POROUS = nce.Conduction(0, 1)
PICTURE = nce.gaussian_field((96, 96), 3, 0.4, rng=0)
DISC = np.hypot(*np.indices(PICTURE.shape) - 47.5) < 45
LEFT = DISC & (np.arange(96) < 60)
SCAN = Scan(PICTURE & DISC, (1.0, 1.5), "µm", DISC, "bright")


def estimated(sections, **options):
    return nce.estimate(sections, POROUS, **options).tensor


def rebuilt(sections, **options):
    return nce.reconstruct(sections, (16, 16, 16), 0, **options)


@pytest.mark.parametrize("answer", [estimated, rebuilt])
def test_a_scan_brings_its_mask_and_spacing(answer):
    np.testing.assert_array_equal(answer(SCAN), answer(PICTURE, mask=DISC, spacing=(1, 1.5)))
    assert (answer(SCAN) != answer(PICTURE, mask=DISC)).any()
    assert (answer(SCAN) != answer(SCAN.image, spacing=(1, 1.5))).any()


@pytest.mark.parametrize("answer", [estimated, rebuilt])
@pytest.mark.parametrize("laid_out", [lambda x: x, lambda x: [x, x], lambda x: {"xz": [x]}])
def test_a_given_mask_and_spacing_win(answer, laid_out):
    options = {"mask": laid_out(LEFT), "spacing": (2, 1, 1)}
    np.testing.assert_array_equal(
        answer(laid_out(SCAN), **options), answer(laid_out(PICTURE), **options)
    )


def test_a_plane_without_a_given_mask_keeps_its_scans_own():
    np.testing.assert_array_equal(
        estimated({"xy": SCAN, "xz": SCAN}, mask={"xy": LEFT}, spacing=1),
        estimated({"xy": PICTURE, "xz": PICTURE}, mask={"xy": LEFT, "xz": DISC}),
    )


def test_a_given_mask_sets_a_volumes_fraction():
    volume = nce.gaussian_field((32, 32, 32), 2, 0.4, rng=0)
    mask = np.broadcast_to(np.arange(32) < 20, volume.shape)
    scan = Scan(volume, None, None, None, "bright")
    assert nce.estimate(scan, POROUS, mask=mask).fraction == pytest.approx(volume[mask].mean())


@pytest.mark.parametrize(
    ("mask", "message"),
    [(DISC[1:], "shape of the scan"), ([DISC] * 2, "one image for each"), ({"xy": DISC}, "laid")],
)
def test_a_mask_that_does_not_fit_the_scans_is_refused(mask, message):
    with pytest.raises(ValueError, match=message):
        estimated([SCAN], mask=mask)


@pytest.mark.parametrize(
    ("error", "low", "high"), [(0, 0.25, 0.25), (0.1, 0.15, 0.35), (0.8, 0, 1)]
)
def test_a_scans_fraction_has_ends(error, low, high):
    scan = Scan(np.eye(4, dtype=bool), None, None, None, "bright", fraction_error=error)
    assert (scan.low, scan.high) == pytest.approx((low, high))


def test_a_samples_interval_holds_the_area_and_the_segmentation():
    sure, unsure = (nce.correlate(replace(SCAN, fraction_error=e), dimension=3) for e in (0, 0.05))
    area = 1.645 * sure.fraction_error
    for sample, half in ((sure, area), (unsure, np.hypot(area, 0.05))):
        ends = np.array([sample.low, sample.high])
        assert ends - sample.fraction == pytest.approx([-half, half], rel=1e-3)
    known = nce.correlate(replace(SCAN, fraction_error=0.05), 0.4, dimension=3)
    assert known.low == known.high == 0.4


def test_a_samples_interval_holds_the_true_fraction_about_nine_times_in_ten():
    material = nce.gaussian_field((768, 768), 3, 0.4, rng=0)
    tiles = material.reshape(8, 96, 8, 96).swapaxes(1, 2).reshape(-1, 96, 96)
    samples = [nce.correlate(tile, dimension=3) for tile in tiles]
    assert 0.78 < np.mean([each.low < 0.4 < each.high for each in samples]) < 0.99
