"""The limit of fine voxels, against exact answers and under changes that must not matter."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nce
from nce import Conduction, media, series
from nce.exceptions import ResolutionWarning
from nce.lab.digits import supported
from nce.lab.solvers.extrapolation import to_limit
from nce.solvers import exact

pytestmark = pytest.mark.filterwarnings("ignore::nce.exceptions.ResolutionWarning")


def solve(image, physics, boundary="plates", **options):
    return nce.solve(image, physics, boundary, **{"contact": "faces"} | options, extrapolate=True)


@pytest.fixture(scope="module")
def blobs():
    return nce.gaussian_field((48, 48, 48), 7, 0.45, rng=0)


def test_an_error_in_proportion_to_the_voxels_size_is_removed():
    def solver(window):
        return np.diag([1 - 0.01 * window[0].step, 1 + 0.01 * window[0].step]) ** 2

    found = to_limit(solver([slice(0, None, 1)]), np.eye(8), solver, (0, 2))
    np.testing.assert_allclose(found.tensor, np.eye(2), atol=5e-4)


@pytest.mark.parametrize("solid", [0.2, 0.3, 0.4])
def test_spheres_in_a_cubic_array_give_rayleighs_value(solid):
    distance = np.linalg.norm(np.indices((32,) * 3) - 15.5, axis=0)
    pores = distance > 32 * (3 * solid / 4 / np.pi) ** (1 / 3)
    drawn = 1 - pores.mean()
    true = 1 - 3 * drawn / (2 + drawn - 0.978 * drawn ** (10 / 3))
    found = nce.tortuosity(pores, "z", extrapolate=True)
    miss = abs(found.diffusivity["z"] / true - 1)
    assert miss < found.error["z"] and miss < abs(found.voxels.diffusivity["z"] / true - 1) / 4


@pytest.mark.parametrize("inclusion", [0, 0.1, 10, 1000])
def test_discs_give_rayleighs_value_at_any_contrast(inclusion):
    discs, physics = media.disc_array(90, 0.4), Conduction(1, inclusion)
    found, true = solve(discs, physics, "periodic"), exact.disc_array(physics, discs.mean())
    miss = abs(found.tensor[0, 0] / true - 1)
    assert miss < found.error[0]
    assert miss < max(1e-3, abs(found.voxels.tensor[0, 0] / true - 1) / 2)


def test_a_tilted_laminate_gains_its_off_diagonal_entry():
    layers, physics = np.indices((64, 64)).sum(0) % 32 < 16, Conduction(1, 10)
    across, along = series.wiener_bounds(physics, 0.5)
    true = np.array([[along + across, across - along], [across - along, along + across]]) / 2
    found = solve(layers, physics, "periodic")
    assert (abs(found.tensor - true) < abs(found.voxels.tensor - true) / 3).all()


@given(
    st.lists(st.integers(1, 13), min_size=2, max_size=3),
    st.integers(0, 1000),
    st.sampled_from([0, 1e-3, 0.3, 40]),
    st.sampled_from(["plates", "periodic", "dirichlet"]),
    st.sampled_from(["faces", "corners"]),
)
@settings(max_examples=30)
@pytest.mark.filterwarnings("ignore::nce.exceptions.GeometryWarning")
def test_no_value_leaves_the_bounds_and_a_blocked_axis_stays_blocked(
    shape, seed, ratio, boundary, contact
):
    rng, physics = np.random.default_rng(seed), Conduction(ratio, 1)
    image = rng.random(shape) < rng.random()
    found = solve(image, physics, boundary, contact=contact)
    low, high = series.wiener_bounds(physics, image.mean())
    values = found.tensor.diagonal()
    assert (low * (1 - 1e-6) <= values).all() and (values <= high * (1 + 1e-6)).all()
    assert np.array_equal(values == 0, found.voxels.tensor.diagonal() == 0)
    assert np.isfinite(found.error).all() and (found.error >= 0).all()


def test_the_voxels_own_answer_comes_along_and_is_the_default(blobs):
    found, plain = nce.tortuosity(blobs, "zx", extrapolate=True), nce.tortuosity(blobs, "zx")
    assert found.voxels == plain and plain.error is None and plain.voxels is None
    assert found.formation_factor["x"] == 1 / found.diffusivity["x"] < plain.formation_factor["x"]
    solved = solve(blobs, Conduction(0, 1))
    assert solved.tensor[2, 2] == pytest.approx(found.diffusivity["z"], rel=3e-3)
    assert solved.error[2] == pytest.approx(found.error["z"], rel=0.1)
    assert np.array_equal(solved.flux, solved.voxels.flux)


def test_a_mask_is_like_a_crop(blobs):
    mask = np.zeros_like(blobs)
    mask[3:, 5:40] = True
    masked, cropped = (
        nce.tortuosity(*given, extrapolate=True)
        for given in [(blobs, "z", None, mask), (blobs[3:, 5:40], "z")]
    )
    assert masked.diffusivity["z"] == pytest.approx(cropped.diffusivity["z"], rel=1e-3)


def test_oblong_voxels_have_the_limit_of_cubic_ones():
    fine = nce.gaussian_field((96, 64, 64), 11, 0.5, rng=0)
    tall = nce.tortuosity(fine[::2], spacing=(1, 1, 2), extrapolate=True)
    cubic = nce.tortuosity(fine, extrapolate=True)
    for axis in "xyz":
        assert tall.diffusivity[axis] == pytest.approx(cubic.diffusivity[axis], rel=0.02)


def test_resolved_features_draw_no_warning(blobs):
    with warnings.catch_warnings(action="error"):
        assert max(nce.tortuosity(blobs, extrapolate=True).error.values()) < 0.1
        assert not solve(np.ones((9, 9), bool), Conduction(1, 2)).error.any()


@pytest.mark.parametrize("hole", [0, 1, 4])
def test_a_wall_one_voxel_wide_is_named(hole):
    pores = np.ones((24,) * 3, bool)
    pores[11] = False
    pores[11, 8 : 8 + hole, 8 : 8 + hole] = True
    with pytest.warns(ResolutionWarning, match="along z the answer rests on walls"):
        found = nce.tortuosity(pores, "z", extrapolate=True)
    assert found.error["z"] > 0.3 and (found.diffusivity["z"] > 0) == bool(hole)


def test_a_thick_wall_blocks_for_certain():
    pores = np.ones((24,) * 3, bool)
    pores[10:14] = False
    found = nce.tortuosity(pores, "z", extrapolate=True)
    assert (found.diffusivity["z"], found.error["z"], found.tortuosity["z"]) == (0, 0, np.inf)


def test_a_coarse_scan_is_named():
    with pytest.warns(ResolutionWarning, match="too coarse"):
        nce.tortuosity(nce.gaussian_field((48,) * 3, 1.5, 0.3, rng=0), "z", extrapolate=True)


def test_waves_are_refused():
    with pytest.raises(ValueError, match="extrapolate"):
        nce.solve(np.eye(16, dtype=bool), nce.Wave(1, 2, 0.1), extrapolate=True)


@pytest.mark.parametrize(
    ("value", "half_width", "text"),
    [
        (21.034, 0.9, "21.0"),
        (21.034, 3, "21"),
        (1234.5, 300, "1200"),
        (0.04762, 0.0015, "0.0476"),
        (0.04762, 1, "0.05"),
        (1 / 3, 0, "0.33333"),
        (3.456e-9, 5e-10, "3.5e-09"),
        (0, 0, "0"),
        (np.inf, np.nan, "infinite"),
    ],
)
def test_only_the_digits_that_are_known_are_printed(value, half_width, text):
    assert supported(value, half_width) == text
