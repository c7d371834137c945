"""Designs beside random media of the same fraction and interface density, on several seeds each."""

import itertools
import warnings
from dataclasses import replace
from functools import cache

import numpy as np

from nce.common.grid import wavevectors
from nce.correlations import correlate
from nce.design import matched_random, stealthy_field, zone_power, zones
from nce.exceptions import ResolutionWarning
from nce.lab.design import LossMap, learn_loss_map
from nce.lab.solvers import slab_response
from nce.learning import fit
from nce.media import band_pass_field, gaussian_field
from nce.solvers import solve
from nce.studies.datasets import WAVE, load
from nce.studies.store import Row, Study

SEEDS, SHAPE, SLAB_SHAPE = 5, (512, 512), (512, 256)
# The static value for an isotropic half-and-half medium whose phases look alike.
PERMITTIVITY = (WAVE.matrix * WAVE.inclusion) ** 0.5
K, K_E = WAVE.wavenumber, WAVE.wavenumber * (PERMITTIVITY / WAVE.matrix) ** 0.5
UNIFORM = replace(WAVE, damping=0.01)
BEAM = replace(UNIFORM, bloch=(K_E, 0))
BAND = K * np.linspace(0.7, 1.3, 13)
AT_K = len(BAND) // 2
# Three separate streams of random numbers: to test, to train, and to choose the margin.
_TEST, _TRAINING, _VALIDATION = 50, 51, 52

# The inner and outer radius of each rule's zone, and whether the texture is cleared too.
RULES = {
    "ring at k": (0.9 * K, 1.1 * K, False),
    "ring at kₑ": (0.9 * K_E, 1.1 * K_E, False),
    "disc of 1.3 kₑ": (0, 1.3 * K_E, False),
    "disc of 1.7 kₑ, texture cleared": (0, 1.7 * K_E, True),
    "disc of 2.5 kₑ": (0, 2.5 * K_E, False),
    "disc of 2.5 kₑ, texture cleared": (0, 2.5 * K_E, True),
}
SLAB_RULES = ["ring at k", "disc of 2.5 kₑ", "disc of 2.5 kₑ, texture cleared"]

# A cell of 256 pixels allows no less damping than this.
PROBE_SHAPE, PROBE_BEAM = (256, 256), replace(BEAM, damping=0.025)
# The margins to choose from, in radians per pixel, and the seeds on which each is tried.
MARGINS, MARGIN_SEEDS = (0.0, 0.04, 0.08, 0.12), 2
_TRIALS = list(itertools.product((False, True), MARGINS, range(MARGIN_SEEDS)))
# Three zones that were learned for the beam, two learned without it, and three drawn by hand.
# The last tests whether the paper's NCE owes its gain to the false rings outside the true one.
BEAM_RULES = [
    "beam's map, no margin",
    "beam's map",
    "beam's map, texture cleared",
    "uniform drive, paper's NCE",
    "uniform drive, spline variant",
    "disc, with margin",
    "two circles, with margin",
    "rectangle",
    "uniform drive, paper's NCE, outer rings cut",
]


def _pair(zone: np.ndarray, texture: bool, seed: int, stream: int = _TEST) -> list[np.ndarray]:
    """A design and its baseline."""
    rng = np.random.default_rng([stream, seed])
    image = stealthy_field(zone.shape, zone, 0.5, rng, clear_texture=texture)
    return [image, matched_random(image, rng)]


def _shine(images: list[np.ndarray]) -> Row:
    slabs = [slab_response(image, WAVE, BAND, outside=PERMITTIVITY) for image in images]
    return {
        "scattered": [slab.scattered for slab in slabs],
        "transmitted": [slab.transmitted for slab in slabs],
        "total": [slab.scattered + slab.reflected + slab.transmitted for slab in slabs],
    }


