"""How far two sensitivity maps agree."""

import numpy as np

# Nearer than this, square pixels bend the kernel.
CAVITY = 3


def cosine(first: np.ndarray, second: np.ndarray, near: float = CAVITY) -> float:
    """The cosine between two centred maps, over the lags with r ≥ `near`.

    It is 1 for equal shapes, whatever their scale. It is 0 if either map is empty there.
    """
    distance = np.hypot(*(np.indices(first.shape).T - np.array(first.shape) // 2).T)
    a, b = (values[distance >= near] for values in (first, second))
    return float(np.vdot(a, b).real / (np.linalg.norm(a) * np.linalg.norm(b) or 1))
