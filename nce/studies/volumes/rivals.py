"""Every way from sections to a conductivity, on the sealed families and on real scans."""

from collections.abc import Mapping

import numpy as np

from nce.lab.sections.model import shipped
from nce.lab.sections.reconstruction import reconstruct
from nce.lab.solvers.extrapolation import DOUBTFUL
from nce.series import hashin_shtrikman_bounds
from nce.series.resummation import resummed
from nce.solvers import solve
from nce.studies.store import Row, Study
from nce.studies.volumes import cnn, cuts, models, scans, solved

Results = Mapping[str, np.ndarray]

# Below this a relative error says little, and the absolute one is reported.
BARELY = 0.02
SEALED_ROWS = np.flatnonzero(models.FOLD == models.SEALED_FOLD)[:25]


def _costly(sections: dict[str, np.ndarray], fraction: float, true: np.ndarray, seed: int) -> Row:
    """The reconstruction is solved along the axes that have a truth."""
    flat, rebuilt = np.zeros(true.shape), np.zeros(true.shape)
    volume = reconstruct(sections, (min(len(sections["xy"][0]), 128),) * 3, seed, fraction=fraction)
    for side, column in np.ndindex(true.shape[:2]):
        physics = solved.PHASES[side][column]
        for plane, stack in sections.items():
            slices = [solve(s, physics, "plates", contact="faces", tolerance=1e-2) for s in stack]
            mean = np.mean([each.tensor.diagonal() for each in slices], 0)
            flat[side, column, ["xyz".index(axis) for axis in plane]] += mean / 2
        axes = np.flatnonzero(~np.isnan(true[side, column])).tolist()
        better = ~volume if side else volume
        _, rebuilt[side, column], _ = solved.limits(better, solved.RATIOS[column], axes)
    return {"2D solver": flat, "reconstruction": rebuilt, "CNN": cnn.predict(sections, fraction)}


def _sealed(row: int) -> Row:
    index, stored = SEALED_ROWS[row], solved.SOLVED.load()
    return _costly(models.views(index)[0], stored["fraction"][index], stored["limit"][index], row)


def _real(row: int) -> Row:
    volume = scans.scan(list(scans.SCANS)[row])
    return _costly(cuts.sections(volume), volume.mean(), scans.SOLVED.load()["limit"][row], row)


def _real_estimated(row: int) -> Row:
    """Also from sections enlarged three times, halved, and with 0.5% of pixels flipped."""
    volume = scans.scan(list(scans.SCANS)[row])
    sections, rng = cuts.sections(volume), np.random.default_rng(row)
    changed = [cuts.enlarged(sections, 3), {name: s[:, ::2, ::2] for name, s in sections.items()}]
    sample, *others = (
        models.sample(each, volume.mean())
        for each in (sections, *changed, cuts.speckled(sections, 0.005, rng))
    )
    lone = volume[len(volume) // 2]
    return {
        **models.estimates(shipped(), sample, lone),
        "changed": models.predictions(shipped(), others),
        "without rocks": models.predictions(models.without_fold(models.NO_ROCKS), [sample])[0],
    }


SEALED = Study("media-rivals", len(SEALED_ROWS), _sealed)
REAL_RIVALS = Study("scans-rivals", len(scans.SCANS), _real)
REAL_ESTIMATED = Study("scans-estimated", len(scans.SCANS), _real_estimated)
REAL = [REAL_RIVALS, REAL_ESTIMATED]


def _with_truth(columns: Results) -> dict[str, np.ndarray]:
    """Adds "true": the limit of fine voxels, or NaN where that is too doubtful to be a truth."""
    return {**columns, "true": np.where(columns["error"] > DOUBTFUL, np.nan, columns["limit"])}


def held_out() -> dict[str, np.ndarray]:
    """Every generated medium, as estimated by the model that lacks its family."""
    return _with_truth(solved.results() | models.HELD_OUT.load())


def sealed() -> dict[str, np.ndarray]:
    return rows(held_out(), SEALED_ROWS) | SEALED.load()


def real() -> dict[str, np.ndarray]:
    return _with_truth(scans.SOLVED.load() | REAL_RIVALS.load() | REAL_ESTIMATED.load())


def rows(results: Results, kept: np.ndarray | list[int]) -> dict[str, np.ndarray]:
    return {name: column[kept] for name, column in results.items()}


def counted(true: np.ndarray) -> np.ndarray:
    """The truth, with NaN for the cases that barely conduct."""
    return np.where(true >= BARELY, true, np.nan)


def errors(predicted: np.ndarray, true: np.ndarray) -> np.ndarray:
    """The mean relative error at each ratio. Each phase of each sample counts once."""
    misses = np.ma.masked_invalid(abs(predicted / counted(true) - 1))
    return misses.mean(3).mean((0, 1)).filled(np.nan)


def coverage(low: np.ndarray, high: np.ndarray, true: np.ndarray) -> np.ndarray:
    inside = np.ma.masked_where(np.isnan(low + counted(true)), (low <= true) & (true <= high))
    return inside.mean(3).mean((0, 1)).filled(np.nan)


def table(results: Results) -> dict[str, np.ndarray]:
    """Each rival's `errors`. A classical formula gets its best variant, knowing the answers."""
    true, fractions = results["true"], results["fraction"]
    ratio = np.array(solved.RATIOS)[:, None]
    share = np.stack([fractions, 1 - fractions], 1)[..., None, None]
    cases = [(f, p) for f in fractions.tolist() for side in solved.PHASES for p in side]
    shape = (*true.shape[:3], 1)
    bounds = [hashin_shtrikman_bounds(physics, fraction, 3) for fraction, physics in cases]
    low, high = np.transpose(bounds).reshape(2, *shape)
    variants = {
        "Bruggeman": [np.reshape([resummed({}, f, p, 3)[0, 0] for f, p in cases], shape)],
        "Hashin–Shtrikman": [w * high + (1 - w) * low for w in np.linspace(0, 1, 51)],
        "Archie": [ratio + (1 - ratio) * share**m for m in np.linspace(1, 4, 151)],
        "2D solver": [results["2D solver"] ** power for power in np.linspace(0.2, 1, 41)],
        "reconstruction": [results["reconstruction"]],
        "CNN": [results["CNN"]],
    }
    return {
        name: np.min([errors(each, true) for each in tried], axis=0)
        for name, tried in variants.items()
    }
