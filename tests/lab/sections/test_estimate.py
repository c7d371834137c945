"""`estimate`, and the model behind it, as properties and against the solver."""

import dataclasses
import itertools
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nce
from nce import Conduction, media, series
from nce.common.planes import PLANES
from nce.exceptions import EstimateWarning
from nce.lab.sections import model
from nce.studies.volumes import cuts, models

POROUS = Conduction(0, 1)
pytestmark = pytest.mark.filterwarnings("ignore::nce.exceptions.EstimateWarning")

conductivities = st.one_of(st.just(0.0), st.floats(1e-6, 1e6))


@st.composite
def volumes(draw):
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    lengths, angles = rng.uniform(2, 6, 3), rng.uniform(0, 3, 3)
    return nce.gaussian_field((33, 40, 45), lengths, rng.uniform(0.1, 0.9), angles, rng)


def middles(volume):
    """Sections that a turn or a mirror of the volume maps onto each other."""
    return {
        plane: [np.moveaxis(volume, axis, 0)[n] for n in (7, -8)]
        for axis, plane in enumerate(("xy", "xz", "yz"))
    }


@pytest.fixture(scope="module")
def balls():
    return ~media.overlapping_ellipses((80,) * 3, 7, 0.6, rng=0)


@given(volumes(), conductivities, st.floats(1e-3, 1e3), st.floats(1.01, 10))
@settings(max_examples=12)
def test_it_is_bounded_and_rises_with_either_phase(volume, matrix, inclusion, gain):
    sample = nce.correlate(middles(volume), dimension=3)
    found = nce.estimate(sample, Conduction(matrix, inclusion))
    values, slack = np.linalg.eigvalsh(found.tensor), 1e-9 * max(matrix, inclusion)
    low, high = series.wiener_bounds(Conduction(matrix, inclusion), sample.fraction)
    assert low - slack <= values[0] and values[-1] <= high + slack
    assert (found.bounds[0] >= low - slack).all() and (found.bounds[1] <= high + slack).all()
    assert (found.low <= found.tensor.diagonal()).all() and (
        found.tensor.diagonal() <= found.high
    ).all()
    np.testing.assert_allclose(sum(found.explanation.values()), found.tensor.diagonal(), atol=slack)
    for better in (Conduction(gain * matrix, inclusion), Conduction(matrix, gain * inclusion)):
        assert np.linalg.eigvalsh(nce.estimate(sample, better).tensor - found.tensor)[0] >= -slack


@given(volumes(), st.permutations(range(3)), st.booleans(), st.sampled_from([0, 0.1]))
@settings(max_examples=10)
def test_it_ignores_the_phases_names_and_turns_with_the_sample(volume, order, mirror, ratio):
    found = nce.estimate(middles(volume), Conduction(ratio, 1))
    turned = volume.transpose(order)[:, :, :: -1 if mirror else 1]
    other = nce.estimate(middles(~turned), Conduction(1, ratio))
    turn = (
        np.eye(3)[[2 - axis for axis in order[::-1]]]
        * np.array([-1 if mirror else 1, 1, 1])[:, None]
    )
    np.testing.assert_allclose(other.tensor, turn @ found.tensor @ turn.T, atol=1e-5)
    np.testing.assert_allclose(
        [other.low, other.high], [found.low, found.high] @ abs(turn).T, atol=1e-4
    )


@pytest.mark.parametrize("contrast", [0, 0.02, 0.9, 1.1, 50])
def test_one_plane_is_isotropic_and_within_hashin_shtrikman(contrast):
    section = media.hard_discs((128, 128), 4, 0.2, rng=0)
    found = nce.estimate(section, Conduction(1, contrast))
    low, high = series.hashin_shtrikman_bounds(Conduction(1, contrast), section.mean(), 3)
    assert "isotropic" in found.assumption and "isotropic" in str(found)
    np.testing.assert_allclose(found.tensor, found.tensor[0, 0] * np.eye(3), atol=1e-12)
    assert low * (1 - 1e-12) <= found.tensor[0, 0] <= high * (1 + 1e-12)


