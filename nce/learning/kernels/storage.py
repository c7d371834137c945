"""The arrays in a 2D model's file."""

import dataclasses
import os
from typing import Any
from zipfile import ZipFile

import numpy as np

from nce.learning import archive
from nce.learning.kernels import resummed, series
from nce.learning.kernels.bessel import Modes
from nce.learning.kernels.familiarity import DESCRIPTORS
from nce.learning.kernels.recipe import Recipe
from nce.physics import Physics

# The name of each array in the file, and of its field in `Model`.
_ARRAYS = {
    "kernel": "_kernel",
    "measured": "_measured",
    "cv_predictions": "cv_predictions",
    "noise": "_noise",
    "descriptors": "_descriptors",
}
# Format 2 added these. A model of the plain series has no weights.
_OPTIONAL = {"weights": "_weights", "fraction_shifts": "_shifts"}


def write(path: str | os.PathLike, fields: dict[str, Any]) -> None:
    header = {"order": fields["order"], "recipe": dataclasses.asdict(fields["recipe"])}
    arrays = {name: fields[field] for name, field in _ARRAYS.items()}
    present = {
        name: fields[field] for name, field in _OPTIONAL.items() if fields[field] is not None
    }
    arrays |= present
    header["optional_arrays"] = list(present)
    if fields["modes"] is not None:
        arrays |= {f"modes_{name}": value for name, value in vars(fields["modes"]).items()}
    archive.write(path, fields["physics"], header, arrays)


def fields(physics: Physics, header: dict[str, Any], file: ZipFile) -> dict[str, Any]:
    if header["format_version"] == 1:
        recipe, names = Recipe(**header["recipe"], resum=False, statistics=()), list(_ARRAYS)
    else:
        recipe, names = Recipe(**header["recipe"]), [*_ARRAYS, *header["optional_arrays"]]
    arrays = {name: archive.array(file, name) for name in names}
    count, side = len(arrays["noise"]), series.tensor_side(physics)
    shapes = dict.fromkeys(("measured", "cv_predictions", "fraction_shifts"), (count, side, side))
    other = {"kernel": (series.ROWS, side, side), "noise": (count,), "weights": (resummed.SIZE,)}
    expected = {**shapes, **other, "descriptors": (count, len(DESCRIPTORS))}
    for name, array in arrays.items():
        dtype = physics.dtype if len(expected[name]) == 3 else float
        if array.shape != expected[name] or array.dtype != dtype:
            raise ValueError(f"{name} holds {array.dtype} of shape {array.shape}")
    learned = (arrays[name] for name in ("kernel", "weights") if name in arrays)
    if header["order"] not in (2, 3) or not all(np.isfinite(part).all() for part in learned):
        raise ValueError("its order is not 2 or 3, or its kernel or weights are not finite")
    if recipe.resum != ("weights" in arrays) or (recipe.resum and not physics.resummable):
        raise ValueError("weights must come with a resummed model for conduction, and only so")
    modes = None
    if recipe.kernel == "bessel":
        parts = (archive.array(file, f"modes_{part.name}") for part in dataclasses.fields(Modes))
        wavenumbers, envelope, coefficients = parts
        modes = Modes(wavenumbers, float(envelope), coefficients)
    learned_and_kept = {(_ARRAYS | _OPTIONAL)[name]: array for name, array in arrays.items()}
    described = {"physics": physics, "order": header["order"], "recipe": recipe, "modes": modes}
    return described | learned_and_kept
