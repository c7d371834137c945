"""Conduction with spacing, masks and labels, mostly through faces, against a direct solve."""

import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

import nce
from nce import Conduction, media
from nce.exceptions import GeometryWarning
from nce.lab.solvers import threads
from nce.lab.solvers.conduction import multigrid
from nce.lab.solvers.conduction.clusters import Clusters
from nce.solvers import ConvergenceError

BOUNDARIES = ["periodic", "dirichlet", "plates"]


def face_links(sigma, spacing, boundary, axis):
    """Rows of (conductance, first voxel, second voxel or None, drop along each axis)."""
    number = np.arange(sigma.size).reshape(sigma.shape)
    for here, b in itertools.product(np.ndindex(sigma.shape), range(sigma.ndim)):
        along, step = sigma.ndim - 1 - b, spacing[b] * np.eye(sigma.ndim)[b]
        there = tuple((n + (k == along)) % sigma.shape[k] for k, n in enumerate(here))
        if (there[along] or boundary == "periodic") and sigma[here] and sigma[there]:
            mean = 2 / (1 / sigma[here] + 1 / sigma[there])
            yield mean / spacing[b] ** 2, number[here], number[there], step
        if boundary == "dirichlet" or (boundary == "plates" and b == axis):
            for sign, end in ((-1, 0), (1, sigma.shape[along] - 1)):
                if here[along] == end:
                    yield 2 * sigma[here] / spacing[b] ** 2, number[here], None, sign * step / 2


def least_heat(gradient, weights, drops):
    """Minimises Σ weights (drops + gradient u)². A trace of leakage pins what floats."""
    system = gradient.T @ sparse.diags_array(weights) @ gradient
    solve = splu((system + 1e-13 * sparse.eye_array(system.shape[0])).tocsc()).solve
    total = drops - gradient @ solve(gradient.T @ (weights[:, None] * drops))
    return total.T @ (weights[:, None] * total)


def direct_faces(sigma, spacing, boundary, axis=0):
    links = list(face_links(sigma, spacing, boundary, axis))
    if not links:
        return np.zeros((sigma.ndim,) * 2)
    gradient = sparse.lil_array((len(links), sigma.size))
    for row, (_, first, second, _) in enumerate(links):
        gradient[row, first] += 1
        if second is not None:
            gradient[row, second] -= 1
    weights, drops = (np.array([link[k] for link in links]) for k in (0, 3))
    return least_heat(gradient.tocsr(), weights, drops)


def direct_corners(sigma, spacing, axis, boundary="plates"):
    ndim, parts = sigma.ndim, []
    for b in range(ndim):
        part = sparse.eye_array(1)
        for k, n in enumerate(sigma.shape):
            pair = [-1 / spacing[b], 1 / spacing[b]] if k == ndim - 1 - b else [0.5, 0.5]
            line = sparse.diags_array(pair, offsets=[0, 1], shape=(n, n + 1)).tocsc()
            if boundary == "periodic":
                line = line @ sparse.eye_array(n, format="csr")[np.arange(n + 1) % n]
            elif boundary == "dirichlet" or k == ndim - 1 - axis:
                line = line[:, 1:-1]
            part = sparse.kron(part, line)
        parts.append(part)
    drops = np.repeat(np.eye(ndim), sigma.size, axis=0)
    return least_heat(sparse.vstack(parts).tocsr(), np.tile(sigma.ravel(), ndim), drops)


@st.composite
def samples(draw, least=1):
    ndim = draw(st.sampled_from([2, 3]))
    shape = [draw(st.integers(least, 20 if ndim == 2 else 8)) for _ in range(ndim)]
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    image = rng.random(shape) < draw(st.sampled_from([0.3, 0.5, 0.7, 0.9]))
    mask = rng.random(shape) < 0.85
    mask.flat[[0, -1]] = True  # so that the plates lie on the image's own faces
    physics = Conduction(
        *draw(st.permutations([draw(st.sampled_from([0, 0, 1e-5, 0.02, 0.5])), 3]))
    )
    return image, physics, rng.uniform(0.5, 2, ndim), mask


@pytest.fixture
def deep(monkeypatch):
    """Makes a tiny image use several levels and several spans, as a large one does."""
    monkeypatch.setattr(multigrid, "_DIRECT", 4)
    monkeypatch.setattr(threads, "_SMALLEST_SPAN", 1)


@pytest.mark.filterwarnings("ignore::nce.exceptions.GeometryWarning")
@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_faces_match_a_direct_solve(boundary, deep):
    @given(samples(), st.booleans())
    @settings(max_examples=60)
    def check(sample, masked):
        image, physics, spacing, mask = sample
        mask = mask if masked and boundary == "plates" else None
        sigma = np.where(image, physics.inclusion, physics.matrix) * (1 if mask is None else mask)
        volume = image.size if mask is None else mask.sum()
        found = nce.solve(image, physics, boundary, contact="faces", spacing=spacing, mask=mask)
        if boundary == "plates":
            exact = [direct_faces(sigma, spacing, boundary, a)[a, a] for a in range(image.ndim)]
            np.testing.assert_allclose(
                found.tensor.diagonal(), np.divide(exact, volume), 1e-5, 1e-10
            )
        else:
            exact = direct_faces(sigma, spacing, boundary) / volume
            np.testing.assert_allclose(found.tensor, exact, 1e-5, 1e-5 * exact.max() + 1e-10)
        currents = found.flux.sum(tuple(range(2, 2 + image.ndim))).diagonal() / volume
        np.testing.assert_allclose(currents, found.tensor.diagonal(), 5e-3, 1e-4)

    check()


