"""The default model for conduction: what holds for any weights, and what it can learn."""

import dataclasses

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import nce
from nce import studies
from nce.correlations import Sample
from nce.learning.kernels import resummed, series
from nce.learning.kernels.recipe import STATISTICS
from nce.studies import CONDUCTION, comparison, relative_errors, unknown
from nce.studies.datasets import without_fraction

SAMPLES, TENSORS = studies.load("mixed-train")
OTHERS, OTHER_TENSORS = SAMPLES[100:], TENSORS[100:]
KERNEL = torch.from_numpy(series.analytic(CONDUCTION))


def predict(samples, seed, matrix, inclusion):
    """With random weights, but no hidden physics."""
    weights = torch.from_numpy(np.random.default_rng(seed).normal(size=resummed.SIZE))
    resummed.tables(weights)[2].zero_()
    batch = resummed.stack(samples, STATISTICS, 3)
    return resummed.tensors(KERNEL, weights, batch, matrix, inclusion).numpy()


def released(samples):
    return [Sample(s.fraction, s.pairs, s.triples, s.noise) for s in samples]


@pytest.fixture(scope="module")
def model():
    return nce.fit(SAMPLES[:20], TENSORS[:20], CONDUCTION)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(-6, 6))
def test_any_weights_keep_the_bounds_and_kellers_duality(seed, decades):
    samples, h = SAMPLES[:12], 10**decades
    found, dual = predict(samples, seed, 1.0, h), predict(samples, seed, h, 1.0)
    low, high = np.transpose(
        [nce.series.wiener_bounds(nce.Conduction(1, h), s.fraction) for s in samples]
    )
    values = np.linalg.eigvalsh(found).T
    assert (values > low * (1 - 1e-9)).all() and (values < high * (1 + 1e-9)).all()
    np.testing.assert_allclose(values * np.linalg.eigvalsh(dual).T[::-1], h, rtol=1e-6)


def test_it_does_not_matter_which_phase_is_the_inclusion():
    image = nce.gaussian_field((96, 96), (8, 3), 0.3, 0.5, rng=0)
    one = predict([nce.correlate(image, 0.32)], 0, 1.0, 30.0)
    np.testing.assert_allclose(predict([nce.correlate(~image, 0.68)], 0, 30.0, 1.0), one, atol=1e-4)


def test_without_details_it_starts_at_the_resummed_series():
    bare = [dataclasses.replace(sample, details=None) for sample in OTHERS]
    expected = [nce.expand(sample, CONDUCTION, resum=True).tensor for sample in bare]
    found = comparison.before_training(OTHERS, CONDUCTION, ())
    assert relative_errors(found, np.array(expected)).max() < 2e-3


def test_a_laminate_gives_its_two_means(model):
    layers = nce.correlate(nce.media.laminate((128, 128), 8))
    np.testing.assert_allclose(model.predict(layers), np.diag([8, 12.5]), atol=0.1)


def test_samples_of_four_fields_still_serve(model):
    old = nce.fit(released(SAMPLES[:19]) + SAMPLES[19:20], TENSORS[:20], CONDUCTION)
    assert old.recipe.statistics == ("interfaces",) and model.recipe.statistics == STATISTICS
    np.testing.assert_array_equal(old.predict(OTHERS), old.predict(released(OTHERS)))
    for fitted in (old, model):
        assert relative_errors(fitted.predict(released(OTHERS)), OTHER_TENSORS).mean() < 0.004
        assert np.isfinite(fitted.interval(released(OTHERS))).all()


def test_it_leaves_the_bounds_only_when_the_measurements_do(model):
    assert not model._weights[-len(resummed.HIDDEN + resummed.ASYMMETRIC) :].any()
    samples, tensors = unknown.load("mixed-train", "interfaces")
    found = nce.fit(samples[:24], tensors[:24], CONDUCTION).predict(OTHERS)
    assert relative_errors(found, tensors[100:]).mean() < 0.012
    lowest = [nce.series.wiener_bounds(CONDUCTION, sample.fraction)[0] for sample in OTHERS]
    assert (np.linalg.eigvalsh(found)[:, 0] < lowest).any()


def test_phases_with_a_direction_break_the_symmetry():
    stretch = np.array([[1.05, 0.02], [0.02, 0.95]])
    found = nce.fit(SAMPLES[:20], stretch @ TENSORS[:20] @ stretch, CONDUCTION)
    assert not found.recipe.symmetry
    assert relative_errors(found.predict(OTHERS), stretch @ OTHER_TENSORS @ stretch).mean() < 0.004


@pytest.mark.parametrize("physics", [nce.Conduction(0, 1), nce.Conduction(1, 0)])
def test_one_phase_may_insulate(physics):
    labels = comparison.before_training(SAMPLES[:8], physics)
    found = nce.fit(SAMPLES[:8], labels, physics, symmetry=True)
    np.testing.assert_allclose(found.predict(SAMPLES[:8]), labels, atol=1e-9)


def test_an_unweighed_sample_gets_an_interval_that_still_holds(model):
    low, high = model.interval(without_fraction(OTHERS))
    assert 0.8 < ((low < OTHER_TENSORS) & (high > OTHER_TENSORS)).mean() < 0.98
    assert (high - low)[:, 0, 0].mean() > 2 * np.diff(model.interval(OTHERS), axis=0)[
        0, :, 0, 0
    ].mean()


def test_intervals_widen_away_from_the_training_set(model):
    discs = nce.correlate(nce.media.hard_discs((128, 128), 4, 0.45, rng=0), 0.45)
    samples = [dataclasses.replace(sample, noise=1e-3) for sample in (SAMPLES[0], discs)]
    low, high = model.interval(samples)
    usual, remote = (high - low)[:, 0, 0] / np.linalg.norm(model.predict(samples), axis=(1, 2))
    assert remote > 1.3 * usual and model.unfamiliar(discs)


@pytest.mark.parametrize(
    "options",
    [
        {"cavity": True, "closure": False, "symmetry": False},
        {"l1": 1e-6, "pde": 1e-2, "mixed_partial": 0.1, "ridge": 0, "symmetry": True},
        {"order": 2},
        {"statistics": "moments"},
    ],
)
def test_every_option_is_accepted(options):
    found = nce.fit(SAMPLES[:30], TENSORS[:30], CONDUCTION, **options)
    assert found.recipe.resum
    assert relative_errors(found.predict(OTHERS), OTHER_TENSORS).mean() < 0.02


def test_the_regression_learns_a_planted_law_and_turns_with_the_material():
    def law(samples):
        return np.array([nce.expand(sample, nce.Conduction(1, 1.5)).tensor for sample in samples])

    image = nce.gaussian_field((96, 96), (8, 3), 0.4, 0.5, rng=0)
    data = [(part, law(part)) for part in (SAMPLES[:60], SAMPLES[60:80])]
    for regression in comparison.regressions(data[0], data[1:]).values():
        assert relative_errors(regression(OTHERS), law(OTHERS)).mean() < 5e-4
        one, turned = regression([nce.correlate(image), nce.correlate(np.rot90(image))])
        np.testing.assert_allclose(turned, one[::-1, ::-1] * [[1, -1], [-1, 1]], atol=1e-5)
