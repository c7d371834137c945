"""The estimate of stiffness against the solver, its rivals and the laboratory."""

from collections.abc import Callable, Mapping
from typing import cast

import numpy as np
import torch
from scipy.optimize import least_squares

from nce.lab.sections import elastic_series
from nce.lab.sections.choice import shipped_for
from nce.lab.sections.elastic import young
from nce.lab.sections.estimating import StiffnessEstimate, of_sample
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
_LATER_LEVELS = 60


def _estimates(
    model: SectionModel, scalar: SectionModel, sample: SectionSample, lone: Array, cases: list
) -> Row:
    """From 24 sections and the true fraction, and from the section `lone` and nothing else."""
    row: dict = {
        name: getattr(sample, name) for name in ("fraction", "depolarisation", "zeta", "eta")
    }
    each_case = [model.with_physics(physics) for physics in cases]
    for prefix, seen in (("", sample), ("lone ", models.sample(lone))):
        moduli = [(young_along(each.predict(seen)), *each.interval(seen)) for each in each_case]
        columns = np.array(moduli, np.float32).swapaxes(0, 1)
        if not seen.mixed:
            columns[:] = np.nan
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
    gaps, measurement = divmod(row, len(SMITH))
    room, fraction = 1 + GAP * gaps, SMITH[measurement, 0]
    rng = np.random.default_rng([25, measurement])
    centres, axes = shapes.packed(rng, 8 * room, fraction * room**3, variety=0, most=1)
    glass = shapes.distances(2 * centres, 2 * axes / room, reach=0.01, side=192)[0] < 0
    sample = models.sample({"xy": np.concatenate([*cuts.sections(glass).values()])}, fraction)
    estimated = _estimated(sample, GLASS_IN_EPOXY)
    phases = np.array([GLASS_IN_EPOXY.matrix, GLASS_IN_EPOXY.inclusion])
    _, _, limit = strained.young_limit(glass, phases, 0)
    return {
        "estimate": estimated.young["x"],
        "untrained": estimated.young["x"] - estimated.explanation["learned"][0],
        "solved": limit,
    }


def _rock(row: int) -> Row:
    """The dry bulk and shear moduli of a generated rock, cut at each plug's porosity."""
    field, moduli = solved.draw(_ROCKS[row]), []
    for solid in 1 - PLUGS[:, 0]:
        sample = models.sample(cuts.magnified(shapes.below(field, solid), 160), solid)
        estimated = _estimated(sample, QUARTZ)
        moduli.append((estimated.bulk, estimated.shear))
    return {"moduli": moduli}


def _estimated(sample: SectionSample, physics: Elasticity) -> StiffnessEstimate:
    return cast(StiffnessEstimate, of_sample(shipped_for(physics), sample))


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


def _with_rivals(table: Results, phases: Array, folds: Array) -> Results:
    true, moduli = table["true"], phases[..., 0]
    fraction, softer = table["fraction"], moduli.min(-1, keepdims=True) + 0 * table["estimate"]
    stiff = np.where(moduli[..., 1] == 1, fraction[:, None], 1 - fraction[:, None])[..., None]
    table |= {"softer": softer, "untrained": _fraction(table, phases, table["zeta"], table["eta"])}
    table["self-consistent"] = _fraction(table, phases, fraction, fraction)
    # Mori and Tanaka's scheme gets the ellipsoid's shape, and whichever matrix turns out better.
    ends = np.zeros_like(fraction), np.ones_like(fraction)
    first, second = (_fraction(table, phases, end, end) for end in ends)
    table["Mori–Tanaka"] = np.where(abs(first - true) < abs(second - true), first, second)

    def power(parameters: Array) -> Array:
        threshold, exponent = parameters
        beyond = ((stiff - threshold) / (1 - threshold)).clip(1e-9)
        return softer + (1 - softer) * beyond**exponent

    def conducted(parameters: Array) -> Array:
        factor, exponent = parameters
        return factor * table["conductivity"].clip(1e-9) ** exponent

    table["power of the fraction"] = _fitted(power, (0, 2), table, folds)
    return table | {"fit to conductivity": _fitted(conducted, (1, 1.3), table, folds)}


def _fraction(table: Mapping[str, Array], phases: Array, zeta: Array, eta: Array) -> Array:
    """The untrained continued fraction, whose later levels have these shares."""

    def shares(later: Array) -> torch.Tensor:
        by_level = np.c_[table["fraction"], later[:, None].repeat(_LATER_LEVELS, 1)]
        return torch.from_numpy(by_level[:, None, None].repeat(3, 2))

    values, frame = np.linalg.eigh(table["depolarisation"])
    spheres = np.full((*values.shape, _LATER_LEVELS), 0.5)
    depolarisations = torch.from_numpy(np.dstack([values, spheres]))[:, None]
    moduli = torch.from_numpy(bulk_and_shear(phases))
    principal = elastic_series.continued_fraction(
        shares(zeta), depolarisations, moduli, shares(eta)
    )
    return young(elastic_series.turned(torch.from_numpy(frame)[:, None], principal)).numpy()


def _fitted(law: Callable[[Array], Array], start: tuple, table: Results, folds: Array) -> Array:
    """Two numbers for each contrast, which give the least relative error on the other folds."""
    true, result = table["true"], np.full(table["true"].shape, np.nan)
    for ratio in (0, 0.05):
        for fold in np.unique(folds):
            here = (folds == fold)[:, None, None]
            alike = np.isclose(table["softer"], ratio)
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
    misses = abs(results[method] / results["true"].clip(BARELY) - 1)[counted(results, ratio)]
    return misses[~np.isnan(misses)]


def coverage(results: Results, ratio: float, prefix: str = "") -> float:
    low, true, high = (results[name] for name in (prefix + "low", "true", prefix + "high"))
    return float(((low <= true) & (true <= high))[counted(results, ratio) & ~np.isnan(low)].mean())
