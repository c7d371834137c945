"""The model for sections: as shipped, or adapted to a laboratory's measurements."""

import dataclasses
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np
import torch
from scipy.special import ndtri, stdtrit

from nce.common import checks
from nce.lab.sections import changes, inputs, network, storage
from nce.lab.sections.sample import REACH_90, SectionSample
from nce.lab.sections.sensitivity import section_sensitivity
from nce.lab.sections.statistics import Statistics
from nce.learning import archive, base
from nce.learning.base import Sensitivity
from nce.physics import Conduction, Physics, check_physics
from nce.series import resummation

Samples = SectionSample | Sequence[SectionSample]

SHIPPED = Path(__file__).with_name("shipped.npz")
# The statistics whose range is worth a plain word.
_PLAIN = {
    "fraction": "a fraction",
    "zeta 2": "a three-point parameter",
    "anisotropy": "an anisotropy",
    "pixel": "a coarseness of pixels",
}
SOURCES = ("model", "area", "fraction", "isotropy", "segmentation")
# All but a few of the training volumes lie within this novelty.
_NOVEL = 2.5
# A conductivity below this share of the better phase's is what rounding leaves of 0.
NEGLIGIBLE = 1e-100


@dataclass(frozen=True, eq=False)
class SectionModel(base.Fitted):
    """The resummed series for sections of a 3D material. Make it with `fit` or `load_model`.

    Attributes
    ----------
    physics
        As given to `fit`, but with the fitted inclusion if that was unknown.
    cv_predictions
        Each measured sample as predicted by the fit that leaves it out, with NaN for unmeasured
        entries. They come from linearising the fit, not from fitting again.
    """

    physics: Conduction
    cv_predictions: np.ndarray = field(repr=False)
    _measured: np.ndarray = field(repr=False)
    _names: inputs.Names = field(repr=False)
    _weights: dict[str, torch.Tensor] = field(repr=False)
    _changes: np.ndarray = field(repr=False)
    # The laboratory's mean `changes.trends`, and its errors over the shipped model's.
    _centre: np.ndarray = field(repr=False)
    _widening: float = field(default=1.0, repr=False)

    order = 3

    @classmethod
    def unadapted(
        cls, physics: Physics, names: inputs.Names, weights: dict[str, torch.Tensor]
    ) -> Self:
        """A network with these weights, which no measurement has changed."""
        no_tensors = np.zeros((0, 3, 3))
        return cls(
            physics,  # type: ignore[arg-type]
            cv_predictions=no_tensors,
            _measured=no_tensors,
            _names=names,
            _weights=weights,
            _changes=np.zeros(len(changes.CHANGES)),
            _centre=np.zeros(2),
        )

    def predict(self, samples: Samples, physics: Conduction | None = None) -> np.ndarray:
        """The effective tensors, shape (n, 3, 3); or (3, 3) for a single sample."""
        listed, model = as_samples(samples), self.with_physics(physics)
        tensors = model.tensors(self.stack(listed), isotropic(listed)).numpy()
        return tensors[0] if isinstance(samples, SectionSample) else tensors

    def interval(self, samples: Samples, level: float = 0.9) -> tuple[np.ndarray, np.ndarray]:
        """Lower and upper ends for each entry of `predict`.

        They hold the model's error, the sampling error of the area seen, that of the fraction if it
        was not given, and that of assuming isotropy from one plane. After `fit` their width is set
        by the leave-one-out errors, so a share `level` of new measurements should fall within them.
        """
        return self.ends(samples, level)

    def ends(self, samples: Samples, level: float) -> tuple[np.ndarray, np.ndarray]:
        """The intervals of `tensors`."""
        level = checks.number("level", level, 0, 0.999, above=True)
        ends = []
        for sample in as_samples(samples):
            tensor = self.tensors(self.stack([sample]), isotropic([sample]))[0].numpy()
            down, up = np.sqrt(sum(part**2 for part in self.margins(sample, level).values()))
            low = tensor - down
            np.fill_diagonal(low, low.diagonal().clip(min=0))
            ends.append((low, tensor + up))
        lows, highs = np.array(ends).swapaxes(0, 1)
        return (lows[0], highs[0]) if isinstance(samples, SectionSample) else (lows, highs)

    def unfamiliar(self, samples: Samples) -> list[list[str]] | list[str]:
        """For each sample, the ways in which it is unlike the generated training volumes."""
        listed = as_samples(samples)
        reasons = [self._reasons(each) if each.mixed else [] for each in listed]
        return reasons[0] if isinstance(samples, SectionSample) else reasons

    def sensitivity(
        self, sample: SectionSample, axis: str = "x", plane: str | None = None
    ) -> Sensitivity:
        """The derivative of the conductivity along `axis` with respect to S₂ in one plane.

        The plane is the sample's first by default. Everything but S₂ is held fixed, and so are the
        stretch and the feature size that the statistics were measured with.
        """
        checks.choice("axis", axis, "xyz")
        (sample,), index = as_samples(sample), "xyz".index(axis)
        sample = inputs.as_read(sample, self._names)

        def conductivity(versions: Statistics) -> np.ndarray:
            return self.of_versions(sample, versions, sample.fraction)[:, index, index]

        return section_sensitivity(sample, plane or sample.planes[0], conductivity)

    def save(self, path: str | os.PathLike) -> None:
        """Write one .npz file, which holds the whole model, under exactly this name."""
        storage.write(path, vars(self))

    def with_physics(self, physics: Physics | None) -> Self:
        if physics is None:
            return self
        check_physics(physics, type(self.physics))
        return dataclasses.replace(self, physics=physics)  # type: ignore[arg-type]

    def with_inclusion(self, factor: float) -> "SectionModel":
        return self.with_physics(Conduction(self.physics.matrix, factor * self.physics.inclusion))

    @property
    def scalars(self) -> Conduction:
        """The one number of each phase that a laboratory's changes act on."""
        return self.physics

    def stack(self, samples: Sequence[SectionSample]) -> inputs.Inputs:
        return inputs.stack(samples, self._names)

    def levels(self, given: inputs.Inputs, vector: torch.Tensor | None = None) -> network.Levels:
        return changes.levels(network.coefficients(self._weights, given), self._vector(vector))

    def tensors(
        self, given: inputs.Inputs, isotropic: torch.Tensor, vector: torch.Tensor | None = None
    ) -> torch.Tensor:
        """`vector` stands in for the model's own changes."""
        phases = self._phases(vector)
        values = self.levels(given, vector).principal(*phases)
        # The learned shift of N₀ can carry the model just past Hashin and Shtrikman.
        bounds = [
            resummation.level(given.fraction, given.depolarisation, host + 0 * values, *phases)
            for host in phases
        ]
        held = torch.minimum(torch.maximum(values, torch.minimum(*bounds)), torch.maximum(*bounds))
        values = torch.where(isotropic[:, None], held, values)
        values = torch.where(values <= NEGLIGIBLE, 0, values)
        return self._factor(given, vector) * network.turned(given.frame, values)

    def of_versions(
        self, sample: SectionSample, statistics: Statistics, fraction: float
    ) -> np.ndarray:
        """The tensors of a sample if it had these statistics and this fraction."""
        given = inputs.of_statistics(statistics, fraction, self._names)
        return self.tensors(given, isotropic([sample])).numpy()

    def margins(self, sample: SectionSample, level: float) -> dict[str, np.ndarray]:
        """For each source of error, how far down and up the interval reaches: shape (2, 3, 3)."""
        parts = {name: np.zeros((2, 3, 3)) for name in SOURCES}
        sample = inputs.as_read(sample, self._names)
        if not sample.mixed:
            return parts
        count, tail = len(self._measured), (1 + level) / 2
        reach = float(stdtrit(count, tail) if count else ndtri(tail))  # in standard errors
        given, versions = self.stack([sample]), inputs.jackknife(sample, self._names)
        levels, phases = self.levels(given), self._phases()
        noise = self._noise(sample, versions)
        sizes = reach * network.doubts(self._weights, given, self._pixel, noise)
        sides = {"model": network.margins(levels, sizes, *phases)}
        if len(sample.planes) == 1 and not self._is_format_2:
            stretch = torch.tensor(abs(sample.stretch), dtype=torch.float64)
            sides["isotropy"] = network.unseen_anisotropy(
                self._weights, levels, stretch, reach, *phases
            )
        factor, frame = self._factor(given), given.frame.abs()
        for name, pair in sides.items():
            parts[name] = np.array([(factor * network.turned(frame, side))[0] for side in pair])
        tensors = self.tensors(versions, isotropic([sample])).numpy()
        parts["area"] += reach * sample.standard_error(tensors)
        if sample.fraction_error:
            parts["fraction"] = self._fraction_margins(sample, reach * sample.fraction_error)
        if sample._segmentation:
            standard_error = sample._segmentation / REACH_90
            parts["segmentation"] = self._fraction_margins(sample, reach * standard_error)
        return {name: self._widening * part for name, part in parts.items()}

    def _fraction_margins(self, sample: SectionSample, shift: float) -> np.ndarray:
        """How far down and up the tensor moves if the fraction is off by `shift`, either way."""
        fractions = (sample.fraction + shift * np.array([0, -1, 1])).clip(0, 1)
        middle, *moved = (self.of_versions(sample, sample.statistics, f)[0] for f in fractions)
        steps = np.array(moved) - middle
        return np.array([(-steps).max(0), steps.max(0)]).clip(min=0)

    @property
    def _is_format_2(self) -> bool:
        """Such a model's intervals were calibrated without the noise, and not for a lone plane."""
        return "isotropy" not in self._weights

    def _noise(self, sample: SectionSample, versions: inputs.Inputs) -> float:
        return 0.0 if self._is_format_2 else network.noise(self._weights, sample, versions)

    @property
    def _pixel(self) -> int:
        _, even = self._names
        return inputs.bare(even).index("pixel")

    def trends(self, given: inputs.Inputs) -> torch.Tensor:
        return changes.trends(given, self._pixel)

    def _vector(self, vector: torch.Tensor | None) -> torch.Tensor:
        return torch.from_numpy(self._changes) if vector is None else vector

    def _phases(self, vector: torch.Tensor | None = None) -> tuple[resummation.Phase, ...]:
        return changes.phases(self.scalars, self._vector(vector))

    def _factor(self, given: inputs.Inputs, vector: torch.Tensor | None = None) -> torch.Tensor:
        trend = self.trends(given) - torch.from_numpy(self._centre)
        return changes.factor(self.scalars, self._vector(vector), trend)

    def _reasons(self, sample: SectionSample) -> list[str]:
        sample = inputs.as_read(sample, self._names)
        given = self.stack([sample])
        odd, even = network.standardised(self._weights, given)
        low, high = self._weights["even_limits"]
        outside = torch.cat(
            [odd.abs() > self._weights["odd_limit"], even > high + 0.1 * (high - low)], -1
        )
        every = inputs.bare(sum(self._names, ()))
        names = [name for name, out in zip(every, outside[0, 0], strict=True) if out]
        reasons = [f"{_PLAIN[name]} beyond the training range" for name in names if name in _PLAIN]
        noise = self._noise(sample, inputs.jackknife(sample, self._names))
        if not reasons and network.novelty(self._weights, given, noise).item() > _NOVEL:
            reasons.append("shapes unlike those of the training set")
        return reasons


@cache
def shipped() -> SectionModel:
    return SectionModel(**archive.read(SHIPPED, storage.fields))


def as_samples(samples: object) -> list[SectionSample]:
    return base.listed(
        samples,
        SectionSample,
        "samples of a 3D material must all come from nce.correlate(sections, dimension=3), "
        "got a {}",
    )


def isotropic(samples: Sequence[SectionSample]) -> torch.Tensor:
    """Whether each sample is taken as isotropic, since only one plane was seen."""
    return torch.tensor([len(sample.planes) == 1 for sample in samples])
