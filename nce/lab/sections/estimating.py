"""`estimate`: a material's conductivity or stiffness from its sections, with no measurements."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import torch

from nce.exceptions import EstimateWarning
from nce.lab.digits import supported
from nce.lab.sections import inputs, network
from nce.lab.sections.arguments import Sections
from nce.lab.sections.cautions import warn_if_anisotropic, warn_if_speckled
from nce.lab.sections.choice import shipped_for
from nce.lab.sections.elastic_series import elastic_bounds
from nce.lab.sections.model import NEGLIGIBLE, SectionModel
from nce.lab.sections.sample import SectionSample, correlate_sections
from nce.lab.solvers.conduction.porous import factors
from nce.learning.base import Sensitivity
from nce.physics import Conduction, Elasticity
from nce.physics.elasticity import Moduli, young_along
from nce.series import expand, resummation

_ASSUMPTIONS = {
    1: "the material is isotropic, since only one plane was seen",
    2: "the material has an axis of symmetry, since only two planes were seen",
    3: "the sections are typical of the material",
}
_REMEDIES = {
    "model": "a few measurements and nce.fit would help",
    "area": "more or larger sections would help",
    "fraction": "a measured fraction, or more sections, would help",
    "isotropy": "a section in another plane would help",
    "segmentation": "a measured fraction, or clearer pictures, would help",
}
# A lower end below this share of the upper one is printed as 0.
_NOTHING = 0.01
# The sources of error that more sections would shrink.
_SAMPLED = ("area", "fraction")


@dataclass(frozen=True, eq=False)
class Estimate:
    """A 3D material's conductivity, as its sections suggest it. Print it for a summary.

    Attributes
    ----------
    tensor
        Shape (3, 3), in (x, y, z) order and in the unit of the phases.
    low, high
        The 90% interval of the tensor's diagonal, each of shape (3,).
    bounds
        The least and the greatest diagonal that the statistics allow: Beran's three-point bounds.
        They are only as exact as the statistics, whose own errors the interval holds.
    fraction
        The inclusion's volume fraction: as given, or as the sections show it.
    tortuosity, formation_factor
        If one phase insulates, the other's values along "x", "y" and "z". Otherwise None.
    uncertainty
        The half-width that each source would give the interval alone, for each axis: the
        "model"; the "area" seen; the "fraction", if that was not given; the "isotropy" that one
        plane must assume; and the "segmentation" of a scan.
    dominant
        The largest of those sources.
    assumption
        What was assumed of the planes that were not seen.
    explanation
        Four parts that sum to the diagonal: what the "fraction" alone gives (Bruggeman's value),
        and what "anisotropy", "zeta" and what was "learned" add to it in turn.
    more_sections
        About how many more sections of this size would halve the interval, or None if none would.
    """

    tensor: np.ndarray
    low: np.ndarray
    high: np.ndarray
    bounds: tuple[np.ndarray, np.ndarray]
    fraction: float
    tortuosity: dict[str, float] | None
    formation_factor: dict[str, float] | None
    uncertainty: dict[str, np.ndarray]
    dominant: str
    assumption: str
    explanation: dict[str, np.ndarray]
    _model: SectionModel = field(repr=False)
    _sample: SectionSample = field(repr=False)
    more_sections: int | None = None

    _FAILS = "not conduct"

    @staticmethod
    def along_axes(tensor: np.ndarray) -> np.ndarray:
        """What the intervals are for."""
        return tensor.diagonal()

    def sensitivity(self, axis: str = "x", plane: str | None = None) -> Sensitivity:
        """The derivative of the conductivity along `axis` with respect to S₂ in one plane."""
        return self._model.sensitivity(self._sample, axis, plane)

    def __str__(self) -> str:
        lines, open_ended = [], self.open_ended()
        for name, (value, low, high, *porous) in self.rows().items():
            figures = f"{value} (90%: {low} to {high})"
            if porous:
                figures += ", tortuosity {}, formation factor {}".format(*porous)
            lines.append(f"{name}: {open_ended.get(name, figures)}")
        lines.append(f"Fraction {self.fraction:.3f}. Assumed: {self.assumption}.")
        return "\n".join(lines + self.advice())

    def rows(self) -> dict[str, list[str]]:
        """Value, ends, and any tortuosity and formation factor, to the digits that are known."""
        rows, scalars, values = {}, self._model.scalars, self.along_axes(self.tensor)
        for axis, value, low, high in zip("xyz", values, self.low, self.high, strict=True):
            half = (high - low) / 2
            if min(scalars.matrix, scalars.inclusion) == 0 and low <= _NOTHING * high:
                low = 0.0
            rows[axis] = [supported(each, half) for each in (value, low, high)]
            for column in (self.tortuosity, self.formation_factor):
                if column is not None:
                    rows[axis].append(supported(column[axis], column[axis] * half / (value or 1)))
        return {"any direction": rows["x"]} if len(self._sample.planes) == 1 else rows

    def open_ended(self) -> dict[str, str]:
        """A sentence for each of the `rows` whose interval reaches down to zero."""
        return {
            name: f"between 0 and {high} (90%), so it may {self._FAILS} at all"
            for name, (_, low, high, *_) in self.rows().items()
            if low == "0" and high != "0"
        }

    def advice(self) -> list[str]:
        """What would narrow the interval."""
        if not (self.high > self.low).any():
            return []
        more = "No number of sections"
        if self.more_sections:
            more = f"About {self.more_sections:,} more sections"
        return [
            f"{more} like these would halve the interval.",
            f"Largest uncertainty: the {self.dominant}; {_REMEDIES[self.dominant]}.",
        ]


class StiffnessEstimate(Estimate, Moduli):
    """An `Estimate` for an `Elasticity`, whose `tensor` has shape (6, 6), as a `Stiffness` has.

    `low`, `high`, `bounds`, `uncertainty`, `explanation` and `sensitivity` are for Young's moduli
    along x, y and z. The `bounds` are the three-point ones if a single plane was seen, and else
    Reuss's and Voigt's. `tortuosity` and `formation_factor` are None.
    """

    _FAILS = "bear no load"
    along_axes = staticmethod(young_along)

    def __str__(self) -> str:
        return f"Young's modulus\n{super().__str__()}"


def estimate(
    sections: Sections | SectionSample,
    physics: Conduction | Elasticity,
    fraction: float | None = None,
    *,
    spacing: float | Sequence[float] | None = None,
    mask: Sections | None = None,
) -> Estimate:
    """Estimate a 3D material's conductivity or stiffness from 2D sections, at any contrast.

    It uses the resummed series, with later coefficients that were learned from generated media.
    The answer is for the material, as `solve` gives it with `extrapolate=True`, and so hardly
    depends on the magnification. It knows nothing of pores that are finer than a pixel.

    Parameters
    ----------
    sections
        Images in which True is the inclusion, by plane: {"xy": [...], "xz": [...], "yz": [...]},
        indexed [y, x], [z, x] and [z, y]. Two planes suffice for a material with an axis of
        symmetry. One plane, one image or a plain list means that the material is isotropic.
        Scans from `read_scan` may stand in place of the images, and bring their spacing, mask and
        `fraction_error` along. A sample from `correlate(sections, dimension=3)` will do too.
    physics
        The two phases, of which either may be zero. An `Elasticity` gives a `StiffnessEstimate`.
    fraction
        The inclusion's true volume fraction, if known. It narrows the interval.
    spacing, mask
        As for `correlate`. If given, they replace those of any scans.

    Warns
    -----
    EstimateWarning
        If a lone plane is visibly anisotropic, if speckle moves a fraction that was not given, or
        if the sections are unlike any training volume.
    """
    model = shipped_for(physics)
    if not isinstance(sections, SectionSample):
        sample = correlate_sections(sections, fraction, spacing, mask, "cpu", only_tidied=True)
    elif fraction is None and spacing is None and mask is None:
        sample = sections
    else:
        raise ValueError(
            "a sample already holds its fraction, spacing and mask: give them to correlate"
        )
    sample = inputs.as_read(sample, model._names)
    warn_if_anisotropic(sample)
    warn_if_speckled(sample)
    reasons = model.unfamiliar(sample)
    if reasons:
        message = f"these sections have {'; '.join(map(str, reasons))}, so trust the interval less"
        warnings.warn(message, EstimateWarning, stacklevel=2)
    return of_sample(model, sample)


def of_sample(model: SectionModel, sample: SectionSample) -> Estimate:
    sample = inputs.as_read(sample, model._names)
    physics, tensor, margins = model.physics, model.predict(sample), model.margins(sample, 0.9)
    kind = StiffnessEstimate if isinstance(physics, Elasticity) else Estimate
    diagonal = kind.along_axes(tensor)
    poorer, better = sorted([model.scalars.matrix, model.scalars.inclusion])
    down, up = np.sqrt(sum(part**2 for part in margins.values())).diagonal(0, 1, 2)
    uncertainty = {name: part.mean(0).diagonal() for name, part in margins.items()}
    tortuosity = formation_factor = None
    if poorer == 0 and kind is Estimate:
        porosity = sample.fraction if physics.inclusion else 1 - sample.fraction
        diffusivity = dict(zip("xyz", (diagonal / better).tolist(), strict=True))
        tortuosity, formation_factor = factors(porosity, diffusivity)
    stages = map(expand(sample, physics, resum=True).truncated, (1, 2, 3))
    steps = np.diff([kind.along_axes(stage) for stage in (*stages, tensor)], axis=0, prepend=0)
    return kind(
        tensor=tensor,
        low=np.minimum(diagonal, (diagonal - down).clip(min=poorer)),
        high=np.maximum(diagonal, (diagonal + up).clip(max=better)),
        bounds=_bounds(model, sample, diagonal),
        fraction=sample.fraction,
        tortuosity=tortuosity,
        formation_factor=formation_factor,
        uncertainty=uncertainty,
        dominant=max(uncertainty, key=lambda name: uncertainty[name].sum()),
        assumption=_ASSUMPTIONS[len(sample.planes)],
        explanation=dict(zip(("fraction", "anisotropy", "zeta", "learned"), steps, strict=True)),
        _model=model,
        _sample=sample,
        more_sections=_more_sections(uncertainty, sample._count),
    )


def _more_sections(uncertainty: dict[str, np.ndarray], count: int) -> int | None:
    """The variances of the area and of the fraction fall as 1 / the number of sections."""
    total = sum(part @ part for part in uncertainty.values())
    sampled = sum(uncertainty[name] @ uncertainty[name] for name in _SAMPLED)
    room = total / 4 - (total - sampled)  # for sampling, in an interval half as wide
    if room > 0:
        return round(float(f"{count * (sampled / room - 1):.2g}"))
    return None


def _bounds(
    model: SectionModel, sample: SectionSample, diagonal: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Beran's bounds for N₀ and ζ as counted and as the model corrects them, whichever is wider."""
    if isinstance(model.physics, Elasticity):
        if len(sample.planes) == 1:
            low, high = elastic_bounds(model.physics, sample.fraction, 3, sample.zeta, sample.eta)
        else:
            low, high = elastic_bounds(model.physics, sample.fraction, order=1)
        return np.minimum(low.young, diagonal), np.maximum(high.young, diagonal)
    given, phases = model.stack([sample]), (model.physics.matrix, model.physics.inclusion)
    learned, ends = model.levels(given), []
    firsts = [
        (given.depolarisation, given.zeta),
        (learned.depolarisations[..., 0], learned.shares[..., 1]),
    ]
    for depolarisation, zeta in firsts:
        for later in (torch.zeros_like(zeta), torch.ones_like(zeta)):  # the two means
            tail = resummation.level(zeta, later, 1 - later, *phases)
            values = resummation.level(given.fraction, depolarisation, tail, *phases)
            values = torch.where(values <= NEGLIGIBLE * max(phases), 0, values)
            ends.append(network.turned(given.frame, values)[0].diagonal().numpy())
    # The estimate lies between them already, but for rounding.
    return np.min([*ends, diagonal], axis=0), np.max([*ends, diagonal], axis=0)
