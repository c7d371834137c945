"""What a design should achieve. An objective scores a tensor, and higher is better."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from nce.common import checks

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Directional:
    """`real` × Re + `imag` × Im of the property along a direction.

    Attributes
    ----------
    real, imag
        The weights. A positive one asks for more, a negative one for less.
    angle
        The direction, in radians from +x towards +y. None takes the mean over all directions.
    """

    real: float = 1.0
    imag: float = 0.0
    angle: float | None = None

    def __post_init__(self) -> None:
        if not any([checks.number("real", self.real), checks.number("imag", self.imag)]):
            raise ValueError("real and imag must not both be 0, or every design scores alike")
        if self.angle is not None:
            checks.number("angle", self.angle)

    def value(self, tensor: np.ndarray) -> complex:
        """The property along the direction."""
        return complex((self._projector(len(tensor)) * tensor).sum())

    def score(self, tensor: np.ndarray) -> float:
        """The weighted sum for this effective tensor. Higher is better."""
        return float((self.gradient(tensor) * tensor).sum().real)

    def gradient(self, tensor: np.ndarray) -> np.ndarray:
        """G such that a change δΣ changes the score by Re Σ G_ab δΣ_ab."""
        return complex(self.real, -self.imag) * self._projector(len(tensor))

    def _projector(self, side: int) -> np.ndarray:
        if self.angle is None or side == 1:
            return np.eye(side) / side
        direction = [math.cos(self.angle), math.sin(self.angle)]
        return np.outer(direction, direction)


@dataclass(frozen=True, eq=False)
class Target:
    """Reach a symmetric `tensor`. The score is minus the relative Frobenius distance from it."""

    tensor: Any

    def __post_init__(self) -> None:
        tensor = np.array(self.tensor)
        square = tensor.shape in ((1, 1), (2, 2)) and tensor.dtype.kind in "iufc"
        usable = square and np.isfinite(tensor).all() and tensor.any()
        if not usable or abs(tensor - tensor.T).max() > _ROUNDING * abs(tensor).max():
            raise ValueError(
                f"tensor must be finite, symmetric, 2×2 or 1×1, and not zero, got {self.tensor!r}"
            )
        object.__setattr__(self, "tensor", tensor)

    def score(self, tensor: np.ndarray) -> float:
        """Zero at the target, and negative elsewhere."""
        return -float(np.linalg.norm(self._miss(tensor)) / np.linalg.norm(self.tensor))

    def gradient(self, tensor: np.ndarray) -> np.ndarray:
        """G such that a change δΣ changes the score by Re Σ G_ab δΣ_ab."""
        miss = self._miss(tensor)
        return -miss.conj() / (np.linalg.norm(miss) * np.linalg.norm(self.tensor) or 1)

    def _miss(self, tensor: np.ndarray) -> np.ndarray:
        if tensor.shape != self.tensor.shape:
            raise ValueError(
                f"the target tensor must have the physics' shape {tensor.shape}, "
                f"got {self.tensor.shape}"
            )
        return tensor - self.tensor


Objective = Directional | Target


def check_objective(objective: object) -> None:
    if not isinstance(objective, Objective):
        raise ValueError(f"objective must be a Directional or a Target, got {objective!r}")
