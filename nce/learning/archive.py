"""The model file: NumPy arrays and a JSON header in one .npz, with no pickle."""

import io
import json
import math
import os
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from nce.common.files import write_atomically
from nce.physics import Physics, UndefinedPhysicsError, restore

# From a file's physics, header and members to the fields of a model.
Reader = Callable[[Physics, dict[str, Any], zipfile.ZipFile], dict[str, Any]]

# A file gets the lowest version that can hold it, so that older releases open what they can.
FORMAT, VERSION, NEWEST = "nce-model", 2, 4
_MAX_BYTES = 2**24
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
)


def write(path: str | os.PathLike, physics: Physics, header: dict, arrays: dict[str, Any]) -> None:
    header = {"format": FORMAT, "format_version": VERSION, "physics": physics.saved(), **header}
    arrays["header"] = json.dumps(header, default=_as_json)
    write_atomically(Path(path), lambda file: np.savez_compressed(file, **arrays))


def read(path: str | os.PathLike, fields: Reader) -> dict[str, Any]:
    with open(os.path.expanduser(path), "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
                    raise ValueError(f"it unpacks to more than {_MAX_BYTES:,} bytes")
                header = json.loads(array(archive, "header").item(), object_hook=_complex)
                if header["format"] != FORMAT:
                    raise ValueError(f"its format is {header['format']!r}")
                if header["format_version"] <= NEWEST:
                    return fields(restore(header["physics"]), header, archive)
        except UndefinedPhysicsError as error:
            raise UndefinedPhysicsError(f"{path} cannot be loaded yet: {error}") from None
        except _DAMAGE as error:
            raise ValueError(f"{path} is damaged, or is not an nce model: {error}") from error
    raise ValueError(
        f"{path} has format version {header['format_version']}, and this nce reads up to "
        f"{NEWEST}. Upgrade nce"
    )


def array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    content = io.BytesIO(archive.read(f"{name}.npy"))  # reading it whole checks its checksum
    np.lib.format.read_magic(content)
    shape, _, dtype = np.lib.format.read_array_header_1_0(content)
    if math.prod(shape) * dtype.itemsize > _MAX_BYTES:
        raise ValueError(f"{name} claims the shape {shape}")
    content.seek(0)
    return np.lib.format.read_array(content, allow_pickle=False)


def _as_json(value: Any) -> Any:
    if isinstance(value, complex | np.complexfloating):
        return {"real": float(value.real), "imag": float(value.imag)}
    if isinstance(value, np.generic):
        return value.item()
    raise ValueError(f"a model file holds only numbers, text and tuples of them, got {value!r}")


def _complex(entry: dict[str, Any]) -> Any:
    return complex(entry["real"], entry["imag"]) if set(entry) == {"real", "imag"} else entry
