"""The elastic bounds, η from sections, and the untrained continued fraction."""

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from scipy.special import sph_harm_y

import nce
from nce.lab.sections import elastic_bounds, elastic_series
from nce.physics.elasticity import MANDEL, PAIRS, isotropic
from nce.studies.volumes.cuts import sections

GLASS = nce.Elasticity((3, 0.39), (76, 0.23))
quick = settings(max_examples=30, deadline=None, derandomize=True)
solids = st.tuples(st.floats(0.02, 1), st.floats(-0.5, 0.49))
shares = st.floats(0.01, 0.99)


def untrained(physics, fraction, depolarisation, zeta, eta):
    n, variance = depolarisation, fraction * (1 - fraction)
    known = {2: variance * (np.eye(3) - 3 * n), 3: 9 * variance * zeta * (n - n @ n)}
    return elastic_series.resummed(known, fraction, physics, eta)


def bulk_and_shear(tensor):
    return np.array([tensor[:3, :3].mean(), tensor[3, 3]])


@pytest.fixture(scope="module")
def spheres():
    rng, volume = np.random.default_rng(0), np.zeros((96,) * 3, bool)
    ball = np.square(np.indices(volume.shape) - 48.0).sum(0) < 7.3**2
    for centre in rng.integers(96, size=(200, 3)):
        volume |= np.roll(ball, centre, (0, 1, 2))
    return volume, nce.correlate(sections(volume, 16), dimension=3, fraction=volume.mean())


def test_hashin_and_shtrikmans_own_formulas():
    (k0, g0), (k1, g1) = GLASS.moduli
    bulk = k0 + 0.3 / (1 / (k1 - k0) + 3 * 0.7 / (3 * k0 + 4 * g0))
    shear = g0 + 0.3 / (1 / (g1 - g0) + 6 * (k0 + 2 * g0) * 0.7 / (5 * g0 * (3 * k0 + 4 * g0)))
    assert elastic_bounds(GLASS, 0.3)[0] == pytest.approx((bulk, shear))
    reuss, voigt = elastic_bounds(GLASS, 0.3, 1)
    assert voigt == pytest.approx([0.7, 0.3] @ GLASS.moduli)
    assert reuss == pytest.approx(1 / ([0.7, 0.3] @ (1 / GLASS.moduli)))
    # With a Poisson's ratio of 0.2, pores leave (1 − p)/(1 + p) at most.
    low, high = elastic_bounds(nce.Elasticity((1, 0.2), 0), 0.25)
    assert (low.young, high.young) == (0, pytest.approx(0.6))


@quick
@given(solids | st.just(0), solids, shares, shares, shares)
def test_each_order_lies_within_the_last_and_holds_the_fraction(
    first, second, fraction, zeta, more
):
    physics, eta = nce.Elasticity(first, second), (5 * zeta + 16 * more) / 21
    ends = [elastic_bounds(physics, fraction, order) for order in (1, 2)]
    ends.append(elastic_bounds(physics, fraction, 3, zeta, eta))
    middle = bulk_and_shear(untrained(physics, fraction, np.eye(3) / 3, zeta, zeta))
    same = elastic_bounds(physics, fraction, 3, zeta, zeta)
    assert (np.diff([e[0] for e in ends] + [e[1] for e in ends[::-1]], axis=0) > -1e-12).all()
    assert (np.diff([same[0], middle, same[1]], axis=0) > -1e-6).all()


def test_the_fraction_and_the_bounds_agree_to_third_order():
    physics = nce.Elasticity((1, 0.3), (1.02, 0.295))
    found = bulk_and_shear(untrained(physics, 0.4, np.eye(3) / 3, 0.2, 0.7))
    right, wrong = (elastic_bounds(physics, 0.4, 3, *each) for each in [(0.2, 0.7), (0.3, 0.6)])
    assert (abs(found - right) < 0.2 * abs(found - wrong)).all()


