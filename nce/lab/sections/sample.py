"""What `correlate` returns for sections of a 3D material."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from nce.common.masks import Spacing
from nce.correlations.sample import known_fraction
from nce.lab.sections.arguments import Plane, Sections, unpacked
from nce.lab.sections.statistics import Statistics, Totals, describe, fourth_share
from nce.lab.sections.sums import Sums, section_sums
from nce.lab.sections.tidying import tidy

# ζ follows the fraction at about this rate, both as logits.
ZETA_SLOPE = 0.6
# The half-width of a 90% interval, in standard errors.
REACH_90 = float(ndtri(0.95))


@dataclass(frozen=True, eq=False)
class SectionSample:
    """The statistics of one 3D material. Make it with `correlate(sections, dimension=3)`.

    Attributes
    ----------
    fraction
        The inclusion's volume fraction: as given, or else as the sections show it.
    fraction_error
        The standard error of a fraction that the sections show, and 0 for one that was given.
    low, high
        The 90% interval of the fraction, from that error and from a scan's segmentation.
    planes
        Those of "xy", "xz" and "yz" that were seen. With one, the material is taken as isotropic.
    depolarisation
        The tensor N₀ that S₂ gives, shape (3, 3). It is I/3 for an isotropic material.
    zeta
        The three-point parameter, once any stretch is undone.
    eta
        The second such parameter, which the shear modulus needs.
    """

    fraction: float
    fraction_error: float
    planes: tuple[str, ...]
    sums: list[Sums] = field(repr=False)
    # The same for the sections once tidied, which is what the shipped model reads.
    _tidied: "SectionSample | None" = field(default=None, repr=False)
    # The number of sections, how much of the fraction is speckle, and a scan's `fraction_error`.
    _count: int = field(default=1, repr=False)
    _speckle: float = field(default=0.0, repr=False)
    _segmentation: float = field(default=0.0, repr=False)

    dimension = 3

    @property
    def mixed(self) -> bool:
        """Whether both phases are there."""
        return bool(self.sums)

    @property
    def low(self) -> float:
        return max(self.fraction - self._half_width, 0.0)

    @property
    def high(self) -> float:
        return min(self.fraction + self._half_width, 1.0)

    @property
    def _half_width(self) -> float:
        return float(np.hypot(REACH_90 * self.fraction_error, self._segmentation))

    @property
    def depolarisation(self) -> np.ndarray:
        return self.statistics.depolarisation[0] if self.sums else np.eye(3) / 3

    @property
    def zeta(self) -> float:
        if not self.sums:
            return self.fraction
        return float(carried(self.statistics.zeta, self.statistics.seen, self.fraction)[0])

    @property
    def eta(self) -> float:
        if not self.sums:
            return self.fraction
        share = carried(fourth_share(self.totals()), self.statistics.seen, self.fraction)[0]
        return float(5 * self.zeta + 16 * share) / 21

    @cached_property
    def statistics(self) -> Statistics:
        return describe(self.sums, self.totals())

    @property
    def stretch(self) -> complex:
        """The first plane's anisotropy. Its size is (long − short) / (long + short)."""
        return complex(self.sums[0].terms["plain"].sum() / self.sums[0].terms["variance"].sum())

    def totals(self) -> list[Totals]:
        return [{name: parts.sum()[None] for name, parts in s.terms.items()} for s in self.sums]

    @cached_property
    def jackknife(self) -> tuple[Statistics, np.ndarray]:
        """The statistics with each part of the sections left out in turn, and that part's plane."""
        planes = np.concatenate([np.full(len(s.terms["area"]), p) for p, s in enumerate(self.sums)])
        totals = self.totals()
        for p, (total, sums) in enumerate(zip(totals, self.sums, strict=True)):
            for name, parts in sums.terms.items():
                total[name] = total[name].repeat(len(planes))
                # A part that holds nearly everything must leave a trace, and not 0 / 0.
                total[name][planes == p] -= 0.999 * parts
        return describe(self.sums, totals), planes

    def standard_error(self, versions: np.ndarray) -> np.ndarray:
        """The sampling error of a quantity, from its values for the `jackknife`'s statistics."""
        _, planes = self.jackknife
        groups = (versions[planes == plane] for plane in range(len(self.planes)))
        return np.sqrt(sum((len(group) - 1) * group.var(0) for group in groups))

    def coefficients(self) -> dict[int, np.ndarray]:
        """The series' A₂ and A₃."""
        variance, n = self.fraction * (1 - self.fraction), self.depolarisation
        return {2: variance * (np.eye(3) - 3 * n), 3: 9 * variance * self.zeta * (n - n @ n)}


