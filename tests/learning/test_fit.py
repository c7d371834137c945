import dataclasses

import numpy as np
import pytest
import torch

import nce
from nce import studies
from nce.correlations import kernels
from nce.exceptions import DivergenceWarning, MeasurementWarning
from nce.learning import Recipe
from nce.learning.kernels import penalties, series, spaces
from nce.learning.kernels.bessel import BesselSpace
from nce.studies import CONDUCTION, WAVE, relative_errors

SAMPLES, TENSORS = studies.load("mixed-train")
FEW, FEW_TENSORS = SAMPLES[:20], TENSORS[:20]
OTHERS, OTHER_TENSORS = SAMPLES[100:], TENSORS[100:]
# Without its details, a sample's series is that of a spline kernel.
BARE = [dataclasses.replace(sample, details=None) for sample in SAMPLES]
SCALAR_WAVE = nce.Wave(1, 1.2, 10 / 64, polarisation="out-of-plane")


def analytic(samples, physics, order=3):
    return np.array([nce.expand(sample, physics, order).tensor for sample in samples])


def error(model, truth=OTHER_TENSORS):
    return relative_errors(model.predict(OTHERS), truth).mean()


@pytest.fixture(scope="module")
def model():
    return nce.fit(FEW, FEW_TENSORS, CONDUCTION)


def test_learning_beats_the_analytic_series_and_repeats_exactly(model):
    assert error(model) < 0.5 * relative_errors(analytic(OTHERS, CONDUCTION), OTHER_TENSORS).mean()
    again = nce.fit(FEW, FEW_TENSORS, CONDUCTION)
    np.testing.assert_array_equal(again.predict(OTHERS), model.predict(OTHERS))


@pytest.mark.parametrize("physics", [CONDUCTION, WAVE, SCALAR_WAVE])
@pytest.mark.parametrize("loss", ["property", "D"])
def test_a_planted_kernel_is_found_from_zero(physics, loss):
    labels = analytic(BARE[:60], physics, 2)
    found = nce.fit(SAMPLES[:60], labels, physics, 2, start="zero", loss=loss, symmetry=True)
    assert error(found, analytic(BARE[100:], physics, 2)) < 1e-4


def test_cross_validation_in_closed_form_matches_fitting_again():
    options = {"ridge": 1e-5, "symmetry": True}
    closed = nce.fit(FEW, FEW_TENSORS, CONDUCTION, **options).cv_predictions
    for index in range(3):
        labels = FEW_TENSORS.copy()
        labels[index] = np.nan
        refitted = nce.fit(FEW, labels, CONDUCTION, **options).predict(FEW[index])
        missed = np.linalg.norm(refitted - FEW_TENSORS[index])
        assert np.linalg.norm(closed[index] - refitted) < 0.2 * missed


def test_one_measured_direction_teaches_the_whole_tensor():
    labels = np.where([[True, False], [False, False]], TENSORS[:60], np.nan)
    found = nce.fit(SAMPLES[:60], labels, CONDUCTION)
    assert error(found) < 0.005
    low, high = found.interval(OTHERS[0])
    assert (low.diagonal() < high.diagonal()).all() and np.isnan(low[0, 1])


def test_a_negative_conductivity_is_never_silent():
    # Labels that are too high move the series' pole within reach of a higher contrast.
    strained = nce.fit(FEW, 1.2 * FEW_TENSORS, CONDUCTION, order=2, resum=False)
    with pytest.warns(DivergenceWarning, match="negative conductivity"):
        assert np.linalg.eigvalsh(strained.predict(OTHERS, nce.Conduction(1, 1000))).min() < 0


def test_a_scalar_stands_for_the_diagonal():
    scalars = FEW_TENSORS.trace(axis1=1, axis2=2) / 2
    spelled = np.where(np.eye(2), scalars[:, None, None], np.nan)
    first, second = (nce.fit(FEW, labels, CONDUCTION, 2) for labels in (scalars, spelled))
    np.testing.assert_array_equal(first.predict(OTHERS), second.predict(OTHERS))


def test_a_masked_value_is_not_measured():
    hidden = np.arange(20) % 5 == 0
    masked = np.ma.array(np.where(hidden, -999, FEW_TENSORS[:, 0, 0]), mask=hidden)
    first, second = (nce.fit(FEW, v, CONDUCTION, 2) for v in (masked, masked.filled(np.nan)))
    assert len(first.cv_predictions) == 16
    np.testing.assert_array_equal(first.predict(OTHERS), second.predict(OTHERS))


@pytest.mark.filterwarnings("ignore:cross-validation misses")
@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_values_in_another_unit_warn(factor):
    with pytest.warns(MeasurementWarning, match="Check the units$"):
        nce.fit(FEW[:6], factor * FEW_TENSORS[:6], CONDUCTION, ridge=1, symmetry=True)


def test_measurements_in_the_wrong_order_warn():
    with pytest.warns(MeasurementWarning, match="same order"):
        nce.fit(FEW, FEW_TENSORS[::-1], CONDUCTION)


