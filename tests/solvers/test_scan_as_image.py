"""Whatever takes an image takes a scan, and never drops its mask or spacing in silence."""

from functools import partial

import numpy as np
import pytest

import nce
from nce import correlations, design, series
from nce.lab.segmentation.scan import Scan

IMAGE = nce.gaussian_field((48, 48), 4, 0.4, rng=0)
PHYSICS, WAVE = nce.Conduction(1, 5), nce.Wave(1, 2, 0.3, 0.2)
BOX = np.s_[4:40, 8:32]
MASK = np.zeros_like(IMAGE)
MASK[BOX] = True

NEED_A_WHOLE_IMAGE = {
    "expand": lambda image: nce.expand(image, PHYSICS).tensor,
    "pade": lambda image: series.pade(image, 4).tensor(PHYSICS),
    "a Wave": lambda image: nce.solve(image, WAVE).tensor,
    "three_point_parameter": series.three_point_parameter,
    "spectral_density": correlations.spectral_density,
    "n_point": partial(correlations.n_point, points=[[0, 0], [1, 2]]),
    "interface_density": design.interface_density,
    "matched_random": partial(design.matched_random, rng=0),
    "hyperuniformity_index": design.hyperuniformity_index,
    "window_variance": partial(design.window_variance, radii=[3]),
    "zone_power": partial(design.zone_power, zone=design.zones.disc(IMAGE.shape, 0.5)),
}


def scan(image=IMAGE, spacing=None, mask=None, labels=None):
    image = image if mask is None else image & mask
    return Scan(image=image, spacing=spacing, unit=None, mask=mask, phase="1", labels=labels)


@pytest.mark.parametrize("name", NEED_A_WHOLE_IMAGE)
def test_a_plain_scan_is_its_image_and_any_other_is_refused(name):
    function = NEED_A_WHOLE_IMAGE[name]
    np.testing.assert_array_equal(function(scan(spacing=(0.5, 0.5))), function(IMAGE))
    with pytest.raises(ValueError, match=f"{name} needs a whole image"):
        function(scan(mask=MASK))
    with pytest.raises(ValueError, match=f"{name} needs pixels with equal sides"):
        function(scan(spacing=(1, 2)))


def test_solve_uses_the_spacing_unless_one_is_given():
    oblong = scan(spacing=(1, 3))
    stretched, square = (nce.solve(IMAGE, PHYSICS, spacing=s).tensor for s in [(1, 3), None])
    assert abs(stretched - square).max() > 0.1
    np.testing.assert_array_equal(nce.solve(oblong, PHYSICS).tensor, stretched)
    np.testing.assert_array_equal(nce.solve(oblong, PHYSICS, spacing=1).tensor, square)


def test_solve_uses_the_mask_between_plates_and_nowhere_else():
    cropped = nce.solve(IMAGE[BOX], PHYSICS, "plates").tensor
    np.testing.assert_allclose(nce.solve(scan(mask=MASK), PHYSICS, "plates").tensor, cropped)
    with pytest.raises(ValueError, match='a scan with a mask .* boundary="plates"'):
        nce.solve(scan(mask=MASK), PHYSICS)


def test_solve_uses_the_labels():
    labels = np.tile([0, 1, 2, 2], (4, 4))
    tensor = nce.solve(scan(labels == 2, labels=labels), {0: 1, 1: 2, 2: 4}).tensor
    np.testing.assert_allclose(tensor.diagonal(), [2, 2.75], rtol=1e-6)
    with pytest.raises(ValueError, match="two phases and no labels"):
        nce.solve(scan(), {0: 1, 1: 2})


def test_patches_and_pairs_keep_inside_the_mask():
    solid = scan(np.ones_like(IMAGE), mask=MASK)
    assert nce.patches(solid, 20, 200, rng=0).all()
    assert np.nanmin(nce.two_point(solid)) == 1
    with pytest.raises(ValueError, match="no patch of size 25 fits"):
        nce.patches(solid, 25)
    for function in (partial(nce.patches, size=8), nce.two_point):
        with pytest.raises(ValueError, match="equal sides"):
            function(scan(spacing=(1, 2)))


def test_an_extrapolated_solution_has_the_ends_of_its_interval():
    limit = nce.solve(IMAGE, PHYSICS, extrapolate=True)
    diagonal = limit.tensor.diagonal()
    assert (limit.error > 0).all() and limit.low.shape == limit.high.shape == (2,)
    np.testing.assert_allclose(
        [diagonal - limit.low, limit.high - diagonal], [diagonal * limit.error] * 2
    )
    assert limit.voxels.low is None and limit.voxels.high is None
