"""Ask anyone, or any language model, for a design: blinded maps out, a JSON proposal back."""

import json
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from nce.common import checks
from nce.correlations import Sample
from nce.design import zones
from nce.design.level_cut import LevelCut
from nce.design.measures import matched_random
from nce.design.objectives import Directional
from nce.design.stealthy import ITERATIONS, clear_zone
from nce.learning.kernels.model import Model
from nce.physics import Physics
from nce.solvers import solve

FORMAT_VERSION = 1
_MAX_CHARACTERS, _MAX_ZONES = 100_000, 64
# Each kind of zone, and the numbers that define it.
_SHAPES: dict[str, tuple[Callable[..., np.ndarray], tuple[str, ...]]] = {
    "disc": (zones.disc, ("radius",)),
    "ring": (zones.ring, ("inner", "outer")),
    "ellipse": (zones.ellipse, ("radii", "angle")),
    "sectors": (zones.sectors, ("inner", "outer", "angle", "width")),
}
# How many times more power the starting noise has in a boosted zone.
_BOOST = 100
# The directions whose maps are exported, and how much each picture is enlarged.
_DEGREES, _ZOOM = (0, 45, 90, 135), 8

_PROMPT = """\
A material is a periodic pattern of two phases. It has a property P that depends on direction and
may be complex. The attached maps show how P responds to the pattern's power spectrum: where a map
is positive, adding power at that wavevector raises that part of P.

real_A and imag_A show the real and imaginary parts of P along the direction A degrees from +x
towards +y. Each comes as a picture (red is positive, blue negative, white zero; all share one
scale) and as a table whose first row holds qx and whose first column holds qy. In a picture qx
runs to the right and qy upwards, each from -{reach:.3f} to {reach:.3f} radians per pixel.

The volume fraction is fixed at {fraction:.3g}, and with it the total power: what you remove in one
place appears in another. Propose a spectrum that maximises

    {real:g} * Re P {imag:+g} * Im P, {where}.

Reply with one JSON object and nothing else:

    {{"format_version": {version}, "suppress": [ZONE, ...], "boost": [ZONE, ...], "reason": "..."}}

One list may be empty. Wavenumbers are radians per pixel, angles are radians, and a ZONE is one of

    {{"shape": "disc", "radius": R}}
    {{"shape": "ring", "inner": R1, "outer": R2}}
    {{"shape": "ellipse", "radii": [ALONG, ACROSS], "angle": A}}
    {{"shape": "sectors", "inner": R1, "outer": R2, "angle": A, "width": W}}

Sectors are two opposite pieces of a ring, each W wide, about the direction A.
"""


@dataclass(frozen=True, eq=False)
class Verdict:
    """A built proposal, as the solver sees it.

    Attributes
    ----------
    image, solved
        The microstructure and its effective tensor.
    baseline
        The tensor of a random medium with the same fraction and interface density.
    gain
        The objective's score for `solved` less that for `baseline`. Above 0, the proposal helped.
    """

    image: np.ndarray
    solved: np.ndarray
    baseline: np.ndarray
    gain: float


def export_challenge(
    folder: str | os.PathLike,
    model: Model,
    sample: Sample,
    objective: Directional,
    reach: float = 0.6,
) -> Path:
    """Write Fourier sensitivity maps as .png and .csv, and prompt.txt, whose path is returned.

    Nothing written names the property, its unit or its physics. The maps are taken at `sample`,
    and cover wavevectors up to `reach` radians per pixel. `folder` must be new or empty.
    """
    _check_directional(objective)
    reach = checks.number("reach", reach, 0.1, 3)
    maps: dict[str, np.ndarray] = {}
    for degrees in _DEGREES:
        slopes = model.sensitivity(sample, math.radians(degrees), "fourier")
        kept = abs(slopes.x) <= reach
        axis, values = slopes.x[kept], slopes.values[np.ix_(kept, kept)]
        maps |= {f"real_{degrees}": values.real, f"imag_{degrees}": values.imag}
    scale = max(abs(values).max() for values in maps.values()) or 1

    folder = Path(folder)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise ValueError(f"folder must be new or empty, got {str(folder)!r}")
    folder.mkdir(parents=True, exist_ok=True)
    for name, values in maps.items():
        table = np.block([[np.nan, axis], [axis[:, None], values / scale]])
        np.savetxt(folder / f"{name}.csv", table, "%.3f", ",")
        _picture(values / scale).save(folder / f"{name}.png")
    where = "averaged over all directions"
    if objective.angle is not None:
        where = f"along the direction {math.degrees(objective.angle):g} degrees"
    settings = {"reach": axis[-1], "fraction": sample.fraction, "version": FORMAT_VERSION}
    prompt = folder / "prompt.txt"
    prompt.write_text(_PROMPT.format(**vars(objective), **settings, where=where), "utf-8")
    return prompt


