"""The paper's NCE: each equation against a slow formula, and what its training must find."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
from scipy.special import jv

import nce
from nce import studies
from nce.correlations import basis
from nce.correlations.kernels import analytic_kernel
from nce.learning import paper, tuning
from nce.series.tensors import d_from_tensor
from nce.studies import CONDUCTION, WAVE, relative_errors
from nce.studies.agreement import cosine

SAMPLES, TENSORS = studies.load("mixed-train")
UNSEEN, UNSEEN_TENSORS = studies.load("mixed-validation")
SCALAR_WAVE = nce.Wave(1, 1.2, 10 / 64, polarisation="out-of-plane")
STRONG = {"l1": 1e-6, "pde": 1e5, "mixed_partial": 1e7}


def data_set(physics, count=12, order=3, kind=paper.Data):
    """With the tensors of the analytic series."""
    samples = SAMPLES[:count]
    columns = (np.array([getattr(s, n) for s in samples]) for n in ("fraction", "pairs", "triples"))
    tensors = np.array([nce.expand(s, physics, order).tensor for s in samples])
    return kind(physics, order, *columns, tensors)


def random_parameters(physics):
    theta, rng = paper.start(physics), np.random.default_rng(0)
    amplitudes = 1e-3 * rng.normal(size=theta.amplitudes.view(float).shape).view(physics.dtype)
    return theta._replace(amplitudes=amplitudes)


def error(model):
    return relative_errors(model.predict(UNSEEN), UNSEEN_TENSORS).mean()


@pytest.fixture(scope="module")
def from_ten():
    return nce.fit(SAMPLES[:10], TENSORS[:10], CONDUCTION, recipe="paper")


def test_the_method_fits_in_one_short_file():
    assert len(Path(paper.__file__).read_text("utf-8").splitlines()) <= 300


def test_the_reported_modes_are_the_kernel():
    theta = paper.start(CONDUCTION, envelope=1.3)
    theta.amplitudes[2, 3, 2] = 1  # sin 2θ, the fourth wavenumber, the xy entry
    modes = nce.learning.kernels.bessel.as_modes(theta, CONDUCTION)
    x = np.arange(2, 30.0)
    r = np.hypot(x, x)
    expected = modes.coefficients[2, 3, 0, 1] * jv(2, modes.wavenumbers[1, 3] * r) / r**1.3
    weights = paper.kernel(theta, CONDUCTION).reshape(-1, 3)[:, 2]
    projected = weights @ basis.functions([x, x])[:-1]
    np.testing.assert_allclose(projected, expected, atol=0.03 * expected.max())


@pytest.mark.parametrize("physics", [CONDUCTION, WAVE])
@pytest.mark.parametrize("order", [2, 3])
def test_the_series_is_that_of_expand(physics, order):
    kernel = analytic_kernel(physics).copy()
    weights = np.einsum("bij,eij->be", kernel[:-1], paper.entries(physics)).ravel() / 2
    data = data_set(physics, order=order)
    second = np.einsum("nb,bij->nij", data.pairs[:, :-1], kernel[:-1])
    chained = kernel[: basis.TRIPLE_SIZE]
    third = np.einsum("nbc,bij,cjk->nik", data.triples, chained, chained) if order == 3 else 0
    beta = physics.beta(2)
    slow = beta * data.fractions[:, None, None] * np.eye(2) - beta**2 * second - beta**3 * third
    np.testing.assert_allclose(paper.series(weights, data), slow, atol=1e-9)
    tensors = tuning.predict(weights, data)
    np.testing.assert_allclose(d_from_tensor(tensors, data.fractions, physics), slow, atol=1e-9)
    assert relative_errors(tensors, data.tensors).mean() < 0.01


@pytest.mark.parametrize("kind", [paper.Data, tuning.PropertyData])
@pytest.mark.parametrize("physics", [CONDUCTION, WAVE, SCALAR_WAVE])
def test_the_slopes_match_finite_differences(physics, kind):
    data = data_set(physics, 3, kind=kind)
    weights = paper.kernel(random_parameters(physics), physics)
    step = 1e-6 * np.random.default_rng(1).normal(size=len(weights))
    change = (data.residuals(weights + step) - data.residuals(weights - step)) / 2
    np.testing.assert_allclose(
        step @ data.slopes(weights).transpose(0, 2, 1, 3), change, atol=1e-12
    )


@pytest.mark.parametrize("physics", [CONDUCTION, WAVE, SCALAR_WAVE])
def test_a_planted_kernel_is_found_from_zero(physics):
    bare = [dataclasses.replace(sample, details=None) for sample in SAMPLES]
    tensors = np.array([nce.expand(sample, physics, 2).tensor for sample in bare])
    weak = {"l1": 1e-10, "pde": 0, "mixed_partial": 0}
    model = nce.fit(bare[:100], tensors[:100], physics, 2, recipe="paper", **weak)
    assert relative_errors(model.predict(bare[100:]), tensors[100:]).mean() < 1e-4
    assert not model.kernel([0, 0]).any()


def test_the_start_hardly_matters():
    samples = SAMPLES[:40]
    data = dataclasses.replace(data_set(CONDUCTION, len(samples)), tensors=TENSORS[:40])
    starts = (paper.start(CONDUCTION, envelope) for envelope in (0, 1, 3))
    fits = [paper.train(data, paper.Strengths(**STRONG), start) for start in starts]
    first, *others = (tuning.predict(paper.kernel(theta, CONDUCTION), data) for theta in fits)
    assert all(relative_errors(other, first).mean() < 1e-3 for other in others)


def test_ten_measurements_beat_the_series_on_average():
    blocks = [slice(start, start + 10) for start in range(0, 80, 10)]
    data = dataclasses.replace(data_set(CONDUCTION, 160), tensors=TENSORS)
    strengths, unseen = paper.Strengths(**STRONG), data.rows(slice(80, None))
    fits = [paper.train(data.rows(rows), strengths, paper.start(CONDUCTION)) for rows in blocks]
    learned = np.array([tuning.predict(paper.kernel(each, CONDUCTION), unseen) for each in fits])
    series = np.array([nce.expand(sample, CONDUCTION).tensor for sample in SAMPLES[80:]])
    errors = [relative_errors(each, unseen.tensors).mean() for each in (learned, series)]
    assert errors[0] < errors[1]


def test_ten_measurements_give_the_true_map_and_an_honest_error(from_ten):
    maps = from_ten.sensitivity(UNSEEN[0]), nce.sensitivity(UNSEEN[0], CONDUCTION)
    assert cosine(maps[0].values, maps[1].values) > 0.9
    assert 0.5 < from_ten.cv_error / error(from_ten) < 2


def test_chosen_weights_given_back_make_the_same_model(from_ten):
    given = from_ten.recipe.given_strengths
    assert set(given) == set(STRONG)
    again = nce.fit(SAMPLES[:10], TENSORS[:10], CONDUCTION, recipe="paper", **given)
    np.testing.assert_array_equal(again.predict(UNSEEN), from_ten.predict(UNSEEN))


def test_a_left_out_prediction_is_that_of_a_fit_without_the_sample():
    whole = nce.fit(SAMPLES[:5], TENSORS[:5], CONDUCTION, recipe="paper", **STRONG)
    fresh = []
    for index in range(5):
        tensors = TENSORS[:5].copy()
        tensors[index] = np.nan
        model = nce.fit(SAMPLES[:5], tensors, CONDUCTION, recipe="paper", **STRONG)
        fresh.append(model.predict(SAMPLES[index]))
    assert 0.7 < whole.cv_error / relative_errors(np.array(fresh), TENSORS[:5]).mean() < 1.4


def test_strong_l1_leaves_few_modes():
    model = nce.fit(SAMPLES[:60], TENSORS[:60], CONDUCTION, recipe="paper", **STRONG | {"l1": 1e-4})
    sizes = abs(model.modes.coefficients).max(axis=(2, 3))
    assert error(model) < 0.008 and (sizes < 1e-2 * sizes.max()).mean() > 0.5


def test_the_diagonal_alone_is_enough_with_the_loss_on_the_property():
    tensors = np.where(np.eye(2, dtype=bool), TENSORS[:40], np.nan)
    model = nce.fit(SAMPLES[:40], tensors, CONDUCTION, recipe="paper", loss="property", **STRONG)
    diagonals = (t.diagonal(0, 1, 2) for t in (model.predict(UNSEEN), UNSEEN_TENSORS))
    assert abs(np.divide(*diagonals) - 1).mean() < 0.008
    assert (np.isnan(model.cv_predictions) == np.isnan(tensors)).all()


@pytest.mark.parametrize("change", [{"cavity": False}, {"closure": True}, {"start": "analytic"}])
def test_a_departure_from_the_paper_still_learns(change):
    model = nce.fit(SAMPLES[:40], TENSORS[:40], CONDUCTION, recipe="paper", **change)
    assert error(model) < 0.008 and model.recipe.pde > 0


def test_sections_are_sent_to_the_chapter_on_three_dimensions():
    sample = nce.correlate(nce.gaussian_field((64, 64), 4, rng=0), dimension=3)
    with pytest.raises(ValueError, match="NCE in 3D, and for stiffness"):
        nce.fit([sample] * 3, [2, 2, 2], nce.Conduction(1, 4), recipe="paper")
