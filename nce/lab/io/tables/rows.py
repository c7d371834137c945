"""Read the rows under a header, each into its images and the entries of its tensor."""

import cmath
import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from nce.common.planes import PLANES
from nce.lab.io.tables import numbers, paths, units
from nce.lab.io.tables.titles import Column, axes_of, entry_of
from nce.lab.io.tables.units import Unit
from nce.lab.io.tables.workbook import Rows

RELATIVE = "relative to the pores"
PER_POROSITY = "relative to the pores, per unit of porosity"

_SUMMARY = re.compile(
    r"(?i)(?:(?:grand|overall|sub) ?)?(?:totals?|sum|mean|average|avg|median|min(?:imum)?|"
    r"max(?:imum)?|count|n(?= ?=|$)|s\.?d|st(?:an)?d(?:ard)?\.? ?(?:dev(?:iation)?|err(?:or)?)?|"
    r"stdev|sem|summe|gesamt|mittelwert|moyenne|σ$)(?![^\W_]).*|.* (?:total|mean|average)"
)
_REPEATABILITY = 0.1  # repeats of a measurement lie within this share of their mean
_NO_NAME = re.compile(r"(?i)\W*|n/a|nan|null|none")

Cells = list[tuple[Column, str]]


@dataclass
class Row:
    """`images` pairs each file with its plane, or with ""; `values` maps "xx" and so on, or ""."""

    number: int
    name: str = ""
    sample: str = ""
    images: list[tuple[str, Path]] = field(default_factory=list)
    values: dict[str, complex] = field(default_factory=dict)
    shares: dict[str, float] = field(default_factory=dict)


