import itertools
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import nce
from nce import media
from nce.series import wiener_bounds
from nce.solvers import ConvergenceError, exact

BOUNDARIES = ["periodic", "dirichlet", "plates"]
PHYSICS = nce.Conduction(5, 20)
MICROGRAPHS = Path(__file__).parents[3] / "shared" / "micrographs"
small_images = arrays(bool, array_shapes(min_dims=2, max_dims=3, max_side=5))


def dense_solution(image, physics, boundary, direction):
    """The mean power under a unit field, from one dense least-squares problem."""
    ndim, axis = image.ndim, image.ndim - 1 - direction
    corners = image.shape if boundary == "periodic" else tuple(n + 1 for n in image.shape)
    gradient = np.zeros((ndim, *image.shape, *corners))
    for pixel in np.ndindex(image.shape):
        for step in itertools.product((0, 1), repeat=ndim):
            corner = tuple(np.add(pixel, step) % corners)
            for a in range(ndim):
                gradient[(a, *pixel, *corner)] += (2 * step[a] - 1) / 2 ** (ndim - 1)
    free = np.ones(corners, bool)
    for a in {"periodic": [], "dirichlet": range(ndim), "plates": [axis]}[boundary]:
        free.swapaxes(0, a)[[0, -1]] = False
    root = np.sqrt(np.where(image, physics.inclusion, physics.matrix))
    matrix = (gradient[..., free] * root[..., None]).reshape(ndim * image.size, -1)
    applied = np.array([root * (a == axis) for a in range(ndim)]).ravel()
    relaxed = applied - matrix @ np.linalg.lstsq(matrix, applied, rcond=1e-10)[0]
    return relaxed @ relaxed / image.size


@given(small_images, st.sampled_from(BOUNDARIES), st.sampled_from([0, 0.01, 4, 1000]))
def test_matches_a_dense_solve(image, boundary, inclusion):
    physics = nce.Conduction(1, inclusion)
    expected = [dense_solution(image, physics, boundary, a) for a in range(image.ndim)]
    found = nce.solve(image, physics, boundary).tensor.diagonal()
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("shape", [(9, 14), (5, 6, 7)])
@pytest.mark.parametrize("inclusion", [0, 4, 1000])
def test_matches_a_dense_solve_on_random_fields(boundary, shape, inclusion):
    image, physics = nce.gaussian_field(shape, 1.5, rng=0), nce.Conduction(1, inclusion)
    expected = [dense_solution(image, physics, boundary, a) for a in range(image.ndim)]
    found = nce.solve(image, physics, boundary).tensor.diagonal()
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("boundary", ["periodic", "plates"])
@pytest.mark.parametrize("shape, normal", [((7, 10), "x"), ((15, 4), "y"), ((10, 3, 4), "z")])
def test_laminate(boundary, shape, normal):
    image = media.laminate(shape, 5, 0.4, normal)
    expected = [1 / (0.6 / 5 + 0.4 / 20) if a == normal else 11 for a in "xyz"[: len(shape)]]
    assert nce.solve(image, PHYSICS, boundary).tensor == pytest.approx(np.diag(expected), abs=1e-5)


@pytest.mark.parametrize(
    "make, answer, rate, final",
    [
        (media.checkerboard, exact.checkerboard, 16 / np.pi * np.arctan(10**-0.5), 3e-4),
        (media.square_inclusion, exact.square_inclusion, 8 / np.pi * np.arccos(9 / 22), 1e-7),
    ],
)
def test_error_falls_at_the_rate_that_the_corners_allow(make, answer, rate, final):
    physics, sizes = nce.Conduction(1, 10), [64, 128, 256]
    # The rate is 4λ, where the potential goes as r^λ at a corner.
    found = [nce.solve(make(n), physics, tolerance=1e-12).tensor[0, 0] for n in sizes]
    errors = abs(np.array(found) / answer(physics) - 1)
    assert -np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(rate, abs=0.05)
    assert errors[-1] < final


