"""What the rest of the library may ask of any physics."""

import dataclasses
import inspect
import math
import warnings
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from nce.common import checks
from nce.common.grid import Components
from nce.exceptions import ResolutionWarning

# Every subclass defined so far, by the name that a model file holds.
KINDS: dict[str, type["Physics"]] = {}
# A subclass that changes any of these has an equation of its own.
_EQUATION = ("side", "cavity", "beta", "kernel", "fourier_kernel")


class Physics:
    """Two phases and their field equation. Subclass it to bring an equation of your own.

    A subclass is a frozen dataclass. Its fields `matrix` and `inclusion` are the local property,
    σ₀ and σ₁, which multiplies a field F. The effective tensor is defined by ⟨σF⟩ = Σ⟨F⟩. Lengths
    are in pixels. Let Γ be the Green's function of the matrix alone, with the sign for which

        F = ⟨F⟩ − Γ ∗ [(σ − σ₀)F − its mean].

    With n = `side`, c = `cavity` and the fraction φ, the series is then

        t(q) = cI − nσ₀Γ(q),        β = (σ₁ − σ₀) / (nσ₀ + c(σ₁ − σ₀)),

        D = β²φ² [cI + nσ₀(Σ − σ₀)⁻¹] = βφI − β²A₂ − β³A₃ − …,        A₂ = Σᵣ t(r)(S₂(r) − φ²).

    So β and t have no unit, and the kernel does not depend on the inclusion. Conduction has
    Γ = q̂q̂ᵀ/σ₀, n = d and c = 1. The screened equation −∇²u + σu = f has Γ = 1/(q² + σ₀), n = 1
    and c = 0. A β that breaks this rule is refused, and so is a kernel whose sign or scale
    disagrees with `solve_periodic`.

    Define `side` and `cavity`, unless they are conduction's, and what your verbs need:

    - `solve`, `optimise` and `score_proposal` need `solve_periodic`;
    - `expand` of an image needs `fourier_kernel`;
    - `expand` of a sample, `sensitivity` and the default `fit` need `kernel`;
    - `fit(recipe="paper")` needs `kernel_equations`, unless `pde=0` and `mixed_partial=0`.

    A model file holds the class's name and fields, and no code. Define the class before loading.

    Attributes
    ----------
    quantity
        The name of the effective tensor.
    dtype
        That of the tensor's entries: float or complex.
    resummable
        Whether the series can be written as a continued fraction. That of your own equation cannot.
    wavenumber
        That in the matrix, in radians per pixel. It is zero unless you give one.
    """

    matrix: Any
    inclusion: Any
    wavenumber: float
    quantity: ClassVar[str] = "property"
    dtype: ClassVar[type] = float
    resummable: ClassVar[bool] = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        KINDS[_kind(cls)] = cls
        # A default on this class would become that of every subclass's field of the same name.
        if not hasattr(cls, "wavenumber") and "wavenumber" not in inspect.get_annotations(cls):
            cls.wavenumber = 0.0
        parent, changed = _library_class(cls), _changed(cls)
        if changed:
            cls.resummable = False
        if changed & {"kernel", "fourier_kernel"}:
            # What the parent says of its own kernel does not hold for the new one.
            for name in ("kernel", "fourier_kernel", "kernel_equations"):
                if getattr(cls, name) is getattr(parent, name):
                    setattr(cls, name, getattr(Physics, name))

    def side(self, ndim: int = 2) -> int:
        """n, the side of the effective tensor of an image with `ndim` axes. 1 for a scalar."""
        return ndim

    def bounds(self, fraction: float) -> tuple[float, float] | None:
        """What encloses the tensor's eigenvalues in any arrangement of the phases, if anything."""
        return None

    def saved(self) -> dict[str, Any]:
        """The form in which a model file holds this physics; `nce.physics.restore` reads it."""
        fields = [field.name for field in dataclasses.fields(self) if field.init]  # type: ignore[arg-type]
        values = {name: checks.plain(getattr(self, name)) for name in fields}
        return {"kind": _kind(type(self)), **values}

    @property
    def cavity(self) -> int:
        """c, the mean of nσ₀Γ(q) over directions as q grows. It leaves t(r) no spike at r = 0.

        It is 1 if F is a gradient, as in conduction, and 0 if F is continuous across interfaces.
        """
        return 1

    def beta(self, ndim: int = 2) -> Any:
        """The expansion parameter, which follows from `side` and `cavity`."""
        step = self.inclusion - self.matrix
        return step / (self.side(ndim) * self.matrix + self.cavity * step)

    def kernel(self, lag: Components) -> np.ndarray:
        """The continuum kernel t(r) = −nσ₀Γ(r), shape (side, side, ...).

        `lag` lists the x and y components, which need not be whole. It is never zero: the zero lag
        gets the kernel's mean over the central pixel. Other lags get its value at the pixel's
        centre, so it should not die away within one pixel.
        """
        raise self._missing("kernel", "kernel(lag)")

    def fourier_kernel(self, q: Components) -> np.ndarray:
        """The grid's kernel t(q), shape (side, side, ...). Its value at q = 0 is taken as zero.

        `q` lists the x, y (and z) components, in radians per pixel.
        """
        raise self._missing("kernel", "fourier_kernel(q)")

    def kernel_equations(self, derivatives: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
        """The linear equations that a 2D kernel obeys away from the origin, by name.

        `derivatives` holds some basis functions and their ∂x, ∂y, ∂xx, ∂xy and ∂yy, each of shape
        (lags, functions). An equation has shape (components, lags, functions, side, side). Its name
        is that of its weight in `fit`: "pde" or "mixed_partial".
        """
        remedy = "kernel_equations(derivatives), or fit with pde=0 and mixed_partial=0"
        raise self._missing("penalties", remedy)

    def solve_periodic(self, image: np.ndarray) -> Any:
        """Your own solver: the effective tensor of a periodic boolean image, shape (side, side).

        `nce.solve` calls it. One number will do if `side` is 1.
        """
        raise ValueError(
            f"there is no solver for {self!r}: define {type(self).__name__}.solve_periodic(image)"
        )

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
        self._warn_if_shorter(shortest_wavelength)

    def _warn_if_shorter(self, shortest_wavelength: float) -> None:
        wavelength = 2 * math.pi / self.wavenumber if self.wavenumber else math.inf
        if wavelength < shortest_wavelength:
            warnings.warn(
                f"a sample resolves wavelengths of {shortest_wavelength} pixels or more, and this "
                f"one is {wavelength:.1f}. Repeat each pixel n times and divide wavenumber by n",
                ResolutionWarning,
                stacklevel=5,
            )

    def _missing(self, part: str, method: str) -> ValueError:
        remedy = f"define {type(self).__name__}.{method}"
        if is_built_in(self):
            remedy = "use nce.solve"
        return ValueError(f"the series has no {part} for {self!r}; {remedy}")


def is_built_in(physics: Physics) -> bool:
    """Whether the equation is one of the library's. A subclass that changes none of it counts."""
    return _library_class(type(physics)) is not Physics and not _changed(type(physics))


def brings_solver(physics: Physics) -> bool:
    return type(physics).solve_periodic is not Physics.solve_periodic


def _library_class(cls: type) -> type:
    """The nearest of the library's classes, among this one and its ancestors."""
    return next(each for each in cls.__mro__ if each.__module__.startswith("nce.physics."))


def _changed(cls: type) -> set[str]:
    parent = _library_class(cls)
    return {name for name in _EQUATION if getattr(cls, name) is not getattr(parent, name)}


def _kind(cls: type) -> str:
    """A reader's class is named with its module, so that it never passes for one of ours."""
    return cls.__name__ if _library_class(cls) is cls else f"{cls.__module__}.{cls.__name__}"