def rule_row(index: int) -> Row:
    """Each column holds the design's value and then the baseline's."""
    inner, outer, texture = list(RULES.values())[index // SEEDS]
    zone = zones.ring(SHAPE, inner, outer)
    images = _pair(zone, texture, index % SEEDS)
    # This damping is 2% short of what the solver asks for at this size; the seeds show the scatter.
    with warnings.catch_warnings(action="ignore", category=ResolutionWarning):
        return {
            "power": [zone_power(image, zone) for image in images],
            "uniform": [solve(image, UNIFORM).tensor.trace() / 2 for image in images],
            "beam": [solve(image, BEAM).tensor[1, 1] for image in images],
        }


def slab_row(index: int) -> Row:
    inner, outer, texture = RULES[SLAB_RULES[index // SEEDS]]
    row = _shine(_pair(zones.ring(SLAB_SHAPE, inner, outer), texture, index % SEEDS))
    return {name: row[name] for name in ("scattered", "total")}


def probe(index: int) -> np.ndarray:
    """A training medium: stripes of a random spacing, direction and degree of order."""
    rng = np.random.default_rng([_TRAINING, index])
    wavenumber, bandwidth, angle, alignment = rng.uniform([0.03, 0.1, 0, 0], [0.8, 0.3, np.pi, 8])
    return band_pass_field(PROBE_SHAPE, wavenumber, bandwidth, 0.5, angle, rng, alignment=alignment)


def probe_row(index: int) -> Row:
    return {"permittivity": solve(probe(index), PROBE_BEAM).tensor}


@cache
def beam_map() -> LossMap:
    """The loss of a beam along x, whose E lies along y, as learned from the probes."""
    images = [probe(index) for index in range(PROBES.count)]
    return learn_loss_map(images, PROBES.load()["permittivity"], PROBE_BEAM, np.pi / 2)


def margin_row(index: int) -> Row:
    texture, margin, seed = _TRIALS[index]
    return _shine(_pair(_read_zone(beam_map(), SLAB_SHAPE, margin), texture, seed, _VALIDATION))


def margin_gains() -> np.ndarray:
    """The rival's scattered share over the design's, indexed [texture cleared, margin, seed]."""
    ours, theirs = MARGIN_TRIALS.load()["scattered"][..., AT_K].T
    return (theirs / ours).reshape(2, len(MARGINS), MARGIN_SEEDS)


def chosen_margin(texture: bool = False) -> float:
    """The margin with the largest geometric mean gain on the validation seeds."""
    return MARGINS[np.log(margin_gains()[int(texture)]).mean(1).argmax()]


def beam_zone(rule: str, shape: tuple[int, int] = SLAB_SHAPE) -> np.ndarray:
    """The zone of one of `BEAM_RULES`."""
    margin = 0 if rule == "beam's map, no margin" else chosen_margin(rule.endswith("cleared"))
    if rule.startswith("beam's map"):
        return _read_zone(beam_map(), shape, margin)
    if rule.startswith("uniform drive"):
        loss = _uniform_map("NCE" in rule)
        if rule.endswith("outer rings cut"):
            inside = np.hypot(loss.x, loss.y[:, None]) < 1.3 * K_E
            loss = replace(loss, values=loss.values * inside)
        return _read_zone(loss, shape, margin)
    if rule == "disc, with margin":
        return zones.disc(shape, 2 * K_E + margin)
    qx, qy = wavevectors(shape)
    if rule == "rectangle":
        return (abs(qx) <= 4 * K_E) & (abs(qy) <= 1.7 * K_E)
    return np.hypot(abs(qx) - K_E, qy) <= K_E + margin


def beam_slab_row(index: int) -> Row:
    rule = BEAM_RULES[index // SEEDS]
    return _shine(_pair(beam_zone(rule), rule.endswith("cleared"), index % SEEDS))


@cache
def _uniform_map(papers: bool) -> LossMap:
    training = load("mixed-train", "band-pass-train", label="permittivity")
    options: dict = {"recipe": "paper"} if papers else {"order": 2, "symmetry": True}
    model = fit(*training, WAVE, **options)
    typical = correlate(gaussian_field(PROBE_SHAPE, 4, rng=0))
    slopes = model.sensitivity(typical, np.pi / 2, "fourier")
    return LossMap(slopes.values.imag, slopes.x, slopes.y, np.nan)


def _read_zone(loss: LossMap, shape: tuple[int, int], margin: float) -> np.ndarray:
    return zones.from_map(shape, loss.values, loss.x, loss.y, margin=margin)


ZONES = Study("design-zones", SEEDS * len(RULES), rule_row)
SLABS = Study("design-slabs", SEEDS * len(SLAB_RULES), slab_row)
PROBES = Study("beam-probes", 400, probe_row)
MARGIN_TRIALS = Study("beam-margins", len(_TRIALS), margin_row)
BEAM_SLABS = Study("beam-slabs", SEEDS * len(BEAM_RULES), beam_slab_row)
STUDIES = [ZONES, SLABS, PROBES, MARGIN_TRIALS, BEAM_SLABS]
