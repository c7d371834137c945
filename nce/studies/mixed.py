"""The mixed fields: Gaussian media of every fraction, length, aspect and angle."""

import numpy as np

from nce.media import gaussian_field
from nce.physics import Conduction

PHYSICS = Conduction(matrix=5, inclusion=20)
SIDE = 1024
PATCH_SIZE, PATCH_COUNT = 64, 256

# Every choice in `fit` was made on the validation split; the test split only reports.
SPLITS = {"train": 160, "validation": 200, "test": 200}


def generator(split: str, index: int) -> np.random.Generator:
    """A row's own stream of random numbers, so that rows can be made in any order."""
    return np.random.default_rng([list(SPLITS).index(split), index])


def draw_field(rng: np.random.Generator) -> tuple[np.ndarray, dict[str, float]]:
    """One field, and the parameters that it was drawn with."""
    drawn = {
        "fraction": rng.uniform(0.2, 0.8),
        "short_length": rng.uniform(2, 6),
        "aspect": rng.uniform(1, 4),
        "angle": rng.uniform(0, np.pi),
        "exponential": bool(rng.integers(2)),
    }
    image = gaussian_field(
        (SIDE, SIDE),
        lengths=(drawn["aspect"] * drawn["short_length"], drawn["short_length"]),
        fraction=drawn["fraction"],
        angle=drawn["angle"],
        rng=rng,
        covariance="exponential" if drawn["exponential"] else "gaussian",
    )
    return image, drawn
