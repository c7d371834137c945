"""`tortuosity` against exact answers and published volumes."""

import math
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
import tifffile

import nce
from nce import Conduction
from nce.exceptions import GeometryWarning
from nce.lab.solvers import check_resolution, check_size
from nce.lab.solvers.conduction import network

VOLUMES = Path(__file__).parents[4] / "shared" / "volumes"


def test_a_straight_channel_among_isolated_pores_and_a_dead_end():
    pores = np.zeros((20, 10, 10), bool)
    pores[:, 2:4, 2:4] = True
    pores[5:9, 7, 7] = pores[0, 7, 2] = True
    pores[10, 2, 4:7] = True
    found = nce.tortuosity(pores)
    assert found.porosity == 88 / 2000 and found.connected_porosity["z"] == 83 / 2000
    assert found.diffusivity["z"] == pytest.approx(0.04, rel=1e-6)
    assert found.tortuosity["z"] == pytest.approx(1.1, rel=1e-6)
    assert found.formation_factor["z"] == pytest.approx(25, rel=1e-6)
    assert found.diffusivity["x"] == found.connected_porosity["y"] == 0
    assert found.tortuosity["x"] == found.formation_factor["y"] == math.inf


def test_a_winding_wire_has_the_resistance_of_its_length():
    wire = np.zeros((101, 40), bool)
    wire[::2] = wire[1::4, -1] = wire[3::4, 0] = True
    wire[[0, -1]] = False
    wire[0, -1] = wire[-1, 0] = True
    found = nce.tortuosity(wire, "y")
    assert found.diffusivity == {"y": pytest.approx(101 / 40 / wire.sum(), rel=5e-4)}


@pytest.mark.parametrize("shape", [(1, 1), (1, 5, 1), (4, 5, 6)])
def test_empty_and_full_samples(shape):
    assert set(nce.tortuosity(np.ones(shape, bool)).tortuosity.values()) == {1}
    assert set(nce.tortuosity(np.zeros(shape, bool)).tortuosity.values()) == {math.inf}


def test_a_round_core_counts_only_its_own_area():
    core = np.broadcast_to(np.hypot(*np.indices((21, 21)) - 10) < 9, (12, 21, 21))
    labels = np.where(core, 1, 7)
    found = nce.tortuosity(labels, "z", mask=core)
    assert found.porosity == 1 and found.diffusivity["z"] == pytest.approx(1)
    assert nce.tortuosity(np.ma.array(labels, mask=~core), "z") == found
    with pytest.warns(GeometryWarning, match="along x and y"):
        nce.tortuosity(labels, mask=core)


@pytest.mark.parametrize("porosity", [0.2, 0.3, 0.7])
@pytest.mark.parametrize("spacing", [None, (1, 1, 5)])
def test_the_default_tolerance_holds(porosity, spacing):
    pores = nce.gaussian_field((40, 44, 48), 2, porosity, rng=1)
    exact = nce.solve(pores, Conduction(0, 1), "plates", contact="faces", spacing=spacing).tensor
    found = nce.tortuosity(pores, spacing=spacing).diffusivity
    np.testing.assert_allclose(list(found.values()), exact.diagonal(), rtol=1e-3)
    assert exact.trace() > 0


@pytest.mark.parametrize(("tolerance", "error"), [(1e-3, 1e-3), (1e-6, 3e-6)])
def test_the_quick_solver_through_corners_agrees_with_the_general_one(
    tolerance, error, monkeypatch
):
    pores, physics = nce.gaussian_field((22, 24, 26), 2.5, 0.45, rng=0), Conduction(0, 2)
    general = nce.solve(pores, physics, "plates")
    monkeypatch.setattr(network, "_LEAST_CORNERS", 1)
    quick = nce.solve(pores, physics, "plates", tolerance=tolerance)
    assert quick.iterations < general.iterations
    np.testing.assert_allclose(quick.tensor.diagonal(), general.tensor.diagonal(), rtol=error)
    np.testing.assert_allclose(quick.tensor, general.tensor, atol=0.05 * general.tensor.max())
    assert abs(quick.flux - general.flux).mean() < 0.01


@pytest.mark.parametrize("contact", ["faces", "corners"])
@pytest.mark.parametrize(
    ("fraction", "contrast", "published"),
    # Sangani and Acrivos's values, taken at second hand. Rayleigh's formula confirms them below.
    [(0.3, 0, 0.6057), (0.4, 0, 0.4903), (0.3, 10, 1.8877), (0.4, 10, 2.3622)],
)
def test_simple_cubic_spheres_converge(contact, fraction, contrast, published):
    octupole = 1.3045 * (contrast - 1) / (contrast + 4 / 3) * fraction ** (10 / 3)
    rayleigh = 1 + 3 * fraction / ((contrast + 2) / (contrast - 1) - fraction - octupole)
    assert rayleigh == pytest.approx(published, rel=3e-3)
    errors = []
    for side in (11, 22, 44):  # by symmetry, an eighth of the cell lies between plates
        distance = ((np.indices((side,) * 3) + 0.5) ** 2).sum(0)
        ranks = distance.ravel().argsort(kind="stable").argsort().reshape(distance.shape)
        sphere, physics = ranks < fraction * ranks.size, Conduction(1, contrast)
        found = nce.solve(sphere, physics, "plates", contact=contact, tolerance=1e-4).tensor
        errors.append(abs(found.trace() / 3 / published - 1))
    assert errors[2] < min(errors[0] / 2.5, errors[1], 0.015)


