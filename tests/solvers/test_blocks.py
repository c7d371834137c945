"""Cutting the solver's arrays into blocks changes nothing but the rounding."""

import numpy as np
import pytest

import nce
from nce.solvers.conduction import _blocks


@pytest.mark.parametrize("boundary", ["periodic", "dirichlet", "plates"])
@pytest.mark.parametrize("shape", [(17, 40), (32, 19), (25, 1), (2, 33), (17, 18, 9)])
def test_blocks_give_the_answer_of_the_whole(shape, boundary, monkeypatch):
    image = np.random.default_rng(0).random(shape) < 0.4
    physics = nce.Conduction(1, 7)
    whole = nce.solve(image, physics, boundary, tolerance=1e-10)

    monkeypatch.setattr(_blocks, "_ENTRIES", 16)
    cut = nce.solve(image, physics, boundary, tolerance=1e-10)

    assert cut.iterations == whole.iterations
    np.testing.assert_allclose(cut.tensor, whole.tensor, rtol=0, atol=1e-10)
    np.testing.assert_allclose(cut.field, whole.field, rtol=0, atol=1e-8)
