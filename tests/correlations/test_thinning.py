"""The short cuts for large stacks, against counting everything."""

import numpy as np
import pytest

import nce
from nce.correlations import _cumulant, _stacks, autocovariance


@pytest.mark.parametrize("many_pixels", [0, 2**20])
@pytest.mark.parametrize("shape", [(64, 64), (8, 13), (45, 30), (70, 100)])
def test_the_shifted_lattices_cover_every_pixel_once(monkeypatch, shape, many_pixels):
    """So thinning loses nothing from 64 copies of one image, tiled or not."""
    monkeypatch.setattr(_stacks, "_LARGE_PIXELS", 0)
    monkeypatch.setattr(_cumulant, "_MANY_PIXELS", many_pixels)
    monkeypatch.setattr(_cumulant, "_TILE", 64)
    monkeypatch.setattr(_cumulant, "_BATCH", 2**16)
    image = np.random.default_rng(0).random(shape) < 0.4
    thinned, single = nce.correlate([image] * 64), nce.correlate(image)
    np.testing.assert_allclose(thinned.triples, single.triples, atol=1e-7)


def test_single_precision_changes_a_large_stacks_pairs_by_rounding_only(monkeypatch):
    patches = nce.patches(nce.gaussian_field((512, 512), (9, 3), 0.3, 0.5, rng=0), 64, 128, rng=0)
    single = autocovariance(patches)
    monkeypatch.setattr(_stacks, "_LARGE_COUNT", 129)
    np.testing.assert_allclose(single[8:-8, 8:-8], autocovariance(patches)[8:-8, 8:-8], atol=1e-6)
