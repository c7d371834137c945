"""`fit` on sections of 3D materials."""

import numpy as np
import pytest

import nce
from nce import Conduction
from nce.lab.sections.model import shipped

POROUS = Conduction(0, 1)


@pytest.fixture(scope="module")
def samples():
    sections = [
        nce.gaussian_field((96, 96), 4, share, rng=0) for share in np.linspace(0.3, 0.6, 14)
    ]
    return [nce.correlate(section, dimension=3) for section in sections]


def test_it_recovers_a_planted_leak_and_gain(samples):
    true = 0.8 * shipped().predict(samples, Conduction(0.03, 1))[:, 0, 0]
    model = nce.fit(samples[::2], true[::2], POROUS)
    before, after = (
        abs(m.predict(samples[1::2])[:, 0, 0] / true[1::2] - 1).mean() for m in (shipped(), model)
    )
    assert after < 0.02 and before > 0.08 and model.cv_error < 0.05


def test_noise_alone_hardly_moves_it(samples):
    true = shipped().predict(samples)[:, 0, 0]
    model = nce.fit(samples[:10], true[:10] * np.random.default_rng(0).normal(1, 0.02, 10), POROUS)
    assert abs(model.predict(samples)[:, 0, 0] / true - 1).mean() < 0.012


def test_a_direction_can_be_learned_from_one_entry_each(samples):
    true = shipped().predict(samples) * np.diag([1, 1, 0.6])
    measured = np.full_like(true, np.nan)
    for row in range(len(true)):
        measured[row, row % 3, row % 3] = true[row, row % 3, row % 3]
    np.testing.assert_allclose(
        nce.fit(samples, measured, POROUS).predict(samples), true, rtol=0.03, atol=1e-9
    )


def test_an_unknown_inclusion_is_found(samples):
    true = shipped().predict(samples, Conduction(1, 12))
    model = nce.fit(samples, true, Conduction(1, 5), fit_inclusion=True)
    assert model.physics.inclusion == pytest.approx(12, rel=0.03)


def test_it_saves_and_loads_whole(samples, tmp_path):
    measured = shipped().predict(samples)[:, 0, 0] * np.random.default_rng(0).normal(0.7, 0.02, 14)
    model = nce.fit(samples, measured, POROUS)
    model.save(tmp_path / "model.npz")
    loaded = nce.load_model(tmp_path / "model.npz")
    low, high = loaded.interval(samples)
    np.testing.assert_allclose([low, high], model.interval(samples), rtol=1e-12)
    assert loaded.cv_error == model.cv_error and loaded.physics == POROUS
    assert np.mean((low[:, 0, 0] < measured) & (measured < high[:, 0, 0])) > 0.7


def test_a_sensitivity_is_of_one_sample_only(samples):
    with pytest.raises(ValueError):
        shipped().sensitivity(samples[:2])


def test_samples_of_two_dimensions_do_not_mix(samples):
    flat = nce.correlate(nce.gaussian_field((64, 64), 4, rng=0))
    with pytest.raises(ValueError, match="dimension=3"):
        nce.fit([samples[0], flat], [0.1, 0.2], POROUS)
    with pytest.raises(ValueError, match="2D"):
        nce.fit(samples[:2], [0.1, 0.2], POROUS, recipe="paper")
    with pytest.raises(ValueError, match="dimension=3"):
        shipped().predict(flat)
