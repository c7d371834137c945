"""The paper's three goals, as met by a language model, a fixed rule, the optimiser and two rivals.

data/challenge/ holds the blinded maps and a language model's replies to them. It is a record, and
no run remakes it. The studies here score those replies with the solver.
"""

import itertools
import json
import math
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from nce.design import Directional, matched_random, optimise
from nce.design.level_cut import LevelCut
from nce.lab.design import score_proposal
from nce.learning import Model, fit
from nce.solvers import solve
from nce.studies.datasets import WAVE, load
from nce.studies.store import DATA, Row, Study

FOLDER, FORMAT_VERSION, SEEDS = DATA / "challenge", 1, 5
# The same experiment, with the maps of the paper's NCE.
PAPERS_FOLDER = FOLDER / "paper"
GOALS = {
    "high Re, low Im, along x": Directional(real=1, imag=-10, angle=0),
    "high Re, low Im, all directions": Directional(real=1, imag=-10),
    "low Re, high Im, all directions": Directional(real=-1, imag=10),
}
TRIES = [f"language model, try {number}" for number in (1, 2, 3)]
PROPOSERS = [*TRIES, "fixed rule", "control"]
_PROPOSED = list(itertools.product(GOALS, PROPOSERS, range(SEEDS)))
PAPERS_DESIGNERS = ["fixed rule", "optimiser"]
_PAPERS_PROPOSED = list(itertools.product(GOALS, TRIES, range(SEEDS)))
_PAPERS = list(itertools.product(PAPERS_DESIGNERS, GOALS, range(SEEDS)))
# The defaults of `optimise` and `score_proposal`, to which the rivals are held too.
_SIDE, _FEATURE_SIZE = 256, 4
# Each laminate's normal, and its number of periods in the cell. No layer is thinner than a feature.
LAYERINGS = list(itertools.product("xy", range(1, _SIDE // (2 * _FEATURE_SIZE) + 1)))
# The correlation lengths of undesigned fields. A second set of seeds serves to choose among them.
LENGTHS = (1, 2, _FEATURE_SIZE, 8, 12, 16)
_UNDESIGNED = list(itertools.product(LENGTHS, range(2 * SEEDS)))


def record(folder: Path = FOLDER) -> dict[str, Any]:
    """Who replied, on what instruction, and under "goals" each goal's prompt and replies."""
    stored = json.loads((folder / "replies.json").read_text("utf-8"))
    if (version := stored["format_version"]) != FORMAT_VERSION:
        raise ValueError(f"replies.json has format {version}; this nce reads {FORMAT_VERSION}")
    return stored


def score_map(goal: Directional, folder: Path = FOLDER) -> tuple[np.ndarray, np.ndarray]:
    """The wavevectors along each axis, and the map of the goal's score, from exported tables."""
    degrees = (0, 90) if goal.angle is None else (round(math.degrees(goal.angle)),)
    real, imag = (
        np.mean([np.loadtxt(folder / f"{part}_{d}.csv", delimiter=",") for d in degrees], axis=0)
        for part in ("real", "imag")
    )
    return real[0, 1:], (goal.real * real + goal.imag * imag)[1:, 1:]


def proposal(name: str, proposer: str, folder: Path = FOLDER) -> str:
    """The JSON text with which one of `PROPOSERS` answers one of `GOALS`."""
    if proposer in TRIES:
        return record(folder)["goals"][name]["replies"][TRIES.index(proposer)]
    harmful, helpful = _read_by_rule(GOALS[name], folder)
    if proposer == "control":
        return json.dumps({"format_version": 1, "boost": [harmful]})
    return _reply(harmful, helpful)


def _reply(harmful: dict[str, Any], helpful: dict[str, Any]) -> str:
    return json.dumps({"format_version": 1, "suppress": [harmful], "boost": [helpful]})


def _read_by_rule(goal: Directional, folder: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """A disc that reaches past the map's worst radius, and the band outside it."""
    q, scores = score_map(goal, folder)
    middle = len(q) // 2
    radius, rays = q[middle:], {0: scores[middle, middle:], math.pi / 2: scores[middle:, middle]}
    angle = 0 if goal.angle is None else max(rays, key=lambda a: radius @ rays[a])
    # A wider ring holds more wavevectors.
    profile = radius * rays[angle]
    edge = radius[(profile > 0) & (radius > radius[profile.argmin()])][0]
    band = {"shape": "ring", "inner": edge, "outer": 2 * edge}
    if goal.angle is not None:
        band |= {"shape": "sectors", "angle": angle, "width": math.pi / 2}
    return {"shape": "disc", "radius": edge}, band


def proposal_row(index: int) -> Row:
    name, proposer, seed = _PROPOSED[index]
    return _scored(proposal(name, proposer), GOALS[name], seed)


def papers_proposal_row(index: int) -> Row:
    name, proposer, seed = _PAPERS_PROPOSED[index]
    return _scored(proposal(name, proposer, PAPERS_FOLDER), GOALS[name], seed)


def _scored(reply: str, goal: Directional, seed: int) -> Row:
    """The property along the goal's direction: the design's, and then its baseline's."""
    verdict = score_proposal(reply, WAVE, goal, rng=seed)
    return {"value": [goal.value(t) for t in (verdict.solved, verdict.baseline)]}


def optimised_row(index: int) -> Row:
    return _optimised(_model(False), list(GOALS.values())[index // SEEDS], index % SEEDS)


def papers_row(index: int) -> Row:
    """The fixed rule and the optimiser again, with the paper's NCE in place of ours."""
    designer, name, seed = _PAPERS[index]
    goal = GOALS[name]
    if designer == "optimiser":
        return _optimised(_model(True), goal, seed)
    return _scored(proposal(name, designer, PAPERS_FOLDER), goal, seed)


def _optimised(model: Model, goal: Directional, seed: int) -> Row:
    design = optimise(model, goal, rng=seed, rounds=10)
    baseline = solve(matched_random(design.image, seed), WAVE).tensor
    return {"value": [goal.value(t) for t in (design.solved, baseline)]}


def undesigned(seed: int, length: float = _FEATURE_SIZE) -> np.ndarray:
    """A random field without specks. At the default length, it is where every designer starts."""
    shape = (_SIDE, _SIDE)
    heights = np.fft.irfft2(LevelCut(shape, 0.5, length).noise(seed))
    return LevelCut(shape, 0.5, _FEATURE_SIZE).without_specks(heights)


def layers(normal: str, periods: int) -> np.ndarray:
    """A half-and-half laminate. Unlike `nce.laminate`'s, its period need not be whole pixels."""
    phase = periods * (np.arange(_SIDE) + 0.5) / _SIDE % 1
    image = np.tile(phase < 0.5, (_SIDE, 1))
    return image if normal == "x" else image.T


def best_length(goal: Directional) -> int:
    """The one of `LENGTHS` with the best mean score on the seeds that no designer uses."""
    scores = [goal.score(tensor) for tensor in UNDESIGNED.load()["permittivity"]]
    return LENGTHS[np.reshape(scores, (len(LENGTHS), -1))[:, SEEDS:].mean(1).argmax()]


def field_scores(goal: Directional, length: int = _FEATURE_SIZE) -> np.ndarray:
    """The scores of undesigned fields on the designers' seeds."""
    first = _UNDESIGNED.index((length, 0))
    tensors = UNDESIGNED.load()["permittivity"][first : first + SEEDS]
    return np.array([goal.score(tensor) for tensor in tensors])


def best_laminate(goal: Directional) -> tuple[tuple[str, int], np.ndarray]:
    """The one of `LAYERINGS` with the best score, and its tensor."""
    laminates = zip(LAYERINGS, LAMINATES.load()["permittivity"], strict=True)
    return max(laminates, key=lambda laminate: goal.score(laminate[1]))


def undesigned_row(index: int) -> Row:
    length, seed = _UNDESIGNED[index]
    return {"permittivity": solve(undesigned(seed, length), WAVE).tensor}


def laminate_row(index: int) -> Row:
    return {"permittivity": solve(layers(*LAYERINGS[index]), WAVE).tensor}


@cache
def _model(papers: bool) -> Model:
    options: dict = {"recipe": "paper"} if papers else {"symmetry": True}
    return fit(*load("mixed-train", "band-pass-train", label="permittivity"), WAVE, **options)


PROPOSED = Study("goals-proposed", len(_PROPOSED), proposal_row)
OPTIMISED = Study("goals-optimised", SEEDS * len(GOALS), optimised_row)
PAPERS = Study("goals-papers", len(_PAPERS), papers_row)
PAPERS_PROPOSED = Study("goals-papers-proposed", len(_PAPERS_PROPOSED), papers_proposal_row)
UNDESIGNED = Study("goals-undesigned", len(_UNDESIGNED), undesigned_row)
LAMINATES = Study("goals-laminates", len(LAYERINGS), laminate_row)
STUDIES = [PROPOSED, OPTIMISED, PAPERS, PAPERS_PROPOSED, UNDESIGNED, LAMINATES]
