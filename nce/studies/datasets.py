"""The labelled data sets: for each image its parameters, statistics and solved tensors.

Every choice in `fit` was made before the test splits, and the paper's media, were drawn. Whoever
changes a method after reading them must give them new seeds.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nce.correlations import Sample, basis, correlate
from nce.correlations.details import Details
from nce.media import patches
from nce.physics import Conduction, Wave
from nce.solvers import solve
from nce.studies import families
from nce.studies.store import Row, Study

CONDUCTION = Conduction(matrix=5, inclusion=20)
WAVE = Wave(matrix=1, inclusion=2, wavenumber=10 / 64, damping=0.05)
PATCH_SIZE, PATCH_COUNT = 64, 256
# Far below any error that the book reports.
TOLERANCE = 1e-5

_UPPER = np.triu_indices(basis.TRIPLE_SIZE)


@dataclass(frozen=True)
class Dataset:
    """`count` images of one family. Row i is drawn from the seed (`seed`, i)."""

    name: str
    family: Callable[[np.random.Generator, int], families.Drawn]
    seed: int
    count: int
    waves: bool = False
    boundary: str = "periodic"

    @property
    def study(self) -> Study:
        return Study(self.name, self.count, self.row)

    def draw(self, index: int) -> tuple[np.ndarray, np.ndarray, dict[str, float]]:
        """A row's image, the patches that its statistics come from, and its parameters."""
        rng = np.random.default_rng([self.seed, index])
        image, drawn = self.family(rng, index)
        return image, patches(image, PATCH_SIZE, PATCH_COUNT, rng), drawn

    def row(self, index: int) -> Row:
        image, windows, drawn = self.draw(index)
        row = {"seed": (self.seed, index), **drawn, **statistics(windows, image.mean())}
        row["conductivity"] = solve(image, CONDUCTION, self.boundary, tolerance=TOLERANCE).tensor
        if self.waves:
            row["permittivity"] = solve(image, WAVE).tensor
        return row

    def load(self, label: str = "conductivity") -> tuple[list[Sample], np.ndarray]:
        """The stored samples, and their "conductivity" or "permittivity" tensors."""
        columns = self.study.load()
        return unpack(columns), columns[label].copy()


def statistics(windows: np.ndarray, fraction: float | None = None) -> Row:
    """The stored columns of some patches. Every triple is counted, since this is done once."""
    return pack(correlate(windows, fraction, thin=False))


def pack(sample: Sample) -> Row:
    """A sample as compact columns."""
    return {
        "fraction": sample.fraction,
        "pairs": sample.pairs.astype(np.float32),
        "triples": sample.triples[_UPPER].astype(np.float32),
        "noise": sample.noise,
        "details": np.array(sample.details),
    }


def unpack(columns: Row) -> list[Sample]:
    """The samples in columns that `pack` made."""
    triples = np.zeros((len(columns["triples"]), basis.TRIPLE_SIZE, basis.TRIPLE_SIZE))
    triples[:, *_UPPER] = triples[:, *_UPPER[::-1]] = columns["triples"]
    fractions, pairs = columns["fraction"].tolist(), columns["pairs"].astype(float)
    samples = list(map(Sample, fractions, pairs, triples, columns["noise"].tolist()))
    if "details" not in columns:  # enough for the plain series
        return samples
    rows = zip(samples, columns["details"].tolist(), strict=True)
    return [replace(sample, details=Details(*row)) for sample, row in rows]


def without_fraction(samples: Sequence[Sample]) -> list[Sample]:
    """What `correlate` would have made of the same patches, had it not been told the fraction."""
    changed = []
    for sample in samples:
        assert sample.details is not None
        seen, error = sample.details.seen, sample.details.seen_error
        height = seen * (1 - seen) / (sample.fraction * (1 - sample.fraction))
        scaled = height * sample.pairs, height * sample.triples, height * sample.noise
        changed.append(Sample(seen, *scaled, error, sample.details))
    return changed


def without_tail(samples: Sequence[Sample]) -> list[Sample]:
    """The samples as a kernel sees them if it ends at the edge of a patch."""
    kept = np.ones(basis.SIZE)
    kept[basis.SPLINES - 1 :: basis.SPLINES] = 0
    both = np.outer(kept[: basis.TRIPLE_SIZE], kept[: basis.TRIPLE_SIZE])
    return [replace(s, pairs=kept * s.pairs, triples=both * s.triples) for s in samples]


DATASETS = {
    dataset.name: dataset
    for dataset in [
        Dataset("mixed-train", families.mixed, 0, 160, waves=True),
        Dataset("mixed-validation", families.mixed, 1, 200, waves=True),
        Dataset("elongated-validation", families.elongated, 6, 120),
        Dataset("morphologies-validation", families.morphologies, 8, 90),
        Dataset("band-pass-train", families.band_pass, 3, 100, waves=True),
        Dataset("band-pass-validation", families.band_pass, 4, 40, waves=True),
        Dataset("mixed-test", families.mixed, 20, 200, waves=True),
        Dataset("band-pass-test", families.band_pass, 21, 50, waves=True),
        Dataset("elongated-test", families.elongated, 22, 60),
        Dataset("morphologies-test", families.morphologies, 23, 60),
        Dataset("fractions-test", families.extreme_fractions, 24, 50),
        Dataset("paper", families.paper, 25, 1000, waves=True, boundary="dirichlet"),
    ]
}


def load(*names: str, label: str = "conductivity") -> tuple[list[Sample], np.ndarray]:
    """The samples and tensors of one or more data sets, joined."""
    parts = [DATASETS[name].load(label) for name in names]
    return [s for samples, _ in parts for s in samples], np.concatenate([t for _, t in parts])


def relative_errors(predicted: np.ndarray, true: np.ndarray) -> np.ndarray:
    """Each tensor's relative Frobenius error."""
    return np.linalg.norm(predicted - true, axis=(-2, -1)) / np.linalg.norm(true, axis=(-2, -1))