def test_real_permittivities_leave_the_loss_unmeasured():
    truth = analytic(BARE[: len(FEW)], WAVE, 2)
    found = nce.fit(FEW, truth.real, WAVE, 2, symmetry=True)
    np.testing.assert_allclose(found.predict(FEW).imag, truth.imag, atol=1e-6)
    low, _ = found.interval(FEW[0])
    assert np.isnan(low.imag).all() and np.isfinite(low.real).all()


@pytest.mark.parametrize("guess", [0, 5, 8, 100])
def test_an_unknown_inclusion_is_recovered(guess):
    found = nce.fit(FEW, FEW_TENSORS, nce.Conduction(5, guess), fit_inclusion=True)
    assert found.physics.inclusion == pytest.approx(20, rel=0.05)
    assert error(found) < 0.006


def test_the_unit_does_not_matter(model):
    scaled = nce.fit(FEW, 1e-9 * FEW_TENSORS, nce.Conduction(5e-9, 20e-9))
    np.testing.assert_allclose(1e9 * scaled.predict(OTHERS), model.predict(OTHERS), atol=1e-5)


def test_trivial_materials_have_trivial_answers(model):
    empty, full = (nce.correlate(np.full((8, 8), value)) for value in (False, True))
    np.testing.assert_allclose(model.predict([empty, full]), [5 * np.eye(2), 20 * np.eye(2)])
    assert not model.sensitivity(empty).values.any()
    equal = nce.Conduction(3, 3)
    np.testing.assert_allclose(model.predict(FEW[0], equal), 3 * np.eye(2))
    flat = nce.fit([*FEW, empty, full], np.full(22, 3.0), equal)
    np.testing.assert_allclose(flat.predict(OTHERS[0]), 3 * np.eye(2))


def test_intervals_cover_their_share(model):
    low, high = model.interval(OTHERS)
    assert 0.75 < ((low < OTHER_TENSORS) & (high > OTHER_TENSORS)).mean() < 0.99
    assert (model.interval(OTHERS, 0.5)[1] < high).all()


def test_a_laminate_is_unfamiliar_and_training_samples_are_not(model):
    assert not any(model.unfamiliar(FEW))
    layers = nce.correlate(nce.gaussian_field((128, 128), (300, 2), rng=0))
    assert "anisotropy above the training range" in model.unfamiliar(layers)


@pytest.mark.parametrize(
    ("physics", "name"),
    [(CONDUCTION, "pde"), (CONDUCTION, "mixed_partial"), (WAVE, "pde"), (SCALAR_WAVE, "pde")],
)
def test_a_penalty_spares_the_true_kernel_only(physics, name):
    form = penalties.quadratic_form(physics, Recipe(**{name: 1.0}))
    true = kernels._in_basis(physics.kernel, 3)
    wrong = true.copy()
    wrong[5:7] += np.eye(len(true[0]))
    good, bad = (spaces.flatten(series.shared(k), physics, "cpu").numpy() for k in (true, wrong))
    if physics is CONDUCTION:
        assert good @ form @ good < 1e-6 * (bad @ form @ bad)
    else:  # the splines only approximate a Hankel function
        other = kernels._in_basis(dataclasses.replace(physics, wavenumber=0.28).kernel, 3)
        bad = spaces.flatten(series.shared(other), physics, "cpu").numpy()
        assert good @ form @ good < 0.05 * (bad @ form @ bad)


@pytest.mark.parametrize("physics", [CONDUCTION, WAVE])
def test_the_bessel_jacobian_matches_finite_differences(physics):
    space = BesselSpace(physics, Recipe("bessel"), 3, True, "cpu")
    theta, step = 0.1 * torch.from_numpy(
        np.random.default_rng(0).normal(size=(2, len(space.sparse)))
    )
    change = (space.kernel(theta + 1e-4 * step) - space.kernel(theta - 1e-4 * step)) / 2e-4
    np.testing.assert_allclose(space.jacobian(theta) @ step, change, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"samples": [np.eye(8)] * 20}, "nce.correlate"),
        ({"tensors": FEW_TENSORS[:19]}, r"shape \(20, 2, 2\)"),
        ({"tensors": FEW_TENSORS * np.nan}, "measured samples"),
        ({"tensors": FEW_TENSORS * np.inf}, "infinity"),
        ({"tensors": FEW_TENSORS * 1j}, "real for a Conduction"),
        ({"tensors": ["high"] * 20}, "numbers"),
        ({"tensors": np.ones(20), "recipe": "paper"}, "every entry"),
        ({"tensors": np.ones((20, 1, 1)) * 5 * np.eye(2), "loss": "D"}, "infinite"),
        ({"tensors": -FEW_TENSORS}, r"negative, but tensors\[0\]"),
        ({"resum": True, "start": "zero"}, "resum=True needs"),
        ({"statistics": ["lineal path"]}, "each of statistics"),
        ({"ridge": np.ones(2)}, "ridge"),
        ({"order": 4}, "order"),
        ({"l1": -1}, "l1"),
        ({"learning_rate": 1}, "option of fit"),
        ({"recipe": "best"}, "recipe"),
        ({"physics": 4}, "physics"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(ValueError, match=message):
        nce.fit(**{"samples": FEW, "tensors": FEW_TENSORS, "physics": CONDUCTION} | change)
