"""The estimate of stiffness against the solver, its rivals and the laboratory."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import torch
from scipy.optimize import least_squares

from nce.lab.sections import elastic_series
from nce.lab.sections.choice import shipped_for
from nce.lab.sections.elastic import young
from nce.lab.sections.estimating import of_sample
from nce.lab.sections.model import SectionModel, shipped
from nce.lab.sections.sample import SectionSample
from nce.physics import Elasticity
from nce.physics.elasticity import bulk_and_shear, young_along
from nce.studies.store import Row, Study
from nce.studies.volumes import cuts, models, scans, shapes, solved, stiffness, strained
from nce.studies.volumes.families import ROCKS

Array = np.ndarray
Results = dict[str, Array]

# Below this share of the stiffer phase, a relative error says little.
BARELY = 0.02
# Smith (1976): the fraction of glass spheres in epoxy, and Young's modulus in GPa.
SMITH = np.array([(0.1494, 4.19), (0.2251, 5.08), (0.3025, 6.01), (0.396, 7.94), (0.496, 12.09)])
GLASS_IN_EPOXY = Elasticity((3.01, 0.394), (76, 0.23))
# The least gap between spheres that are kept apart, in diameters.
GAP = 0.07
# The porosity, and Vp and Vs in m/s, of the four plugs without clay: in brine, at 60 MPa.
PLUGS = np.array(
    [(0.1275, 4745, 2995), (0.1286, 4800, 3119), (0.1340, 4660, 3060), (0.1412, 4775, 3085)]
)
QUARTZ = Elasticity(0, (95, 0.08))
# Brine's bulk modulus in GPa, and the densities of brine and quartz in kg/m³.
BRINE, DENSITIES = 2.5, (1030, 2650)
_ROCKS = np.flatnonzero(np.isin(solved.FAMILY, ROCKS))[:12]


def _estimates(
    model: SectionModel, scalar: SectionModel, sample: SectionSample, lone: Array, cases: list
) -> Row:
    """From 24 sections and the true fraction, and from the section `lone` and nothing else."""
    row: dict = {
        name: getattr(sample, name) for name in ("fraction", "depolarisation", "zeta", "eta")
    }
    each_case = [model.with_physics(physics) for physics in cases]
    for prefix, seen in (("", sample), ("lone ", models.sample(lone))):
        found = [(young_along(each.predict(seen)), *each.interval(seen)) for each in each_case]
        columns = np.array(found, np.float32).swapaxes(0, 1) * (1 if seen.mixed else np.nan)
        row |= dict(zip((prefix + n for n in ("estimate", "low", "high")), columns, strict=True))
    conducts = [scalar.predict(sample, each.scalars).diagonal() for each in each_case]
    return row | {"conductivity": np.array(conducts, np.float32)}


def _held_out(index: int) -> Row:
    both = stiffness.without_fold(models.FOLD[index]), models.without_fold(models.FOLD[index])
    cases = [Elasticity(*pair) for pair in strained.STRAINED.load()["phases"][index].tolist()]
    return _estimates(*both, models.samples(index)[0], models.views(index)[0]["xy"][0], cases)


def _scan(row: int) -> Row:
    volume, cases = strained.scan(row), strained.SCAN_PHASES
    sample = models.sample(cuts.sections(volume), volume.mean())
    return _estimates(shipped_for(QUARTZ), shipped(), sample, volume[len(volume) // 2], cases)


def _glass(row: int) -> Row:
    """Spheres of one size, pushed apart until none overlap; in later rows, until a gap is left."""
    room, row = 1 + GAP * (row // len(SMITH)), row % len(SMITH)
    pack = shapes.packed(np.random.default_rng([25, row]), 8 * room, SMITH[row, 0] * room**3, 0, 1)
    glass = shapes.distances(2 * pack[0], 2 * pack[1] / room, reach=0.01, side=192)[0] < 0
    sample = models.sample({"xy": np.concatenate([*cuts.sections(glass).values()])}, SMITH[row, 0])
    found: Any = of_sample(shipped_for(GLASS_IN_EPOXY), sample)
    phases = np.array([GLASS_IN_EPOXY.matrix, GLASS_IN_EPOXY.inclusion])
    return {
        "estimate": found.young["x"],
        "untrained": found.young["x"] - found.explanation["learned"][0],
        "solved": strained.young_limit(glass, phases, 0)[2],
    }


def _rock(row: int) -> Row:
    """The dry bulk and shear moduli of a generated rock, cut at each plug's porosity."""
    field, found = solved.draw(_ROCKS[row]), []
    for solid in 1 - PLUGS[:, 0]:
        sample = models.sample(cuts.magnified(shapes.below(field, solid), 160), solid)
        each: Any = of_sample(shipped_for(QUARTZ), sample)
        found.append((each.bulk, each.shear))
    return {"moduli": found}


HELD_OUT = Study("stiffness-held-out", strained.COUNT, _held_out)
SCANS = Study("stiffness-scans", len(scans.SCANS), _scan)
GLASS = Study("stiffness-glass", 2 * len(SMITH), _glass)
SANDSTONES = Study("stiffness-sandstones", len(_ROCKS), _rock)


