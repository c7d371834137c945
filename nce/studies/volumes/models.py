"""The shipped model for sections, and its twins that each lack some of the families."""

from dataclasses import replace
from functools import cache

import numpy as np
import torch

from nce.lab.sections import inputs, network
from nce.lab.sections.arguments import Sections
from nce.lab.sections.model import SHIPPED, SectionModel
from nce.lab.sections.sample import SectionSample, correlate_sections
from nce.physics import Conduction
from nce.series import expand
from nce.studies.store import Row, Study
from nce.studies.volumes import cuts, solved, training
from nce.studies.volumes.families import FAMILIES, ROCKS, SEALED

SEED = 23
# The sealed families form the last fold, on which neither a choice nor an interval was tuned.
SEALED_FOLD = 3
# After a network for each fold come one that lacks nothing, and one that lacks the rocks.
COMPLETE, NO_ROCKS = 4, 5
FOLD = np.array(
    [SEALED_FOLD if f in SEALED else list(FAMILIES).index(f) % 3 for f in solved.FAMILY]
)
# A limit with a larger error is not learned from, unless the medium barely conducts.
_USELESS, _NOTHING = 0.2, 0.01


def sample(sections: Sections, fraction: float | None = None) -> SectionSample:
    return correlate_sections(sections, fraction, None, None, "cpu", only_tidied=True)


def views(index: int) -> list[dict[str, np.ndarray]]:
    """A medium's 24 sections, three times: ordinary, coarse, and in turn fine or damaged."""
    field, rng = solved.draw(index), np.random.default_rng([SEED, index])
    its_round = index * solved.ROUNDS // solved.COUNT
    last = "damaged" if its_round % 2 else "fine"
    return [cuts.view(field, kind, rng) for kind in ("ordinary", "coarse", last)]


def samples(index: int) -> list[SectionSample]:
    return [sample(each, solved.SOLVED.load()["fraction"][index]) for each in views(index)]


def _statistics(index: int) -> Row:
    columns = inputs.stack(samples(index), training.NAMES)._asdict()
    return {
        name: column.numpy().astype(np.float16 if name in ("odd", "even") else np.float32)
        for name, column in columns.items()
    }


STATISTICS = Study("media-statistics", solved.COUNT, _statistics)


def examples() -> training.Examples:
    given = {name: torch.tensor(c).double().flatten(0, 1) for name, c in STATISTICS.load().items()}
    true, error = (torch.tensor(solved.results()[name]).double() for name in ("limit", "error"))
    true[(error > _USELESS) & (true > _NOTHING)] = torch.nan
    return training.Examples(inputs.Inputs(**given), true, error * true)


def _network(row: int) -> Row:
    left_out = np.isin(solved.FAMILY, ROCKS) if row == NO_ROCKS else np.equal(FOLD, row)
    weights = training.train(examples().media(~left_out))
    return {name: each.float().numpy() for name, each in weights.items()}


NETWORKS = Study("media-networks", NO_ROCKS + 1, _network)


def stored_weights(study: Study, row: int) -> training.Weights:
    return {name: torch.tensor(column[row]).double() for name, column in study.load().items()}


def one_view_each(media: np.ndarray) -> list[SectionSample]:
    """The three views take turns."""
    return [samples(index)[place % 3] for place, index in enumerate(media.tolist())]


def first_planes(whole: list[SectionSample]) -> list[SectionSample]:
    return [replace(each, planes=each.planes[:1], sums=each.sums[:1]) for each in whole]


def lone_stretches(unseen: list[SectionSample]) -> torch.Tensor | None:
    """The anisotropy that each sample shows, if they have one plane only."""
    if len(unseen[0].planes) > 1:
        return None
    return torch.tensor([abs(each.stretch) for each in unseen]).double()


def _trial(
    weights: training.Weights, unseen: list[SectionSample], true: torch.Tensor
) -> training.Trial:
    sampling, noise = [], []
    for each in unseen:
        given = inputs.jackknife(each, training.NAMES)
        sampling.append(each.standard_error(training.predict(weights, given).numpy()))
        noise.append(network.noise(weights, each, given))
    return training.Trial(
        weights,
        inputs.stack(unseen, training.NAMES),
        true,
        sampling=torch.from_numpy(np.array(sampling)),
        noise=torch.tensor(noise).double(),
        stretch=lone_stretches(unseen),
    )


def _calibration(_: int) -> Row:
    """Calibrates the intervals, and writes the library's own model file."""
    true, whole, lone = examples().true, [], []
    for fold in range(SEALED_FOLD):
        weights, rows = stored_weights(NETWORKS, fold), np.flatnonzero(fold == FOLD)
        unseen = one_view_each(rows)
        whole.append(_trial(weights, unseen, true[rows]))
        lone.append(_trial(weights, first_planes(unseen), true[rows]))
    rounded = {name: c.float().double() for name, c in training.calibrate(whole, lone).items()}
    _model(COMPLETE, rounded).save(SHIPPED)
    return {name: each.numpy() for name, each in rounded.items()}


DOUBTS = Study("media-doubts", 1, _calibration)


def _model(fold: int, calibration: training.Weights) -> SectionModel:
    weights = stored_weights(NETWORKS, fold) | calibration
    return SectionModel.unadapted(Conduction(0, 1), training.NAMES, weights)


@cache
def without_fold(fold: int) -> SectionModel:
    return _model(fold, stored_weights(DOUBTS, 0))


def predictions(model: SectionModel, unseen: list[SectionSample]) -> np.ndarray:
    """Along x, y and z, with the shape (samples, 2, ratios, 3)."""
    values = [[model.predict(unseen, p).diagonal(0, 1, 2) for p in side] for side in solved.PHASES]
    return np.moveaxis(np.array(values, np.float32), 2, 0)


def estimates(model: SectionModel, whole: SectionSample, lone: np.ndarray) -> Row:
    """From 24 sections and the true fraction, and from the section `lone` and nothing else.

    Each entry has the shape (2, ratios, 3). The lone section's is NaN if it shows one phase.
    """
    row: dict = {}
    for prefix, each in (("", whole), ("lone ", sample(lone))):
        ends = [[model.with_physics(p).interval(each) for p in side] for side in solved.PHASES]
        low, high = np.moveaxis(np.array(ends, np.float32).diagonal(0, -2, -1), 2, 0)
        parts = {"estimate": predictions(model, [each])[0], "low": low, "high": high}
        for name, values in parts.items():
            row[prefix + name] = values if each.mixed else np.full_like(values, np.nan)
    untrained = [
        [expand(whole, p, resum=True).tensor.diagonal() for p in side] for side in solved.PHASES
    ]
    return row | {
        "untrained": np.array(untrained, np.float32),
        "anisotropy": np.ptp(np.linalg.eigvalsh(whole.depolarisation)),
    }


def _held_out(index: int) -> Row:
    model, (ordinary, *others) = without_fold(FOLD[index]), samples(index)
    lone = views(index)[0]["xy"][0]
    return {**estimates(model, ordinary, lone), "other views": predictions(model, others)}


HELD_OUT = Study("media-held-out", solved.COUNT, _held_out)