@pytest.mark.filterwarnings("ignore::nce.exceptions.GeometryWarning")
@given(samples(least=2))
def test_corners_match_a_direct_solve_with_spacing_and_a_mask(sample):
    image, physics, spacing, mask = sample
    sigma = np.where(image, physics.inclusion, physics.matrix) * mask
    found = nce.solve(image, physics, "plates", spacing=spacing, mask=mask).tensor.diagonal()
    exact = [direct_corners(sigma, spacing, a)[a, a] / mask.sum() for a in range(image.ndim)]
    np.testing.assert_allclose(found, exact, 1e-5, 1e-9)


@pytest.mark.filterwarnings("ignore::nce.exceptions.GeometryWarning")
@pytest.mark.parametrize("contact", ["faces", "corners"])
@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_labels_match_a_direct_solve(contact, boundary, deep):
    conductivities = st.lists(st.sampled_from([0, 1e-4, 0.02, 0.5, 2]), min_size=2, max_size=5)

    @given(samples(least=2), conductivities, st.booleans())
    def check(sample, values, masked):
        image, _, spacing, mask = sample
        values, mask = np.array([*values, 3.0]), mask if masked and boundary == "plates" else None
        places = np.random.default_rng(image.sum()).integers(len(values), size=image.shape)
        labels, sigma = 7 - 3 * places, values[places]
        if mask is not None:
            labels, sigma = np.where(mask, labels, 99), sigma * mask
        physics, ndim = {7 - 3 * n: value for n, value in enumerate(values)}, image.ndim
        found = nce.solve(labels, physics, boundary, contact=contact, spacing=spacing, mask=mask)
        volume = image.size if mask is None else mask.sum()

        def direct(axis):
            if contact == "faces":
                return direct_faces(sigma, spacing, boundary, axis) / volume
            return direct_corners(sigma, spacing, axis, boundary) / volume

        if boundary == "plates":
            exact = [direct(a)[a, a] for a in range(ndim)]
            np.testing.assert_allclose(found.tensor.diagonal(), exact, 1e-5, 1e-9)
        else:
            exact = direct(0)
            np.testing.assert_allclose(found.tensor, exact, 1e-5, 1e-5 * exact.max() + 1e-9)
        currents = found.flux.sum(tuple(range(2, 2 + ndim))).diagonal() / volume
        np.testing.assert_allclose(currents, found.tensor.diagonal(), 5e-3, 1e-4)
        np.testing.assert_allclose(found.flux, sigma * found.field, atol=1e-12)

    check()


@pytest.mark.parametrize("contact", ["faces", "corners"])
@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_tall_pixels_are_like_repeated_ones(contact, boundary):
    image, physics = nce.gaussian_field((64, 64), 10, 0.5, rng=1), Conduction(1, 5)
    tall = nce.solve(image, physics, boundary, contact=contact, spacing=(2, 6)).tensor
    repeated = nce.solve(image.repeat(3, axis=0), physics, boundary, contact=contact).tensor
    square = nce.solve(image, physics, boundary, contact=contact).tensor
    assert abs(tall - repeated).max() < 0.1 * abs(square - repeated).max()


@pytest.mark.parametrize("matrix", [1e-3, 1e-9, 1e-30])
def test_a_laminate_is_exact_at_any_contrast(matrix):
    physics = Conduction(matrix, 1)
    found = nce.solve(media.laminate((6, 5, 24), 8, 0.25), physics, "plates", contact="faces")
    across, along = nce.series.wiener_bounds(physics, 0.25)
    np.testing.assert_allclose(found.tensor.diagonal(), [across, along, along], rtol=1e-6)


def test_a_checkerboard_conducts_through_corners_only():
    board, physics = media.checkerboard(16), Conduction(0, 1)
    assert not nce.solve(board, physics, contact="faces").tensor.any()
    assert nce.solve(board, physics).tensor[0, 0] > 0.05


@pytest.mark.parametrize("contact", ["faces", "corners"])
def test_a_channel_that_misses_itself_at_the_seam_is_warned_of(contact):
    y, x = np.indices((32, 32))
    channel = abs(y - 6 - x / 2) < 3
    with pytest.warns(GeometryWarning, match="along x is 0 only because"):
        assert not nce.solve(channel, Conduction(0, 1), contact=contact).tensor.any()
    with warnings.catch_warnings(action="error"):
        nce.solve(channel & (x != 9), Conduction(0, 1), contact=contact)
        assert nce.solve(channel, Conduction(0, 1), "plates", contact=contact).tensor[0, 0] > 0.1


