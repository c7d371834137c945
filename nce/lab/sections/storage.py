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
    version = 3 if "isotropy" in fields["_weights"] else 2
    version = max(version, 4 * (fields["physics"].quantity == "stiffness"))
    header = {"format_version": version, "dimension": 3, "statistics": fields["_names"]}
    archive.write(path, fields["physics"], header, arrays | weights)


def fields(physics: Physics, header: dict[str, Any], file: ZipFile) -> dict[str, Any]:
    arrays = {name: archive.array(file, name) for name in _ARRAYS}
    names = tuple(map(tuple, header["statistics"]))
    weights = {}
    count, hidden = len(arrays["measured"]), archive.array(file, "network_odd_hidden").shape[-1]
    shapes: dict[str, tuple] = {"changes": (len(CHANGES),), "centre": (2,), "widening": ()}
    shapes |= dict.fromkeys(("measured", "cv_predictions"), (count, 3, 3))
    added = network.ADDED if header["format_version"] > 2 else {}
    for name, shape in (network.shapes(len(names[0]), len(names[1]), hidden) | added).items():
        weights[name], shapes[f"network_{name}"] = archive.array(file, f"network_{name}"), shape
    for name, array in (arrays | {f"network_{n}": each for n, each in weights.items()}).items():
        if array.shape != shapes[name] or array.dtype.kind != "f":
            raise ValueError(f"{name} holds {array.dtype} of shape {array.shape}")
        if array.ndim < 3 and not np.isfinite(array).all():
            raise ValueError(f"{name} is not finite")
    found = {field: arrays[name] for name, field in _ARRAYS.items()}
    tensors = {name: torch.from_numpy(each).double() for name, each in weights.items()}
    return found | {
        "physics": physics,
        "_names": names,
        "_weights": tensors,
        "_widening": float(arrays["widening"]),
    }
