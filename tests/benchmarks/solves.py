"""The cost of our solvers and of `fit`, against yardsticks that need no other package."""

from functools import partial

import numpy as np
import scipy.fft
import torch
from material import field
from measure import memory, race

import nce
from nce import studies
from nce.studies import CONDUCTION, WAVE

SIDE = 1024
# The first side with ten times the pixels and no prime factor above 5.
LARGE_SIDE = 3240
_TRIPS = 20

_conduct = partial(nce.solve, physics=CONDUCTION)


def periodic() -> dict:
    """The conduction and wave tensors, beside the faster of two libraries' real FFTs."""
    image = field(SIDE)
    values = image.astype(np.float32)

    def trips(fft, array) -> None:
        for _ in range(_TRIPS):
            fft.irfftn(fft.rfftn(array), array.shape)

    jobs = {
        "torch": partial(trips, torch.fft, torch.from_numpy(values)),
        "scipy": partial(trips, scipy.fft, values),
        "conduction": partial(_conduct, image),
        "wave": partial(nce.solve, image, WAVE),
    }
    seconds = race(jobs, rounds=7)
    seconds["round_trip"] = min(seconds.pop("torch"), seconds.pop("scipy")) / _TRIPS
    return {
        "seconds": seconds,
        "iterations": {name: jobs[name]().iterations for name in ("conduction", "wave")},
    }


def scaling() -> dict:
    images = {"small": field(SIDE), "large": field(LARGE_SIDE)}

    def ten_small() -> None:  # as long as one large solve, and so as likely to be disturbed
        for _ in range(10):
            _conduct(images["small"])

    seconds = race({"small": ten_small, "large": partial(_conduct, images["large"])}, rounds=3)
    seconds["small"] /= 10
    return {
        "sides": [SIDE, LARGE_SIDE],
        "seconds": seconds,
        "memory": {name: memory(_conduct, image) for name, image in images.items()},
    }


def volume() -> dict:
    return memory(_conduct, field(256, 3))


def fit() -> dict:
    samples, tensors = studies.load("mixed-train")
    seconds = race({"fit": partial(nce.fit, samples, tensors, CONDUCTION)}, rounds=3)
    return {"samples": len(samples), "seconds": seconds["fit"]}
