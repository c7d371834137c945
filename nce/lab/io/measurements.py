"""Read a table that names each sample's images and gives what was measured on it."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nce.common import checks
from nce.exceptions import MeasurementWarning
from nce.lab.io.tables import cells, samples
from nce.lab.io.tables.header import OF_PORES, Header, choose_columns, find_header
from nce.lab.io.tables.paths import files_in
from nce.lab.io.tables.rows import PER_POROSITY, RELATIVE, Reader, Row
from nce.lab.io.tables.titles import Column

TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xlsm"}
_MOST_NOTES = 10


@dataclass(frozen=True, eq=False)
class Measurement:
    """One sample of a table.

    Attributes
    ----------
    name
        From the sample column, or else the text of the image column.
    row
        Where it first stands in the file, counting from 1 as a spreadsheet does.
    images
        Its image files.
    tensor
        Shape (2, 2), or (3, 3) for a 3D material; real or complex, with NaN for what was not
        measured.
    fraction
        The inclusion's known fraction, or None. If the table gives only a porosity, it is that.
    planes
        The plane of each image: "xy", "xz" or "yz". Empty if the table gives none.
    porosity
        The pores' known fraction, or None.
    unit
        That of `tensor`, or None if the table gives none. It is "relative to the pores" for a
        formation factor, a tortuosity or a relative diffusivity.
    """

    name: str
    row: int
    images: tuple[Path, ...]
    tensor: np.ndarray
    fraction: float | None
    planes: tuple[str, ...] = ()
    porosity: float | None = None
    unit: str | None = None


def read_measurements(
    table: str | os.PathLike[str], *, dimension: int | None = None
) -> list[Measurement]:
    """Read a CSV, TSV or xlsx table, or the only such table in a folder.

    The column `image` names files, folders or patterns, relative to the table and separated by
    `;` or `|`. The column `value` holds a scalar, or `xx`, `yy`, `xy` and so on hold a tensor's
    entries. `sample`, `fraction`, `direction` and `plane` are optional. An empty cell means not
    measured. Rows with one sample name, or with the same images, are one sample.

    Parameters
    ----------
    table
        The file or its folder.
    dimension
        That of the material. By default it is 3 if the table names a plane or z, and otherwise 2.

    Raises
    ------
    ValueError
        With the row, if an image is missing or a value is bad or ambiguous.

    Warns
    -----
    MeasurementWarning
        For whatever was skipped, converted or averaged.
    """
    path = find_table(table)
    measurements = read_samples(path, dimension)
    if rows := [each.row for each in measurements if each.unit == PER_POROSITY]:
        raise ValueError(
            f"{path}: row {rows[0]} gives a tortuosity but no porosity. Add a column `porosity`, "
            "or use load_samples, which takes it from the images"
        )
    return measurements


def find_table(table: str | os.PathLike[str]) -> Path:
    if not isinstance(table, str | os.PathLike):
        raise ValueError(
            f"table must be the path of a file or a folder, got {type(table).__name__}"
        )
    path = Path(table).expanduser()
    if not path.is_dir():
        return path
    tables = files_in(path, TABLE_SUFFIXES)
    if len(tables) != 1:
        names = ", ".join(file.name for file in tables) or "none"
        raise ValueError(f"{path} must hold one CSV, TSV or xlsx table, got {names}")
    return tables[0]


def read_samples(
    path: Path, dimension: int | None, must_exist: bool = True, elastic: bool | None = None
) -> list[Measurement]:
    """As `read_measurements`, but a tortuosity may lack its porosity, and files may be missing."""
    if dimension is not None:
        dimension = checks.integer("dimension", dimension, 2, 3)
    notes: list[str] = []
    try:
        measurements = _read(path, dimension, must_exist, elastic, notes)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    notes = list(dict.fromkeys(notes))
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = ["; ".join(notes[_MOST_NOTES:])]
    for note in notes:
        warnings.warn(f"{path}: {note}", MeasurementWarning, stacklevel=3)
    return measurements


def _read(
    path: Path, dimension: int | None, must_exist: bool, elastic: bool | None, notes: list[str]
) -> list[Measurement]:
    header, separator = _header(path)
    try:
        columns = choose_columns(header, notes, elastic)
    except ValueError as error:
        raise ValueError(f"row {header.row}: {error}") from None
    reader = Reader(columns, path.parent, must_exist, notes)
    rows = reader.read(header.body, separator)
    if not rows:
        raise ValueError(f"there are no samples under the header in row {header.row}")
    dimension = _dimension(columns, rows, dimension)
    return [_measurement(group, reader, dimension, notes) for group in samples.group(rows, notes)]


def _measurement(rows: list[Row], reader: Reader, dimension: int, notes: list[str]) -> Measurement:
    """One sample, from all the rows that describe it."""
    images = list(dict.fromkeys(image for row in rows for image in row.images))
    fraction = samples.share(rows, "fraction", notes)
    porosity = samples.share(rows, "porosity", notes)
    tensor = samples.tensor(rows, dimension, notes)
    unit = reader.unit.text if reader.unit else None
    if reader.quantity in OF_PORES:
        unit = RELATIVE
    if reader.quantity == "tortuosity" and porosity is not None:
        tensor *= porosity
    elif reader.quantity == "tortuosity" and not np.isnan(tensor).all():
        unit = PER_POROSITY
    first = rows[0]
    return Measurement(
        name=first.sample if len(rows) > 1 and first.sample else first.name,
        row=first.number,
        images=tuple(file for _, file in images),
        tensor=tensor,
        fraction=porosity if fraction is None else fraction,
        planes=tuple(plane for plane, _ in images if plane),
        porosity=porosity,
        unit=unit,
    )


def _header(path: Path) -> tuple[Header, str]:
    table = cells.read_table(path, lambda rows: find_header(rows) is not None)
    if table and (header := find_header(table.rows)):
        return header, table.separator
    # A table of samples to predict has no measurements, but then no title may be a riddle.
    table = cells.read_table(path, lambda rows: find_header(rows, measured=False) is not None)
    hint = ""
    if table and (header := find_header(table.rows, measured=False)):
        unknown = [column.title for column in header.columns if column.title and not column.role]
        if not unknown:
            return header, table.separator
        hint = f". In row {header.row}, these titles are not known: {', '.join(unknown)}"
    raise ValueError(
        "no row is a header. It needs a column `image`, and `value` or any of `xx`, `yy` and "
        f"`xy`, separated by commas, semicolons or tabs{hint}"
    )


def _dimension(columns: list[Column], rows: list[Row], asked: int | None) -> int:
    entries = [column.entry for column in columns] + [key for row in rows for key in row.values]
    has_depth = "z" in "".join(entries) or any(plane for row in rows for plane, _ in row.images)
    if asked == 2 and has_depth:
        raise ValueError("it names a plane or z, so it describes a 3D material, not a 2D one")
    return asked or (3 if has_depth else 2)
