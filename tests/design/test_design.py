"""Zones, stealthy fields, and the measures that judge them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import nce
from nce import design
from nce.design import stealthy_field, zones
from nce.design.level_cut import specks
from nce.studies import design as study

SHAPE = (96, 96)


def suppression(image, zone):
    return design.zone_power(design.matched_random(image, 1), zone) / design.zone_power(image, zone)


@pytest.mark.parametrize(
    ("zone", "area"),
    [
        (zones.disc((300, 401), 1), np.pi),
        (zones.ring((300, 401), 0.5, 1), 0.75 * np.pi),
        (zones.ellipse((300, 401), (1, 0.4), 0.7), 0.4 * np.pi),
        (zones.sectors((300, 401), 0.5, 1, 0.7, 1), 0.75),
    ],
)
def test_zones_have_their_areas(zone, area):
    assert zone.mean() * (2 * np.pi) ** 2 == pytest.approx(area, rel=0.01)


def test_zones_turn_from_x_towards_y():
    for zone in zones.ellipse(SHAPE, (1, 0.2), np.pi / 4), zones.sectors(SHAPE, 0, 1, 0.8, 0.5):
        assert zone[8, 8] and zone[-8, -8] and not zone[8, -8]
    along_x = zones.ellipse(SHAPE, (1, 0.2))
    assert along_x[0, 10] and not along_x[10, 0]


@given(st.integers(8, 21), st.integers(8, 21), st.floats(-4, 4), st.floats(1, 6))
def test_zones_are_symmetric_even_at_the_edge_of_the_grid(ny, nx, angle, radius):
    opposite = np.ix_(-np.arange(ny), -np.arange(nx))
    for zone in (
        zones.ellipse((ny, nx), (radius, 1), angle),
        zones.sectors((ny, nx), 0, radius, angle, 1),
    ):
        assert (zone == zone[opposite]).all()


def test_a_map_gives_the_zone_inside_its_contour():
    x, y = np.linspace(-1, 1, 201), np.linspace(-0.8, 0.8, 101)
    values = np.exp(-((x / 0.6) ** 2) - (y[:, None] / 0.3) ** 2)
    zone = zones.from_map((64, 80), values, x, y, level=np.exp(-1))
    assert (zone == zones.ellipse((64, 80), (0.6, 0.3))).all()
    with pytest.raises(ValueError, match=r"\.imag"):
        zones.from_map(SHAPE, 1j * values, x, y)
    with pytest.raises(ValueError, match="positive"):
        zones.from_map(SHAPE, -values, x, y)


@settings(max_examples=10, deadline=None)
@given(st.integers(0, 999), st.floats(0.25, 0.75), st.floats(3, 7), st.sampled_from([64, 75]))
def test_fraction_and_feature_size_are_kept(seed, fraction, size, side):
    shape = (side, 80)
    image = stealthy_field(shape, zones.disc(shape, 0.2), fraction, seed, feature_size=size)
    assert image.dtype == bool and image.sum() == round(fraction * image.size)
    # In the middle of a 3×3 tiling, no small piece is cut by the frame.
    for phase in image, ~image:
        labels = ndimage.label(np.tile(phase, (3, 3)))[0]
        middle = labels[side : 2 * side, 80:160][phase]
        assert np.bincount(labels.ravel())[middle].min() >= np.pi * size**2 / 4


def test_specks_are_counted_round_the_edges():
    phase = np.zeros((6, 6), bool)
    phase[np.ix_([0, -1], [0, -1])] = phase[3, 3] = True
    assert np.argwhere(specks(phase, 4)).tolist() == [[3, 3]]
    assert (specks(phase, 5) == phase).all()


@pytest.mark.parametrize(
    ("zone", "least"),
    [
        (zones.disc(SHAPE, 0.24), 1000),
        (zones.ring(SHAPE, 0.15, 0.25), 300),
        (zones.ellipse((81, 96), (0.5, 0.15), 0.5), 300),
        (zones.sectors(SHAPE, 0, 0.4, 1, 1), 100),
        (zones.disc((24, 24, 24), 0.4), 300),
    ],
)
def test_the_zone_falls_silent(zone, least):
    assert suppression(stealthy_field(zone.shape, zone, rng=0), zone) > least


def test_a_seed_fixes_the_image_and_the_zone_is_left_alone():
    zone = zones.disc((48, 48), 0.3)
    first, again, other = (stealthy_field((48, 48), zone, rng=seed) for seed in (0, 0, 1))
    assert (first == again).all() and (first != other).mean() > 0.3 and zone[0, 0]


def test_clearing_the_texture_lowers_the_loss_further():
    zone, wave = zones.disc((128, 128), 0.4), nce.Wave(1, 2, 10 / 64, 0.05)
    plain, cleared = (
        nce.solve(stealthy_field(zone.shape, zone, rng=0, clear_texture=flag), wave).tensor.trace()
        for flag in (False, True)
    )
    assert cleared.imag < 0.7 * plain.imag


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"zone": zones.disc((48, 48), 2)}, "too large"),
        ({"zone": np.ones((48, 48), bool)}, "too large"),
        ({"zone": zones.disc((48, 48), 0.6), "fraction": 0.03}, "too large"),
        ({"zone": np.roll(zones.disc((48, 48), 0.3), 1, 0)}, "symmetric"),
        ({"zone": zones.disc((48, 48), 0.01)}, "other than 0"),
        ({"zone": zones.disc((48, 50), 0.3)}, "shape"),
        ({"zone": np.ones((48, 48))}, "boolean"),
        ({"fraction": 0}, "fraction"),
        ({"fraction": 1.5}, "fraction"),
        ({"feature_size": 0}, "feature_size"),
        ({"iterations": 0}, "iterations"),
        ({"shape": (10**4, 10**4)}, "pixels"),
    ],
)
def test_impossible_requests_are_explained(change, message):
    with pytest.raises(ValueError, match=message):
        stealthy_field(**{"shape": (48, 48), "zone": zones.disc((48, 48), 0.3), "rng": 0} | change)


def test_a_centred_zone_is_recognised():
    with pytest.raises(ValueError, match="ifftshift"):
        stealthy_field((48, 48), np.fft.fftshift(zones.disc((48, 48), 0.3)), rng=0)


def test_interface_density_of_a_disc_and_a_ball():
    disc = nce.media.disc_array(200, np.pi * 0.3**2)
    assert design.interface_density(disc) == pytest.approx(2 * np.pi * 60 / 200**2, rel=0.01)
    ball = ((np.indices((50, 50, 50)) - 24.5) ** 2).sum(0) < 20**2
    assert design.interface_density(ball) == pytest.approx(4 * np.pi * 20**2 / 50**3, rel=0.01)


@pytest.mark.parametrize("fraction", [0.15, 0.5])
def test_the_baseline_matches_fraction_and_interface(fraction):
    image = nce.media.hard_discs((160, 160), 4, fraction, rng=0)
    baseline = design.matched_random(image, rng=0)
    assert baseline.sum() == image.sum()
    assert design.interface_density(baseline) == pytest.approx(
        design.interface_density(image), 0.01
    )


def test_window_variance_matches_sliding_a_window():
    image = nce.gaussian_field(SHAPE, 4, rng=0)
    window = np.hypot(*(np.indices((25, 25)) - 12)) < 12.3
    slid = ndimage.convolve(1.0 * image, window / window.sum(), mode="wrap").var()
    assert design.window_variance(image, [np.sqrt(window.sum() / np.pi)]) == pytest.approx(
        slid, 0.01
    )


def test_only_the_design_is_hyperuniform():
    image = stealthy_field((192, 192), zones.disc((192, 192), 0.3), rng=0)
    ordinary = design.matched_random(image, rng=0)
    assert (
        design.hyperuniformity_index(image) < 2e-3 and design.hyperuniformity_index(ordinary) > 0.3
    )
    radii = np.geomspace(12, 40, 12)
    slopes = [
        np.polyfit(np.log(radii), np.log(design.window_variance(x, radii)), 1)[0]
        for x in (image, ordinary)
    ]
    assert slopes == pytest.approx([-3, -2], abs=0.4)


def test_a_stored_row_can_be_made_again():
    # Rounding decides single pixels, so another machine makes a like design and not the same one.
    index = study.SEEDS * list(study.RULES).index("disc of 2.5 kₑ")
    stored = study.ZONES.load()
    for name, values in study.rule_row(index).items():
        for part, tolerance in (np.real, 0.3 if name == "power" else 0.003), (np.imag, 0.3):
            assert part(values) == pytest.approx(part(stored[name][index]), rel=tolerance)
