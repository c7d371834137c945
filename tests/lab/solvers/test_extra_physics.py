"""Interface resistance and field-dependent conductivity, against laminates and slow solves."""

import numpy as np
import pytest
from scipy.optimize import brentq

import nce
from nce.lab.solvers import solve_nonlinear, solve_with_interfaces
from nce.media import laminate
from nce.solvers import ConvergenceError

PHYSICS = nce.Conduction(5, 20)
IMAGE = nce.gaussian_field((24, 20), (5, 2), angle=0.5, rng=0)


@pytest.mark.parametrize("resistance", [0, 0.2, 50])
@pytest.mark.parametrize(("shape", "normal"), [((4, 16), "x"), ((16, 3), "y"), ((8, 2, 3), "z")])
def test_interfaces_add_in_series_across_a_laminate(resistance, shape, normal):
    solution = solve_with_interfaces(laminate(shape, 8, 0.25, normal), PHYSICS, resistance)
    expected = np.full(len(shape), 0.75 * 5 + 0.25 * 20)
    expected["xyz".index(normal)] = 8 / (6 / 5 + 2 / 20 + 2 * resistance)
    assert np.allclose(solution.tensor, np.diag(expected), rtol=1e-6)
    assert np.allclose(
        solution.flux.reshape(len(shape), len(shape), -1).mean(2), np.diag(expected), 1e-3
    )


def test_interfaces_match_kirchhoffs_laws():
    nodes, inside = np.arange(IMAGE.size).reshape(IMAGE.shape), IMAGE.ravel()
    start = np.tile(nodes.ravel(), 2)
    end = np.concatenate([np.roll(nodes, -1, axis).ravel() for axis in (1, 0)])
    half = np.where(inside, 0.5 / 20, 0.5 / 5)
    conductance = 1 / (half[start] + half[end] + 0.2 * (inside[start] != inside[end]))[:, None]
    incidence = np.eye(IMAGE.size)[end] - np.eye(IMAGE.size)[start]
    applied = np.repeat(np.eye(2), IMAGE.size, axis=0)
    potential = np.linalg.lstsq(conductance**0.5 * incidence, conductance**0.5 * applied)[0]
    expected = applied.T @ (conductance * (applied - incidence @ potential)) / IMAGE.size
    assert np.allclose(solve_with_interfaces(IMAGE, PHYSICS, 0.2).tensor, expected, 0, 2e-6)


@pytest.mark.parametrize(("chi", "applied"), [((0.2, 0.2), 1), ((0, 0.5), 2), ((30, 0), 1)])
def test_nonlinear_laminate(chi, applied):
    def current(phase, field):
        return (5, 20)[phase] * (1 + chi[phase] * field**2) * field

    # Across the layers the current is uniform, and along them the field is.
    field = brentq(lambda e: current(0, e) - current(1, 4 * applied - 3 * e), 0, 2 * applied)
    expected = [current(0, field), 0.75 * current(0, applied) + 0.25 * current(1, applied)]
    tensor = solve_nonlinear(laminate((4, 16), 8, 0.25), PHYSICS, chi, applied).tensor
    assert np.allclose(tensor, np.diag(expected) / applied, rtol=1e-5)


def test_weak_nonlinearity_follows_the_linear_fields_fourth_moment():
    linear = nce.solve(IMAGE, PHYSICS, tolerance=1e-14)
    weak = solve_nonlinear(IMAGE, PHYSICS, (1e-5, 0), tolerance=1e-12).tensor
    fourth = (5 * ~IMAGE * (linear.field**2).sum(1) ** 2).mean((1, 2))
    assert np.allclose((weak - linear.tensor).diagonal() / 1e-5, fourth, rtol=1e-4)
    assert np.allclose(solve_nonlinear(IMAGE, PHYSICS, (0, 0)).tensor, linear.tensor, 0, 1e-4)


def test_bad_arguments_and_unfinished_solves_raise():
    with pytest.raises(ValueError, match="resistance"):
        solve_with_interfaces(IMAGE, PHYSICS, -1)
    with pytest.raises(ValueError, match="inclusion"):
        solve_with_interfaces(IMAGE, nce.Conduction(1, 0), 0.2)
    for chi in (0.1, (0.1, -0.1)):
        with pytest.raises(ValueError, match="nonlinearity"):
            solve_nonlinear(IMAGE, PHYSICS, chi)
    with pytest.raises(ConvergenceError):
        solve_with_interfaces(IMAGE, PHYSICS, 0.2, max_iterations=1)
    with pytest.raises(ConvergenceError):
        solve_nonlinear(IMAGE, PHYSICS, (0.2, 0.2), max_iterations=1)
