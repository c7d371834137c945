"""A sintered material with physics that its sections do not show, and ten measurements of it."""

import numpy as np

from nce.lab.sections.model import shipped
from nce.lab.sections.sample import SectionSample
from nce.learning import fit
from nce.physics import Conduction
from nce.studies.store import Row, Study
from nce.studies.volumes import cuts, models, shapes, solved

SEED, COUNT, MEASURED, NOISE, DRAWS = 21, 30, 10, 0.02, 10
# The phases that the model is told of, with the grains as the inclusion.
TOLD = {
    "pores conduct": Conduction(1, 0),
    "pores conduct, grains leak": Conduction(1, 0),
    "grains conduct": Conduction(0.05, 1),
    "grains conduct, contacts resist": Conduction(0.05, 1),
}
_LEAK = 0.03


def draw(index: int) -> tuple[np.ndarray, np.ndarray]:
    """The grains, and the films between them, which look like grain but conduct like pore."""
    rng = np.random.default_rng([SEED, index])
    first, second, _ = shapes.distances(*shapes.packed(rng, rng.uniform(7, 10), 0.6, 0.2, 1.2))
    grains = shapes.below(first, rng.uniform(0.65, 0.85)) < 0
    return grains, grains & (second - first < 1.2)


def sample(index: int) -> SectionSample:
    grains = draw(index)[0]
    return models.sample(cuts.sections(grains), grains.mean())


def _solved(index: int) -> Row:
    """The limit along z. Films of one voxel have none, so with them it is the voxels' value."""
    grains, films = draw(index)

    def along_z(better: np.ndarray, ratio: float, extrapolate: bool = True) -> float:
        voxels, limit, _ = solved.limits(better, ratio, [2])[:, 2]
        return limit if extrapolate else voxels

    return {
        "pores conduct": along_z(~grains, 0),
        "pores conduct, grains leak": along_z(~grains, _LEAK),
        "grains conduct": along_z(grains, 0.05),
        "grains conduct, contacts resist": along_z(grains & ~films, 0.05, extrapolate=False),
    }


SOLVED = Study("hidden-solved", COUNT, _solved)


def measurements(case: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are measured, and their tensors: one noisy value each, along z."""
    rng = np.random.default_rng(seed)
    rows, tensors = rng.permutation(COUNT)[:MEASURED], np.full((MEASURED, 3, 3), np.nan)
    tensors[:, 2, 2] = SOLVED.load()[case][rows] * rng.normal(1, NOISE, MEASURED)
    return rows, tensors


def _adapted(_: int) -> Row:
    """For each case and draw: the error along z before and after, on the volumes not measured."""
    samples, row = [sample(index) for index in range(COUNT)], {}
    for case, physics in TOLD.items():
        true, scores = SOLVED.load()[case], []
        for seed in range(DRAWS):
            rows, tensors = measurements(case, seed)
            model = fit([samples[index] for index in rows], tensors, physics)
            rest = np.setdiff1d(range(COUNT), rows)
            unseen = [samples[index] for index in rest]
            both = shipped().predict(unseen, physics), model.predict(unseen)
            low, high = (end[:, 2, 2] for end in model.interval(unseen))
            covered = np.mean((low <= true[rest]) & (true[rest] <= high))
            scores.append([*(abs(each[:, 2, 2] / true[rest] - 1).mean() for each in both), covered])
        row[case] = np.array(scores)
    return row


ADAPTED = Study("hidden-adapted", 1, _adapted)
