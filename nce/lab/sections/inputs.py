"""A sample's statistics along its principal axes, as the network reads them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from scipy.special import logit

from nce.lab.sections.sample import SectionSample, carried
from nce.lab.sections.statistics import Statistics

# The statistics that models of format 2 read. A name alone is the mean over the three axes;
# "name along" is the value along one, less that mean.
ODD = (
    *("fraction", "unseen", "zeta 2", "zeta 4", "zeta 6", "chain 0", "chain 1", "chain 2"),
    *("band 0.5", "band 1", "band 2", "skew 0.5", "skew 1", "skew 2"),
    *("euler 0.5", "euler 1", "necks 0.5", "necks 1"),
    *("zeta turn along", "zeta 2 along", "chain 1 along", "euler 0.5 along"),
)
EVEN = (
    *("one", "variance", "depolarisation along", "anisotropy", "pixel", "pixel along"),
    *("roughness", "blur 0.5", "blur 2", "peak 0.5", "peak 1", "peak 2"),
    *("even necks 0.5", "even necks 1"),
    *("chain turn along", "turn 0.5 along", "turn 1 along", "turn 2 along", "blur 2 along"),
)
# Before a name, this means the statistic of the tidied sections.
TIDY = "tidy "
# Fractions stay this far from 0 and 1.
_EDGE = 1e-4

# The names of the odd statistics that a model reads, and those of the even ones.
Names = tuple[tuple[str, ...], ...]


class Inputs(NamedTuple):
    """Shapes are (samples, principal axes, ...). The columns of `frame` are those axes."""

    fraction: torch.Tensor
    depolarisation: torch.Tensor
    zeta: torch.Tensor
    odd: torch.Tensor
    even: torch.Tensor
    frame: torch.Tensor

    def rows(self, index: np.ndarray) -> "Inputs":
        return Inputs(*(column[index] for column in self))


def of_statistics(
    found: Statistics, fraction: float | np.ndarray, names: Names = (ODD, EVEN)
) -> Inputs:
    """From the statistics that were `found` in the sections, and the material's fraction."""
    values, frame = np.linalg.eigh(found.depolarisation)
    fraction = np.broadcast_to(fraction, found.seen.shape)
    inner = fraction.clip(_EDGE, 1 - _EDGE)
    seen = found.seen.clip(_EDGE, 1 - _EDGE)
    tilt = logit(values) - logit(1 / 3)
    table = {
        "fraction": logit(inner)[:, None],
        "unseen": (logit(inner) - logit(seen))[:, None],
        "one": 1.0,
        "variance": np.log(4 * inner * (1 - inner))[:, None],
        "depolarisation along": tilt,
        "anisotropy": np.sqrt((tilt**2).mean(1, keepdims=True) + 0.01),
    }
    for name, tensor in (found.odd | found.even).items():
        along = np.einsum("nik,nij,njk->nk", frame, tensor, frame)
        table[name] = along.mean(1, keepdims=True)
        table[f"{name} along"] = along - table[name]
    odd, even = (
        np.stack([np.broadcast_to(table[name], values.shape) for name in side], -1)
        for side in map(bare, names)
    )
    zeta = carried(found.zeta, seen, inner)
    fraction, zeta = (np.tile(each[:, None], 3) for each in (fraction, zeta))
    return Inputs(*map(torch.from_numpy, (fraction, values, zeta, odd, even, frame)))


def jackknife(sample: SectionSample, names: Names) -> Inputs:
    """One row for each part of the sections that is left out."""
    versions, _ = sample.jackknife
    return of_statistics(versions, sample.fraction, names)


def bare(names: Sequence[str]) -> list[str]:
    return [name.removeprefix(TIDY) for name in names]


def as_read(sample: SectionSample, names: Names) -> SectionSample:
    """The sample, tidied or not, that holds the statistics with these names."""
    odd, _ = names
    if odd[0].startswith(TIDY) and sample._tidied is not None:
        return sample._tidied
    return sample


def stack(samples: Sequence[SectionSample], names: Names = (ODD, EVEN)) -> Inputs:
    samples = [as_read(sample, names) for sample in samples]
    each = [
        of_statistics(sample.statistics, sample.fraction, names)
        if sample.mixed
        else _uniform(sample, names)
        for sample in samples
    ]
    return Inputs(*map(torch.cat, zip(*each, strict=True)))


def _uniform(sample: SectionSample, names: Names) -> Inputs:
    """For a sample of one phase, whose fraction alone matters."""
    ones = torch.ones(1, 3, dtype=torch.float64)
    odd, even = (ones.new_zeros(1, 3, len(side)) for side in names)
    return Inputs(sample.fraction * ones, ones / 3, ones / 2, odd, even, torch.diag_embed(ones))
