"""Numbers from the text of cells, in any country's spelling."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from nce.lab.io.tables.units import Unit, known_unit, plain
from nce.lab.io.tables.workbook import StoredNumber

_NOT_MEASURED = re.compile(r"|#?n[./]?a\.?|n[./]?d\.?|nan|null|none|not measured|[-–—−]+|\?|\\n")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(
    r"(?P<whole>[+-]?[1-9]\d{0,2}(?P<mark>[., '’])\d{3}(?:(?P=mark)\d{3})*)"
    r"(?!(?P=mark))(?P<decimals>[.,]\d*)?"
)
_OTHER_MARK = {".": ",", ",": "."}
_POWER_OF_TEN = re.compile(r"(?<=\d)\s*[x×*·⋅]\s*10(?:\^|\*\*|(?=-))\(?([+-]?\d+)\)?")
_UNCERTAINTY = re.compile(r"\s*(?:±|\+/-)\s*\d[\d.,]*(?![\d.,]*e[+-]?\d)|(?<=\d)\(\d+\)", re.I)


@dataclass(frozen=True)
class Style:
    """The decimal marks and thousands separators that a table's unambiguous numbers show."""

    decimal: frozenset[str]
    thousands: frozenset[str]


def is_blank(text: str) -> bool:
    return bool(_NOT_MEASURED.fullmatch(text.casefold()))


def is_number(text: str) -> bool:
    try:
        parse_number(_split(text)[0])
    except ValueError:
        return False
    return True


def find_style(cells: Iterable[str], separator: str) -> Style:
    texts = [_split(cell)[0] for cell in cells if not isinstance(cell, StoredNumber)]
    decimal: set[str] = set()
    thousands: set[str] = set()
    for text in texts:
        if _AMBIGUOUS.fullmatch(text):
            continue
        if grouped := _GROUPED.fullmatch(text):
            thousands.add(grouped["mark"])
            if grouped["decimals"]:
                decimal.add(grouped["decimals"][0])
            elif grouped["mark"] in _OTHER_MARK:
                decimal.add(_OTHER_MARK[grouped["mark"]])
        elif marks := re.findall("[.,]", text):
            decimal.add(marks[-1])
    if decimal == {"."} and separator == ",":
        thousands.add(",")  # a program that quotes 1,234 among 7.1 and 0.3 means a thousand
    if not decimal:
        decimal = {"," if separator == ";" and any("," in text for text in texts) else "."}
    return Style(frozenset(decimal), frozenset(thousands))


def read_cell(cell: str, style: Style) -> tuple[complex, Unit | None]:
    """A number, and the unit or per cent sign after it. A stated uncertainty is left out."""
    text, unit = _split(cell)
    if not isinstance(cell, StoredNumber) and (match := _AMBIGUOUS.fullmatch(text)):
        mark = match[1]
        if mark in style.thousands - style.decimal:
            text = text.replace(mark, "")
        elif style.decimal != {mark}:
            raise ValueError(
                f"is ambiguous: {cell!r} could be {text.replace(',', '.')} or "
                f"{text.replace(mark, '')}. Write every number with a decimal point and no "
                "thousands separator"
            )
    try:
        return parse_number(text), unit
    except ValueError:
        raise ValueError(f"must be a plain number such as -1234.5, got {cell!r}") from None


def parse_number(text: str) -> complex:
    """Read 1.5, 1,5, 1,210.5, 2e-3 or 1.5 + 0.02i. Raises ValueError for anything else."""
    if (grouped := _GROUPED.fullmatch(text)) and not _AMBIGUOUS.fullmatch(text):
        text = grouped["whole"].replace(grouped["mark"], "") + (grouped["decimals"] or "")
    text = re.sub(r"\s*([+-])\s*", r"\1", text.casefold().replace(",", "."))
    if text in ("inf", "infinity", "∞"):
        return complex("inf")
    # Python brackets a complex number, but an accountant brackets a negative one.
    if not re.fullmatch(r"[\d.e+-]*[\d.][ij]?|\([\d.e+-]+j\)", text):
        raise ValueError(text)
    return complex(text.replace("i", "j"))


def _split(cell: str) -> tuple[str, Unit | None]:
    """The number's text, and the unit after it."""
    text = _POWER_OF_TEN.sub(r"e\1", plain(cell).lstrip("'"))
    text = re.sub(r"(?<=[\d.])[dD](?=[+-]\d+$)", "e", text)  # Fortran's 1.5D-03
    text = _UNCERTAINTY.sub("", text)
    if text.endswith("%"):
        return text[:-1].strip(), Unit("%", "%")
    match = re.fullmatch(r"(.*?[\d.])\s*(?![eE][+-]?\d)([^\W\d].*)", text)
    if match and (unit := known_unit(match[2])):
        return match[1], unit
    return text, None