class Reader:
    """Reads a table's rows, converting every measurement to the first unit that it meets."""

    def __init__(
        self, columns: list[Column], folder: Path, must_exist: bool, notes: list[str]
    ) -> None:
        self.columns, self.folder, self.notes = columns, folder, notes
        self.must_exist = must_exist
        self.quantity = next((column.quantity for column in columns if column.quantity), "")
        self.unit: Unit | None = None

    def read(self, body: Rows, separator: str) -> list[Row]:
        table = {number: list(zip(self.columns, cells, strict=True)) for number, cells in body}
        labels = {number: self._aside(cells) for number, cells in table.items()}
        labels |= _commented({n: cells[0] for n, cells in table.items() if not labels[n]})
        if skipped := [f"row {number} ({label!r})" for number, label in labels.items() if label]:
            self.notes.append(f"skipped as totals or notes: {', '.join(skipped)}")
        table = {number: cells for number, cells in table.items() if not labels[number]}
        every = [cell for cells in table.values() for cell in cells]
        self.style = numbers.find_style(
            _texts(every, "measured", "fraction", "porosity"), separator
        )
        self.porosity_in_per_cent = all(_whole_part(text) > 1 for text in _texts(every, "porosity"))
        self.has_directions = bool(_texts(every, "direction"))
        return [self._row(number, cells) for number, cells in table.items()]

    def _aside(self, cells: Cells) -> str:
        """The label of a row of totals or notes, or "" for a sample's row."""
        texts = list(dict.fromkeys(text for _, text in cells if text))
        images = _texts(cells, "image")
        if texts[0].startswith("#") and paths.looks_like_file(texts[0]):
            return "" if paths.matches(texts[0], self.folder) else texts[0]
        if any(paths.looks_like_file(t) or paths.matches(t, self.folder) for t in images):
            return ""
        labels = [text for text in texts if not numbers.is_number(text)]
        if label := next(filter(_SUMMARY.fullmatch, labels[:1] + images), None):
            return label
        prose = len(labels) == len(texts) and re.search(r"^[#*]|\w:|\w \w", texts[0])
        return texts[0][:40] if prose else ""

    def _row(self, number: int, cells: Cells) -> Row:
        width = max(place for place, (column, _) in enumerate(cells) if column.title) + 1
        if any(text for column, text in cells[width:] if not column.role):
            raise ValueError(
                f"row {number} has more cells than the header has titles. Is a column's title "
                "missing, or does a decimal comma or a list of images need quotation marks?"
            )
        names = [text for column, text in cells if column.role in ("sample", "name") and text]
        row = Row(number, " ".join(names or _texts(cells, "image")[:1]))
        for role in ("name", "sample"):  # an id may number a sample's images
            own = [t for c, t in cells if c.role == role and not _NO_NAME.fullmatch(t)]
            row.sample = " ".join(" ".join(own).split()) or row.sample
        parts: dict[tuple[str, bool], list[complex]] = defaultdict(list)
        for column, text in cells:
            if numbers.is_blank(text):
                continue
            try:
                if column.role in ("fraction", "porosity"):
                    row.shares[column.role] = self._share(column, text)
                elif column.role == "measured":
                    parts[column.entry, column.imaginary].append(self._value(column, text, cells))
            except ValueError as error:
                raise ValueError(f"row {number}, column {column.title!r} {error}") from None
        try:
            row.images = self._images(cells)
            entries = _entries({key: self._mean(values) for key, values in parts.items()})
            row.values = self._along_direction(number, entries, "".join(_texts(cells, "direction")))
        except ValueError as error:
            raise ValueError(f"row {number}: {error}") from None
        return row

    def _mean(self, repeats: list[complex]) -> complex:
        mean = sum(repeats) / len(repeats)
        if len(repeats) > 1:
            titles = ", ".join(column.title for column in self.columns if column.repeat)
            if max(abs(value - mean) for value in repeats) > _REPEATABILITY * abs(mean):
                raise ValueError(
                    f"{titles} differ too much to be taken for repeats. Give their mean in one "
                    "column, or, if they are directions, title them xx, yy and zz"
                )
            self.notes.append(f"{titles} were taken for repeats, not directions, and averaged")
        return mean

    def _images(self, cells: Cells) -> list[tuple[str, Path]]:
        images = []
        for column, text in cells:
            if column.role == "image" and not numbers.is_blank(text):
                stated = _texts(cells, "plane") + ([column.entry] if column.entry else [])
                planes = set(map(axes_of, stated))
                if len(planes) > 1 or not planes <= set(PLANES):
                    raise ValueError(
                        "the plane must be one of xy, xz and yz, where the first axis runs along "
                        f"the image's rows; got {' and '.join(map(repr, stated))}"
                    )
                files = paths.find_images(text, self.folder, self.must_exist)
                images += [("".join(planes), file) for file in files]
        return images

    def _share(self, column: Column, text: str) -> float:
        value, unit = numbers.read_cell(text, self.style)
        stated = unit or re.search("(?i)%|per ?cent|pct", column.title)
        if stated or (column.role == "porosity" and self.porosity_in_per_cent):
            value = complex(float(f"{value.real / 100:.15g}"), value.imag)
        if value.imag or not 0 <= value.real <= 1 or (unit and unit.kind != "%"):
            raise ValueError(f"must be from 0 to 1, or from 0% to 100%, got {text!r}")
        return value.real

    def _value(self, column: Column, text: str, cells: Cells) -> complex:
        value, own = numbers.read_cell(text, self.style)
        beside = [units.any_unit(units.plain(text)) for text in _texts(cells, "unit")]
        unit = own or (beside[0] if beside else column.unit)
        axes = column.entry or axes_of("".join(_texts(cells, "direction")))
        diagonal = len(set(axes)) < 2
        if value.real < 0 and diagonal and not column.imaginary:
            raise ValueError(f"must not be negative, got {text!r}")
        if self.quantity in ("resistivity", "formation factor", "tortuosity"):
            if not diagonal or column.imaginary or value.imag:
                raise ValueError("cannot be inverted by itself; give the conductivity instead")
            if value == 0 or (value.real < 1 and self.quantity != "resistivity"):
                least = "above 0" if self.quantity == "resistivity" else "at least 1"
                raise ValueError(f"must be {least}, as a {self.quantity} is, got {text!r}")
            value, unit = 1 / value.real, unit and units.inverse(unit)
        elif unit and unit.kind == units.RESISTIVE:
            raise ValueError(f"is in {unit.text}; if it is a resistivity, title it so")
        if not cmath.isfinite(value) or (value.imag and column.imaginary):
            wanted = "finite and real" if column.imaginary else "finite"
            raise ValueError(f"must be {wanted}, got {text!r}")
        if unit and unit.kind == "%":
            if self.quantity != "relative diffusivity":
                raise ValueError(f"must be in the phases' unit, not in per cent, got {text!r}")
            return value / 100
        return value * self._conversion(unit)

    def _conversion(self, unit: Unit | None) -> float:
        if unit is None:
            return 1
        self.unit = self.unit or unit
        try:
            factor = units.ratio(unit, self.unit)
        except ValueError as error:
            raise ValueError(f"is in another unit: {error}") from None
        if factor != 1:
            self.notes.append(
                f"values in {unit.text} were converted to {self.unit.text}. Give the phases' "
                f"properties in {self.unit.text}"
            )
        return factor

    def _along_direction(
        self, number: int, values: dict[str, complex], text: str
    ) -> dict[str, complex]:
        if not text and self.has_directions and "" in values:
            self.notes.append(f"row {number} has no direction, so its value is taken for all")
        if not text or not values or text.lower() in ("isotropic", "iso", "all"):
            return values
        entry = entry_of(axes_of(text))
        component = any(c.role == "direction" and "comp" in c.title.lower() for c in self.columns)
        if len(set(entry)) != 1 and not (entry and component):
            raise ValueError(f"the direction must be x or y, as in the images, or z; got {text!r}")
        if set(values) - {"", entry}:
            raise ValueError(f"the direction {text!r} contradicts the titles of the measurements")
        return {entry: next(iter(values.values()))}


def _commented(firsts: dict[int, tuple[Column, str]]) -> dict[int, str]:
    """The rows that start with #, // or %, unless that is how the samples are numbered."""
    marked = {
        number: text
        for number, (column, text) in firsts.items()
        if column.role != "image" and re.match("#(?!N/A)|//|%", text)
    }
    numbered = all(re.fullmatch(r"# ?\d+\w?", text) for text in marked.values())
    enough_for_names = len(firsts) / 2 if numbered else len(firsts)
    return {} if len(marked) >= enough_for_names else marked


def _whole_part(text: str) -> int:
    digits = re.match(r"\d+", text)
    return int(digits[0]) if digits else 0


def _texts(cells: Cells, *roles: str) -> list[str]:
    return [text for column, text in cells if column.role in roles and not numbers.is_blank(text)]


def _entries(parts: dict[tuple[str, bool], complex]) -> dict[str, complex]:
    """Join each entry's real and imaginary parts."""
    values = {entry: value for (entry, imaginary), value in parts.items() if not imaginary}
    for (entry, imaginary), value in parts.items():
        if imaginary and (entry not in values or values[entry].imag):
            raise ValueError(
                f"the imaginary part of {entry or 'the value'} needs a real part beside it"
            )
        if imaginary:
            values[entry] += 1j * value
    if "" in values and len(values) > 1:
        raise ValueError("give a scalar or a tensor's entries, not both")
    return values
