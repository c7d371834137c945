"""Scans in place of arrays, and the ends of the solvers' intervals."""

import numpy as np
import pytest

import nce
from nce.exceptions import ResolutionWarning
from nce.lab.io import write_vti
from nce.lab.segmentation import Scan
from nce.lab.solvers import check_resolution, check_size, solve_nonlinear, solve_with_interfaces

PORES = nce.gaussian_field((32, 40), 2, 0.8, rng=0)
STRIP, NARROW = (np.broadcast_to(np.arange(40) < width, PORES.shape) for width in (34, 24))
SCAN = Scan(PORES & STRIP, (1.0, 2.0), "µm", STRIP, "dark")


def whole(spacing, mask=None):
    return Scan(PORES, spacing, "µm", mask, "dark")


def between_spheres(side):
    """One period of a cubic array of spheres, and its diffusivity by Rayleigh's formula."""
    pores = np.linalg.norm(np.indices((side,) * 3) - (side - 1) / 2, axis=0) > 0.415 * side
    solid = 1 - pores.mean()
    return pores, 1 - 3 * solid / (2 + solid - 0.978 * solid ** (10 / 3))


@pytest.mark.parametrize("function", [nce.tortuosity, check_size, check_resolution])
def test_a_scan_brings_its_mask_and_spacing_unless_they_are_given(function):
    assert function(SCAN, "y") == function(PORES, "y", (1, 2), STRIP)
    assert function(SCAN, "y", spacing=1) == function(PORES, "y", mask=STRIP)
    assert function(SCAN, "y", mask=NARROW) == function(PORES, "y", (1, 2), NARROW)
    assert function(SCAN, "y") != function(SCAN, "y", spacing=1)
    assert function(SCAN, "y") != function(SCAN, "y", mask=NARROW)


@pytest.mark.parametrize(("solve", "more"), [(solve_with_interfaces, 2), (solve_nonlinear, (0, 1))])
def test_periodic_solvers_take_only_a_whole_scan_with_square_pixels(solve, more):
    physics = nce.Conduction(1, 4)
    expected = solve(PORES, physics, more).tensor
    for scan in (whole(None), whole((0.3, 0.3), np.ones_like(PORES))):
        np.testing.assert_array_equal(solve(scan, physics, more).tensor, expected)
    with pytest.raises(ValueError, match="mask leaves out"):
        solve(whole(None, STRIP), physics, more)
    with pytest.raises(ValueError, match="equal sides"):
        solve(whole((1.0, 2.0)), physics, more)


def test_a_scan_is_exported_with_its_mask_and_spacing(tmp_path):
    def written(image, **options):
        write_vti(tmp_path / "a.vti", image, **options)
        return (tmp_path / "a.vti").read_bytes()

    assert written(SCAN) == written(PORES, spacing=(1, 2), mask=STRIP) != written(SCAN.image)
    assert written(SCAN, spacing=3, mask=NARROW) == written(PORES, spacing=3, mask=NARROW)


def test_the_interval_of_a_tortuosity_holds_the_exact_answer():
    pores, exact = between_spheres(32)
    limit = nce.tortuosity(pores, "z", extrapolate=True)
    value, error = limit.diffusivity["z"], limit.error["z"]
    assert limit.low["z"] < exact < limit.high["z"]
    assert (limit.low, limit.high) == ({"z": value * (1 - error)}, {"z": value * (1 + error)})
    assert limit.voxels.low is None and limit.voxels.high is None


def test_only_a_thick_wall_blocks_for_certain():
    thin, thick = np.ones((2, 32, 32), bool)
    thin[:, 15], thick[:, 12:20] = False, False
    with pytest.warns(ResolutionWarning):
        unsure = nce.tortuosity(thin, "x", extrapolate=True)
    assert (unsure.low, unsure.high) == ({"x": 0}, {"x": unsure.porosity})
    sure = nce.tortuosity(thick, "x", extrapolate=True)
    assert sure.low == sure.high == {"x": 0}


@pytest.mark.parametrize(
    ("physics", "of_the_phase"),
    [(nce.Conduction(0, 3), 3), (nce.Elasticity(0, (5, 0.25)), 6)],  # λ + 2μ is 6
)
def test_nor_is_solve_certain_of_a_thin_wall(physics, of_the_phase):
    thin, thick = np.ones((2, 8, 8, 16), bool)
    thin[..., 7], thick[..., 4:12] = False, False
    options = {"contact": "faces"} if isinstance(physics, nce.Conduction) else {}
    with pytest.warns(ResolutionWarning):
        unsure = nce.solve(thin, physics, "plates", extrapolate=True, **options)
    assert unsure.tensor[0, 0] == unsure.low[0] == 0
    assert unsure.high[0] == pytest.approx(of_the_phase * 15 / 16)
    assert unsure.high[1] == unsure.tensor[1, 1] * (1 + unsure.error[1])
    sure = nce.solve(thick, physics, "plates", extrapolate=True, **options)
    assert sure.low[0] == sure.high[0] == 0


def test_the_interval_of_a_size_check_follows_its_standard_error():
    check = check_size(PORES, "y")
    (value,), reach = check.parts["y"][1], 1.645 * check.error["y"]
    assert check.low["y"] == pytest.approx(value * (1 - reach), rel=1e-3)
    assert check.high["y"] == pytest.approx(value * (1 + reach), rel=1e-3)
    blocked = check_size(STRIP, "x")
    assert np.isnan([blocked.low["x"], blocked.high["x"]]).all()


def test_the_two_stencils_are_no_interval():
    pores, exact = between_spheres(32)
    check = check_resolution(pores, "z")
    assert check.faces["z"] < check.corners["z"] < exact
