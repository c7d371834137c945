"""The choices that `fit` makes, and the two named sets of them."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from nce.common import checks

STATISTICS = ("grid", "moments", "interfaces", "euler")
_PENALTIES = ("l1", "pde", "mixed_partial")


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
        These three may be "auto", as they are in the paper's recipe. Cross-validation then chooses
        them, unless other options change the paper's model; in that case they get typical values.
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
    l1: float | str = 0.0
    pde: float | str = 0.0
    mixed_partial: float | str = 0.0
    resum: bool | str = "auto"
    statistics: tuple[str, ...] = STATISTICS

    def __post_init__(self) -> None:
        for name, allowed in _CHOICES.items():
            object.__setattr__(self, name, checks.choice(name, getattr(self, name), allowed))
        for name in ("ridge", *_PENALTIES):
            value = getattr(self, name)
            if not (isinstance(value, str) and value == "auto"):
                object.__setattr__(self, name, checks.number(name, value, 0))
        listed: Any = self.statistics
        if isinstance(listed, str) or not isinstance(listed, Iterable):
            listed = [listed]
        wanted = {checks.choice("each of statistics", name, STATISTICS) for name in listed}
        object.__setattr__(self, "statistics", tuple(n for n in STATISTICS if n in wanted))

    @property
    def has_papers_model(self) -> bool:
        """Whether only the loss and the penalties' weights differ from the paper's, if anything."""
        model = self.kernel, self.start, self.cavity, self.closure, self.ridge
        return model == ("bessel", "zero", True, False, 0)

    @property
    def given_strengths(self) -> dict[str, float]:
        """Those of the paper's three penalties whose weight is not left to `fit`."""
        return {name: getattr(self, name) for name in _PENALTIES if getattr(self, name) != "auto"}


_CHOICES: dict[str, tuple[Any, ...]] = {
    "kernel": ("spline", "bessel"),
    "start": ("analytic", "zero"),
    "loss": ("property", "D"),
    "cavity": (True, False),
    "closure": (True, False),
    "symmetry": (True, False, "auto"),
    "resum": (True, False, "auto"),
}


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
        l1="auto",
        pde="auto",
        mixed_partial="auto",
    ),
}


def named_recipe(name: str, changes: dict[str, Any]) -> Recipe:
    checks.choice("recipe", name, _NAMED)
    for option in changes:
        checks.choice("an option of fit", option, [f.name for f in dataclasses.fields(Recipe)])
    return dataclasses.replace(_NAMED[name], **changes)
