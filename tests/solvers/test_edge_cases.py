"""Small and degenerate images, where off-by-one errors and divisions by zero show."""

import numpy as np
import pytest

import nce
from nce.correlations import radial_average

BOUNDARIES = ["periodic", "dirichlet", "plates"]


def test_a_7_by_12_image_has_all_13_by_23_lags_of_direct_counting():
    image = np.random.default_rng(0).random((7, 12)) < 0.4
    hits, pairs = np.zeros((2, 13, 23))
    for y, x in np.ndindex(7, 12):
        for v, u in np.ndindex(7, 12):
            hits[6 + v - y, 11 + u - x] += image[y, x] and image[v, u]
            pairs[6 + v - y, 11 + u - x] += 1
    np.testing.assert_allclose(nce.two_point(image, periodic=False), hits / pairs, atol=1e-12)


@pytest.mark.parametrize("periodic", [True, False])
def test_s2_at_zero_lag_is_the_fraction(periodic):
    s2 = nce.two_point(nce.gaussian_field((7, 12), 2, 0.25, rng=0), periodic)
    assert s2[s2.shape[0] // 2, s2.shape[1] // 2] == pytest.approx(0.25)


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("side", [24, 27])
def test_mirrored_stripes_have_the_same_radial_s2(side, periodic):
    y, x = np.indices((side, side))
    stripes = (x + y) % (side // 3) < 3
    rising, falling = (nce.two_point(image, periodic) for image in (stripes, stripes[::-1]))
    assert abs(rising - falling).max() > 0.2
    np.testing.assert_allclose(radial_average(rising), radial_average(falling), atol=1e-12)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("shape", [(7, 12), (1, 1), (5, 8, 9)])
@pytest.mark.parametrize(("pixel", "inclusion", "exact"), [(0, 20, 0.3), (255, 20, 20), (1, 0, 0)])
def test_a_uniform_image_gives_exactly_its_conductivity(boundary, shape, pixel, inclusion, exact):
    tensor = nce.solve(np.full(shape, pixel), nce.Conduction(0.3, inclusion), boundary).tensor
    np.testing.assert_array_equal(tensor, exact * np.eye(len(shape)))


def wall():
    conducts = np.ones((24, 31), bool)
    conducts[:, 15] = False
    return conducts


def dead_end():
    conducts = np.zeros((24, 31), bool)
    conducts[10:14, :22] = conducts[4:14, 18:22] = True
    return conducts


# Under "dirichlet" the boundary itself carries current round a wall, so the answer is not 0.
@pytest.mark.parametrize("boundary", ["periodic", "plates"])
@pytest.mark.parametrize("conducts", [wall(), dead_end()], ids=["wall", "dead end"])
@pytest.mark.parametrize("insulator", ["matrix", "inclusion"])
def test_nothing_crosses_an_insulator(boundary, conducts, insulator):
    if insulator == "matrix":
        solution = nce.solve(conducts, nce.Conduction(0, 1), boundary, max_iterations=500)
    else:
        solution = nce.solve(~conducts, nce.Conduction(1, 0), boundary, max_iterations=500)
    assert 0 <= solution.tensor[0, 0] < 1e-9
    along = conducts.all(axis=0).mean()
    assert solution.tensor[1, 1] == pytest.approx(along, abs=1e-6)


@pytest.mark.parametrize("order", [1, 2, 3, 7])
@pytest.mark.parametrize(
    ("fraction", "inclusion", "exact"), [(0.4, 2, 2), (0, 3, 2), (1, 3, 3)], ids=str
)
@pytest.mark.parametrize("wave", [False, True])
def test_the_series_gives_the_trivial_answer(order, fraction, inclusion, exact, wave):
    image = np.random.default_rng(0).random((128, 128)) < fraction
    physics = nce.Wave(2, inclusion, 0.3, 0.2) if wave else nce.Conduction(2, inclusion)
    tensor = nce.expand(image, physics, order=order).tensor
    np.testing.assert_allclose(tensor, exact * np.eye(2), atol=1e-12)
