"""The arrays in the file of a model for sections."""

import os
from typing import Any
from zipfile import ZipFile

import numpy as np
import torch

from nce.lab.sections import network
from nce.lab.sections.changes import CHANGES
from nce.learning import archive
from nce.physics import Physics

# The name of each array in the file, and of its field in `SectionModel`. The weights come too.
_ARRAYS = {
    "measured": "_measured",
    "cv_predictions": "cv_predictions",
    "changes": "_changes",
    "centre": "_centre",
    "widening": "_widening",
}


def write(path: str | os.PathLike, fields: dict[str, Any]) -> None:
    weights = {f"network_{name}": each.float().numpy() for name, each in fields["_weights"].items()}
    arrays = {name: fields[field] for name, field in _ARRAYS.items()}
    # The oldest format that can hold the model.
    if fields["physics"].quantity == "stiffness":
        version = 4
    else:
        version = 3 if "isotropy" in fields["_weights"] else 2
    header = {"format_version": version, "dimension": 3, "statistics": fields["_names"]}
    archive.write(path, fields["physics"], header, arrays | weights)


def fields(physics: Physics, header: dict[str, Any], file: ZipFile) -> dict[str, Any]:
    """The model's fields, from a file whose arrays are checked on the way."""
    arrays = {name: archive.array(file, name) for name in _ARRAYS}
    names = tuple(map(tuple, header["statistics"]))
    count, hidden = len(arrays["measured"]), archive.array(file, "network_odd_hidden").shape[-1]
    weight_shapes = network.shapes(odd=len(names[0]), even=len(names[1]), hidden=hidden)
    if header["format_version"] > 2:
        weight_shapes |= network.SHAPES_SINCE_FORMAT_3
    shapes: dict[str, tuple] = {"changes": (len(CHANGES),), "centre": (2,), "widening": ()}
    shapes |= dict.fromkeys(("measured", "cv_predictions"), (count, 3, 3))
    for name, shape in weight_shapes.items():
        arrays[f"network_{name}"] = archive.array(file, f"network_{name}")
        shapes[f"network_{name}"] = shape
    for name, array in arrays.items():
        if array.shape != shapes[name] or array.dtype.kind != "f":
            raise ValueError(f"{name} holds {array.dtype} of shape {array.shape}")
        if array.ndim < 3 and not np.isfinite(array).all():  # a tensor may have unmeasured entries
            raise ValueError(f"{name} is not finite")
    weights = {name: torch.from_numpy(arrays[f"network_{name}"]).double() for name in weight_shapes}
    return {field: arrays[name] for name, field in _ARRAYS.items()} | {
        "physics": physics,
        "_names": names,
        "_weights": weights,
        "_widening": float(arrays["widening"]),
    }