@pytest.mark.parametrize(("ratio", "error"), [(0, 0.08), (0.02, 0.05), (0.2, 0.01)])
def test_it_agrees_with_the_solver(balls, ratio, error):
    options = {"contact": "faces", "tolerance": 1e-3, "extrapolate": True}
    true = nce.solve(balls, Conduction(ratio, 1), **options).tensor.diagonal()
    found = nce.estimate(cuts.sections(balls), Conduction(ratio, 1), balls.mean())
    assert abs(found.tensor.diagonal() / true - 1).mean() < error
    assert found.low.mean() < true.mean() < found.high.mean()
    assert (found.bounds[0] < true).all() and (true < found.bounds[1]).all()


def test_the_porous_measures_belong_to_the_phase_that_conducts(balls):
    found = nce.estimate(~balls[0], Conduction(3, 0))
    assert found.formation_factor["z"] == pytest.approx(3 / found.tensor[2, 2])
    assert found.tortuosity["z"] == pytest.approx(balls[0].mean() * found.formation_factor["z"])
    assert nce.estimate(balls[0], Conduction(1, 2)).tortuosity is None


def test_the_magnification_does_not_matter():
    fine = nce.gaussian_field((1536, 1536), 48, 0.35, rng=0)
    values = [nce.estimate(fine[::n, ::n], POROUS, 0.35).tensor[0, 0] for n in (1, 2, 4, 8, 12)]
    repeated = nce.estimate(np.kron(fine[::4, ::4], np.ones((3, 3), bool)), POROUS, 0.35)
    assert np.ptp([*values, repeated.tensor[0, 0]]) < 0.04 * values[0]


def test_flipped_pixels_hardly_matter_and_are_warned_of_if_they_move_the_fraction():
    clean = nce.gaussian_field((384, 384), 8, 0.22, rng=0)
    flipped = clean ^ (np.random.default_rng(0).random(clean.shape) < 0.01)
    with warnings.catch_warnings(action="error"):
        before, after = (nce.estimate(each, POROUS, 0.22).tensor[0, 0] for each in (clean, flipped))
    assert after == pytest.approx(before, rel=0.04)
    with pytest.warns(EstimateWarning, match="without lone pixels the fraction would be 0.220"):
        nce.estimate(flipped, POROUS)


@pytest.mark.parametrize(
    ("lengths", "advice"), [((9, 4), "along x .* in yz"), ((4, 9), "along y .* in xz")]
)
def test_a_stretched_lone_section_asks_for_another_cut(lengths, advice):
    with pytest.warns(EstimateWarning, match=advice):
        nce.estimate(nce.gaussian_field((200, 200), lengths, rng=0), POROUS)
    with warnings.catch_warnings(action="error"):
        nce.estimate(nce.gaussian_field((200, 200), 5, rng=0), POROUS)


def test_two_planes_suffice_with_an_axis_of_symmetry():
    sections = cuts.sections(nce.gaussian_field((80,) * 3, (7, 7, 3), 0.5, rng=0))
    whole = nce.estimate(sections, POROUS, 0.5).tensor.diagonal()
    for planes in itertools.combinations(sections, 2):
        found = nce.estimate({plane: sections[plane] for plane in planes}, POROUS, 0.5)
        np.testing.assert_allclose(found.tensor.diagonal(), whole, rtol=0.1)


def test_the_interval_says_what_would_narrow_it(balls):
    one, many = (
        nce.estimate(balls[0], POROUS),
        nce.estimate(cuts.sections(balls), POROUS, balls.mean()),
    )
    wide = nce.estimate(nce.gaussian_field((768, 768), 4, 0.4, rng=0), POROUS, 0.4)
    assert one.dominant == "fraction" and wide.dominant in ("model", "isotropy")
    assert many.dominant == "model" and not many.uncertainty["isotropy"].any()
    assert (
        not many.uncertainty["fraction"].any()
        and (many.uncertainty["area"] < one.uncertainty["area"]).all()
    )
    assert (many.high - many.low < one.high - one.low).all()


