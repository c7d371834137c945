"""What the rest of the library may ask of any physics."""

import dataclasses
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from nce.common.grid import Components


class Physics:
    """Two phases and their field equation. A subclass is a frozen dataclass, listed in `KINDS`.

    To be solved it needs only `quantity` and `side`. To be expanded and learned it also needs
    `beta` and the two kernels.

    Attributes
    ----------
    quantity
        The name of the effective tensor.
    dtype
        That of the tensor's entries: float or complex.
    resummable
        Whether the series can be written as a continued fraction.
    wavenumber
        That in the matrix, in radians per pixel. It is zero for a steady state.
    """

    matrix: Any
    inclusion: Any
    wavenumber: float
    quantity: ClassVar[str]
    dtype: ClassVar[type] = float
    resummable: ClassVar[bool] = False

    def side(self, ndim: int = 2) -> int:
        """The side of the effective tensor of an image with `ndim` axes."""
        return ndim

    def bounds(self, fraction: float) -> tuple[float, float] | None:
        """What encloses the tensor's eigenvalues in any arrangement of the phases, if anything."""
        return None

    def saved(self) -> dict[str, Any]:
        """The form in which a model file holds this physics; `nce.physics.restore` reads it."""
        return {"kind": type(self).__name__, **dataclasses.asdict(self)}  # type: ignore[call-overload]

    @property
    def cavity(self) -> int:
        """d times the depolarisation of a round cavity."""
        return 1

    def beta(self, ndim: int = 2) -> Any:
        """The expansion parameter."""
        raise self._no_series()

    def kernel(self, lag: Components) -> np.ndarray:
        """The continuum kernel t(r), shape (side, side, ...)."""
        raise self._no_series()

    def fourier_kernel(self, q: Components) -> np.ndarray:
        """The grid's kernel t(q), shape (side, side, ...)."""
        raise self._no_series()

    def kernel_equations(self, derivatives: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
        """The linear equations that a 2D kernel obeys away from the origin, by name.

        `derivatives` holds some basis functions and their ∂x, ∂y, ∂xx, ∂xy and ∂yy, each of shape
        (lags, functions). An equation has shape (components, lags, functions, side, side).
        """
        raise self._no_series()

    def check_expandable(self) -> None:
        """Refuse phases about which the series cannot be taken."""
        if self.matrix == 0:
            raise ValueError(
                "matrix must be above 0, because the series expands about it, got 0. "
                "Swap the phases: invert the image and make the insulator the inclusion"
            )

    def check_image(self, image: np.ndarray, periodic: bool = True) -> None:
        """Refuse an image that this physics cannot take, or warn of one that it takes badly."""

    def check_sample(self, shortest_wavelength: float) -> None:
        """Likewise, for statistics that resolve no shorter wave than this many pixels."""

    def _no_series(self) -> ValueError:
        return ValueError(f"the series has no kernel for {self!r}; use nce.solve")
