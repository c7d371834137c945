"""The elastic solver against exact answers, a sparse direct solve and other programs."""

import itertools
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import splu

import nce
from nce.exceptions import GeometryWarning, ResolutionWarning
from nce.physics.elasticity import MANDEL, PAIRS, isotropic
from nce.solvers import ConvergenceError

VOLUMES = Path(__file__).parents[4] / "shared" / "volumes"
GLASS = nce.Elasticity((3, 0.39), (76, 0.23))
POROUS = nce.Elasticity(0, (1, 0.2))


def blobs(shape, fraction=0.5, seed=0):
    field = np.random.default_rng(seed).standard_normal(shape)
    for axis in [0, 1, 2] * 3:
        field = field + np.roll(field, 1, axis)
    return field < np.quantile(field, fraction)


def own_tensor(young, poisson):
    lame, shear = young * poisson / (1 + poisson) / (1 - 2 * poisson), young / (2 + 2 * poisson)
    return np.diag([2 * shear] * 3 + [shear] * 3) + np.pad(np.full((3, 3), lame), (0, 3))


def direct(labels, phases, spacing):
    """Periodic trilinear elements, by Gauss's rule and a sparse factorisation."""
    corners = np.array(list(itertools.product((0, 1), repeat=3)))
    strains = np.zeros((8, 6, 8, 3))
    for point, place in enumerate(0.5 + (corners - 0.5) / 3**0.5):
        hats = np.where(corners, place, 1 - place)
        slopes = (2 * corners - 1) * hats.prod(1, keepdims=True) / hats / spacing
        for entry, (a, b) in enumerate(PAIRS):
            strains[point, entry, :, a], strains[point, entry, :, b] = slopes[:, b], slopes[:, a]
    strains = strains.reshape(8, 6, 24)
    local = np.array([own_tensor(*phase) for phase in phases])[labels.ravel()]
    number = np.arange(labels.size).reshape(labels.shape)
    nodes = np.stack([np.roll(number, -corner, (2, 1, 0)).ravel() for corner in corners], 1)
    free = (3 * nodes[:, :, None] + np.arange(3)).reshape(-1, 24)
    blocks = np.einsum("pai,eab,pbj->eij", strains, local, strains, optimize=True) / 8
    places = np.repeat(free, 24, 1).ravel(), np.tile(free, 24).ravel()
    matrix = sparse.csc_array((blocks.ravel(), places))
    loads = np.zeros((3 * labels.size, 6))
    np.add.at(loads, free, strains.mean(0).T @ local)
    u = splu(matrix + 1e-11 * sparse.eye_array(len(loads), format="csc")).solve(loads)
    return local.mean(0) - loads.T @ u / labels.size


solids = st.tuples(st.floats(0.02, 1), st.floats(-0.5, 0.45))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.tuples(*[st.integers(1, 7)] * 3),
    st.lists(solids, min_size=1, max_size=3),
    st.booleans(),
    st.tuples(*[st.sampled_from([1.0, 1.3, 3.0])] * 3),
    st.integers(0, 99),
)
@pytest.mark.filterwarnings("ignore::nce.exceptions.GeometryWarning")
def test_a_sparse_direct_solve_agrees(shape, phases, porous, spacing, seed):
    phases = phases + [(0, 0)] * porous
    labels = np.random.default_rng(seed).integers(len(phases), size=shape)
    found = nce.solve(labels, dict(enumerate(phases)), spacing=spacing, tolerance=1e-9)
    assert found.tensor == pytest.approx(direct(labels, phases, np.array(spacing)), abs=3e-6)


@pytest.mark.parametrize("physics", [GLASS, POROUS])
def test_plates_give_the_mirrored_volume(physics):
    volume, spacing = blobs((5, 6, 7), 0.6), (1, 1.2, 2)
    mirrored = np.pad(volume, [(0, n) for n in volume.shape], "symmetric")
    plates = nce.solve(volume, physics, "plates", spacing=spacing, tolerance=1e-8).tensor
    expected = nce.solve(mirrored, physics, spacing=spacing, tolerance=1e-8).tensor
    assert plates == pytest.approx(expected, abs=1e-6 * plates.max())


