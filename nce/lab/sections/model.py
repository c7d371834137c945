"""The model for sections: as shipped, or adapted to a laboratory's measurements."""

import dataclasses
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
from scipy.special import ndtri, stdtrit

from nce.common import checks
from nce.lab.sections import changes, inputs, network, storage
from nce.lab.sections.sample import SectionSample
from nce.lab.sections.sensitivity import section_sensitivity
from nce.learning import archive, base
from nce.learning.base import Sensitivity
from nce.physics import Conduction, check_physics
from nce.series.resummation import level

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
    _names: tuple[tuple[str, ...], ...] = field(repr=False)
    _weights: dict[str, torch.Tensor] = field(repr=False)
    _changes: np.ndarray = field(repr=False)
    # The laboratory's mean `changes.trends`, and its errors over the shipped model's.
    _centre: np.ndarray = field(repr=False)
    _widening: float = field(default=1.0, repr=False)

    order = 3

    def predict(self, samples: Samples, physics: Conduction | None = None) -> np.ndarray:
        """The effective tensors, shape (n, 3, 3); or (3, 3) for a single sample."""
        listed, model = as_samples(samples), self.with_physics(physics)
        found = model.tensors(self.stack(listed), isotropic(listed)).numpy()
        return found[0] if isinstance(samples, SectionSample) else found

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
        found = [self._reasons(each) if each.mixed else [] for each in listed]
        return found[0] if isinstance(samples, SectionSample) else found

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

        def conductivity(versions: Any) -> np.ndarray:
            return self.of_versions(sample, versions, sample.fraction)[:, index, index]

        return section_sensitivity(sample, plane or sample.planes[0], conductivity)

    def save(self, path: str | os.PathLike) -> None:
        """Write one .npz file, which holds the whole model, under exactly this name."""
        storage.write(path, vars(self))

    def with_physics(self, physics: Conduction | None) -> "SectionModel":
        if physics is not None:
            check_physics(physics, type(self.physics))
        return dataclasses.replace(self, physics=physics or self.physics)

    def with_inclusion(self, factor: float) -> "SectionModel":
        return self.with_physics(Conduction(self.physics.matrix, factor * self.physics.inclusion))

    @property
    def scalars(self) -> Conduction:
        """The one number of each phase that a laboratory's changes act on."""
        return self.physics

    def stack(self, samples: Sequence[SectionSample]) -> inputs.Inputs:
        return inputs.stack(samples, self._names)

    def levels(self, given: inputs.Inputs, vector: torch.Tensor | None = None) -> network.Levels:
        vector = torch.from_numpy(self._changes) if vector is None else vector
        return changes.levels(network.coefficients(self._weights, given), vector)

    def tensors(
        self, given: inputs.Inputs, isotropic: torch.Tensor, vector: torch.Tensor | None = None
    ) -> torch.Tensor:
        """`vector` stands in for the model's own changes."""
        vector = torch.from_numpy(self._changes) if vector is None else vector
        phases = changes.phases(self.scalars, vector)
        values = self.levels(given, vector).principal(*phases)
        # The learned shift of N₀ can carry the model just past Hashin and Shtrikman.
        ends = [
            level(given.fraction, given.depolarisation, phase + 0 * values, *phases)
            for phase in phases
        ]
        held = torch.minimum(torch.maximum(values, torch.minimum(*ends)), torch.maximum(*ends))
        values = torch.where(isotropic[:, None], held, values)
        return self._factor(given, vector) * network.turned(given.frame, values * (values > 1e-100))

    def of_versions(self, sample: SectionSample, statistics: Any, fraction: Any) -> np.ndarray:
        given = inputs.of_statistics(statistics, fraction, self._names)
        return self.tensors(given, isotropic([sample])).numpy()

    def margins(self, sample: SectionSample, level: float) -> dict[str, np.ndarray]:
        """For each source of error, how far down and up the interval reaches: shape (2, 3, 3)."""
        parts = {name: np.zeros((2, 3, 3)) for name in SOURCES}
        sample = inputs.as_read(sample, self._names)
        if not sample.mixed:
            return parts
        count, tail = len(self._measured), (1 + level) / 2
        reach = float(stdtrit(count, tail) if count else ndtri(tail))
        given, vector = self.stack([sample]), torch.from_numpy(self._changes)
        levels, phases = self.levels(given), changes.phases(self.scalars, vector)
        versions = self._jackknife(sample)
        noise = self._noise(sample, versions)
        sizes = reach * network.doubts(self._weights, given, self._pixel, noise)
        sides = {"model": network.margins(levels, sizes, *phases)}
        if len(sample.planes) == 1 and "isotropy" in self._weights:
            stretch = torch.tensor(abs(sample._stretch), dtype=torch.float64)
            sides["isotropy"] = network.unseen_anisotropy(
                self._weights, levels, stretch, reach, *phases
            )
        factor = self._factor(given, vector)
        for name, pair in sides.items():
            parts[name] = np.array(
                [(factor * network.turned(given.frame.abs(), s))[0] for s in pair]
            )
        tensors = self.tensors(versions, isotropic([sample])).numpy()
        parts["area"] += reach * sample.standard_error(tensors)
        # A scan's doubt is the half-width of a 90% interval.
        errors = {
            "fraction": sample.fraction_error,
            "segmentation": sample._segmentation / ndtri(0.95),
        }
        for name in filter(errors.get, errors):
            moved = sample.fraction + reach * errors[name] * np.array([0, -1, 1])
            found = [
                self.of_versions(sample, sample.statistics, each)[0] for each in moved.clip(0, 1)
            ]
            steps = np.array(found[1:]) - found[0]
            parts[name] = np.array([(-steps).max(0), steps.max(0)]).clip(min=0)
        return {name: self._widening * part for name, part in parts.items()}

    def _jackknife(self, sample: SectionSample) -> inputs.Inputs:
        return inputs.of_statistics(sample.jackknife[0], sample.fraction, self._names)

    def _noise(self, sample: SectionSample, versions: inputs.Inputs) -> float:
        """Models of format 2 were calibrated without it."""
        return network.noise(self._weights, sample, versions) * ("isotropy" in self._weights)

    @property
    def _pixel(self) -> int:
        return inputs.bare(self._names[1]).index("pixel")

    def trends(self, given: inputs.Inputs) -> torch.Tensor:
        return changes.trends(given, self._pixel)

    def _factor(self, given: inputs.Inputs, vector: torch.Tensor) -> torch.Tensor:
        trend = self.trends(given) - torch.from_numpy(self._centre)
        return changes.factor(self.scalars, vector, trend)

    def _reasons(self, sample: SectionSample) -> list[str]:
        sample = inputs.as_read(sample, self._names)
        given, noise = self.stack([sample]), self._noise(sample, self._jackknife(sample))
        odd, even = network.standardised(self._weights, given)
        low, high = self._weights["even_limits"]
        outside = torch.cat(
            [odd.abs() > self._weights["odd_limit"], even > high + 0.1 * (high - low)], -1
        )
        every = inputs.bare(sum(self._names, ()))
        names = [name for name, out in zip(every, outside[0, 0], strict=True) if out]
        found = [f"{_PLAIN[name]} beyond the training range" for name in names if name in _PLAIN]
        novel = network.novelty(self._weights, given, noise).item() > _NOVEL
        return found or ["shapes unlike those of the training set"] * novel


@cache
def shipped() -> SectionModel:
    return SectionModel(**archive.read(SHIPPED, storage.fields))


def as_samples(samples: Any) -> list[SectionSample]:
    return base.listed(
        samples,
        SectionSample,
        "samples of a 3D material must all come from nce.correlate(sections, dimension=3), "
        "got a {}",
    )


def isotropic(samples: Sequence[SectionSample]) -> torch.Tensor:
    return torch.tensor([len(sample.planes) == 1 for sample in samples])