@pytest.mark.parametrize("contact", ["faces", "corners"])
def test_a_masked_margin_is_like_a_crop(contact):
    image = nce.gaussian_field((12, 14, 16), 2, 0.6, rng=0)
    mask, physics = np.pad(np.ones_like(image), 2), Conduction(1, 9)
    masked = nce.solve(np.pad(image, 2), physics, "plates", contact=contact, mask=mask)
    cropped = nce.solve(image, physics, "plates", contact=contact)
    np.testing.assert_allclose(masked.tensor, cropped.tensor)
    np.testing.assert_allclose(masked.flux[..., 2:-2, 2:-2, 2:-2], cropped.flux)
    assert not masked.flux[..., ~mask].any()


def test_the_stencils_agree_on_the_slant_between_plates():
    image = nce.gaussian_field((128, 128), (24, 8), 0.5, angle=0.7, rng=0)
    faces, corners = (
        nce.solve(image, Conduction(1, 5), "plates", contact=contact).tensor
        for contact in ("faces", "corners")
    )
    assert faces[0, 1] == pytest.approx(corners[0, 1], rel=0.05) and faces[0, 1] > 0.1


def test_the_answer_does_not_depend_on_the_threads(monkeypatch):
    image, found = nce.gaussian_field((64, 48, 48), 3, 0.4, rng=0), []
    for count in (1, 3):
        monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", count)
        found.append(nce.solve(image, Conduction(0.01, 1), contact="faces", tolerance=1e-3).tensor)
    assert (found[0] == found[1]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contact": "edges"}, "contact must be"),
        ({"spacing": (1, 2, 3)}, "spacing must be"),
        ({"spacing": (1, 0)}, "spacing must be"),
        ({"mask": np.ones((8, 8), bool)}, "with a mask"),
        ({"boundary": "plates", "mask": np.ones((8, 9), bool)}, "mask must have the shape"),
        ({"boundary": "plates", "mask": np.zeros((8, 8), bool)}, "at least one pixel"),
        ({"contact": "faces", "device": "cuda"}, "device"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        nce.solve(media.checkerboard(8), Conduction(1, 2), **options)


def test_too_few_iterations_raise():
    image = nce.gaussian_field((64, 64), 3, 0.5, rng=0)
    with pytest.raises(ConvergenceError, match="after 2 iterations"):
        nce.solve(image, Conduction(1, 50), contact="faces", max_iterations=2)


@pytest.mark.filterwarnings("ignore::nce.exceptions.GeometryWarning")
def test_rounding_cannot_raise_a_periodic_cluster_without_limit(deep):
    for seed in range(40):
        pores, spacing = np.random.default_rng(seed).random((8, 8, 8)) < 0.5, (1, 0.6, 1.9)
        options = {"contact": "faces", "spacing": spacing}
        single, double = (
            nce.solve(pores, Conduction(0, 3), tolerance=t, **options) for t in (1e-7, 1e-9)
        )
        np.testing.assert_allclose(single.tensor, double.tensor, atol=1e-6)
        assert single.iterations < 30


@given(samples(), st.booleans(), st.booleans())
def test_clusters_of_runs_are_those_of_pixels(sample, corners, sparser):
    image = sample[0] ^ sparser
    reach = ndimage.generate_binary_structure(image.ndim, image.ndim if corners else 1)
    labels, count = ndimage.label(image, reach)
    clusters = Clusters(image, corners)
    assert len(clusters.spanning(0)) == count + 1
    for axis, side in itertools.product(range(image.ndim), (0, -1)):
        expected = np.isin(labels, labels.take(side, axis)) & image
        assert (clusters.pixels(clusters.touching(axis, side)) == expected).all()


def test_a_network_takes_its_links_in_the_released_form(deep):
    """A chain of unit conductances, held at zero before its first node."""
    nodes = np.arange(1, 65, dtype=np.int32)
    ends = np.column_stack([nodes - 1, nodes + 1]).ravel()[:-1]
    rows, blocks = [(2 - (nodes == 64), ends, np.ones(len(ends)))], (nodes - 1)[:, None] * [1, 0, 0]
    with threads.Team() as team:
        chain = multigrid.Network(team, rows, blocks, np.ones(3), False)
        source, u, *work = (chain.vector() for _ in range(5))
        source[-1] = 1
        list(itertools.islice(chain.improve(source, u, work), 40))
    np.testing.assert_allclose(u, np.arange(65), 1e-6)


def test_a_problem_that_one_step_solves_does_not_overflow():
    image, spacing = np.array([[1, 0, 0], [0, 0, 1]]), np.array([1.78610641, 0.55037836])
    found = nce.solve(image, Conduction(0, 3), "dirichlet", contact="faces", spacing=spacing)
    exact = direct_faces(3.0 * image, spacing, "dirichlet") / image.size
    np.testing.assert_allclose(found.tensor, exact, atol=1e-6)
