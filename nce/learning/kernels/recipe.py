"""The choices that `fit` makes, and the two named sets of them."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from nce.common import checks

STATISTICS = ("grid", "moments", "interfaces", "euler")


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
        False: the phases may have a direction of their own, and in the plain series every
        harmonic of every entry is free. "auto": cross-validation decides.
    closure
        Learn what lies beyond order 3: the later levels of the continued fraction; or, in the
        plain series, A₄ and A₅ as products of A₂ and A₃.
    ridge
        The weight of the squared coefficients, or "auto" to choose it by cross-validation.
    l1
        The weight of the absolute coefficients, which drives most of them to zero.
    pde
        The weight of the field equation's residual outside the cavity.
    mixed_partial
        The weight of ∂ᵧt_i1 − ∂ₓt_i2, which is zero for a Hessian. It applies to conduction only.
    resum
        True: learn on top of the continued fraction, which needs conduction, splines, the
        analytic start and the loss on the property. False: on top of the plain series.
        "auto": True wherever it is possible.
    statistics
        What the resummed model reads beside A₂ and A₃. "grid": both of them with the pixel
        grid's exact kernel. "moments": the chain's fourth and fifth. "interfaces": their density.
        "euler": the Euler number. Those that a training sample lacks are dropped.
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
    resum: bool | str = "auto"
    statistics: tuple[str, ...] = STATISTICS

    def __post_init__(self) -> None:
        for name, allowed in _CHOICES.items():
            object.__setattr__(self, name, checks.choice(name, getattr(self, name), allowed))
        automatic = isinstance(self.ridge, str) and self.ridge == "auto"
        for name in ["l1", "pde", "mixed_partial"] + ["ridge"] * (not automatic):
            object.__setattr__(self, name, checks.number(name, getattr(self, name), 0))
        listed: Any = self.statistics
        listed = [listed] if isinstance(listed, str) or not isinstance(listed, Iterable) else listed
        wanted = {checks.choice("each of statistics", name, STATISTICS) for name in listed}
        object.__setattr__(self, "statistics", tuple(n for n in STATISTICS if n in wanted))


_CHOICES: dict[str, tuple[Any, ...]] = {
    "kernel": ("spline", "bessel"),
    "start": ("analytic", "zero"),
    "loss": ("property", "D"),
    "cavity": (True, False),
    "closure": (True, False),
    "symmetry": (True, False, "auto"),
    "resum": (True, False, "auto"),
}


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
    checks.choice("recipe", name, _NAMED)
    for option in changes:
        checks.choice("an option of fit", option, [f.name for f in dataclasses.fields(Recipe)])
    return dataclasses.replace(_NAMED[name], **changes)
