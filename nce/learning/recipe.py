"""The choices that `fit` makes, and the two named sets of them."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from nce import _checks


@dataclass(frozen=True)
class Recipe:
    """How a kernel is learned. Pass any of these to `fit` by name.

    Attributes
    ----------
    kernel
        "spline": radial splines times angular harmonics, with a kernel of its own for order 3.
        "bessel": the paper's Bessel–Fourier modes with learnable wavenumbers and envelope.
    start
        "analytic" starts at the physics' own kernel, and `ridge` and `l1` pull towards it.
        "zero" starts from no kernel at all, and they pull towards zero.
    loss
        "property": the relative error of the measured entries. "D": the paper's loss, which
        needs every entry.
    cavity
        If True the kernel is zero at zero lag, as in the paper. If False that value is learned,
        and without symmetry so is a tensor correction to β.
    symmetry
        For splines. True: turning the material turns its tensor, as far as square pixels allow.
        False: every harmonic of every entry is free. "auto": cross-validation decides.
    closure
        At order 3, estimate A₄ and A₅ from A₂ and A₃, with six more learned numbers.
    ridge
        The weight of the squared coefficients, or "auto" to choose it by cross-validation.
    l1
        The weight of the absolute coefficients, which drives most of them to zero.
    pde
        The weight of the field equation's residual outside the cavity.
    mixed_partial
        The weight of ∂ᵧt_i1 − ∂ₓt_i2, which is zero for a Hessian. It applies to conduction only.
    """

    kernel: str = "spline"
    start: str = "analytic"
    loss: str = "property"
    cavity: bool = False
    symmetry: bool | str = "auto"
    closure: bool = True
    ridge: float | str = "auto"
    l1: float = 0.0
    pde: float = 0.0
    mixed_partial: float = 0.0

    def __post_init__(self) -> None:
        _checks.choice("kernel", self.kernel, ("spline", "bessel"))
        _checks.choice("start", self.start, ("analytic", "zero"))
        _checks.choice("loss", self.loss, ("property", "D"))
        _checks.choice("cavity", self.cavity, (True, False))
        _checks.choice("closure", self.closure, (True, False))
        _checks.choice("symmetry", self.symmetry, (True, False, "auto"))
        for name in ["l1", "pde", "mixed_partial"] + ["ridge"] * (self.ridge != "auto"):
            object.__setattr__(self, name, _checks.number(name, getattr(self, name), 0))


# The paper gives no weights. These predicted best on the validation split of the mixed fields.
_NAMED = {
    "default": Recipe(),
    "paper": Recipe(
        kernel="bessel",
        start="zero",
        loss="D",
        cavity=True,
        symmetry=False,
        closure=False,
        ridge=0,
        l1=1e-7,
        pde=1e-2,
        mixed_partial=1e-1,
    ),
}


def named_recipe(name: str, changes: dict[str, Any]) -> Recipe:
    _checks.choice("recipe", name, _NAMED)
    for option in changes:
        _checks.choice("an option of fit", option, [f.name for f in dataclasses.fields(Recipe)])
    return dataclasses.replace(_NAMED[name], **changes)