@pytest.mark.parametrize("boundary", ["periodic", "plates"])
def test_a_laminate_gives_backus_average(boundary):
    layers = np.random.default_rng(0).random(21) < 0.4
    bulk, mu = GLASS.moduli[layers.astype(int)].T
    lame, wave = bulk - 2 * mu / 3, bulk + 4 * mu / 3
    c33, ratio = 1 / np.mean(1 / wave), np.mean(lame / wave)
    c11 = np.mean(4 * mu * (lame + mu) / wave) + c33 * ratio**2
    expected = np.diag([c11, c11, c33, *[1 / np.mean(1 / mu)] * 2, mu.mean()])
    expected[0, 1] = expected[1, 0] = c11 - 2 * mu.mean()
    expected[2, :2] = expected[:2, 2] = c33 * ratio
    found = nce.solve(np.tile(layers[:, None, None], (1, 5, 6)), GLASS, boundary)
    assert found.tensor == pytest.approx(expected, rel=2e-4, abs=1e-4)


def test_one_shear_modulus_gives_hills_bulk_modulus():
    physics = nce.Elasticity((2.2, 0.1), (2.7, 0.35))
    volume = np.kron(np.random.default_rng(0).random((2, 2, 2)) < 0.5, np.ones((20, 20, 20), bool))
    exact = 1 / np.mean(1 / (physics.moduli[1 * volume, 0] + 4 / 3)) - 4 / 3
    found = nce.solve(volume, physics)
    assert (found.bulk, found.shear) == pytest.approx((exact, 1), rel=1e-3)


def test_one_phase_gives_its_own_moduli():
    found = nce.solve(np.ones((4, 5, 6), bool), GLASS, "plates", extrapolate=True)
    assert found.tensor == pytest.approx(own_tensor(76, 0.23), rel=1e-6)
    assert found.tensor == pytest.approx(isotropic(*GLASS.moduli[1]), rel=1e-6)
    assert list(found.young.values()) == pytest.approx([76] * 3, rel=1e-6)
    assert (found.bulk, found.shear) == pytest.approx(GLASS.moduli[1], rel=1e-6)


@pytest.mark.parametrize("boundary", ["periodic", "plates"])
def test_columns_bear_load_along_themselves_alone_and_loose_pieces_none(boundary):
    volume = np.zeros((12, 12, 12), bool)
    volume[:, 1:4, 1:5] = volume[4:7, 7:10, 7:10] = True
    found = nce.solve(volume, POROUS, boundary)
    assert found.young == {"x": 0, "y": 0, "z": pytest.approx(12 / 144, rel=1e-3)}
    assert np.count_nonzero(found.tensor) == 1
    assert not found.stress[:, :, 4:7, 7:10, 7:10].any()
    assert not nce.solve(volume & False, POROUS, boundary, extrapolate=True).tensor.any()


def test_a_mechanism_that_crosses_the_volume_gives_zero():
    z, y, x = np.indices((12, 12, 12))
    sheets = nce.solve((x + y) % 12 < 4, POROUS)
    assert sheets.young == pytest.approx({"x": 0, "y": 0, "z": 1 / 3}, abs=1e-4)


def test_a_volume_that_does_not_tile_is_warned_of():
    z, y, x = np.indices((12, 12, 12))
    with pytest.warns(GeometryWarning, match="along z is 0 only because"):
        nce.solve((abs(x - 2 - z / 2) < 2) & (y < 4), POROUS)


@pytest.mark.parametrize("physics", [GLASS, POROUS])
def test_the_tolerance_holds_for_every_entry(physics):
    volume = blobs((23, 20, 26), 0.55)
    exact = nce.solve(volume, physics, tolerance=1e-9).tensor
    for tolerance in (5e-3, 1e-4):
        miss = nce.solve(volume, physics, tolerance=tolerance).tensor - exact
        assert abs(miss / np.sqrt(np.outer(*[exact.diagonal()] * 2))).max() < 2 * tolerance


def test_local_stress_averages_to_the_tensor_and_holds_its_energy(tmp_path):
    volume, spacing = blobs((9, 10, 11)), (1, 2, 1.5)
    found = nce.solve(volume, GLASS, spacing=spacing, tolerance=1e-12)
    assert found.stress.mean((2, 3, 4)) == pytest.approx(found.tensor, abs=1e-4)
    assert found.strain.mean((2, 3, 4)) == pytest.approx(np.eye(6), abs=1e-9)
    nce.lab.io.write_vti(tmp_path / "a.vti", volume, found, spacing)
    content = (tmp_path / "a.vti").read_bytes()
    assert b'Name="stress_xy" NumberOfComponents="6"' in content
    # VTK's order is xx, yy, zz, xy, yz, xz.
    assert found.stress[5, [0, 1, 2, 5, 3, 4], 0, 0, 0].tobytes() in content