def wave_speeds(dry: Array) -> Array:
    """Vp and Vs in brine, by Gassmann's relation, from each plug's dry bulk and shear moduli."""
    (bulk, shear), porosity, mineral = np.moveaxis(dry, -1, 0), PLUGS[:, 0], QUARTZ.moduli[1, 0]
    share = 1 - bulk / mineral
    wet = bulk + share**2 / (porosity / BRINE + (share - porosity) / mineral)
    density = np.c_[porosity, 1 - porosity] @ DENSITIES
    return np.sqrt(1e9 * np.stack([wet + 4 * shear / 3, shear], -1) / density[:, None])


def held_out() -> Results:
    """Columns of the shape (media, cases, axes), with NaN in "true" where nothing was solved."""
    stored = strained.STRAINED.load()
    true = np.where(stiffness.AXIS[..., None] == range(3), stored["limit"][..., None], np.nan)
    return _with_rivals(HELD_OUT.load() | {"true": true}, stored["phases"], stiffness.FOLD)


def real() -> Results:
    """Likewise. The fitted rivals learn from the other scans."""
    count, limit = len(scans.SCANS), strained.SCANS.load()["limit"]
    phases = np.array([[(each.matrix, each.inclusion) for each in strained.SCAN_PHASES]] * count)
    return _with_rivals(SCANS.load() | {"true": young_along(limit)}, phases, np.arange(count))


def _with_rivals(found: Results, phases: Array, folds: Array) -> Results:
    true, moduli = found["true"], phases[..., 0]
    fraction, softer = found["fraction"], moduli.min(-1, keepdims=True) + 0 * found["estimate"]
    stiff = np.where(moduli[..., 1] == 1, fraction[:, None], 1 - fraction[:, None])[..., None]
    found |= {"softer": softer, "untrained": _fraction(found, phases, found["zeta"], found["eta"])}
    found["self-consistent"] = _fraction(found, phases, fraction, fraction)
    # Mori and Tanaka's scheme gets the ellipsoid's shape, and whichever matrix turns out better.
    first, second = (_fraction(found, phases, *[0 * fraction + end] * 2) for end in (0, 1))
    found["Mori–Tanaka"] = np.where(abs(first - true) < abs(second - true), first, second)

    def power(p: Array) -> Array:
        return softer + (1 - softer) * ((stiff - p[0]) / (1 - p[0])).clip(1e-9) ** p[1]

    def conducted(p: Array) -> Array:
        return p[0] * found["conductivity"].clip(1e-9) ** p[1]

    found["power of the fraction"] = _fitted(power, (0, 2), found, folds)
    return found | {"fit to conductivity": _fitted(conducted, (1, 1.3), found, folds)}


def _fraction(found: Mapping[str, Array], phases: Array, *later: Array) -> Array:
    """The untrained continued fraction, whose later levels have these shares."""
    values, frame = np.linalg.eigh(found["depolarisation"])
    shares = [
        np.c_[found["fraction"], each[:, None].repeat(60, 1)][:, None, None] for each in later
    ]
    shares = [torch.from_numpy(each.repeat(3, 2)) for each in shares]
    shapes = torch.from_numpy(np.dstack([values, np.full((*values.shape, 60), 0.5)]))[:, None]
    moduli = torch.from_numpy(bulk_and_shear(phases))
    principal = elastic_series.continued_fraction(shares[0], shapes, moduli, shares[1])
    return young(elastic_series.turned(torch.from_numpy(frame)[:, None], principal)).numpy()


def _fitted(law: Callable[[Array], Array], start: tuple, found: Results, folds: Array) -> Array:
    """Two numbers for each contrast, which give the least relative error on the other folds."""
    true, result = found["true"], np.full(found["true"].shape, np.nan)
    for ratio in (0, 0.05):
        for fold in np.unique(folds):
            here = (folds == fold)[:, None, None]
            alike = np.isclose(found["softer"], ratio)
            seen = alike & ~here & (true > BARELY)

            def misses(p: Array, seen: Array = seen) -> Array:
                return law(p)[seen] / true[seen] - 1

            best = least_squares(misses, start, loss="soft_l1", f_scale=0.02).x
            result[alike & here] = law(best)[alike & here]
    return result


def counted(results: Results, ratio: float) -> Array:
    """Where the softer phase has this modulus, and the truth is known and not too small."""
    return np.isclose(results["softer"], ratio) & (results["true"] > BARELY)


def errors(results: Results, method: str, ratio: float) -> Array:
    found = abs(results[method] / results["true"].clip(BARELY) - 1)[counted(results, ratio)]
    return found[~np.isnan(found)]


def coverage(results: Results, ratio: float, prefix: str = "") -> float:
    low, true, high = (results[name] for name in (prefix + "low", "true", prefix + "high"))
    return float(((low <= true) & (true <= high))[counted(results, ratio) & ~np.isnan(low)].mean())