def test_the_ellipsoids_tensor_is_the_mean_over_its_wavevectors():
    """Hill's P by quadrature, for a tilted ellipsoid, gives the same first level."""
    heights, weights = np.polynomial.legendre.leggauss(60)
    turn, height = np.meshgrid(np.arange(120) * np.pi / 60, heights)
    ring = np.sqrt(1 - height**2)
    n = np.stack([ring * np.cos(turn), ring * np.sin(turn), height], -1).reshape(-1, 3)
    n = n / [1, 2, 3.5] @ Rotation.random(random_state=0).as_matrix()
    n, weights = n / np.linalg.norm(n, axis=1, keepdims=True), weights.repeat(120) / 240
    matrix, inclusion = (isotropic(*each) for each in GLASS.moduli)
    strains = np.zeros((len(n), 6, 3))
    for entry, (a, b) in enumerate(PAIRS):
        strains[:, entry, a], strains[:, entry, b] = n[:, b], n[:, a]
    green = strains @ np.linalg.inv(strains.mT @ matrix @ strains) @ strains.mT
    shift = np.linalg.inv(np.tensordot(weights, green, 1)) - matrix
    mean = 0.7 * np.linalg.inv(matrix + shift) + 0.3 * np.linalg.inv(inclusion + shift)
    found = untrained(GLASS, 0.3, n.T * weights @ n, 0, 0)
    assert found == pytest.approx(np.linalg.inv(mean) - shift, abs=1e-3)


def test_a_laminates_fraction_is_the_solvers_answer():
    layers = np.tile((np.arange(10) < 3)[:, None, None], (1, 2, 2))
    found = untrained(GLASS, 0.3, np.diag([0.0, 0, 1]), 0.5, 0.5)
    assert found == pytest.approx(nce.solve(layers, GLASS).tensor, rel=1e-3, abs=1e-4)


@quick
@given(st.integers(0, 999))
def test_any_coefficients_give_a_possible_material_and_hills_result(seed):
    rng = np.random.default_rng(seed)
    shares, depolarisations = torch.from_numpy(rng.uniform(0.02, 0.98, (2, 3, 4)))
    shares[:, 0] = fraction = rng.uniform(0.05, 0.95)
    pores = elastic_series.continued_fraction(
        shares, depolarisations, torch.tensor([[0, 0], [1.0, 0.5]]).double()
    )
    assert torch.linalg.eigvalsh(pores)[0] > -1e-9
    moduli = torch.tensor([[0.3, 1], [9, 1]], dtype=torch.float64)
    found = elastic_series.continued_fraction(shares, depolarisations, moduli).numpy() / MANDEL
    bulk = 1 / ((1 - fraction) / (0.3 + 4 / 3) + fraction / (9 + 4 / 3)) - 4 / 3
    assert found == pytest.approx(isotropic(bulk, 1), abs=1e-9)


def test_sections_give_the_whole_volumes_eta(spheres):
    volume, sample = spheres
    z, y, x = np.meshgrid(*[np.fft.fftfreq(96)] * 3, indexing="ij", sparse=True)
    angles, spectrum = (
        (np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)),
        np.fft.fftn(volume - volume.mean()),
    )
    inside = {}
    for degree in (2, 4):
        parts = [np.fft.ifftn(sph_harm_y(degree, m, *angles) * spectrum) for m in range(degree + 1)]
        power = 2 * sum(abs(part) ** 2 for part in parts) - abs(parts[0]) ** 2
        inside[degree] = power[volume].sum() / power.sum()
    assert sample.zeta == pytest.approx(inside[2], abs=0.02)
    assert sample.eta == pytest.approx((5 * inside[2] + 16 * inside[4]) / 21, abs=0.02)


def test_a_medium_that_is_symmetric_in_its_phases_has_a_half():
    cuts = sections(nce.gaussian_field((48,) * 3, 3, 0.5, rng=0), 4)
    sample = nce.correlate({k: [*v, *~v] for k, v in cuts.items()}, dimension=3)
    assert (sample.zeta, sample.eta) == pytest.approx((0.5, 0.5), abs=5e-4)


def test_each_order_comes_closer_to_the_solver(spheres):
    volume, sample = spheres
    physics = nce.Elasticity((1, 0.3), (5, 0.2))
    solved = nce.solve(volume, physics, tolerance=2e-3, extrapolate=True).tensor
    found = nce.expand(sample, physics, resum=True)
    misses = [np.linalg.norm(found.truncated(n) - solved) / np.linalg.norm(solved) for n in (1, 3)]
    assert misses[1] < min(0.01, misses[0] / 2)
    with pytest.raises(ValueError, match="only the resummed series, for sections"):
        nce.expand(volume, physics)
