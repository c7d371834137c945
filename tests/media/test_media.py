import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import nce
from nce import media

shapes = st.lists(st.integers(1, 12), min_size=2, max_size=3)


@given(shapes, st.floats(0, 1), st.floats(0.5, 20), st.sampled_from(["gaussian", "exponential"]))
def test_fraction_is_exact_to_a_pixel(shape, fraction, length, covariance):
    image = nce.gaussian_field(shape, length, fraction, rng=0, covariance=covariance)
    assert image.shape == tuple(shape) and image.dtype == bool
    assert image.sum() == round(fraction * image.size)


@pytest.mark.parametrize("covariance, power", [("gaussian", 1), ("exponential", 0.5)])
def test_turned_field_follows_the_arcsine_law(covariance, power):
    angle = 0.5
    image = nce.gaussian_field((512, 640), (6, 2), angle=angle, rng=0, covariance=covariance)
    y, x = np.mgrid[-10:11, -10:11]
    along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    rho = np.exp(-(((along / 6) ** 2 + (across / 2) ** 2) ** power))
    counted = nce.two_point(image)[256 + y, 320 + x]
    assert abs(counted - (1 / 4 + np.arcsin(rho) / (2 * np.pi))).max() < 0.006


def test_lengths_in_3d_run_x_y_z():
    s2 = nce.two_point(nce.gaussian_field((64, 64, 64), (5, 3, 1.5), rng=0))
    rho = np.exp(-((2 / np.array([5, 3, 1.5])) ** 2))
    counted = [s2[32, 32, 34], s2[32, 34, 32], s2[34, 32, 32]]
    assert counted == pytest.approx(1 / 4 + np.arcsin(rho) / (2 * np.pi), abs=0.006)


@pytest.mark.parametrize(
    "make",
    [
        lambda shape, rng: nce.gaussian_field(shape, 3, 0.3, rng=rng),
        lambda shape, rng: media.overlapping_ellipses(shape, 3, 0.3, rng=rng),
        lambda shape, rng: media.hard_discs(shape, 5, 0.3, rng=rng),
        lambda shape, rng: media.voronoi_mosaic(shape, 5, 0.3, rng=rng),
    ],
)
@pytest.mark.parametrize("shape", [(90, 121), (36, 40, 41)])
def test_random_media_meet_their_fraction_and_follow_their_seed(make, shape):
    image = make(shape, 1)
    assert image.mean() == pytest.approx(0.3, abs=0.01)
    assert (image == make(shape, np.random.default_rng(1))).all()
    assert (image != make(shape, 2)).any()


def test_overlapping_discs_follow_the_boolean_model():
    radius, distance = 6, 6
    void = ~media.overlapping_ellipses((768, 768), radius, 0.5, rng=0)
    half = distance / (2 * radius)
    union = 2 - 2 / np.pi * (np.arccos(half) - half * np.sqrt(1 - half**2))
    assert nce.two_point(void)[384, 384 + distance] == pytest.approx(0.5**union, abs=0.004)


def test_aligned_ellipses_point_along_their_angle():
    image = media.overlapping_ellipses((200, 200), (12, 2), 0.3, np.pi / 4, rng=0)
    s2 = nce.two_point(image)
    assert s2[105, 105] > 1.5 * s2[95, 105]


def test_hard_discs_never_touch():
    labels, _ = ndimage.label(media.hard_discs((200, 200), 6, 0.55, rng=0), np.ones((3, 3)))
    assert np.bincount(labels.ravel())[1:].max() < 1.1 * np.pi * 6**2


def test_regular_geometries_have_their_fractions():
    assert media.checkerboard(6).mean() == 0.5
    assert media.square_inclusion(6).mean() == 0.25
    assert media.disc_array(256, 0.3).mean() == pytest.approx(0.3, abs=1e-3)
    assert media.laminate((4, 2), 4, 0.25, "y").tolist() == [[True] * 2] + [[False] * 2] * 3


def test_patches_are_the_windows_of_the_image():
    image = np.random.default_rng(0).random((7, 8)) < 0.5
    windows = {image[y : y + 5, x : x + 5].tobytes() for y in range(3) for x in range(4)}
    assert {patch.tobytes() for patch in nce.patches(image, 5, 300, rng=0)} == windows


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: nce.gaussian_field((8, 8), 2, 1.5), "fraction.*1.5"),
        (lambda: nce.gaussian_field((8, 8), (2, -1)), "lengths.*-1"),
        (lambda: nce.gaussian_field((8, 8), (1, 2, 3)), "lengths"),
        (lambda: nce.gaussian_field((8,), 2), "shape"),
        (lambda: nce.gaussian_field((10**6, 10**6), 2), "at most"),
        (lambda: nce.gaussian_field((8, 8), 2, covariance="matern"), "covariance"),
        (lambda: media.hard_discs((64, 64), 4, 0.9), "fraction"),
        (lambda: media.checkerboard(7), "even"),
        (lambda: nce.patches(np.zeros((8, 8), bool), 9), "size.*9"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
