"""What a solver returns, and what it raises instead."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from dataclasses import field as dataclass_field
from functools import cached_property
from typing import Self

import numpy as np


class ConvergenceError(RuntimeError):
    """The solver did not reach its tolerance."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The effective tensor, and the local fields behind it.

    Attributes
    ----------
    tensor
        Shape (d, d), in (x, y, z) order. Complex for waves, and (1, 1) for out-of-plane E.
    iterations
        The most that any one direction of the applied field needed.
    residual
        The last residual, scaled so that its square bounds the tensor's relative error
        (for waves, estimates it). NaN if the solver is a physics' own.
    field, flux
        Local field and current density at the pixel centres, computed on first use.
        `field[a, b]` is the image of component b under a unit field applied along axis a.
        For waves they are E and D, without the drive's phase factor, and ⟨E⟩ is that unit field.
    error, voxels
        With `extrapolate=True`, `tensor` is the limit of fine voxels. Then `error` holds the
        relative half-width of each diagonal entry's 90% interval, and `voxels` the solution for the
        voxels as they are, to which the local fields belong. Otherwise both are None.
    low, high
        The ends of that interval, one for each entry of the tensor's diagonal, or None. Where only
        walls one voxel wide block an axis, `high` is `ceiling`: the phases' arithmetic mean.
    """

    tensor: np.ndarray
    iterations: int
    residual: float
    _local_fields: Callable[[], tuple[np.ndarray, np.ndarray]] = dataclass_field(repr=False)
    error: np.ndarray | None = None
    voxels: "Solution | None" = dataclass_field(default=None, repr=False)
    ceiling: np.ndarray | float = dataclass_field(default=np.inf, repr=False)

    @cached_property
    def _fields(self) -> tuple[np.ndarray, np.ndarray]:
        return self._local_fields()

    @property
    def field(self) -> np.ndarray:
        field, _ = self._fields
        return field

    @property
    def flux(self) -> np.ndarray:
        _, flux = self._fields
        return flux

    @property
    def low(self) -> np.ndarray | None:
        return None if self.error is None else self.tensor.diagonal() * (1 - self.error).clip(0)

    @property
    def high(self) -> np.ndarray | None:
        if self.error is None:
            return None
        value = self.tensor.diagonal()
        return np.where((value == 0) & (self.error > 0), self.ceiling, value * (1 + self.error))

    def with_fields(self, compute: Callable[[], tuple[np.ndarray, np.ndarray]]) -> Self:
        """The same answer, whose `field` and `flux` come from `compute` on first use."""
        return replace(self, _local_fields=compute)
