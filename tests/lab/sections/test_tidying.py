"""Sections redrawn without speckle and at one magnification."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nce
from nce.lab.sections.arguments import as_planes
from nce.lab.sections.tidying import tidy


def tidied(image, **options):
    return tidy(as_planes(image, **options)[0])


@given(st.integers(0, 1000), st.floats(1.5, 14), st.floats(0.1, 0.9))
@settings(max_examples=15)
def test_it_keeps_the_fraction_and_commutes_with_exchange_and_mirror(seed, length, fraction):
    image = nce.gaussian_field((90, 130), length, fraction, rng=seed)
    found = tidied(image)
    (drawn,) = found.plane.images
    assert drawn.mean() == pytest.approx(image.mean() - found.speckle, abs=0.005)
    assert (tidied(~image).plane.images[0] != drawn).mean() > 0.999
    assert (tidied(image[::-1].T).plane.images[0] == drawn[::-1].T).mean() > 0.999


@pytest.mark.parametrize("thinning", [2, 4, 8])
def test_every_magnification_is_redrawn_at_about_one_size(thinning):
    fine = nce.gaussian_field((512, 512), 24, 0.4, rng=0)
    sides = [tidied(each).plane.images[0].shape for each in (fine, fine[::thinning, ::thinning])]
    np.testing.assert_allclose(*sides, rtol=0.06)


def test_repeated_pixels_are_undone_exactly():
    image = nce.gaussian_field((80, 80), 3, 0.4, rng=0)
    found = tidied(np.kron(image, np.ones((2, 3), bool)))
    np.testing.assert_allclose(found.repeats, (3, 2))
    np.testing.assert_array_equal(found.plane.images[0], tidied(image).plane.images[0])


def test_lone_pixels_go_unless_they_are_the_structure():
    specks = np.zeros((96, 96), bool)
    specks[4::8, 4::8] = True
    half = np.tile(np.arange(96) < 48, (96, 1))
    assert tidied(half | specks).speckle == pytest.approx(specks.mean() / 2)
    assert tidied(specks).speckle == 0


def test_what_lies_outside_the_mask_has_no_effect():
    image = nce.gaussian_field((128, 128), 5, 0.4, rng=0)
    mask = np.hypot(*np.indices(image.shape) - 64) < 55
    first, second = (tidied(each, mask=mask).plane for each in (image & mask, image | ~mask))
    np.testing.assert_array_equal(
        first.images[0] & first.masks[0], second.images[0] & second.masks[0]
    )