def test_extrapolation_comes_closer_to_a_finer_grid():
    def pore(side):
        return np.square(np.indices((side,) * 3) / side - 0.49).sum(0) > 0.55**2

    fine = nce.solve(pore(64), POROUS, extrapolate=True, tolerance=1e-3).tensor.diagonal()
    found = nce.solve(pore(32), POROUS, extrapolate=True, tolerance=1e-3)
    misses = [abs(each.tensor.diagonal() / fine - 1) for each in (found, found.voxels)]
    assert misses[0].mean() < 0.6 * misses[1].mean()
    assert (misses[0] < found.error).all()
    assert np.linalg.eigvalsh(found.tensor * MANDEL)[0] > 0


def test_threads_do_not_change_the_answer(monkeypatch):
    volume = blobs((52, 52, 52))
    alone = nce.solve(volume, GLASS, tolerance=1e-2).tensor
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 3)
    assert np.array_equal(nce.solve(volume, GLASS, tolerance=1e-2).tensor, alone)


@pytest.mark.parametrize(
    ("matrix", "complaint"),
    [
        ((-1, 0.3), r"Young's modulus in matrix must be a real number in \[0"),
        ((1, 0.5), "Poisson's ratio in matrix must be above -1 and below 0.5, got 0.5"),
        ((1, -1), "above -1"),
        ((1, np.nan), "Poisson's ratio in matrix"),
        (3.0, "Young's modulus and Poisson's ratio"),
        ("12", "Young's modulus and Poisson's ratio"),
        (0, "got 0 for both"),
    ],
)
def test_impossible_phases_are_refused(matrix, complaint):
    with pytest.raises(ValueError, match=complaint):
        nce.Elasticity(matrix, 0)


def test_what_cannot_be_solved_is_refused():
    volume = blobs((8, 8, 8))
    for arguments, options, complaint in [
        ((volume[0], GLASS), {}, "nce.estimate"),
        ((volume, GLASS, "dirichlet"), {}, "boundary, for elasticity"),
        ((volume, GLASS), {"contact": "faces"}, "contact, for elasticity"),
        ((volume, GLASS, "plates"), {"mask": volume}, "no mask"),
        ((volume, nce.Elasticity((1e-7, 0), (1, 0))), {}, "Give the softest phase 0"),
        ((volume + 1, {1: (1, 0.3)}), {}, "no stiffness was given for 2"),
        ((volume + 1, {1: (1, 0.3), 2: 5}), {}, "label 2 must be Young's modulus and"),
        ((np.broadcast_to(True, (5000,) * 3), GLASS), {}, "GB of memory"),
    ]:
        with pytest.raises(ValueError, match=complaint):
            nce.solve(*arguments, **options)
    with pytest.raises(ConvergenceError, match="after 2 iterations"):
        nce.solve(volume, GLASS, max_iterations=2)
    with pytest.warns(ResolutionWarning, match="begin to lock"):
        nce.solve(volume, nce.Elasticity((1, 0.49), (2, 0.3)))


@pytest.mark.parametrize("physics", [GLASS, POROUS])
def test_mugrid_agrees_on_the_same_voxels(physics, monkeypatch):
    pytest.importorskip("muGrid")
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    from elastic import peer

    volume = blobs((14, 16, 18), 0.7)
    solve, ours = peer(volume, physics, False), nce.solve(volume, physics, tolerance=1e-7).tensor
    theirs = np.array([solve(load, lambda *_: False)[0] for load in range(6)])
    assert theirs == pytest.approx(ours, abs=2e-5 * ours.max())


@pytest.mark.skipif(not VOLUMES.exists(), reason="the public volumes are absent")
def test_published_values_for_berea_and_cast_iron(tmp_path):
    with ZipFile(VOLUMES / "berea.zip") as archive:
        path = archive.extract("berea.tif", tmp_path)
    solid = nce.read_image(path, phase=0, crop="0:64,0:64,0:64")
    found = nce.solve(solid, nce.Elasticity((1, 0.2), 0), "plates").tensor
    assert found.diagonal()[:3] == pytest.approx([0.6470, 0.6260, 0.6535], rel=1e-3)
    assert found[[0, 0, 1], [1, 2, 2]] == pytest.approx([0.1401, 0.1415, 0.1406], rel=1e-3)
    iron = np.fromfile(VOLUMES / "cast-iron.raw", np.uint8).reshape(100, 100, 100)
    found = nce.solve(iron, {87: (39.7, 0.2225), 182: (210, 0.3)}).tensor
    assert found[1, :3] == pytest.approx([94.196, 233.161, 92.879], rel=1e-3)
