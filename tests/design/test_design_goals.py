"""Objectives, design through a model, and proposals."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import nce
from nce import design
from nce.design import Directional, Target, zones
from nce.design.goals import _score_map
from nce.lab.design import export_challenge, score_proposal
from nce.studies import datasets, proposals

WAVE, SHAPE = datasets.WAVE, (160, 160)
LOW_LOSS = Directional(1, -10)


@pytest.fixture(scope="module")
def conduction_model():
    samples, tensors = datasets.load("mixed-train")
    return nce.fit(samples[:60], tensors[:60], datasets.CONDUCTION, symmetry=True)


@pytest.fixture(scope="module")
def wave_model():
    samples, tensors = datasets.load("mixed-train", "band-pass-train", label="permittivity")
    return nce.fit(samples, tensors, WAVE, order=2, symmetry=True)


@pytest.fixture(scope="module")
def sample():
    return nce.correlate(nce.gaussian_field(SHAPE, 4, rng=0))


def test_directional_scores():
    tensor = np.array([[2 + 1j, 0.5], [0.5, 4 + 3j]])
    assert Directional(1, -2, 0).score(tensor) == pytest.approx(0)
    assert Directional(1, 0, np.pi / 4).score(tensor) == pytest.approx(3.5)
    assert Directional(-1, 1).score(tensor) == pytest.approx(-1)
    assert Directional(angle=1).value(tensor[:1, :1]) == 2 + 1j


@pytest.mark.parametrize("objective", [Directional(1, -3, 0.4), Target([[1, 0.2j], [0.2j, 3]])])
def test_gradients_match_finite_differences(objective):
    tensor = np.array([[2 + 1j, 0.5], [0.5, 4 + 3j]])
    change = 1e-6 * np.array([[1 - 2j, 3 + 1j], [3 + 1j, -1j]])
    expected = objective.score(tensor + change) - objective.score(tensor)
    assert (objective.gradient(tensor) * change).sum().real == pytest.approx(expected, 1e-4)


def test_the_score_map_is_the_sensitivity_along_any_direction(wave_model, sample):
    found = wave_model.sensitivity(sample, 0.4, "fourier")
    expected = zones.on_grid(SHAPE, found.values.real - 3 * found.values.imag, found.x, found.y)
    combined = _score_map(wave_model, sample, Directional(1, -3, 0.4), SHAPE, cautious=False)
    assert np.allclose(combined, expected[:, :81], atol=1e-8)


def test_a_conductivity_tensor_is_reached(conduction_model):
    target = Target([[10.5, 0.8], [0.8, 9.6]])
    found = design.optimise(conduction_model, target, shape=SHAPE, rng=0, rounds=4, corrections=1)
    assert found.image.mean() == 0.5 and -0.02 < found.solver_scores[0] < found.solver_scores[1]
    assert np.array_equal(found.solved, nce.solve(found.image, datasets.CONDUCTION).tensor)
    assert found.scores[0] < -0.05 and target.score(found.solved) > -0.01


def test_a_target_beyond_the_bounds_warns(conduction_model):
    with pytest.warns(RuntimeWarning, match="misses its target"):
        found = design.optimise(
            conduction_model, Target(np.diag([19, 6])), 0.5, (96, 96), 0, rounds=6
        )
    assert not conduction_model.unfamiliar(nce.correlate(found.image))


def test_the_solver_confirms_a_low_loss_design(wave_model):
    found = design.optimise(wave_model, LOW_LOSS, shape=SHAPE, rng=0, rounds=4)
    baseline = nce.solve(design.matched_random(found.image, 0), WAVE).tensor
    assert 0 < found.solved.trace().imag < 0.6 * baseline.trace().imag


def test_bad_goals_are_named(conduction_model):
    for attempt, message in [
        (lambda: Directional(0, 0), "both"),
        (lambda: Directional(angle="x"), "angle"),
        (lambda: Target([[1, 2], [0, 1]]), "symmetric"),
        (lambda: design.optimise(None, LOW_LOSS), "model"),
        (lambda: design.optimise(conduction_model, "low loss"), "objective"),
        (lambda: design.optimise(conduction_model, Target([[9]]), shape=(64, 64), rng=0), "shape"),
        (lambda: design.optimise(conduction_model, LOW_LOSS, shape=(9, 9, 9)), "2D"),
        (lambda: design.optimise(conduction_model, LOW_LOSS, 0.02, (64, 64), 0), "cautious"),
    ]:
        with pytest.raises(ValueError, match=message):
            attempt()


def test_the_challenge_is_blind_and_holds_the_maps(wave_model, sample, tmp_path):
    prompt = export_challenge(tmp_path, wave_model, sample, Directional(1, -4, 0))
    text = prompt.read_text() + " ".join(path.name for path in tmp_path.iterdir())
    assert "1 * Re P -4 * Im P, along the direction 0 degrees" in text
    assert not re.search("permittiv|dielectric|conduct|loss|scatter|light|uniform", text.lower())

    table = np.loadtxt(tmp_path / "imag_45.csv", delimiter=",")
    found = wave_model.sensitivity(sample, np.pi / 4, "fourier")
    kept = abs(found.x) <= 0.6
    assert np.allclose(table[0, 1:], found.x[kept], atol=1e-3)
    expected = found.values.imag[np.ix_(kept, kept)]
    assert np.allclose(table[1:, 1:] / table[1:, 1:].max(), expected / expected.max(), atol=5e-3)
    red, _, blue = np.asarray(Image.open(tmp_path / "imag_45.png"), float)[::-8, ::8].transpose(
        2, 0, 1
    )
    assert np.allclose((red - blue) / 255, table[1:, 1:], atol=5e-3)
    with pytest.raises(ValueError, match="empty"):
        export_challenge(tmp_path, wave_model, sample, LOW_LOSS)


def test_the_documented_proposal_helps_and_its_opposite_hurts():
    page = (Path(__file__).parents[2] / "book" / "proposals.md").read_text("utf-8")
    reply = re.search("```json.*?```", page, re.DOTALL)[0]
    goal = Directional(1, -4, 0)
    verdict = score_proposal(reply, WAVE, goal, 0.4, SHAPE, rng=0)
    assert verdict.image.mean() == 0.4 and verdict.gain > 0.1
    assert verdict.solved[0, 0].real > verdict.solved[1, 1].real + 0.05

    ring = {"format_version": 1, "boost": [{"shape": "ring", "inner": 0.15, "outer": 0.21}]}
    assert score_proposal(json.dumps(ring), WAVE, goal, 0.5, SHAPE, rng=0).gain < -0.1


@pytest.mark.parametrize(
    ("proposal", "message"),
    [
        ("Clear the ring.", "JSON object"),
        ("[1, 2]", "JSON object"),
        ('{"suppress": []}', "format_version"),
        ({"format_version": 2}, "format_version"),
        ({}, "got none"),
        ({"supress": []}, "supress"),
        ({"boost": {"shape": "disc"}}, "boost must list"),
        ({"boost": [3]}, r"boost\[0\]"),
        ({"boost": [{"shape": "star"}]}, "star"),
        ({"boost": [{"shape": "ring", "inner": 1}]}, "outer"),
        ({"suppress": [{"shape": "disc", "radius": 10}]}, "radians per pixel"),
        ({"suppress": [{"shape": "disc", "radius": "k"}]}, "radius"),
        ({"suppress": [{"shape": "disc", "radius": 1e-3}]}, "enlarge"),
        ({"suppress": [{"shape": "disc", "radius": 3}]}, "too large"),
    ],
)
def test_bad_proposals_are_explained(proposal, message):
    text = proposal if isinstance(proposal, str) else json.dumps({"format_version": 1} | proposal)
    with pytest.raises(ValueError, match=message):
        score_proposal(text, WAVE, LOW_LOSS, shape=(32, 32), rng=0)


@pytest.mark.parametrize(
    ("folder", "study"),
    [(proposals.FOLDER, proposals.PROPOSED), (proposals.PAPERS_FOLDER, proposals.PAPERS_PROPOSED)],
)
def test_the_stored_scores_belong_to_the_stored_replies(folder, study):
    record = proposals.record(folder)
    assert "language model" in record["author"] and list(record["goals"]) == list(proposals.GOALS)
    assert [len(goal["replies"]) for goal in record["goals"].values()] == [len(proposals.TRIES)] * 3
    index = study.count // len(proposals.GOALS)
    assert study.row(index)["value"] == pytest.approx(study.load()["value"][index], abs=0.01)


def test_the_undesigned_field_is_the_optimisers_start(wave_model):
    start = wave_model.predict(nce.correlate(proposals.undesigned(3)))
    scores = design.optimise(wave_model, LOW_LOSS, rng=3, rounds=1).scores
    assert scores[0] == pytest.approx(LOW_LOSS.score(start), rel=1e-9)


def test_the_rival_laminates_keep_the_fraction_and_the_feature_size():
    assert np.array_equal(proposals.layers("y", 8), nce.media.laminate((256, 256), 32, normal="y"))
    for normal, periods in proposals.LAYERINGS:
        image = proposals.layers(normal, periods)
        line = image[0] if normal == "x" else image[:, 0]
        edges = np.flatnonzero(line != np.roll(line, 1))
        assert image.mean() == 0.5 and len(edges) == 2 * periods
        assert np.diff(edges, append=edges[0] + len(line)).min() >= 4
