"""The statistics of sections, against whole volumes and under changes that must not matter."""

import numpy as np
import pytest
from scipy.special import elliprd

import nce
from nce import media, series
from nce.studies.volumes import cuts


def correlate(sections, fraction=None, **options):
    return nce.correlate(sections, fraction, dimension=3, **options)


@pytest.fixture(scope="module")
def section():
    return nce.gaussian_field((256, 256), 7, 0.25, rng=0)


@pytest.mark.parametrize(
    "volume",
    [
        media.overlapping_ellipses((64,) * 3, 6, 0.4, rng=0),
        nce.gaussian_field((64,) * 3, 4, 0.2, rng=0),
    ],
)
def test_sections_give_the_volumes_zeta(volume):
    found = correlate(cuts.sections(volume, 12), volume.mean())
    assert found.zeta == pytest.approx(series.three_point_parameter(volume), abs=0.025)


@pytest.mark.parametrize("planes", [("xy", "xz", "yz"), ("xy", "xz"), ("xz", "yz")])
def test_a_stretch_gives_the_ellipsoids_depolarisation(planes):
    sections = cuts.sections(nce.gaussian_field((96,) * 3, (7, 7, 3.5), 0.5, rng=0))
    found = correlate({plane: sections[plane] for plane in planes}).depolarisation
    across = 4 / 3 * elliprd(4, 4, 1)
    np.testing.assert_allclose(found, np.diag([(1 - across) / 2] * 2 + [across]), atol=0.035)


def test_oblong_pixels_are_like_repeated_ones():
    sections = cuts.sections(nce.gaussian_field((64,) * 3, 6, 0.4, rng=0))
    tall = correlate(sections, spacing=(1, 1, 2))
    repeated = correlate({p: s.repeat(2, 1) if "z" in p else s for p, s in sections.items()})
    assert tall.depolarisation[2, 2] < 0.22
    np.testing.assert_allclose(tall.depolarisation, repeated.depolarisation, atol=0.015)


def test_what_a_mask_hides_does_not_count(section):
    disc = np.hypot(*np.indices(section.shape) - 128) < 110
    masked = correlate(section, mask=disc)
    assert masked.fraction == section[disc].mean()
    assert masked.zeta == pytest.approx(correlate(section).zeta, abs=0.02)
    assert correlate(section | ~disc, mask=disc).zeta == masked.zeta
    assert correlate(np.ma.array(np.where(disc, section, 9), mask=~disc)).zeta == masked.zeta


def test_sections_may_differ_in_size(section):
    pieces = correlate([section[:100], section[100:, :90], section[100:, 90:]])
    assert pieces.fraction == section.mean()
    assert pieces.zeta == pytest.approx(correlate(section).zeta, abs=0.015)


def test_the_fractions_error_is_its_scatter():
    field = nce.gaussian_field((768, 768), 4, 0.3, rng=0)
    tiles = field.reshape(8, 96, 8, 96).swapaxes(1, 2).reshape(64, 96, 96)
    stated = np.mean([correlate(tile).fraction_error for tile in tiles[:12]])
    assert stated == pytest.approx(tiles.mean((1, 2)).std(), rel=0.25)
    assert correlate(tiles[0], 0.3).fraction_error == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: ({"zx": s}, {}), "each plane of sections"),
        (lambda s: ({}, {}), "at least one plane"),
        (lambda s: ({"xy": []}, {}), "at least one image"),
        (lambda s: ([s[:4]], {}), "at least 8 pixels"),
        (lambda s: (np.dstack([s] * 3), {}), "colour"),
        (lambda s: ({"xy": s, "xz": s & False}, {}), "in xz must show both phases"),
        (lambda s: ([s, s], {"mask": [s]}), "one image for each"),
        (lambda s: ({"xy": s}, {"mask": s}), "laid out as"),
        (lambda s: ({"xy": s}, {"spacing": (1, 2)}), "spacing must be"),
    ],
)
def test_bad_sections_are_named(section, change, message):
    sections, options = change(section[:64, :64])
    with pytest.raises(ValueError, match=message):
        correlate(sections, **options)


def test_planes_need_three_dimensions(section):
    with pytest.raises(ValueError, match="dimension=3"):
        nce.correlate({"xy": section})


@pytest.mark.parametrize("lengths", [4, (6, 4, 2.5)])
def test_a_reconstruction_has_the_fraction_and_s2(lengths):
    volume = media.overlapping_ellipses((64,) * 3, lengths, 0.35, 0.0, rng=0)
    rebuilt = nce.reconstruct(cuts.sections(volume), (64, 64, 64), rng=0, fraction=volume.mean())
    assert rebuilt.mean() == volume.mean()
    near = (slice(26, 39),) * 3
    assert abs(nce.two_point(rebuilt) - nce.two_point(volume))[near].max() < 0.015
