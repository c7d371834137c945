"""Designs beside random media of the same fraction and interface density, on five seeds each."""

import warnings
from dataclasses import replace

import numpy as np

from nce.design import matched_random, stealthy_field, zone_power, zones
from nce.physics import ResolutionWarning
from nce.solvers import slab_response, solve
from nce.studies.datasets import WAVE
from nce.studies.store import Row, Study

SEEDS, SHAPE, SLAB_SHAPE = 5, (512, 512), (512, 256)
# The static value for an isotropic half-and-half medium whose phases look alike.
PERMITTIVITY = (WAVE.matrix * WAVE.inclusion) ** 0.5
K, K_E = WAVE.wavenumber, WAVE.wavenumber * (PERMITTIVITY / WAVE.matrix) ** 0.5
UNIFORM = replace(WAVE, damping=0.01)
BEAM = replace(UNIFORM, bloch=(K_E, 0))
BAND = K * np.linspace(0.7, 1.3, 13)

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


def _pair(rule: str, shape: tuple[int, int], seed: int) -> tuple[list[np.ndarray], np.ndarray]:
    """A design and its baseline, and the zone."""
    inner, outer, texture = RULES[rule]
    zone, rng = zones.ring(shape, inner, outer), np.random.default_rng([50, seed])
    image = stealthy_field(shape, zone, 0.5, rng, clear_texture=texture)
    return [image, matched_random(image, rng)], zone


def rule_row(index: int) -> Row:
    """Each column holds the design's value and then the baseline's."""
    images, zone = _pair(list(RULES)[index // SEEDS], SHAPE, index % SEEDS)
    # This damping is 2% short of what the solver asks for at this size; the seeds show the scatter.
    with warnings.catch_warnings(action="ignore", category=ResolutionWarning):
        return {
            "power": [zone_power(image, zone) for image in images],
            "uniform": [solve(image, UNIFORM).tensor.trace() / 2 for image in images],
            "beam": [solve(image, BEAM).tensor[1, 1] for image in images],
        }


def slab_row(index: int) -> Row:
    images, _ = _pair(SLAB_RULES[index // SEEDS], SLAB_SHAPE, index % SEEDS)
    slabs = [slab_response(image, WAVE, BAND, outside=PERMITTIVITY) for image in images]
    return {
        "scattered": [slab.scattered for slab in slabs],
        "total": [slab.scattered + slab.reflected + slab.transmitted for slab in slabs],
    }


ZONES = Study("design-zones", SEEDS * len(RULES), rule_row)
SLABS = Study("design-slabs", SEEDS * len(SLAB_RULES), slab_row)
STUDIES = [ZONES, SLABS]
