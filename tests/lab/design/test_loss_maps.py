"""A loss map learned under a beam, and the zone that is read from it."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import nce
from nce.common.grid import wavevectors
from nce.design import zones
from nce.lab.design import learn_loss_map
from nce.series.tensors import tensor_from_series
from nce.studies import design as study

WAVE = study.PROBE_BEAM


def planted(qx, qy):
    """A bump off both axes, so that a transposed or mirrored map differs from it."""
    return 0.05 + np.exp(-((qx - 0.4) ** 2 + (qy - 0.2) ** 2) / 0.05)


@pytest.fixture(scope="module")
def second_order_data():
    """Images of several fractions, with the tensors that the planted kernel gives at order 2."""
    rng, shape = np.random.default_rng(0), (48, 64)
    drawn = rng.uniform([0.14, 0.3, 0], [0.9, 0.7, np.pi], (150, 3))
    images = [nce.media.band_pass_field(shape, q, 0.2, f, a, rng, alignment=6) for q, f, a in drawn]
    kernel = np.fft.fftshift(planted(*wavevectors(shape)))
    second = np.array([(kernel * nce.correlations.spectral_density(x)).mean() for x in images])
    terms = torch.from_numpy(second[:, None, None] * np.diag([3j, 0.2 + 1j]))
    fractions = torch.tensor([x.mean() for x in images])
    return images, tensor_from_series(terms, fractions, WAVE.beta(), WAVE).numpy()


def test_a_planted_kernel_comes_back_without_a_hint_from_the_physics(second_order_data):
    misleading = replace(WAVE, wavenumber=0.05, bloch=(0, 0.3))
    found = learn_loss_map(*second_order_data, misleading, np.pi / 2)
    qx, qy = np.meshgrid(found.x, found.y)
    expected = (planted(qx, qy) + planted(-qx, -qy)) / 2
    assert np.linalg.norm(found.values - expected) < 0.1 * np.linalg.norm(expected)
    assert found.cv_error < 0.02 and found.values.min() >= 0


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x, t: (x[:9], t[:9], WAVE), "number of images"),
        (lambda x, t: (x, t[1:], WAVE), "with shape"),
        (lambda x, t: (x, t.real, WAVE), "complex"),
        (lambda x, t: (x, t * np.nan, WAVE), "finite"),
        (lambda x, t: (x, t.conj(), WAVE), "loss is positive"),
        (lambda x, t: ([x[0] & False, *x[1:]], t, WAVE), r"images\[0\]"),
        (lambda x, t: (x, t, nce.Conduction(1, 2)), "must be a Wave"),
    ],
)
def test_bad_data_are_refused(second_order_data, spoil, message):
    with pytest.raises(ValueError, match=message):
        learn_loss_map(*spoil(*second_order_data))


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(24, 41), st.integers(24, 41), st.floats(0, 0.9))
def test_a_margin_adds_exactly_the_wavevectors_within_it(ny, nx, margin):
    axis = np.linspace(-1, 1, 21)
    arguments = (ny, nx), planted(axis, axis[:, None]), axis, axis, 0.3
    core, q = zones.from_map(*arguments), np.stack(np.broadcast_arrays(*wavevectors((ny, nx))), -1)
    distance = np.linalg.norm(q[:, :, None] - q[core], axis=-1).min(-1)
    clear = abs(distance - margin) > 1e-9
    assert (zones.from_map(*arguments, margin=margin) == (distance <= margin))[clear].all()


def test_a_stored_probe_can_be_made_again():
    stored = study.PROBES.load()["permittivity"][7]
    assert study.probe_row(7)["permittivity"] == pytest.approx(stored, abs=1e-4)
