"""Thinned statistics, against the stored ones in which everything was counted."""

import numpy as np
import pytest

import nce
from nce.studies import datasets, relative_errors
from nce.studies.limits import floor_errors

PHYSICS = datasets.CONDUCTION
FAMILIES = ["mixed", "elongated", "morphologies", "band-pass"]


@pytest.fixture(scope="module")
def predictors():
    samples, tensors = datasets.load("mixed-train")
    default, papers = (
        nce.fit(samples[:40], tensors[:40], PHYSICS, **options)
        for options in ({}, {"recipe": "paper"})
    )
    return {
        "series": lambda sample: nce.expand(sample, PHYSICS).tensor,
        "default": default.predict,
        "paper": papers.predict,
    }


@pytest.mark.filterwarnings("ignore::UserWarning")  # most families are new to the models
@pytest.mark.parametrize("name", [*(f"{family}-validation" for family in FAMILIES), "paper"])
def test_thinning_moves_predictions_less_than_the_choice_of_patches_does(predictors, name):
    stored, thinned, redrawn = datasets.load(name)[0][:12], [], []
    for index in range(len(stored)):
        image, patches, _ = datasets.DATASETS[name].draw(index)
        thinned.append(nce.correlate(patches, image.mean()))
        redrawn.append(nce.correlate(nce.patches(image, 64, 256, rng=index), image.mean()))
    for method, predict in predictors.items():
        full, thin, other = (np.array([*map(predict, each)]) for each in (stored, thinned, redrawn))
        moved, floor = relative_errors(thin, full), floor_errors(full, other)
        # On streaks one pixel wide the floor itself is tiny, and the series comes close to it.
        share = 1 if (name, method) == ("paper", "series") else 0.75
        assert np.linalg.norm(moved) < share * np.linalg.norm(floor), method
