"""How far two sensitivity maps agree."""

import numpy as np

from nce.correlations import Sample
from nce.learning import Model, sensitivity

# Nearer than this, square pixels bend the kernel.
CAVITY = 3
# The directions of the paper's maps.
ANGLES = np.radians([0, 45, 90])


def cosine(first: np.ndarray, second: np.ndarray, near: float = CAVITY) -> float:
    """The cosine between two centred maps, over the lags with r ≥ `near`.

    It is 1 for equal shapes, whatever their scale. It is 0 if either map is empty there.
    """
    distance = np.hypot(*(np.indices(first.shape).T - np.array(first.shape) // 2).T)
    a, b = (values[distance >= near] for values in (first, second))
    return float(np.vdot(a, b).real / (np.linalg.norm(a) * np.linalg.norm(b) or 1))


def with_series(model: Model, sample: Sample) -> np.ndarray:
    """The cosines of a model's real and imaginary maps with the series', as means over `ANGLES`."""
    cosines = []
    for angle in ANGLES:
        learned = model.sensitivity(sample, angle).values
        analytic = sensitivity(sample, model.physics, angle).values
        cosines.append([cosine(learned.real, analytic.real), cosine(learned.imag, analytic.imag)])
    return np.mean(cosines, axis=0)
