import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import nce
from nce.correlations import (
    n_point,
    radial_average,
    spectral_density,
    three_point,
    total_correlation,
)

small_images = arrays(bool, array_shapes(min_dims=2, max_dims=3, max_side=4))


def count(image, offsets, periodic, mask=None):
    """Try every placement, one pixel at a time. Offsets run in array order."""
    outcomes = []
    for origin in np.ndindex(image.shape):
        points = np.add(origin, offsets)
        if periodic or ((points >= 0) & (points < image.shape)).all():
            where = tuple((points % image.shape).T)
            if mask is None or mask[where].all():
                outcomes.append(image[where].all())
    return np.mean(outcomes) if outcomes else np.nan


@given(small_images, st.booleans(), st.booleans())
def test_two_point_counts_pairs(image, periodic, masked):
    mask = np.random.default_rng(0).random(image.shape) < 0.7 if masked else None
    if masked:
        mask.flat[0] = True
    s2 = nce.two_point(image, periodic, mask)
    assert s2.shape == tuple(n if periodic else 2 * n - 1 for n in image.shape)
    for index in np.ndindex(s2.shape):
        lag = np.array(index) - np.array(s2.shape) // 2
        np.testing.assert_allclose(s2[index], count(image, [0 * lag, lag], periodic, mask))


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("shape", [(3, 4), (2, 2, 3)])
def test_full_three_point_counts_triangles(shape, periodic):
    image = np.random.default_rng(0).random(shape) < 0.7
    s3 = three_point(image, periodic=periodic)
    for index in np.ndindex(s3.shape):
        r, s = (np.array(index) - np.array(s3.shape) // 2).reshape(2, -1)
        np.testing.assert_allclose(s3[index], count(image, [0 * r, r, s], periodic))


@given(small_images, st.booleans(), st.integers(1, 5), st.integers(0, 99))
def test_n_point_counts_placements(image, periodic, n, seed):
    points = np.random.default_rng(seed).integers(-1, 2, (n, image.ndim))
    shifted = (points - points[0])[:, ::-1]
    np.testing.assert_allclose(n_point(image, points, periodic), count(image, shifted, periodic))


def test_three_point_at_chosen_lags_takes_x_first():
    image = np.random.default_rng(0).random((6, 9)) < 0.6
    shares = three_point(image, [[(2, 0), (-1, 3)]], periodic=False)
    assert shares == pytest.approx([count(image, [(0, 0), (0, 2), (3, -1)], False)])


def test_total_correlations_by_hand():
    image = np.random.default_rng(0).random((8, 8)) < 0.6
    a, b, c, phi = (0, 0), (1, 1), (3, 3), image.mean()
    ab, bc, abc = (count(image, points, True) for points in ([a, b], [b, c], [a, b, c]))
    assert total_correlation(image, [a, b]) == pytest.approx(ab - phi**2)
    assert total_correlation(image, [a, b, c]) == pytest.approx(ab * bc - phi * abc)


def test_spectral_density_is_the_transform_of_the_covariance():
    image = np.random.default_rng(0).random((5, 6)) < 0.5
    y, x = np.mgrid[-2:3, -3:3]
    covariance = nce.two_point(image) - image.mean() ** 2
    for (i, j), value in np.ndenumerate(spectral_density(image)):
        wave = np.cos(2 * np.pi * (y * y[i, j] / 5 + x * x[i, j] / 6))
        assert value == pytest.approx((covariance * wave).sum(), abs=1e-12)


def test_radial_average_takes_whole_shells():
    values = np.random.default_rng(0).random((5, 7, 6))
    z, y, x = np.mgrid[-2:3, -3:4, -3:3]
    radii, means = radial_average(values)
    assert radii.tolist() == [0, 1, 2]
    distance = np.sqrt(x**2 + y**2 + z**2)
    assert means == pytest.approx([values[abs(distance - r) < 0.5].mean() for r in radii])


def test_a_huge_full_three_point_is_refused():
    with pytest.raises(ValueError, match="GiB.*lags="):
        three_point(np.zeros((1024, 1024), bool))


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: nce.two_point(np.eye(3), mask=np.ones((2, 2), bool)), "mask.*shape"),
        (lambda: nce.two_point(np.eye(3), mask=np.zeros((3, 3), bool)), "mask"),
        (lambda: n_point(np.eye(3), [(0, 0.5)]), "whole"),
        (lambda: three_point(np.eye(3), [(0, 1), (1, 0)]), "lags"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