def score_proposal(
    proposal: str,
    physics: Physics,
    objective: Directional,
    fraction: float = 0.5,
    shape: Sequence[int] = (256, 256),
    rng: checks.Rng = None,
    *,
    feature_size: float = 4.0,
) -> Verdict:
    """Build the microstructure that a JSON text proposes, and score it with the solver.

    Noise is strengthened in the zones to boost, and then `stealthy_field`'s iteration clears the
    zones to suppress. Where the two overlap, suppression wins.
    """
    _check_directional(objective)
    cut = LevelCut(zones.checked_shape(shape), fraction, feature_size)
    suppress, boost = _read(proposal, cut.shape)
    generator = np.random.default_rng(rng)
    start = cut.noise(generator)
    start[boost[..., : start.shape[-1]]] *= math.sqrt(_BOOST)
    if suppress.any():
        image = clear_zone(cut, start, suppress, clear_texture=False, iterations=ITERATIONS)
    else:
        image = cut.without_specks(np.fft.irfftn(start, cut.shape, range(len(cut.shape))))
    solved, baseline = (solve(x, physics).tensor for x in (image, matched_random(image, generator)))
    return Verdict(image, solved, baseline, objective.score(solved) - objective.score(baseline))


def _read(text: str, shape: tuple[int, ...]) -> list[np.ndarray]:
    """The union of the zones to suppress, and of those to boost."""
    if not isinstance(text, str):
        raise ValueError(f"proposal must be JSON text, got {type(text).__name__}")
    checks.integer("the number of characters in proposal", len(text), 1, _MAX_CHARACTERS)
    try:  # A reply often wraps its object in a code fence.
        data = json.loads(text[max(text.find("{"), 0) : text.rfind("}") + 1])
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"proposal must hold one JSON object, but: {error}") from None
    checks.choice("format_version", data.get("format_version"), [FORMAT_VERSION])
    for key in data:
        checks.choice(
            "each key of proposal", key, ["format_version", "suppress", "boost", "reason"]
        )
    unions = []
    for action in ("suppress", "boost"):
        listed, union = data.get(action, []), np.zeros(shape, bool)
        if not isinstance(listed, list) or len(listed) > _MAX_ZONES:
            raise ValueError(f"{action} must list at most {_MAX_ZONES} zones, got {listed!r:.80}")
        for index, entry in enumerate(listed):
            try:
                union |= _zone(entry, shape)
            except ValueError as error:
                raise ValueError(f"{action}[{index}]: {error}") from None
        unions.append(union)
    if not any(union.any() for union in unions):
        raise ValueError("proposal must list a zone under suppress or boost, got none")
    return unions


def _zone(entry: Any, shape: tuple[int, ...]) -> np.ndarray:
    if not isinstance(entry, dict):
        raise ValueError(f"a zone must be a JSON object, got {entry!r:.80}")
    checks.choice("shape", entry.get("shape"), _SHAPES)
    make, keys = _SHAPES[entry["shape"]]
    if set(entry) != {"shape", *keys}:
        raise ValueError(f"the keys must be shape, {', '.join(keys)}, got {', '.join(entry)}")
    return zones.checked_zone(make(shape, *(entry[key] for key in keys)), shape)


def _check_directional(objective: object) -> None:
    if not isinstance(objective, Directional):
        raise ValueError(f"objective must be a Directional, got {objective!r}")


def _picture(values: np.ndarray) -> Image.Image:
    """Values from −1 to 1 as blue, white and red, with y upwards."""
    colours = 1 - np.stack([(-values).clip(0), abs(values), values.clip(0)], axis=-1)[::-1]
    return Image.fromarray(np.uint8(np.rint(255 * colours)).repeat(_ZOOM, 0).repeat(_ZOOM, 1))