def carried(zeta: np.ndarray, seen: np.ndarray, fraction: float | np.ndarray) -> np.ndarray:
    """ζ at the material's fraction, from that at the fraction which the sections show."""
    gain = (fraction * (1 - seen)) ** ZETA_SLOPE * zeta
    return gain / (gain + ((1 - fraction) * seen) ** ZETA_SLOPE * (1 - zeta))


def correlate_sections(
    sections: Sections,
    fraction: float | None,
    spacing: Spacing,
    mask: Sections | None,
    device: str,
    only_tidied: bool = False,
) -> SectionSample:
    """The half of `correlate` that takes sections. The shipped model needs `only_tidied`."""
    planes, fraction, segmentation = unpacked(sections, fraction, spacing, mask)
    counts = [plane.census() for plane in planes]
    areas, inside = np.concatenate(counts).T
    seen, names = inside.sum() / areas.sum(), tuple(plane.name for plane in planes)
    known = known_fraction(fraction, float(seen))
    if known in (0, 1):
        return SectionSample(known, fraction_error=0.0, planes=names, sums=[])
    plane_areas, plane_insides = np.array([count.sum(0) for count in counts]).T
    for name, area, inclusion in zip(names, plane_areas, plane_insides, strict=True):
        if inclusion in (0, area):
            raise ValueError(
                f"the sections in {name} must show both phases, but they hold one only. "
                "Use more or larger sections, or leave that plane out"
            )
    shares = plane_areas / areas.sum()

    def sample(sums: list[Sums]) -> SectionSample:
        error = _fraction_error(counts, shares, sums) if fraction is None else 0.0
        return SectionSample(
            known, error, names, sums, _count=len(areas), _segmentation=segmentation
        )

    tidied_sums, speckle = _tidied_sums(planes, shares, device)
    tidied = replace(sample(tidied_sums), _speckle=speckle if fraction is None else 0.0)
    if only_tidied:
        return tidied
    untouched = sample([section_sums(plane, float(seen), device) for plane in planes])
    return replace(untouched, _tidied=tidied)


def _fraction_error(counts: list[np.ndarray], shares: np.ndarray, sums: list[Sums]) -> float:
    """From each plane's census, its share of the area and its sums."""
    areas, inside = np.concatenate(counts).T
    seen = inside.sum() / areas.sum()
    # At worst, each section is one toss of a coin.
    tosses = [seen * (1 - seen) / len(count) for count in counts]
    variance = shares**2 @ np.minimum([each.patch for each in sums], tosses)
    if len(areas) > 2:  # sections that differ more than their S₂ explains
        scatter = (((inside - seen * areas) / areas.sum()) ** 2).sum()
        variance = max(variance, scatter * len(areas) / (len(areas) - 1))
    return float(variance**0.5)


def _tidied_sums(planes: list[Plane], shares: np.ndarray, device: str) -> tuple[list[Sums], float]:
    """The sums, with lengths in the pixels as given, and the fraction that was speckle."""
    redrawn = [tidy(plane) for plane in planes]
    areas, inside = np.array([each.plane.census().sum(0) for each in redrawn]).T
    mean, rescaled = float(shares @ (inside / areas)), []
    for tidied, area, given in zip(redrawn, areas, planes, strict=True):
        sums, steps = section_sums(tidied.plane, mean, device, narrow=True), tidied.steps
        given_area, _ = given.census().sum(0)
        used = area * steps.prod() / given_area
        lengths = {"mixed": sums.mixed / steps, "steps": sums.steps * steps}
        rescaled.append(replace(sums, patch=sums.patch * used, repeats=tidied.repeats, **lengths))
    return rescaled, float(shares @ [each.speckle for each in redrawn])
