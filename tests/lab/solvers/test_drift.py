"""The drift–diffusion solver, and the series in the Péclet number."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import i0

from nce.lab.solvers import solve_drift
from nce.lab.solvers.drift.cell import Cell
from nce.solvers import ConvergenceError
from nce.studies.drift import critical_peclet, drift_series


def phase(side):
    return 2 * np.pi * np.arange(side) / side


def cellular(side):
    return Cell((side, side)).flow(np.outer(np.sin(phase(side)), np.sin(phase(side))))


def smooth(shape, seed):
    """A random field of unit variance that holds only the longest waves of its cell."""
    waves = np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in shape), indexing="ij")
    kept = ((squared := sum(wave**2 for wave in waves)) > 0) & (squared <= 4)
    field = np.fft.ifftn(np.fft.fftn(np.random.default_rng(seed).normal(size=shape)) * kept).real
    return field / field.std()


@pytest.mark.parametrize("side", [31, 32])
@pytest.mark.parametrize(("peclet", "expected"), [(1, 1.117730), (10, 3.416575)])
def test_cellular_flow(side, peclet, expected):
    tensor = solve_drift(cellular(side), 1 / peclet).tensor * peclet
    np.testing.assert_allclose(tensor, expected * np.eye(2), atol=1e-5)


def test_shear_flow_spreads_along_itself():
    stream = np.broadcast_to(3 * smooth((16,), 0)[:, None], (16, 5))
    tensor = solve_drift(Cell(stream.shape).flow(stream), 0.5).tensor
    np.testing.assert_allclose(tensor, np.diag([0.5 + 9 / 0.5, 0.5]), atol=1e-7)


@pytest.mark.parametrize("shape", [(24,), (25,), (3, 24), (2, 3, 24)])
def test_lifson_jackson(shape):
    potential = np.broadcast_to(np.cos(phase(shape[-1])), shape)
    solution = solve_drift(2 * Cell(shape).gradient(potential), 2)
    expected = np.diag([1 / i0(1) ** 2, 1, 1][: len(shape)])
    assert expected[0, 0] == pytest.approx(0.623860, abs=1e-6)
    np.testing.assert_allclose(solution.tensor / 2, expected, atol=1e-8)
    np.testing.assert_allclose(solution.density, np.exp(-potential) / i0(1), atol=1e-8)


@pytest.mark.parametrize("shape", [(21,), (21, 23)])
def test_any_drift_matches_the_lowest_bloch_eigenvalue(shape):
    """On waves exp(ik·r), L has the eigenvalue i k·mean_drift + k·tensor k + O(k³)."""
    cell, ndim = Cell(shape), len(shape)
    drift = np.array([0.1 + 0.15 * smooth(shape, seed) for seed in range(ndim)])
    k = 1e-4 * np.array([1.0, 2.0])[:ndim]
    uniform = k.reshape(-1, *[1] * ndim)
    real = cell.matrix(lambda u: k @ k * u - cell.laplacian(u) + cell.along(drift, u))
    imaginary = cell.matrix(lambda u: (uniform * drift).sum(0) * u - 2 * cell.along(uniform, u))
    lowest = min(np.linalg.eigvals(real + 1j * imaginary), key=abs)
    solution = solve_drift(drift)
    assert k @ solution.tensor @ k == pytest.approx(lowest.real, rel=1e-4)
    assert k @ solution.mean_drift == pytest.approx(lowest.imag, rel=1e-4)


def test_the_fields_solve_the_equation():
    cell = Cell((48, 45))
    drift = np.array([0.1 * smooth(cell.shape, seed) for seed in (1, 2)])
    solution = solve_drift(drift, 0.7)
    for a in range(2):
        left = (drift * solution.field[a]).sum(0) - 0.7 * cell.laplacian(solution.corrector[a])
        np.testing.assert_allclose(left, solution.mean_drift[a], atol=1e-8)


@pytest.mark.parametrize("speed", [0, 0.7])
def test_a_uniform_drift_changes_nothing(speed):
    solution = solve_drift(np.full((2, 6, 7), speed), 3)
    np.testing.assert_allclose(solution.tensor, 3 * np.eye(2), atol=1e-12)
    np.testing.assert_allclose(solution.mean_drift, speed)


@settings(max_examples=8, deadline=None)
@given(st.integers(0, 1000))
def test_stirring_helps_and_wells_hinder(seed):
    cell = Cell((32, 32))
    scalar = smooth(cell.shape, seed)
    assert np.linalg.eigvalsh(solve_drift(cell.flow(scalar)).tensor).min() > 1
    assert np.linalg.eigvalsh(solve_drift(cell.gradient(scalar)).tensor).max() < 1


def test_failures_raise():
    with pytest.raises(ConvergenceError, match="after 3 iterations"):
        solve_drift(10 * cellular(32), max_iterations=3)
    for side in (6, 8, 12, 24):
        with pytest.raises(ConvergenceError, match="Refine the grid"):
            solve_drift(100 * cellular(side))


def test_partial_sums_equal_the_fixed_point_iteration():
    cell = Cell((48, 48))
    drift = cell.flow(smooth(cell.shape, 0))
    term, total, expected = cell.green(drift[1]), 1.0, []
    for n in range(1, 5):
        total += 3 ** (2 * n) * (drift[1] * term).mean()
        expected.append(total)
        for _ in range(2):
            term = cell.green(cell.along(drift, term))
    for terms in range(1, 5):
        found = drift_series(drift, terms, "y").partial_sums(3)
        np.testing.assert_allclose(found, expected[:terms], rtol=1e-9)


def test_the_series_turns_at_the_critical_peclet_number():
    drift = Cell((32, 32)).flow(smooth((32, 32), 0))
    series = drift_series(drift, 200)
    peclets = series.critical_peclet * np.array([0.95, 1.05, 1e4])
    below, above, far = series.partial_sums(peclets)[-1]
    assert below == pytest.approx(solve_drift(peclets[0] * drift).tensor[0, 0], rel=1e-6)
    assert abs(above) > 1e3
    assert np.isinf(far)


def test_bounds_close_on_the_solver_past_the_critical_number():
    series = drift_series(cellular(48), 30)
    lower, upper = series.bounds(10)
    truth = solve_drift(10 * cellular(48)).tensor[0, 0]
    assert series.critical_peclet < 10
    assert np.diff([*lower, truth, *upper[::-1]]).min() > -1e-9
    assert upper[-1] - lower[-1] < 1e-6


def test_the_series_of_a_shear_flow_has_one_term():
    stream = np.broadcast_to(smooth((16,), 0)[:, None], (16, 16))
    drift, peclets = Cell(stream.shape).flow(stream), np.array([0, 1, 20])
    along, across = (drift_series(drift, 5, axis) for axis in "xy")
    np.testing.assert_allclose(along.partial_sums(peclets), np.tile(1 + peclets**2, (5, 1)))
    np.testing.assert_allclose([bound[-1] for bound in along.bounds(peclets)], [1 + peclets**2] * 2)
    np.testing.assert_allclose(across.partial_sums(peclets), 1)


@pytest.mark.parametrize("shape", [(9,), (5, 7), (21, 31)])
def test_the_critical_number_of_a_uniform_drift_is_the_longest_wave(shape):
    drift = np.zeros((len(shape), *shape))
    assert critical_peclet(drift) == np.inf
    drift[0] = 0.5
    assert critical_peclet(drift) == pytest.approx(2 * np.pi / shape[-1] / 0.5)


def test_the_potential_takes_all_the_divergence():
    cell = Cell((8, 9))
    vector = np.random.default_rng(0).normal(size=(2, 8, 9))
    rest = vector - cell.gradient(cell.potential(vector))
    np.testing.assert_allclose(cell.divergence(rest), 0, atol=1e-12)
    np.testing.assert_allclose(cell.potential(cell.flow(vector[0])), 0, atol=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve_drift(np.zeros((8, 8))), "drift must have shape"),
        (lambda: solve_drift(np.full((1, 8), np.nan)), "finite"),
        (lambda: solve_drift(np.zeros((1, 8), complex)), "real numbers"),
        (lambda: solve_drift(np.broadcast_to(0.0, (2, 2**14, 2**14))), "pixels"),
        (lambda: solve_drift(cellular(8), 0), "diffusivity"),
        (lambda: solve_drift(cellular(8), tolerance=0), "tolerance"),
        (lambda: drift_series(np.ones((2, 8, 8))), "no mean"),
        (lambda: drift_series(np.sin(phase(8))[None]), "no divergence"),
        (lambda: drift_series(cellular(8), 0), "terms"),
        (lambda: drift_series(cellular(8), axis="z"), "axis"),
        (lambda: drift_series(cellular(8)).partial_sums([1, -1]), "peclet"),
        (lambda: Cell((8,)).flow(np.zeros(8)), "dimensions"),
        (lambda: Cell((128, 128)).matrix(abs), "dense"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