def test_as_many_sections_as_it_asks_for_halve_the_interval():
    def estimated(count):
        sections = [nce.gaussian_field((48, 48), 5, 0.5, rng=seed) for seed in range(3 * count)]
        return nce.estimate(dict(zip(PLANES, np.split(np.array(sections), 3), strict=True)), POROUS)

    few = estimated(1)
    more = estimated(1 + round(few.more_sections / 3))
    assert f"About {few.more_sections} more sections" in str(few)
    assert 0.35 < (more.high - more.low).sum() / (few.high - few.low).sum() < 0.65


def test_it_says_when_no_more_sections_would_help():
    found = nce.estimate(nce.gaussian_field((768, 768), 4, 0.4, rng=0), POROUS, 0.4)
    assert found.more_sections is None and "No number of sections" in str(found)


def test_one_plane_prints_one_row_with_the_digits_that_it_knows(balls):
    first, second, *_ = str(nce.estimate(balls[0], POROUS)).splitlines()
    assert re.match(r"any direction: 0\.\d\d? \(90%: 0\.\d\d? to 0\.\d\d?\)", first)
    assert second.startswith("Fraction")
    rows = str(nce.estimate(cuts.sections(balls), POROUS)).splitlines()[:3]
    assert [row[:2] for row in rows] == ["x:", "y:", "z:"]


def test_near_percolation_the_interval_reaches_zero_and_says_so():
    found = nce.estimate(nce.gaussian_field((256, 256), 4, 0.1, rng=0), POROUS)
    assert not found.low.any() and (found.high > 0.002).all()
    assert "between 0 and" in str(found)


def test_a_scan_brings_its_spacing_mask_and_doubt(tmp_path):
    section = nce.gaussian_field((512, 512), 6, 0.45, rng=0)
    np.save(tmp_path / "section.npy", section)
    scan = nce.read_scan(tmp_path / "section.npy")
    mask = np.hypot(*np.indices(section.shape) - 256) < 250
    scan = dataclasses.replace(scan, mask=mask, spacing=(1.0, 1.1))
    sure = nce.estimate({"xy": [scan]}, POROUS)
    given = nce.estimate(section, POROUS, mask=mask, spacing=(1, 1.1))
    np.testing.assert_allclose([sure.low, sure.high], [given.low, given.high], rtol=1e-9)
    doubtful = nce.estimate(dataclasses.replace(scan, fraction_error=0.1), POROUS)
    assert doubtful.dominant == "segmentation" and (doubtful.low < sure.low).all()
    np.testing.assert_allclose(doubtful.tensor, sure.tensor)
    with pytest.raises(ValueError, match="scans alone"):
        nce.estimate([scan, section], POROUS)


@pytest.mark.parametrize("value", [False, True])
def test_one_phase_alone_is_itself(value):
    found = nce.estimate(np.full((16, 16), value), Conduction(0, 2))
    np.testing.assert_allclose(
        [found.tensor.diagonal(), found.low, found.high], 2 * value, atol=1e-7
    )


def test_the_sensitivity_is_the_slope_of_the_estimate(balls):
    sample = nce.correlate(cuts.sections(balls), dimension=3)
    found = nce.estimate(sample, POROUS).sensitivity("x", "xy")
    along, across = (
        found.values[found.y == 0, found.x == 4],
        found.values[found.y == 4, found.x == 0],
    )
    assert along > 0 > across
    stretched = nce.correlate(cuts.sections(balls), dimension=3, spacing=(1.2, 1, 1))
    assert nce.estimate(stretched, POROUS).tensor[0, 0] > nce.estimate(sample, POROUS).tensor[0, 0]


def test_the_shipped_model_is_small_and_is_the_one_that_the_data_give(balls):
    sample = nce.correlate(balls[:3], dimension=3)
    rebuilt = models.without_fold(models.COMPLETE)
    assert model.SHIPPED.stat().st_size < 200_000
    np.testing.assert_allclose(
        model.shipped().interval(sample), rebuilt.interval(sample), 1e-6, 1e-9
    )


def test_the_stored_statistics_and_conductivities_come_from_their_seeds():
    for study in (models.STATISTICS, models.solved.SOLVED):
        for name, value in study.row(4).items():
            np.testing.assert_allclose(abs(np.array(value)), abs(study.load()[name][4]), atol=2e-3)
