"""Read the cells of a CSV, TSV or xlsx file as text."""

import codecs
import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from nce.lab.io.tables.workbook import Rows, read_sheets

MAX_BYTES = 50_000_000
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\0\u200b\u200e\u200f\u2060\ufeff]")
_OLD_OFFICE, _ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
_RULE = re.compile(r"[-=_:+ ]*|```\w*")


@dataclass(frozen=True)
class Table:
    """The non-empty rows, equally long, and numbered as an editor or a spreadsheet shows them."""

    rows: Rows
    separator: str = ""


def read_table(path: Path, has_header: Callable[[Rows], bool]) -> Table | None:
    """The sheet, or the splitting of the text, that `has_header` accepts; or None."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(
            f"a table must be at most {MAX_BYTES:,} bytes, got {path.stat().st_size:,}"
        )
    data = path.read_bytes()
    if data.startswith(_OLD_OFFICE):
        raise ValueError("this is an old or encrypted Excel file; save it as xlsx or CSV")
    if data.startswith(_ZIP):
        sheets = {name: _tidy(rows) for name, rows in read_sheets(data).items()}
        names = [name for name, rows in sheets.items() if has_header(rows)]
        if len(names) > 1:
            raise ValueError(f"the sheets {', '.join(names)} all hold measurements; keep one")
        return Table(sheets[names[0]]) if names else None
    text, failure = _decode(data), None
    for separator in "\t;,| ":
        rows, error = _split(text, separator)
        rows = _tidy(rows)
        if has_header(rows):
            if error:
                raise error
            return Table(rows, separator)
        if separator == ",":  # with no header in any splitting, this is the likeliest to be meant
            failure = error
    if failure:
        raise failure
    return None


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise ValueError("this is not a CSV, TSV or xlsx file, or it is cut short") from None
        # Numbers read alike in every code page, and a misread file name will not be found.
        text = data.decode("cp1252", errors="replace")
    return text.replace("\ufeff", "").rstrip("\x1a\0")


def _split(text: str, separator: str) -> tuple[Rows, ValueError | None]:
    """The rows as far as they can be read, and what stopped the reading."""
    # A space after a closing quote is harmless, but strict reading would refuse it.
    text = re.sub(rf'" +(?={re.escape(separator)}|\r|$)', '"', text, flags=re.MULTILINE)
    if separator == " ":
        text, separator = _spaces_to_tabs(text), "\t"
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    rows: Rows = []
    start = 1
    try:
        for cells in reader:
            rows.append((start, cells))
            start = reader.line_num + 1
    except csv.Error as error:
        return rows, ValueError(f"row {start}: a quotation mark is out of place ({error})")
    return rows, None


def _spaces_to_tabs(text: str) -> str:
    """Spaces cannot mark an empty cell, so every line must have as many cells as the first."""
    lines = [line.strip() for line in text.splitlines()]
    for gap in (r"\s{2,}", r"\s+"):
        rows = [re.split(gap, line) for line in lines]
        widths = {len(row) for row in rows if any(row)}
        if len(widths) == 1 and widths != {1}:
            return "\n".join(map("\t".join, rows))
    return ""


def _tidy(rows: Rows) -> Rows:
    """Drops empty rows, and rules such as ----."""
    rows = [(number, list(map(_clean, cells))) for number, cells in rows]
    rows = [(number, cells) for number, cells in rows if not _RULE.fullmatch("".join(cells))]
    width = max((len(cells) for _, cells in rows), default=0)
    if width * len(rows) > MAX_BYTES:
        raise ValueError(f"a table must have at most {MAX_BYTES:,} cells")
    return [(number, cells + [""] * (width - len(cells))) for number, cells in rows]


def _clean(cell: str) -> str:
    # Exports write ="007" to keep a spreadsheet from changing the text.
    text = re.sub(r'^="(.*)"$', r"\1", _INVISIBLE.sub("", cell).strip())
    return cell if text == cell else text  # a workbook's number must keep its class