@pytest.mark.parametrize("fraction, rayleigh", [(0.3, 1.652036), (0.5, 2.415467), (0.7, 4.061707)])
def test_disc_array(fraction, rayleigh):
    physics = nce.Conduction(1, 10)
    assert exact.disc_array(physics, fraction) == pytest.approx(rayleigh, abs=1e-6)
    errors = []
    for size in (32, 512):
        image = media.disc_array(size, fraction)
        found = nce.solve(image, physics).tensor[0, 0]
        errors.append(abs(found / exact.disc_array(physics, image.mean()) - 1))
    assert errors[1] < min(errors[0] / 4, 2e-3)


@pytest.mark.parametrize("shape", [(33, 47), (31, 48)])
def test_keller_duality(shape):
    image = nce.gaussian_field(shape, (6, 2), 0.4, angle=0.6, rng=0)
    turn = np.array([[0, -1], [1, 0]])
    swapped = nce.solve(image, nce.Conduction(20, 5)).tensor
    product = nce.solve(image, PHYSICS).tensor @ turn @ swapped @ turn.T
    assert product / 100 == pytest.approx(np.eye(2), abs=1e-6)


@given(small_images, st.sampled_from(BOUNDARIES))
def test_tensor_is_symmetric_and_within_wiener_bounds(image, boundary):
    tensor = nce.solve(image, PHYSICS, boundary).tensor
    lower, upper = wiener_bounds(PHYSICS, image.mean())
    assert (tensor == tensor.T).all()
    assert lower - 1e-5 <= tensor.diagonal().min() <= tensor.diagonal().max() <= upper + 1e-5


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("inclusion", [1e-3, 30, 1000])
def test_default_tolerance_gives_four_digits(boundary, inclusion):
    image, physics = (
        nce.gaussian_field((96, 81), (6, 3), angle=1, rng=0),
        nce.Conduction(1, inclusion),
    )
    tight = nce.solve(image, physics, boundary, tolerance=1e-14).tensor
    error = np.linalg.norm(nce.solve(image, physics, boundary).tensor - tight)
    assert error < 1e-4 * np.linalg.norm(tight)


def test_local_fields_average_to_the_tensor():
    solution = nce.solve(nce.gaussian_field((12, 13, 14), 3, rng=0), PHYSICS, tolerance=1e-14)
    assert solution.field.mean(axis=(2, 3, 4)) == pytest.approx(np.eye(3), abs=1e-12)
    assert solution.flux.mean(axis=(2, 3, 4)) == pytest.approx(solution.tensor, abs=1e-6)


def test_stripes_rising_with_the_row_index_have_positive_xy():
    y, x = np.indices((32, 32))
    assert nce.solve((x - y) % 16 < 8, PHYSICS).tensor[0, 1] == pytest.approx((12.5 - 8) / 2)


@pytest.mark.parametrize("name, reference", [
    ("ceramics", (8.60517, 8.67963, -0.00412)),
    ("sandstone", (6.53734, 6.55402, 0.00035)),
    ("copolymer", (10.38133, 10.26266, 0.28811)),
])  # fmt: skip
def test_real_micrographs(name, reference):
    if not (path := MICROGRAPHS / f"{name}.npy").exists():
        pytest.skip("the micrographs are not distributed with the project")
    tensor = nce.solve(np.load(path), PHYSICS).tensor
    assert tensor[[0, 1, 0], [0, 1, 1]] == pytest.approx(reference, abs=1e-4)


def test_stopping_early_raises():
    with pytest.raises(ConvergenceError, match="max_iterations"):
        nce.solve(nce.gaussian_field((32, 32), 3, rng=0), PHYSICS, max_iterations=1)


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: nce.Conduction(-1, 2), "matrix.*-1"),
        (lambda: nce.Conduction(1, np.nan), "inclusion.*nan"),
        (lambda: nce.Conduction(0, 0), "both"),
        (lambda: nce.solve(np.eye(3), PHYSICS, "open"), "boundary.*open"),
        (lambda: nce.solve(np.eye(3), (5, 20)), "physics"),
        (lambda: nce.solve(np.arange(9).reshape(3, 3), PHYSICS), "image"),
        (lambda: nce.solve(np.full((3, 3), np.nan), PHYSICS), "NaN"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
