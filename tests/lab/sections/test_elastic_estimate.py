"""The estimate of stiffness: its symmetries, its exact cases, and adapting it."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nce
from nce.lab.cli import main
from nce.lab.sections import ElasticModel
from nce.lab.sections.choice import shipped_for
from nce.physics.elasticity import MANDEL, PAIRS, isotropic, young_along
from nce.studies.volumes import models, stiffness
from nce.studies.volumes.cuts import sections

POROUS = nce.Elasticity((70, 0.25), 0)
quick = settings(max_examples=20, deadline=None, derandomize=True)
solids = st.tuples(st.floats(0.001, 100), st.floats(-0.9, 0.499))
pytestmark = pytest.mark.filterwarnings("ignore::nce.exceptions.EstimateWarning")


def sample_of(volume):
    return nce.correlate(sections(volume, 5), volume.mean(), dimension=3)


@pytest.fixture(scope="module")
def volume():
    return nce.gaussian_field((65,) * 3, (8, 5, 4), 0.35, angle=(0.5, 0.3, 0), rng=0)


@pytest.fixture(scope="module")
def sample(volume):
    return sample_of(volume)


@pytest.fixture(scope="module")
def exchanged(volume):
    return sample_of(~volume)


@pytest.fixture(scope="module")
def pictures():
    return [
        nce.gaussian_field((96, 96), 4, f, rng=n) for n, f in enumerate(np.linspace(0.1, 0.4, 8))
    ]


@pytest.fixture(scope="module")
def samples(pictures):
    return [nce.correlate(each, dimension=3) for each in pictures]


def test_it_comes_near_the_solver_in_every_entry(volume, sample):
    physics = nce.Elasticity((1, 0.3), (20, 0.2))
    found = nce.estimate(sample, physics)
    solved = nce.solve(volume, physics, tolerance=2e-3, extrapolate=True)
    assert found.tensor == pytest.approx(solved.tensor, abs=0.05 * solved.tensor.max())
    assert np.sign(found.tensor[0, 5]) == np.sign(solved.tensor[0, 5])
    young = np.array(list(found.young.values()))
    assert young == pytest.approx(list(solved.young.values()), rel=0.07)
    assert (
        np.diff([found.bounds[0], found.low, young, found.high, found.bounds[1]], axis=0) > 0
    ).all()
    assert sum(found.explanation.values()) == pytest.approx(young)
    assert found.tortuosity is None and "Young's modulus" in str(found)


@quick
@given(solids | st.just(0), solids)
def test_it_is_a_possible_tensor_whichever_phase_is_named_first(sample, exchanged, first, second):
    found = shipped_for(nce.Elasticity(first, second)).predict(sample)
    other = shipped_for(nce.Elasticity(second, first)).predict(exchanged)
    assert found == pytest.approx(found.T, rel=1e-12)
    assert np.linalg.eigvalsh(found * MANDEL)[0] >= -1e-12 * found.max()
    assert other == pytest.approx(found, abs=1e-4 * found.max())


@pytest.mark.parametrize("order", [(0, 2, 1), (1, 2, 0)])
def test_it_turns_with_the_sample(volume, sample, order):
    new = 2 - np.array(order)[::-1]  # the old axis that each of x, y and z was
    entries = [next(n for n, old in enumerate(PAIRS) if {*old} == {*new[pair]}) for pair in PAIRS]
    found = shipped_for(POROUS).predict([sample, sample_of(volume.transpose(order))])
    assert found[1] == pytest.approx(found[0][np.ix_(entries, entries)], abs=2e-3 * found.max())


@quick
@given(st.floats(0.1, 10), st.floats(-0.9, 0.49), st.floats(-0.9, 0.49))
def test_one_shear_modulus_gives_hills_exact_result(sample, shear, first, second):
    physics = nce.Elasticity(*((2 * shear * (1 + ratio), ratio) for ratio in (first, second)))
    waves = physics.moduli[:, 0] + 4 * shear / 3
    bulk = 1 / ([1 - sample.fraction, sample.fraction] @ (1 / waves)) - 4 * shear / 3
    expected = isotropic(bulk, shear)
    assert shipped_for(physics).predict(sample) == pytest.approx(expected, abs=1e-8 * waves.max())


def test_one_plane_gives_an_isotropic_tensor_within_the_bounds(pictures):
    found = nce.estimate(pictures[3], POROUS)
    assert found.tensor == pytest.approx(isotropic(found.bulk, found.shear), abs=1e-6)
    assert found.young["x"] < nce.lab.sections.elastic_bounds(POROUS, found.fraction)[1].young
    assert abs(found.sensitivity().values).max() > 0


def test_one_phase_and_loose_grains():
    solid, empty = (nce.estimate(np.full((32, 32), each), POROUS) for each in (False, True))
    assert solid.tensor == pytest.approx(isotropic(*POROUS.moduli[0]))
    assert not empty.tensor.any() and not empty.high.any()
    dust = nce.estimate(nce.gaussian_field((128, 128), 4, 0.96, rng=0), POROUS)
    assert dust.young["x"] < 0.001 * 70


def test_the_shipped_file_is_the_stored_network(sample):
    rebuilt = stiffness.without_fold(models.COMPLETE).with_physics(POROUS)
    assert shipped_for(POROUS).interval(sample)[0] == pytest.approx(rebuilt.interval(sample)[0])


def test_a_fit_learns_soft_contacts_and_survives_its_file(samples, tmp_path):
    true = young_along(shipped_for(POROUS).predict(samples)) * [0.7, 0.7, 0.5]
    measured = np.where([True, False, True], true, np.nan)
    model = nce.fit(samples[::2], measured[::2], POROUS)
    found = young_along(model.predict(samples[1::2]))
    assert found[:, ::2] == pytest.approx(true[1::2, ::2], rel=0.03)
    low, high = model.interval(samples[1::2])
    assert (low <= found).all() and (found <= high).all() and model.cv_error < 0.03
    model.save(tmp_path / "model.npz")
    loaded = nce.load_model(tmp_path / "model.npz")
    assert isinstance(loaded, ElasticModel) and loaded.physics == POROUS
    assert np.array_equal(loaded.predict(samples), model.predict(samples))
    assert json.loads(np.load(tmp_path / "model.npz")["header"].item())["format_version"] == 4


def test_a_fit_finds_an_unknown_inclusion(samples):
    true = young_along(shipped_for(nce.Elasticity((3, 0.35), (20, 0.2))).predict(samples))[:, 0]
    model = nce.fit(samples, true, nce.Elasticity((3, 0.35), (10, 0.2)), fit_inclusion=True)
    assert model.physics.inclusion == pytest.approx((20, 0.2), rel=0.1)


def test_what_cannot_be_fitted_is_refused(samples, pictures):
    for values in (np.ones((8, 6, 6)), np.ones((8, 3, 3))):
        with pytest.raises(ValueError, match="Young's moduli alone"):
            nce.fit(samples, values, POROUS)
    with pytest.raises(ValueError, match="dimension=3"):
        nce.fit([nce.correlate(each) for each in pictures[:2]], [1, 2], POROUS)
    with pytest.raises(ValueError, match="must be an Elasticity"):
        shipped_for(POROUS).predict(samples, nce.Conduction(0, 1))


def test_the_commands_estimate_fit_and_predict(pictures, samples, tmp_path, monkeypatch, capsys):
    def run(*arguments):
        assert main([*arguments, "--json", "--report", "a.html"]) == 0
        record = json.loads(capsys.readouterr().out)
        assert not [text for text in record["warnings"] if "lacks a figure" in text]
        return record

    monkeypatch.chdir(tmp_path)
    true = 0.8 * young_along(shipped_for(POROUS).predict(samples))[:, 0]
    for n, each in enumerate(pictures):
        np.save(f"{n}.npy", each)
    rows = "".join(f"{n}.npy,{value}\n" for n, value in enumerate(true[:5]))
    (tmp_path / "table.csv").write_text("image,value\n" + rows)
    phases = ["--elastic", "--matrix", "70,0.25", "--inclusion", "0"]
    record = run("estimate", "5.npy", *phases)
    assert record["young"]["x"] == pytest.approx(true[5] / 0.8)
    assert record["low"][0] < record["young"]["x"] < record["high"][0]
    assert run("fit", "table.csv", *phases, "--output", "model.npz")["cv_error"] < 0.03
    assert run("predict", "model.npz", "5.npy")["young"]["x"] == pytest.approx(true[5], rel=0.03)


def table_with(folder, titles, cells):
    np.save(folder / "a.npy", nce.gaussian_field((64, 64), 5, 0.2, rng=0))
    (folder / "table.csv").write_text(f"image;{titles}\na.npy;{cells}\n", "utf-8")
    return folder / "table.csv"


@pytest.mark.parametrize(
    ("title", "unit"),
    [
        ("Young's modulus (GPa)", "GPa"),
        ("Young’s modulus E / GPa", "GPa"),
        ("youngs_modulus_GPa", "GPa"),
        ("Elastic modulus along x [MPa]", "MPa"),
        ("E (GPa)", "GPa"),
        ("Ex in GPa", "GPa"),
        ("modulus of elasticity", None),
    ],
)
def test_a_table_may_name_youngs_modulus(tmp_path, title, unit):
    (found,) = nce.read_measurements(table_with(tmp_path, title, 40))
    assert (found.tensor[0, 0], found.unit) == (40, unit)


@pytest.mark.filterwarnings("ignore")
def test_each_physics_reads_its_own_column(tmp_path):
    titles = "conductivity (W/m K);Young's modulus (GPa);Young's modulus std (GPa)"
    table = table_with(tmp_path, titles, "2;40;1")
    for physics, value in [(POROUS, 40), (nce.Conduction(3, 1), 2), (None, 2)]:
        assert nce.load_samples(table, physics).tensors[0, 0, 0] == value


@pytest.mark.parametrize("title", ["conductivity", "value (W/m K)", "formation factor", "E (GPa)"])
def test_a_column_of_another_physics_is_refused(tmp_path, title):
    physics = nce.Conduction(3, 1) if "GPa" in title else POROUS
    with pytest.raises(ValueError, match="the physics needs"):
        nce.load_samples(table_with(tmp_path, title, 2), physics)