def test_finer_voxels_close_the_gap_between_the_stencils():
    coarse = nce.gaussian_field((14, 14, 14), 2, 0.45, rng=0)
    fine = np.kron(coarse, np.ones((3, 3, 3), bool))
    before, after = (check_resolution(pores, "z") for pores in (coarse, fine))
    assert before.faces == nce.tortuosity(coarse, "z").diffusivity
    assert 0 < after.gap["z"] < before.gap["z"] / 2.5
    assert before.faces["z"] < after.faces["z"] < after.corners["z"]


def test_blocks_scatter_more_when_features_are_large():
    small, large = (check_size(nce.gaussian_field((48,) * 3, n, 0.6, rng=0), "x") for n in (1.5, 8))
    assert [len(values) for values in small.parts["x"].values()] == [1, 8, 27, 64]
    assert small.error["x"] < 0.03 and large.error["x"] > 3 * small.error["x"]
    uniform = check_size(np.ones((16, 16), bool))
    assert uniform.error == uniform.drift == {"x": 0, "y": 0}


@pytest.mark.parametrize("check", [check_resolution, check_size])
def test_each_check_draws_labelled_axes(check):
    from matplotlib.figure import Figure

    ax = Figure().subplots()
    check(nce.gaussian_field((32, 32), 2, 0.8, rng=0)).plot(ax)
    assert ax.has_data() and ax.get_xlabel() and ax.get_ylabel()


@pytest.mark.parametrize("axes", ["", "w", "z", 0, ["xy"]])
def test_bad_axes_are_named(axes):
    with pytest.raises(ValueError, match="axes must be"):
        nce.tortuosity(np.ones((4, 4), bool), axes)


@pytest.mark.parametrize("solve", [nce.tortuosity, lambda huge: nce.solve(huge, Conduction(1, 2))])
def test_a_job_beyond_the_memory_is_refused_before_it_allocates(solve, monkeypatch):
    monkeypatch.setattr("nce.common.memory.available", lambda: 10**9)
    tracemalloc.start()
    with pytest.raises(ValueError, match=r"needs about \d+\.\d GB of memory, and at most 1.0 GB"):
        solve(np.broadcast_to(True, (500, 500, 500)))
    assert tracemalloc.get_traced_memory()[1] < 10**7
    tracemalloc.stop()


@pytest.mark.skipif(not VOLUMES.is_dir(), reason="the real volumes are not distributed")
@pytest.mark.parametrize(
    ("name", "side", "published"),
    [
        ("berea.zip", 256, 0.03974),
        ("cathode.tif", 128, 0.35775),
        ("cathode-with-binder.tif", 200, 0.13053),
        ("electrode.tiff", 256, 0.21662),
    ],
)
def test_real_volumes(name, side, published, tmp_path):
    path = VOLUMES / name
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            path = archive.extract("berea.tif", tmp_path)
    pores = tifffile.imread(path)[:side, :side, :side] == 0
    assert nce.tortuosity(pores, "z").diffusivity["z"] == pytest.approx(published, rel=1e-3)


def test_the_stored_scans_agree_with_their_reference_values():
    from nce.studies.volumes import scans

    published = {
        "Berea sandstone": [0.03974, 0.08102, 0.29831],
        "Ketton limestone": [0.02257, 0.05316, 0.25564],
        "fuel-cell anode": [0.09283, 0.14382, 0.37864],
        "separator": [0.48554, 0.51302, 0.64723],
        "cathode": [0.35775, 0.38366, 0.55750],
        "cathode with binder": [0.13053, 0.17552, 0.40772],
        "generated electrode": [0.21662, 0.25243, 0.45813],
        "snow": [0.2004, 0.2297, 0.4270],
    }
    stored = dict(zip(scans.SCANS, scans.SOLVED.load()["voxels"][:, 0, :, 2], strict=True))
    np.testing.assert_allclose([stored[name] for name in published], list(published.values()), 1e-3)


@pytest.mark.parametrize("contact", ["faces", "corners"])
def test_the_cpu_may_be_named_as_a_torch_device(contact):
    import torch

    image, options = nce.media.checkerboard(8), {"contact": contact}
    named = nce.solve(image, Conduction(1, 4), device=torch.device("cpu"), **options)
    assert (named.tensor == nce.solve(image, Conduction(1, 4), **options).tensor).all()
