"""Labels from three kinds of physics that the model is never told about."""

import numpy as np

from nce.correlations import Sample
from nce.lab.solvers import solve_nonlinear, solve_with_interfaces
from nce.physics import Wave
from nce.solvers import solve
from nce.studies.datasets import CONDUCTION, DATASETS, WAVE, Dataset
from nce.studies.store import Row
from nce.studies.supplement import Supplement

# A crystal with permittivities 2.5 and 1.5, so that their mean is that of WAVE's inclusion.
CRYSTAL_ANGLE = np.pi / 6
_AXIS = np.array([np.cos(CRYSTAL_ANGLE), np.sin(CRYSTAL_ANGLE)])
CRYSTAL = Wave(WAVE.matrix, 1.5 * np.eye(2) + np.outer(_AXIS, _AXIS), WAVE.wavenumber, WAVE.damping)
RESISTANCE = 0.2
NONLINEARITY = (0.1, 0.1)
# A cautious bound: the labels' true error is below 1e-4.
_TOLERANCE = 1e-3


def _labels(dataset: Dataset, index: int) -> Row:
    image = dataset.draw(index)[0]
    solutions = {
        "crystal": solve(image, CRYSTAL, tolerance=_TOLERANCE),
        "interfaces": solve_with_interfaces(image, CONDUCTION, RESISTANCE, tolerance=_TOLERANCE),
        "nonlinear": solve_nonlinear(image, CONDUCTION, NONLINEARITY, tolerance=_TOLERANCE),
    }
    return {name: solution.tensor for name, solution in solutions.items()}


LABELS = Supplement(
    "unknown-physics", {"mixed-train": 160, "mixed-validation": 40, "mixed-test": 60}, _labels
)


def load(dataset: str, label: str) -> tuple[list[Sample], np.ndarray]:
    """A data set's first samples, and their "crystal", "interfaces" or "nonlinear" tensors."""
    tensors = LABELS.load(dataset)[label]
    return DATASETS[dataset].load()[0][: len(tensors)], tensors
