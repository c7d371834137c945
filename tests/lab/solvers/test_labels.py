"""Any number of phases, by label. test_faces.py has the comparison with a direct solve."""

import numpy as np
import pytest

import nce
from nce import Conduction

FIELDS = [nce.gaussian_field((24, 24, 24), 4, share, rng=n) for n, share in enumerate((0.7, 0.6))]
LABELS = FIELDS[0] * (1 + FIELDS[1]).astype(np.uint8)
VALUES = {0: 0, 1: 0.05, 2: 1}


@pytest.mark.parametrize("contact", ["faces", "corners"])
@pytest.mark.parametrize("boundary", ["periodic", "plates"])
@pytest.mark.parametrize("shape", [(5, 24), (6, 5, 24)])
@pytest.mark.parametrize("least", [0, 1e-4])
def test_layers_give_the_harmonic_and_arithmetic_means(contact, boundary, shape, least):
    layers, values = np.repeat([5, 2, 9, 4], [3, 6, 7, 8]), {5: least, 2: 7, 9: 0.3, 4: 2}
    sigma = np.vectorize(values.get, [float])(layers)
    found = nce.solve(np.broadcast_to(layers, shape), values, boundary, contact=contact)
    expected = [least and 1 / np.mean(1 / sigma), *[sigma.mean()] * (len(shape) - 1)]
    np.testing.assert_allclose(found.tensor.diagonal(), expected, 1e-6)
    np.testing.assert_allclose(found.tensor, np.diag(expected), atol=1e-5)


def test_a_poor_conductor_beside_an_insulator_is_not_taken_for_one():
    labels = np.broadcast_to(np.repeat([1, 2], 100), (200, 200)).copy()
    labels[1:] = 0
    found = nce.solve(labels, {0: 0, 1: 1e-11, 2: 1}, "plates", contact="faces")
    assert found.tensor[0, 0] == pytest.approx(2e-11 / 200, rel=1e-4, abs=0)


def test_labels_of_two_conductivities_are_two_phases():
    merged = nce.solve(LABELS, {0: 4, 1: 0, 2: 4, 77: 1e-30}, "plates", contact="faces")
    two = nce.solve(LABELS != 1, Conduction(0, 4), "plates", contact="faces")
    assert (merged.tensor == two.tensor).all()
    np.testing.assert_allclose(nce.solve(np.full((4, 4), 7), {7: 3}).tensor, 3 * np.eye(2))
    assert not nce.solve(np.full((4, 4), 7), {7: 0, 8: 1}, contact="faces").tensor.any()


def test_labels_may_be_booleans_or_floats_or_many():
    tensor = nce.solve(FIELDS[0][0], Conduction(1, 5)).tensor
    assert (nce.solve(FIELDS[0][0], {False: 1, True: 5}).tensor == tensor).all()
    assert (nce.solve(FIELDS[0][0] * np.float32(0.1), {0: 1, 0.1: 5}).tensor == tensor).all()
    grains = np.arange(300)[None].repeat(2, 0)
    found = nce.solve(grains, {n: 1 + n for n in range(300)}, contact="faces")
    assert found.tensor[0, 0] == pytest.approx(1 / np.mean(1 / (1 + grains)), rel=1e-6)


@pytest.mark.parametrize(
    ("image", "values", "message"),
    [
        (LABELS, {0: 0, 2: 1}, "labels 0, 1, 2, and no conductivity was given for 1"),
        (LABELS, {-1: 1}, "no conductivity was given for 0, 1, 2"),
        (np.arange(64.0).reshape(8, 8), VALUES, "grey scale"),
        (np.where(LABELS, LABELS, np.nan), VALUES, "given for nan"),
        (LABELS, {"0": 0, "1": 1, "2": 1}, "each label must be a real number"),
        (LABELS, VALUES | {1: -1}, "conductivity of label 1 must be"),
        (LABELS, dict.fromkeys(VALUES, 0), "at least one label"),
        (LABELS, {}, "no conductivity was given for 0, 1, 2"),
        (LABELS, {0: 0}, "no conductivity was given for 1, 2"),
        (LABELS, VALUES | {1: 1e-7}, "Give the poorest conductor 0"),
    ],
)
def test_bad_labels_are_named(image, values, message):
    with pytest.raises(ValueError, match=message):
        nce.solve(image, values)


def test_coated_discs_extrapolate_to_the_value_of_their_matrix():
    """A coating can hide a disc: Hashin and Shtrikman's formula gives the pair's conductivity."""
    radius = np.hypot(*np.indices((96, 96)) - np.array([47.3, 47.8])[:, None, None])
    labels, share = np.digitize(radius, [22.5, 36]), (22.5 / 36) ** 2
    neutral = (1 - share) / (1 + share)
    found = nce.solve(labels, {0: 0, 1: 1, 2: neutral}, contact="faces", extrapolate=True)
    before, after = (abs(each.tensor.diagonal() / neutral - 1) for each in (found.voxels, found))
    assert (after < before / 3).all() and (after < found.error).all() and found.error.max() < 0.03


@pytest.mark.filterwarnings("ignore")
def test_labels_match_taufactor():
    taufactor = pytest.importorskip("taufactor")
    peer = taufactor.MultiPhaseSolver(LABELS.astype(np.uint8), {1: 0.05, 2: 1}, device="cpu")
    peer.solve(conv_crit=1e-4, verbose=False)
    found = nce.solve(LABELS, VALUES, "plates", contact="faces")
    assert found.tensor[2, 2] == pytest.approx(np.ravel(peer.D_eff)[0], rel=2e-3)
