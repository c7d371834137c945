"""A model of either kind, from its file."""

import os
from typing import Any
from zipfile import ZipFile

from nce import lab
from nce.learning import archive
from nce.learning.archive import FORMAT, VERSION
from nce.learning.kernels import storage as kernels
from nce.learning.kernels.model import Model
from nce.physics import Physics

__all__ = ["FORMAT", "VERSION", "Model", "load_model", "read", "write", "write_sections"]

write = kernels.write


def write_sections(path: str | os.PathLike, fields: dict[str, Any]) -> None:
    lab.storage.write(path, fields)


def load_model(path: str | os.PathLike) -> "Model | lab.SectionModel":
    """Read the `Model` or `SectionModel` that `save` wrote. No code in the file is run."""
    fields = read(path)
    if "recipe" in fields:
        return Model(**fields)
    return lab.model_from_fields(fields)


def read(path: str | os.PathLike) -> dict[str, Any]:
    """The fields of the model in a file."""

    def fields(physics: Physics, header: dict[str, Any], file: ZipFile) -> dict[str, Any]:
        kind = lab.storage if header.get("dimension") == 3 else kernels
        return kind.fields(physics, header, file)

    return archive.read(path, fields)
